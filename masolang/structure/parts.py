"""The limits and demands of a lifted problem, one part for each, and the rules by which parts merge."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from masolang.families.bases import Bases
from masolang.families.cardinality import Cardinality
from masolang.families.independent import Independent
from masolang.families.independent_set import IndependentSet
from masolang.families.knapsack import Knapsack
from masolang.families.matching import Matching
from masolang.families.matroids.graphic import Graphic
from masolang.families.matroids.uniform import Uniform
from masolang.families.oracle import OracleFamily
from masolang.families.spanning_tree import SpanningTree
from masolang.ir import Constraint, Family, Floats, Mask, Rows
from masolang.ir.lifted import Lifted

Kind = Literal["takers", "groups", "size", "matroid", "system", "knapsack"]
COUNTING = ("takers", "groups", "size")
_MERGE_ORDER = ("takers", "system", "matroid", "groups", "size")  # those that fit in most places come last


@dataclass(frozen=True, eq=False)
class Part:
    """One side of one statement: on the union if `agents` is None, else on each agent marked.

    `takers` counts the agents of each element, `size` a whole set, and `groups` nested subsets. A `matroid` does more
    than count, and a `system` is a p-system. A demand is a lower limit; of a `system`, that the set be maximal.
    """

    kind: Kind
    constraint: Constraint | None = None
    family: Family | None = None
    agents: Mask | None = None
    p: float = 1
    binding: Mask | None = None  # by agent and row: the upper limits that some set exceeds
    demand: bool = False
    tight: bool = False  # a demand that equals an upper limit

    def __str__(self) -> str:
        if self.constraint is not None:
            return str(self.constraint.origin)
        return "the least number of agents for each element" if self.demand else "the limit on sharing an element"

    @property
    def rows(self) -> Rows:
        assert self.family is not None
        return self.family.rows[-1 if self.demand else 0]

    def lift(self, lifted: Lifted) -> tuple[sparse.csr_array, Floats]:
        """The part's rows over pairs, and their limits."""
        if self.kind == "takers":
            limit = lifted.least if self.demand else lifted.most
            kept = np.flatnonzero(limit > 0 if self.demand else limit < lifted.offers)
            return lifted.by_element[kept], limit[kept].astype(np.float64)
        block = next(b for b in lifted.rows if b.constraint is self.constraint and b.rows is self.rows)
        limits = block.lower if self.demand else block.upper
        if self.kind == "knapsack":
            limits = block.rows.ceiling(limits, block.index, share=0.999)
        wanted = np.isfinite(limits)
        if self.binding is not None:
            wanted &= self.binding[np.maximum(block.agent, 0), block.index]
        return block.matrix[np.flatnonzero(wanted)], limits[wanted]


def packing_of(family: Family) -> Family:
    """The independence system under a family of bases or trees; any other family itself."""
    if isinstance(family, SpanningTree):
        return Independent("forest", family.ground, Graphic("graphic", family.graph.size, family.graph))
    return family.system if isinstance(family, Bases) else family


def is_understood(family: Family) -> bool:
    known = Cardinality | Independent | Knapsack | Matching | IndependentSet | OracleFamily
    return isinstance(packing_of(family), known)


def limits_of(lifted: Lifted) -> Iterator[Part]:
    """The upper limits, less those that plainly never bind."""
    if np.any((lifted.most > 0) & (lifted.most < lifted.offers)):
        yield Part("takers")
    for constraint in lifted.constraints:
        if is_understood(constraint.family) and (part := _limit(lifted, constraint)) is not None:
            yield part


def _limit(lifted: Lifted, constraint: Constraint) -> Part | None:
    family, agents = packing_of(constraint.family), constraint.agents
    if isinstance(family, Matching | IndependentSet | OracleFamily):
        p = _largest_p(family, agents)
        is_matroid = p == 1 and isinstance(family, OracleFamily)
        return Part("matroid" if is_matroid else "system", constraint, family, agents, p)
    if not family.linear:
        return Part("matroid", constraint, family, agents)
    is_size = _is_size(family)
    kind: Kind = "size" if is_size else "knapsack" if isinstance(family, Knapsack) else "groups"
    rows = family.rows[0]
    binding = _fullest_loads(lifted, rows, agents, is_size) > rows.upper.dense
    if agents is not None:
        binding = binding & agents[:, None]
        agents = np.asarray(binding.any(axis=1))
    return Part(kind, constraint, family, agents, binding=binding) if binding.any() else None


