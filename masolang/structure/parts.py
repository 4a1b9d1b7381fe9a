"""The limits and demands of a lifted problem, one part for each side of each statement.

A linear family is known by its rows and not by its name, so a quota or a comparison that only counts nested groups
is a laminar matroid, and one that limits sums of nonnegative sizes is a knapsack.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import sparse

from masolang.algorithms.nesting import are_nested
from masolang.ir import Constraint, Family, Floats, Mask, Origin, Packing, Rows, Scope
from masolang.ir.lifted import Lifted
from masolang.ir.problem import no_agents

Kind = Literal["takers", "groups", "size", "matroid", "system", "knapsack"]
COUNTING = ("takers", "groups", "size")


@dataclass(frozen=True, eq=False)
class Part:
    """One side of one statement: under AGENT scope, on each of the `agents` marked; else on all pairs together.

    `takers` counts the agents of each element, `size` a whole set, and `groups` nested subsets. A `matroid` does more
    than count, and a `system` is a p-system. A demand is a lower limit; of a `system`, that the set be maximal.
    """

    kind: Kind
    constraint: Constraint | None = None
    family: Family | None = None
    agents: Mask = field(default_factory=no_agents)
    p: float = 1
    binding: Mask | None = None  # by agent and row: the upper limits that some set exceeds
    demand: bool = False
    tight: bool = False  # a demand that equals an upper limit

    def __str__(self) -> str:
        if self.constraint is not None:
            return str(self.constraint.origin)
        return "the least number of agents for each element" if self.demand else "the limit on sharing an element"

    @property
    def scope(self) -> Scope:
        return Scope.UNION if self.constraint is None else self.constraint.scope

    @property
    def origin(self) -> Origin | None:
        return None if self.constraint is None else self.constraint.origin

    @property
    def tells_agents_apart(self) -> bool:
        """Whether it is one limit on all pairs, in which an element counts differently for different agents."""
        return self.constraint is not None and self.constraint.scope is Scope.TOTAL and not self.rows.matrix.shared

    @property
    def system(self) -> Packing:
        """The independence system of a `matroid` or a `system`."""
        assert self.family is not None and self.family.packing is not None
        return self.family.packing

    @property
    def rows(self) -> Rows:
        assert self.family is not None
        return self.family.rows[-1 if self.demand else 0]

    @property
    def limits(self) -> Floats:
        """By agent and row, the extreme loads that the checker accepts."""
        return _floor(self.rows) if self.demand else _ceiling(self.rows, self.kind != "knapsack")

    def lift(self, lifted: Lifted) -> tuple[sparse.csr_array, Floats]:
        """The part's rows over pairs, and their limits."""
        if self.kind == "takers":
            limit = lifted.least if self.demand else lifted.most
            kept = np.flatnonzero(limit > 0 if self.demand else limit < lifted.offers)
            return lifted.by_element[kept], limit[kept].astype(np.float64)
        block = next(b for b in lifted.rows if b.constraint is self.constraint and b.rows is self.rows)
        limits = self.limits
        limits = limits[np.clip(block.agent, 0, len(limits) - 1), block.index]
        wanted = limits > 0 if self.demand else np.isfinite(limits)
        if self.binding is not None:
            wanted &= self.binding[np.maximum(block.agent, 0), block.index]
        return block.matrix[np.flatnonzero(wanted)], limits[wanted]


def _ceiling(rows: Rows, counts: bool) -> Floats:
    ceiling = rows.ceiling(rows.upper.dense, share=0.999)
    return np.floor(ceiling) if counts else ceiling


def _floor(rows: Rows) -> Floats:
    return np.ceil(rows.floor(rows.lower.dense))


def on_union(lifted: Lifted, constraint: Constraint) -> bool:
    """Whether the constraint sees only which elements are taken. With one agent, they all do."""
    return constraint.scope is Scope.UNION or (lifted.k == 1 and len(constraint.owners) > 0)


def takers_parts(lifted: Lifted) -> Iterator[Part]:
    """An element that needs every agent on offer makes no demand: its pairs are forced."""
    if np.any((lifted.most > 0) & (lifted.most < lifted.offers)):
        yield Part("takers")
    if (needy := (lifted.least > 0) & (lifted.least < lifted.offers)).any():
        yield Part("takers", demand=True, tight=bool(np.all((lifted.least == lifted.most)[needy])))


