"""Compiled gains of `coverage` and `facility_location`.

Coverage keeps, for each target, in `count` how many members cover it and in `level` its weight if none does. The
others keep the best entry in `level` and the runner-up in `second`. A member's loss is what it has above the
runner-up, as a newcomer's gain is what it has above the best.
"""

from __future__ import annotations

from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Incidence, PerAgent
from masolang.kernels.jit import callback, inner
from masolang.kernels.layout import OTHER, Engine, Form, held_by
from masolang.kernels.lowered import Lowered, point_at, strided
from masolang.kernels.structs import F64

_columns: WeakKeyDictionary[Incidence, dict[bool, dict[str, Any]]] = WeakKeyDictionary()


def lower(matrix: Incidence, weight: PerAgent, k: int, pooled: bool, all_ones: bool) -> Lowered:
    owners = 1 if pooled else k
    weights, stride = strided(weight)
    form = Form(kind=OTHER, state_stride=0 if pooled else matrix.width, weight=weights, weight_stride=stride)
    if all_ones and sparse.issparse(matrix.values):
        form.change, form.update, form.total = coverage_change(), coverage_update(), coverage_total()
        form.level = np.broadcast_to(weight.dense[:owners], (owners, matrix.width)).copy()
        form.count = np.zeros(owners * matrix.width, np.int32)
        point_at(form, matrix)
        return Lowered(form, work=15, entry_work=1.5)
    form.fill(level=np.zeros(owners * matrix.width), second=np.zeros(owners * matrix.width), total=maxima_total())
    if sparse.issparse(matrix.values):
        form.change, form.update = sparse_change(), sparse_update()
        form.held_stride = 0 if pooled and matrix.shared else matrix.n
        form.held = np.zeros(k * matrix.n if form.held_stride else matrix.n, np.int32)
        point_at(form, matrix)
        apart = not (pooled or matrix.shared)
        return Lowered(form, work=15, entry_work=1.5, allow_removal=partial(_add_columns, form, matrix, apart))
    form.fill(width=matrix.width, row_stride=0 if matrix.shared else matrix.n, update=dense_update())
    if matrix.values.dtype == np.float32:
        form.fill(change=single_change(), singles=matrix.values, is_single=True)
    else:
        form.fill(change=double_change(), values=matrix.values)
    return Lowered(form, work=5 + 0.6 * matrix.width)


def _add_columns(form: Form, matrix: Incidence, apart: bool) -> None:
    """A new runner-up is found down the target's column, which is sorted with the largest entry first."""
    known = _columns.setdefault(matrix, {})
    if apart not in known:
        entries = matrix.csr.tocoo()
        columns = entries.col + (entries.row // matrix.n * np.int64(matrix.width) if apart else 0)
        order = np.lexsort((-entries.data, columns))
        count = matrix.width * (entries.shape[0] // matrix.n if apart else 1)
        known[apart] = {
            "column_ptr": np.concatenate([[0], np.cumsum(np.bincount(columns, minlength=count))]),
            "column_rows": entries.row[order].astype(np.int32),
            "column_values": entries.data[order],
            "column_stride": matrix.width * apart,
        }
    for name, value in known[apart].items():
        setattr(form, name, value)


@callback
def coverage_change(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    row, base, weights = agent * form.row_stride + element, agent * form.state_stride, agent * form.weight_stride
    indices, count, weight = form.indices, form.count, form.weight
    total, unclaimed = 0.0, form.level
    if step > 0:
        for entry in range(form.indptr[row], form.indptr[row + 1]):
            total += unclaimed[base + indices[entry]]
        return total
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        total -= weight[weights + indices[entry]] * (count[base + indices[entry]] == 1)
    return total


@callback
def coverage_update(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    row, base, weights = agent * form.row_stride + element, agent * form.state_stride, agent * form.weight_stride
    indices, count, weight, unclaimed = form.indices, form.count, form.weight, form.level
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        target = indices[entry]
        count[base + target] += step
        unclaimed[base + target] = weight[weights + target] * (count[base + target] == 0)
    return 0.0


@callback
def coverage_total(engine: Engine, form: Form, agent: int, first: int, last: int) -> float:
    base, weights, total = agent * form.state_stride, agent * form.weight_stride, 0.0
    for target in range(first, last):
        total += form.weight[weights + target] * (form.count[base + target] > 0)
    return total


@callback
def maxima_total(engine: Engine, form: Form, agent: int, first: int, last: int) -> float:
    base, weights, total = agent * form.state_stride, agent * form.weight_stride, 0.0
    for target in range(first, last):
        total += form.weight[weights + target] * form.level[base + target]
    return total


@callback
def sparse_change(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    row, base, weights = agent * form.row_stride + element, agent * form.state_stride, agent * form.weight_stride
    indices, values, weight = form.indices, form.values, form.weight
    rival, total = form.level if step > 0 else form.second, 0.0
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        target = indices[entry]
        above = values[entry] - rival[base + target]
        total += weight[weights + target] * (above if above > 0.0 else 0.0)
    return step * total


@inner
def _rank_in(form: Form, slot: int, value: float) -> None:
    if value > form.level[slot]:
        form.level[slot], form.second[slot] = value, form.level[slot]
    elif value > form.second[slot]:
        form.second[slot] = value


@callback
def sparse_update(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    row, base = agent * form.row_stride + element, agent * form.state_stride
    form.held[agent * form.held_stride + element] += step
    holder = agent * (form.held_stride - form.row_stride)
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        slot = base + form.indices[entry]
        if step > 0:
            _rank_in(form, slot, form.values[entry])
        elif form.values[entry] >= form.second[slot]:
            column = agent * form.column_stride + form.indices[entry]
            form.level[slot] = form.second[slot] = 0.0
            for other in range(form.column_ptr[column], form.column_ptr[column + 1]):
                copies = form.held[holder + form.column_rows[other]]
                if copies > 0:
                    _rank_in(form, slot, form.column_values[other])
                if copies > 1:
                    _rank_in(form, slot, form.column_values[other])
                if form.second[slot] > 0:
                    break
    return 0.0


@inner
def _dense_change(form: Form, matrix: F64, agent: int, element: int, step: int) -> float:
    first, base = (agent * form.row_stride + element) * form.width, agent * form.state_stride
    weights, weight = agent * form.weight_stride, form.weight
    rival, total = form.level if step > 0 else form.second, 0.0
    for target in range(form.width):
        above = matrix[first + target] - rival[base + target]
        total += weight[weights + target] * (above if above > 0.0 else 0.0)
    return step * total


@callback
def double_change(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    return _dense_change(form, form.values, agent, element, step)


@callback
def single_change(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    return _dense_change(form, form.singles, agent, element, step)


@inner
def _dense_entry(form: Form, agent: int, element: int, target: int) -> float:
    place = (agent * form.row_stride + element) * form.width + target
    return form.singles[place] if form.is_single else form.values[place]


@callback
def dense_update(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    base = agent * form.state_stride
    rivals, first, count = held_by(engine, form, agent)
    for target in range(form.width):
        value = _dense_entry(form, agent, element, target)
        if step > 0:
            _rank_in(form, base + target, value)
        elif value >= form.second[base + target] and value > 0:
            form.level[base + target] = form.second[base + target] = 0.0
            for place in range(first, first + count):
                owner, other = engine.agent[rivals[place]] + 0, engine.element[rivals[place]] + 0
                _rank_in(form, base + target, _dense_entry(form, owner, other, target))
    return 0.0