def _is_size(family: Family) -> bool:
    return isinstance(family, Cardinality) or (isinstance(family, Independent) and isinstance(family.matroid, Uniform))


def _largest_p(family: Family, agents: Mask | None) -> float:
    if isinstance(family, IndependentSet):
        return int(np.diff(family.conflict.csr.indptr).max(initial=1))
    return max(
        (family.p(agent) or 1 for agent in ([0] if agents is None else np.flatnonzero(agents).tolist())), default=1
    )


def _fullest_loads(lifted: Lifted, rows: Rows, agents: Mask | None, is_size: bool) -> Floats:
    if agents is None:
        takers = np.minimum(lifted.most, lifted.offers)
        return np.array([[takers.sum()]]) if is_size else (takers @ rows.matrix.values)[None]
    if is_size:
        # An agent's limit that is no lower than the limit on the union adds nothing to it.
        shared = (c.family for c in lifted.constraints if c.agents is None and _is_size(c.family))
        total = min((family.rows[0].upper.of(0)[0] for family in shared), default=np.inf)
        return np.minimum(np.diff(lifted.start), total)[:, None]
    values = rows.matrix.values
    owners = values.shape[0] // lifted.n
    if not sparse.issparse(values):
        return values.reshape(owners, lifted.n, -1).sum(axis=1, dtype=np.float64)
    owner = np.repeat(np.arange(owners), np.diff(values.indptr[:: lifted.n]))
    width = rows.matrix.width
    return np.bincount(owner * width + values.indices, values.data, owners * width).reshape(owners, width)


def demands_of(lifted: Lifted) -> Iterator[Part]:
    """The lower limits. An element that needs every agent on offer makes no demand: its pairs are forced."""
    needy = (lifted.least > 0) & (lifted.least < lifted.offers)
    if needy.any():
        yield Part("takers", demand=True, tight=bool(np.all((lifted.least == lifted.most)[needy])))
    for constraint in lifted.constraints:
        family, agents = constraint.family, constraint.agents
        if isinstance(family, Cardinality):
            least, most = np.broadcast_arrays(family.least.dense[:, 0], family.most.dense[:, 0])
            asks = least > 0 if agents is None else (least > 0) & agents
            if asks.any():
                tight = bool(np.all((least == most) | ~asks))
                yield Part("size", constraint, family, None if agents is None else asks, demand=True, tight=tight)
        elif isinstance(family, Bases | SpanningTree):
            system = packing_of(family)
            has_rank = not isinstance(system, IndependentSet) and _largest_p(system, agents) == 1
            yield Part("size" if has_rank else "system", constraint, family, agents, demand=True, tight=True)


def merge(lifted: Lifted, parts: Iterable[Part]) -> list[tuple[Part, ...]]:
    """Layers of parts. Each layer is one matroid on the pairs, or one p-system for the largest p in it."""
    layers: list[list[Part]] = []
    for part in sorted(parts, key=lambda part: _MERGE_ORDER.index(part.kind)):
        home = next((layer for layer in layers if all(_merges(lifted, other, part) for other in layer)), None)
        if home is None:
            layers.append([part])
        else:
            home.append(part)
    return [tuple(layer) for layer in layers]


def _merges(lifted: Lifted, first: Part, second: Part) -> bool:
    """`first` is the earlier in the merge order."""
    if any(part.kind == "size" and part.agents is None for part in (first, second)):
        return True  # a truncation
    if first.kind == "takers":
        return second.agents is None or lifted.k == 1  # Proposition 3 and Corollary 5
    if lifted.k > 1 and (first.agents is None) != (second.agents is None):
        return False
    common = [0] if first.agents is None or second.agents is None else np.flatnonzero(first.agents & second.agents)
    if not len(common) or second.kind == "size":
        return True  # Proposition 4, and a truncation of each agent's part
    if first.kind != "groups":
        return False
    one, other = first.rows.matrix, second.rows.matrix
    return all(_nested(one.of(i), other.of(i)) for i in (common[:1] if one.shared and other.shared else common))


def _nested(one: sparse.csr_array, other: sparse.csr_array) -> bool:
    overlap = sparse.coo_array(one.T @ other)
    return bool(np.all(overlap.data == np.minimum(one.sum(axis=0)[overlap.row], other.sum(axis=0)[overlap.col])))
