"""A set of pairs that knows its value and its loads, and what any one pair would change."""

from __future__ import annotations

import math
from typing import Any

from numba import types

from .calls import change, fits, toggle
from .jit import call, callback, inner, kernel
from .layout import LINEAR, WRAPPER, Engine
from .structs import scratch

SQRT, LOG1P, POW, MIN, SATURATE, SPLIT = range(6)  # as in ir.Curve

_operation = callback(types.float64(Engine._numba_type_, types.int64, types.int64))


@inner
def bend(curve: int, x: float, parameter: float) -> float:
    if curve == SQRT:
        return math.sqrt(x)
    if curve == SATURATE:
        return -math.expm1(-x)
    if curve == LOG1P:
        return math.log1p(x)
    if curve == POW:
        return x**parameter
    if curve == SPLIT:
        return 1.0 if 0 < x < parameter else 0.0
    return x if x < parameter else parameter


@inner
def settled(level: float, difference: float) -> float:
    """A nonnegative sum after a change. What rounding leaves of an emptied one would show under a root."""
    after = level + difference
    return after if after > 1e-13 * level else 0.0


@_operation
def pair_change(engine: Engine, pair: int, commit: int) -> float:
    """With `commit`, wrappers keep their new inner values."""
    agent, element, step = engine.agent[pair] + 0, engine.element[pair] + 0, 1 - 2 * engine.taken[pair]
    sums = scratch()
    sums[0] = sums[1] = 0.0
    if engine.nesting > 1:
        for depth in range(engine.nesting + 1):
            sums[depth] = 0.0
    for position in range(engine.form_count):
        form = engine.forms[position]
        if form.kind == LINEAR:
            sums[form.depth] += step * form.values[pair]
        elif form.kind == WRAPPER:
            after = settled(form.level[agent], sums[form.depth + 1]) if engine.size[agent] + step else 0.0
            bent = bend(form.curve, after, form.parameter[agent * form.parameter_stride])
            sums[form.depth + 1] = 0.0
            sums[form.depth] += form.scale[agent] * (bent - form.second[agent])
            if commit:
                form.level[agent], form.second[agent] = after, bent
        elif form.scale[agent] != 0.0:
            sums[form.depth] += form.scale[agent] * call(form.change, (engine, form, agent, element, step))
    return sums[0]


@inner
def _relist(engine: Engine, pair: int, agent: int, element: int, step: int) -> None:
    first, holders = engine.agent_start[agent], engine.element_start[element]
    if step > 0:
        engine.chosen[engine.count], engine.chosen_at[pair] = pair, engine.count
        engine.members[first + engine.size[agent]], engine.member_at[pair] = pair, engine.size[agent]
        engine.holders[holders + engine.takers[element]] = pair
    else:
        last = engine.chosen[engine.count - 1]
        engine.chosen[engine.chosen_at[pair]], engine.chosen_at[last] = last, engine.chosen_at[pair]
        last = engine.members[first + engine.size[agent] - 1]
        engine.members[first + engine.member_at[pair]], engine.member_at[last] = last, engine.member_at[pair]
        place = holders
        while engine.holders[place] != pair:
            place += 1
        engine.holders[place] = engine.holders[holders + engine.takers[element] - 1]
    engine.taken[pair] = step > 0
    engine.count += step
    engine.size[agent] += step
    engine.takers[element] += step


@_operation
def pair_toggle(engine: Engine, pair: int, unused: int) -> float:
    agent, element, step = engine.agent[pair] + 0, engine.element[pair] + 0, 1 - 2 * engine.taken[pair]
    difference = call(engine.change, (engine, pair, 1))
    engine.value += difference
    _relist(engine, pair, agent, element, step)
    for position in range(engine.form_count):
        form = engine.forms[position]
        if form.update:
            call(form.update, (engine, form, agent, element, step))
    for position in range(engine.block_count):
        block = engine.blocks[position]
        if block.applies[agent]:
            row, base = agent * block.row_stride + element, agent * block.load_stride
            indices, values, load = block.indices, block.values, block.load
            for entry in range(block.indptr[row], block.indptr[row + 1]):
                load[base + indices[entry]] += step * values[entry]
    return difference


@_operation
def pair_allowed(engine: Engine, pair: int, step: int) -> float:
    """1 if the pair can be added (step 1) or removed (step -1). Adding looks at upper limits only."""
    agent, element = engine.agent[pair], engine.element[pair]
    if step > 0 and (engine.taken[pair] or engine.takers[element] >= engine.most[element]):
        return 0.0
    if step < 0 and (not engine.taken[pair] or engine.takers[element] <= engine.least[element]):
        return 0.0
    for position in range(engine.block_count):
        block = engine.blocks[position]
        if block.applies[agent]:
            row, base = agent * block.row_stride + element, agent * block.load_stride
            limits = agent * block.limit_stride
            for entry in range(block.indptr[row], block.indptr[row + 1]):
                index, value = block.indices[entry], step * block.values[entry]
                after = block.load[base + index] + value
                if (value > 0 and after > block.upper[limits + index]) or (
                    step < 0 and after < block.lower[limits + index]
                ):
                    return 0.0
    return 1.0


CHANGE, TOGGLE, FITS, SPARE, ADD_FITTING = range(5)


@kernel
def each(engine: Engine, operation: int, pairs: Any, results: Any) -> None:
    """Python's one way in, so that the engine is compiled and loaded once."""
    for place in range(len(pairs)):
        if operation == CHANGE:
            results[place] = change(engine, pairs[place])
        elif operation == SPARE:
            results[place] = call(engine.fits, (engine, pairs[place], -1))
        else:
            results[place] = fitting = operation == TOGGLE or fits(engine, pairs[place])
            if fitting and operation != FITS:
                results[place] = toggle(engine, pairs[place])
