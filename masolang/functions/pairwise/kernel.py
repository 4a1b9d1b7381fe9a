"""Compiled gains of `cut` and `redundancy`.

An element's gain is its own `weight` less its `level`, the penalty that it has with the members. `count` marks those.
"""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Incidence, PerAgent
from masolang.kernels.jit import callback, inner
from masolang.kernels.layout import CANCELLED, OTHER, Engine, Form, held_by
from masolang.kernels.lowered import Lowered, point_at, strided
from masolang.kernels.structs import F64, I32
from masolang.kernels.sums import plus

_reversed: WeakKeyDictionary[Incidence, sparse.csr_array] = WeakKeyDictionary()


def lower(weights: Incidence, own: PerAgent, is_cut: bool, directed: bool, k: int, pooled: bool) -> Lowered:
    slots = weights.n * (1 if pooled else k)
    form = Form(kind=OTHER, state_stride=0 if pooled else weights.n, count=np.zeros(slots, np.int32))
    form.level, form.low = np.zeros((2, slots))
    form.weight, form.weight_stride = strided(own)
    form.total = cut_total() if is_cut else redundancy_total()
    point_at(form, weights)
    if directed:
        arriving = _arriving(weights)
        form.column_ptr, form.column_rows, form.column_values = arriving.indptr, arriving.indices, arriving.data
        form.change, form.update, form.multiplier = directed_change(), directed_update(), 1
    else:
        form.change, form.update, form.multiplier = pairwise_change(), pairwise_update(), 2 if is_cut else 1
    return Lowered(form)


def _arriving(weights: Incidence) -> sparse.csr_array:
    """Each agent's block, transposed."""
    if weights not in _reversed:
        blocks = [weights.of(agent).T for agent in range(weights.values.shape[0] // weights.n)]
        _reversed[weights] = sparse.csr_array(sparse.vstack(blocks), dtype=np.float64)
    return _reversed[weights]


@callback
def pairwise_change(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    own = form.weight[agent * form.weight_stride + element]
    return step * (own - form.level[agent * form.state_stride + element])


@callback
def directed_change(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    row, base = agent * form.row_stride + element, agent * form.state_stride
    own = form.weight[agent * form.weight_stride + element]
    gain = own - form.level[base + element]
    if abs(gain) < CANCELLED * own:  # a heavy arc to a member may hide the light ones
        gain = 0.0
        for entry in range(form.indptr[row], form.indptr[row + 1]):
            gain += form.values[entry] * (1 - form.count[base + form.indices[entry]])
        for entry in range(form.column_ptr[row], form.column_ptr[row + 1]):
            gain -= form.column_values[entry] * form.count[base + form.column_rows[entry]]
    return step * gain


@inner
def _spread(form: Form, others: I32, values: F64, first: int, last: int, base: int, factor: float) -> None:
    level, low = form.level, form.low
    for entry in range(first, last):
        slot = base + others[entry]
        level[slot], low[slot] = plus(level[slot], low[slot], factor * values[entry])


@callback
def pairwise_update(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    row, base = agent * form.row_stride + element, agent * form.state_stride
    form.count[base + element] += step
    _spread(form, form.indices, form.values, form.indptr[row], form.indptr[row + 1], base, step * form.multiplier)
    return 0.0


@callback
def directed_update(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    row, base, factor = agent * form.row_stride + element, agent * form.state_stride, float(step)
    form.count[base + element] += step
    _spread(form, form.indices, form.values, form.indptr[row], form.indptr[row + 1], base, factor)
    _spread(form, form.column_rows, form.column_values, form.column_ptr[row], form.column_ptr[row + 1], base, factor)
    return 0.0


@inner
def _members_arcs(engine: Engine, form: Form, agent: int, outside: int) -> float:
    """The weight of the arcs from members to members or, if `outside` is 1, to the rest."""
    pairs, first, count = held_by(engine, form, agent)
    base, total = agent * form.state_stride, 0.0
    for place in range(first, first + count):
        row = agent * form.row_stride + engine.element[pairs[place]]
        for entry in range(form.indptr[row], form.indptr[row + 1]):
            inside = form.count[base + form.indices[entry]]
            total += form.values[entry] * (1 - inside if outside else inside)
    return total


@callback
def cut_total(engine: Engine, form: Form, agent: int, first: int, last: int) -> float:
    return _members_arcs(engine, form, agent, 1)


@callback
def redundancy_total(engine: Engine, form: Form, agent: int, first: int, last: int) -> float:
    return -_members_arcs(engine, form, agent, 0) / 2
