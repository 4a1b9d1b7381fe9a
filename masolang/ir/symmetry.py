"""Which agents a problem cannot tell apart."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Ids, Incidence, PerAgent
from masolang.ir.domain import Domain, Origin
from masolang.ir.oracles import CachedOracle
from masolang.ir.problem import Constraint, Problem
from masolang.ir.slices import Slices

Traits = Sequence[Hashable]  # one for each agent


def identical_agents(problem: Problem) -> list[Ids]:
    """The classes of two or more agents that have the same data in every term and constraint."""
    if problem.k == 1:
        return []
    traits = [*_traits(problem.objective.stated, problem.agents), *_traits(problem.constraints, problem.agents)]
    classes: dict[Hashable, list[int]] = {}
    for agent in range(problem.k):
        classes.setdefault(tuple(each[agent] for each in traits), []).append(agent)
    return [np.array(agents) for agents in classes.values() if len(agents) > 1]


def _traits(part: Any, agents: Domain) -> Iterator[Traits]:
    """Everything in a part of the problem that may differ by agent. A form's fields are read without knowing it."""
    k = len(agents)
    if isinstance(part, PerAgent):
        if not part.shared:
            yield [_content(part.values[agent : agent + 1]) for agent in range(k)]
    elif isinstance(part, Incidence):
        if not part.shared:
            yield [_content(part.of(agent)) for agent in range(k)]
    elif isinstance(part, np.ndarray):
        if part.shape[:1] == (k,):
            yield [_content(part[agent]) for agent in range(k)]
    elif isinstance(part, Slices):
        yield from _slice_traits(part, agents)
    elif isinstance(part, list | tuple):
        if len(part) == k and all(each is None or isinstance(each, CachedOracle) for each in part):
            yield [None if each is None else id(each.declared.fn) for each in part]
        else:
            yield from (traits for each in part for traits in _traits(each, agents))
    elif isinstance(part, Constraint):
        yield from _traits((part.agents, part.stated or part.family), agents)
    elif dataclasses.is_dataclass(part) and not isinstance(part, Domain | Origin):
        for field in dataclasses.fields(part):
            if field.compare:  # the others are derived from these
                yield from _traits(getattr(part, field.name), agents)


def _slice_traits(slices: Slices, agents: Domain) -> Iterator[Traits]:
    """Where the agents' index is fixed, two agents that swap their sets also swap their slices."""
    k, sizes = len(agents), [len(index) for index in slices.indices]
    yield from _traits([piece.term for piece in slices.pieces], agents)
    axis = next((place for place, index in enumerate(slices.indices) if index is agents), None)
    if axis is None:
        yield from _traits([piece.shares for piece in slices.pieces], agents)
        return
    own = np.moveaxis(np.arange(len(slices)).reshape(sizes), axis, 0).reshape(k, -1)
    yield [_content(slices.constant[slots]) for slots in own]
    for piece in slices.pieces:
        blocks = [sparse.csr_array(piece.shares.of(agent)) for agent in range(k)]
        kept = [block[:, slots] for block, slots in zip(blocks, own, strict=True)]
        confined = all(part.nnz == block.nnz for part, block in zip(kept, blocks, strict=True))
        yield [_content(part) for part in kept] if confined else range(k)


def _content(values: Any) -> Hashable:
    if not sparse.issparse(values):
        return np.ascontiguousarray(values + 0).tobytes()
    entries = sparse.csr_array(values).sorted_indices()
    entries.eliminate_zeros()
    return tuple(np.asarray(part, np.float64).tobytes() for part in (entries.indptr, entries.indices, entries.data))
