"""Compiled gains of the functions that apply a curve to each target's load.

For each target, `level` and `low` hold the load, `second` the curve there, and `count` how many members add to it.
A load that has none is exactly 0: what rounding left of it would show under a root.
"""

from __future__ import annotations

import math

import numpy as np

from masolang.ir.arrays import Incidence, PerAgent
from masolang.kernels.curves import SQRT, bend
from masolang.kernels.jit import callback
from masolang.kernels.layout import OTHER, Engine, Form
from masolang.kernels.lowered import Lowered, point_at, strided
from masolang.kernels.sums import plus, rounded_plus


def lower(matrix: Incidence, weight: PerAgent, curve: int, parameter: PerAgent, k: int, pooled: bool) -> Lowered:
    slots = matrix.width * (1 if pooled else k)
    form = Form(kind=OTHER, change=concave_change(), update=concave_update(), total=concave_total(), curve=curve)
    form.state_stride, form.count = 0 if pooled else matrix.width, np.zeros(slots, np.int32)
    form.level, form.low, form.second = np.zeros((3, slots))
    form.weight, form.weight_stride = strided(weight)
    form.parameter, form.parameter_stride = strided(parameter)
    point_at(form, matrix)
    return Lowered(form, work=15, entry_work=8)


@callback
def concave_change(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    row, base, weights = agent * form.row_stride + element, agent * form.state_stride, agent * form.weight_stride
    indices, values, weight, level, bent = form.indices, form.values, form.weight, form.level, form.second
    parameters, total = agent * form.parameter_stride, 0.0
    if step > 0 and form.curve == SQRT:
        for entry in range(form.indptr[row], form.indptr[row + 1]):
            target = indices[entry]
            total += weight[weights + target] * (math.sqrt(level[base + target] + values[entry]) - bent[base + target])
        return total
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        target, slot = indices[entry], base + indices[entry]
        if step > 0:
            after = level[slot] + values[entry]
        elif form.count[slot] > (values[entry] > 0):
            after = max(rounded_plus(level[slot], form.low[slot], -values[entry]), 0.0)
        else:
            after = 0.0
        total += weight[weights + target] * (bend(form.curve, after, form.parameter[parameters + target]) - bent[slot])
    return total


@callback
def concave_update(engine: Engine, form: Form, agent: int, element: int, step: int) -> float:
    row, base = agent * form.row_stride + element, agent * form.state_stride
    for entry in range(form.indptr[row], form.indptr[row + 1]):
        target, slot = form.indices[entry], base + form.indices[entry]
        form.count[slot] += step * (form.values[entry] > 0)
        high, low = plus(form.level[slot], form.low[slot], step * form.values[entry])
        if form.count[slot] == 0 or high < 0:
            high = low = 0.0
        form.level[slot], form.low[slot] = high, low
        form.second[slot] = bend(form.curve, high, form.parameter[agent * form.parameter_stride + target])
    return 0.0


@callback
def concave_total(engine: Engine, form: Form, agent: int, first: int, last: int) -> float:
    base, weights, total = agent * form.state_stride, agent * form.weight_stride, 0.0
    for target in range(first, last):
        total += form.weight[weights + target] * form.second[base + target]
    return total
