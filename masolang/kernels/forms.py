"""The core forms that functions lower to. Each has a change and an update for when one pair comes or goes.

All take (engine, form, agent, element, step), where step is 1 to add and -1 to remove. An update runs after
the engine's lists have changed.
"""

from __future__ import annotations

import math

from numba import types

from .engine import SQRT, bend, settled
from .jit import callback, inner
from .layout import Engine, Form
from .structs import F64

_operation = callback(types.float64(Engine._numba_type_, Form._numba_type_, types.int64, types.int64, types.int64))


@_operation
def fixed_change(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    return step * form.values[agent] * (engine.size[agent] == (step < 0))


@_operation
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


@_operation
def coverage_update(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    row, base, weights = agent * form.row_stride + element, agent * form.state_stride, agent * form.weight_stride
    indices, count, weight, unclaimed = form.indices, form.count, form.weight, form.level
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        target = indices[entry]
        count[base + target] += step
        unclaimed[base + target] = weight[weights + target] * (count[base + target] == 0)
    return 0.0


@_operation
def sparse_maxima_change(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    """A member's loss is what it has above the runner-up, as a newcomer's gain is what it has above the best."""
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


@_operation
def sparse_maxima_update(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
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
            for other in range(form.column_ptr[column], form.column_ptr[column + 1]):  # largest first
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


@_operation
def double_maxima_change(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    return _dense_change(form, form.values, agent, element, step)


@_operation
def single_maxima_change(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    return _dense_change(form, form.singles, agent, element, step)


@inner
def _dense_entry(form: Form, agent: int, element: int, target: int) -> float:
    place = (agent * form.row_stride + element) * form.width + target
    return form.singles[place] if form.is_single else form.values[place]


@_operation
def dense_maxima_update(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    base, rivals, first, count = agent * form.state_stride, engine.chosen, 0, engine.count
    if form.state_stride:
        rivals, first, count = engine.members, engine.agent_start[agent], engine.size[agent]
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


@_operation
def concave_change(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    row, base, weights = agent * form.row_stride + element, agent * form.state_stride, agent * form.weight_stride
    indices, values, weight, level, bent = form.indices, form.values, form.weight, form.level, form.second
    parameters, total = agent * form.parameter_stride, 0.0
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        target = indices[entry]
        after = settled(level[base + target], step * values[entry])
        after = math.sqrt(after) if form.curve == SQRT else bend(form.curve, after, form.parameter[parameters + target])
        total += weight[weights + target] * (after - bent[base + target])
    return total


@_operation
def concave_update(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    row, base = agent * form.row_stride + element, agent * form.state_stride
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        target = form.indices[entry]
        form.level[base + target] = after = settled(form.level[base + target], step * form.values[entry])
        form.second[base + target] = bend(form.curve, after, form.parameter[agent * form.parameter_stride + target])
    return 0.0


@_operation
def pairwise_change(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    own = form.weight[agent * form.weight_stride + element]
    return step * (own - form.level[agent * form.state_stride + element])


@_operation
def pairwise_update(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    row, base = agent * form.row_stride + element, agent * form.state_stride
    indices, values, level = form.indices, form.values, form.level
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        level[base + indices[entry]] += step * values[entry]
    return 0.0
