"""The core forms that functions lower to, with the change in value when one pair comes or goes."""

from __future__ import annotations

import math

from .jit import inner
from .structs import F32, F64, I32, I64, Struct

LINEAR, FIXED, COVERAGE, SPARSE_MAXIMA, DENSE_MAXIMA, SINGLE_MAXIMA, CONCAVE_SUMS, PAIRWISE, WRAPPER = range(9)
SQRT, LOG1P, POW, MIN, SATURATE, SPLIT = range(6)  # as in ir.Curve


class Form(Struct):
    """One term. A stride is the offset from one agent's data to the next: 0 where they share it."""

    kind: int
    depth: int  # how many wrappers enclose it
    scale: F64  # by agent
    width: int
    indptr: I64
    indices: I32
    values: F64  # CSR data, a dense matrix, LINEAR's weight by pair, or FIXED's cost by agent
    singles: F32  # SINGLE_MAXIMA's dense matrix
    row_stride: int
    weight: F64
    weight_stride: int
    curve: int
    parameter: F64
    parameter_stride: int
    # The state, by agent and target. A joint term has one for all agents.
    state_stride: int
    count: I32  # COVERAGE: how many members cover the target
    level: F64  # the maximum or the sum; PAIRWISE: the penalty with the members; WRAPPER: the inner value
    second: F64  # maxima: the runner-up; CONCAVE_SUMS: the curve at `level`
    # SPARSE_MAXIMA finds a new runner-up down the target's column.
    column_ptr: I64
    column_rows: I32
    column_values: F64
    column_stride: int
    held: I32  # how often each matrix row is chosen
    held_stride: int


@inner
def bend(curve: int, x: float, parameter: float) -> float:
    x = max(x, 0.0)
    if curve == SQRT:
        return math.sqrt(x)
    if curve == MIN:
        return min(x, parameter)
    if curve == SATURATE:
        return -math.expm1(-x)
    if curve == LOG1P:
        return math.log1p(x)
    if curve == POW:
        return x**parameter
    return min(min(x, 1.0), parameter - x)


@inner
def coverage_change(form: Form, agent: int, element: int, step: int) -> float:
    row, base, weights = agent * form.row_stride + element, agent * form.state_stride, agent * form.weight_stride
    indices, count, weight = form.indices, form.count, form.weight
    decisive, total = (1 - step) // 2, 0.0
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        target = indices[entry]
        total += weight[weights + target] * (count[base + target] == decisive)
    return step * total


@inner
def coverage_update(form: Form, agent: int, element: int, step: int) -> None:
    row, base, indices, count = agent * form.row_stride + element, agent * form.state_stride, form.indices, form.count
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        count[base + indices[entry]] += step


@inner
def sparse_maxima_change(form: Form, agent: int, element: int, step: int) -> float:
    """A member's loss is what it has above the runner-up, as a newcomer's gain is what it has above the best."""
    row, base, weights = agent * form.row_stride + element, agent * form.state_stride, agent * form.weight_stride
    indices, values, weight = form.indices, form.values, form.weight
    rival, total = form.level if step > 0 else form.second, 0.0
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        target = indices[entry]
        total += weight[weights + target] * max(values[entry] - rival[base + target], 0.0)
    return step * total


@inner
def rank_in(form: Form, slot: int, value: float) -> None:
    best = form.level[slot]
    form.second[slot] = max(form.second[slot], min(best, value))
    form.level[slot] = max(best, value)


@inner
def sparse_maxima_update(form: Form, agent: int, element: int, step: int) -> None:
    row, base = agent * form.row_stride + element, agent * form.state_stride
    form.held[agent * form.held_stride + element] += step
    holder = agent * (form.held_stride - form.row_stride)
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        slot = base + form.indices[entry]
        if step > 0:
            rank_in(form, slot, form.values[entry])
        elif form.values[entry] >= form.second[slot]:
            column = agent * form.column_stride + form.indices[entry]
            form.level[slot] = form.second[slot] = 0.0
            for other in range(form.column_ptr[column], form.column_ptr[column + 1]):  # largest first
                for _ in range(min(form.held[holder + form.column_rows[other]], 2)):
                    rank_in(form, slot, form.column_values[other])
                if form.second[slot] > 0:
                    break


@inner
def dense_maxima_change(form: Form, matrix: F64, agent: int, element: int, step: int) -> float:
    first, base = (agent * form.row_stride + element) * form.width, agent * form.state_stride
    weights, weight = agent * form.weight_stride, form.weight
    rival, total = form.level if step > 0 else form.second, 0.0
    for target in range(form.width):
        above = matrix[first + target] - rival[base + target]
        total += weight[weights + target] * (above if above > 0.0 else 0.0)
    return step * total


@inner
def dense_entry(form: Form, agent: int, element: int, target: int) -> float:
    place = (agent * form.row_stride + element) * form.width + target
    return form.values[place] if form.kind == DENSE_MAXIMA else form.singles[place]


@inner
def concave_change(form: Form, agent: int, element: int, step: int) -> float:
    row, base, weights = agent * form.row_stride + element, agent * form.state_stride, agent * form.weight_stride
    indices, values, weight, level, bent = form.indices, form.values, form.weight, form.level, form.second
    parameters, total = agent * form.parameter_stride, 0.0
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        target = indices[entry]
        after = settled(level[base + target], step * values[entry])
        after = math.sqrt(after) if form.curve == SQRT else bend(form.curve, after, form.parameter[parameters + target])
        total += weight[weights + target] * (after - bent[base + target])
    return total


@inner
def settled(level: float, change: float) -> float:
    """A nonnegative sum after a change. What rounding leaves of an emptied one would show under a root."""
    after = level + change
    return after if after > 1e-13 * level else 0.0


@inner
def concave_update(form: Form, agent: int, element: int, step: int) -> None:
    row, base = agent * form.row_stride + element, agent * form.state_stride
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        target = form.indices[entry]
        form.level[base + target] = after = settled(form.level[base + target], step * form.values[entry])
        form.second[base + target] = bend(form.curve, after, form.parameter[agent * form.parameter_stride + target])


@inner
def pairwise_update(form: Form, agent: int, element: int, step: int) -> None:
    row, base = agent * form.row_stride + element, agent * form.state_stride
    indices, values, level = form.indices, form.values, form.level
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        level[base + indices[entry]] += step * values[entry]