def parts_of(lifted: Lifted, constraint: Constraint) -> list[Part] | None:
    """The statement's limit and demand, less what plainly never binds. None if it is not made of such parts."""
    family, agents = constraint.family, constraint.agents
    system = family.packing if family.maximal else family
    assert system is not None
    p = _largest_p(system, constraint)
    if p is not None and (p > 1 or not system.linear):
        kind: Kind | None = "system" if p > 1 else "matroid"
    else:
        kind = "size" if system.size_limit else "groups" if p == 1 else _kind_of_rows(lifted, constraint)
    if kind is None:
        return None
    if p is not None and kind in ("system", "matroid"):
        parts = [Part(kind, constraint, system, agents, p)]
    else:
        parts = _binding_limit(lifted, kind, constraint, system)
    if family.maximal:
        has_rank = p == 1 and family.rows[-1].index is None
        return [*parts, Part("size" if has_rank else "system", constraint, family, agents, demand=True, tight=True)]
    return [*parts, *_least_counts(kind, constraint)] if kind in COUNTING else parts


def _largest_p(family: Family, constraint: Constraint) -> float | None:
    each = [] if family.size_limit else [family.p(agent) for agent in constraint.owners]
    return 1 if family.size_limit else None if None in each else max(filter(None, each), default=1)


def _kind_of_rows(lifted: Lifted, constraint: Constraint) -> Kind | None:
    family = constraint.family
    if not family.linear or len(family.rows) != 1:
        return None
    [rows] = family.rows
    values = rows.matrix.values
    entries = values.data if sparse.issparse(values) else values
    if np.all((entries == 1) | (entries == 0)):
        if rows.matrix.width == 1 and np.count_nonzero(entries) == values.shape[0]:
            return "size"
        apart = constraint.scope is Scope.AGENT
        if are_nested(rows.matrix.csr if rows.matrix.shared else lifted.spread(rows.matrix, apart)):
            return "groups"
    has_floor = np.any(rows.floor(rows.lower.dense) > 0)
    return None if has_floor or entries.min(initial=0) < 0 else "knapsack"


def _binding_limit(lifted: Lifted, kind: Kind, constraint: Constraint, family: Family) -> list[Part]:
    rows, agents = family.rows[0], constraint.agents
    binding = _fullest_loads(lifted, rows, constraint, kind == "size") > rows.upper.dense
    if constraint.scope is Scope.AGENT:
        binding = binding & agents[:, None]
        agents = np.asarray(binding.any(axis=1))
    return [Part(kind, constraint, family, agents, binding=binding)] if binding.any() else []


def _least_counts(kind: Kind, constraint: Constraint) -> list[Part]:
    rows, agents = constraint.family.rows[-1], constraint.agents
    least, most = np.broadcast_arrays(_floor(rows), _ceiling(rows, counts=True))
    own = constraint.scope is Scope.AGENT
    asks = (least > 0) & agents[:, None] if own else least > 0
    askers, tight = np.asarray(asks.any(axis=1)) if own else agents, bool(np.all((least == most) | ~asks))
    return [Part(kind, constraint, constraint.family, askers, demand=True, tight=tight)] if asks.any() else []


def _fullest_loads(lifted: Lifted, rows: Rows, constraint: Constraint, is_size: bool) -> Floats:
    """By agent and row, a load that no answer exceeds."""
    takers, values = np.minimum(lifted.most, lifted.offers), rows.matrix.values
    if constraint.scope is not Scope.AGENT and (is_size or rows.matrix.shared):
        return np.array([[takers.sum()]]) if is_size else (takers @ values)[None]
    if is_size:
        # An agent's limit that is no lower than the limit on the union adds nothing to it.
        shared = (c.family.size_limit for c in lifted.constraints if c.scope is not Scope.AGENT)
        total = min((limit.of(0)[0] for limit in shared if limit), default=np.inf)
        return np.minimum(np.diff(lifted.start), total)[:, None]
    owners, width = values.shape[0] // lifted.n, rows.matrix.width
    if sparse.issparse(values):
        owner = np.repeat(np.arange(owners), np.diff(values.indptr[:: lifted.n]))
        loads = np.bincount(owner * width + values.indices, values.data, owners * width).reshape(owners, width)
    else:
        loads = values.reshape(owners, lifted.n, -1).sum(axis=1, dtype=np.float64)
    return loads.sum(axis=0, keepdims=True) if constraint.scope is not Scope.AGENT else loads
