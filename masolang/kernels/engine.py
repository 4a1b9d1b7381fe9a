"""A set of pairs that knows its value and its loads, and what any one pair would change."""

from __future__ import annotations

from typing import Any

from .forms import (
    CONCAVE_SUMS,
    COVERAGE,
    DENSE_MAXIMA,
    FIXED,
    LINEAR,
    PAIRWISE,
    SINGLE_MAXIMA,
    SPARSE_MAXIMA,
    WRAPPER,
    Form,
    bend,
    concave_change,
    concave_update,
    coverage_change,
    coverage_update,
    dense_entry,
    dense_maxima_change,
    pairwise_update,
    rank_in,
    settled,
    sparse_maxima_change,
    sparse_maxima_update,
)
from .jit import inner, kernel
from .structs import F64, I32, I64, U8, Struct, scratch


class Block(Struct):
    """Linear rows, stored by element. A capacity has loads for each agent, a family one set of them."""

    width: int
    indptr: I64
    indices: I32
    values: F64
    row_stride: int
    applies: U8  # by agent
    lower: F64
    upper: F64  # with its slack included
    limit_stride: int
    load: F64
    load_stride: int


class Engine(Struct):
    k: int
    n: int
    pairs: int
    agent: I32  # by pair
    element: I32
    agent_start: I64  # agent i has the pairs from agent_start[i] up to agent_start[i + 1]
    element_start: I64
    least: I32  # by element: how many agents must take it, and may
    most: I32
    forms: list[Form]  # a wrapper follows the forms inside it
    form_count: int
    nesting: int
    blocks: list[Block]
    block_count: int
    value: float
    taken: U8  # by pair
    count: int
    chosen: I32  # the first `count` are the pairs taken
    chosen_at: I32
    size: I32  # by agent
    members: I32  # agent i's pairs, from agent_start[i]
    member_at: I32
    takers: I32  # by element
    holders: I32  # element v's pairs, from element_start[v]


@inner
def _form_change(engine: Engine, form: Form, pair: int, agent: int, element: int, step: int) -> float:
    kind = form.kind
    if kind == LINEAR:
        return step * form.values[pair]
    if kind == COVERAGE:
        return coverage_change(form, agent, element, step)
    if kind == FIXED:
        return step * form.values[agent] * (engine.size[agent] == (1 - step) // 2)
    if kind == PAIRWISE:
        own = form.weight[agent * form.weight_stride + element]
        return step * (own - form.level[agent * form.state_stride + element])
    if kind == SPARSE_MAXIMA:
        return sparse_maxima_change(form, agent, element, step)
    if kind == DENSE_MAXIMA:
        return dense_maxima_change(form, form.values, agent, element, step)
    if kind == SINGLE_MAXIMA:
        return dense_maxima_change(form, form.singles, agent, element, step)
    return concave_change(form, agent, element, step)


@inner
def _walk(engine: Engine, pair: int, commit: int) -> float:
    """The change in value if the pair is toggled. With `commit`, wrappers keep their new inner values."""
    agent, element = engine.agent[pair] + 0, engine.element[pair] + 0
    step = 1 - 2 * engine.taken[pair]
    sums = scratch()
    for depth in range(engine.nesting + 1):
        sums[depth] = 0.0
    for position in range(engine.form_count):
        form = engine.forms[position]
        if form.kind == WRAPPER:
            before, parameter = form.level[agent], form.parameter[agent * form.parameter_stride]
            after = settled(before, sums[form.depth + 1]) if engine.size[agent] + step else 0.0
            sums[form.depth + 1] = 0.0
            bent = bend(form.curve, after, parameter)
            sums[form.depth] += form.scale[agent] * (bent - form.second[agent])
            if commit:
                form.level[agent], form.second[agent] = after, bent
        elif form.scale[agent] != 0.0:
            sums[form.depth] += form.scale[agent] * _form_change(engine, form, pair, agent, element, step)
    return sums[0]


@inner
def change(engine: Engine, pair: int) -> float:
    """The change in value if the pair is added or, if it is taken, removed."""
    return _walk(engine, pair, engine.k * 0)


@inner
def _dense_update(engine: Engine, form: Form, agent: int, element: int, step: int) -> None:
    base = agent * form.state_stride
    for target in range(form.width):
        value = dense_entry(form, agent, element, target)
        if step > 0:
            rank_in(form, base + target, value)
        elif value >= form.second[base + target] and value > 0:
            form.level[base + target] = form.second[base + target] = 0.0
            first = engine.agent_start[agent] if form.state_stride else 0
            rivals = engine.members if form.state_stride else engine.chosen
            for place in range(first, first + (engine.size[agent] if form.state_stride else engine.count)):
                other = rivals[place]
                rank_in(
                    form, base + target, dense_entry(form, engine.agent[other] + 0, engine.element[other] + 0, target)
                )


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


@inner
def toggle(engine: Engine, pair: int) -> float:
    """Add the pair or, if it is taken, remove it. Returns the change in value."""
    agent, element = engine.agent[pair] + 0, engine.element[pair] + 0
    step = 1 - 2 * engine.taken[pair]
    difference = _walk(engine, pair, engine.k)
    engine.value += difference
    _relist(engine, pair, agent, element, step)
    for position in range(engine.form_count):
        form = engine.forms[position]
        if form.kind == COVERAGE:
            coverage_update(form, agent, element, step)
        elif form.kind == PAIRWISE:
            pairwise_update(form, agent, element, step)
        elif form.kind == CONCAVE_SUMS:
            concave_update(form, agent, element, step)
        elif form.kind == SPARSE_MAXIMA:
            sparse_maxima_update(form, agent, element, step)
        elif DENSE_MAXIMA <= form.kind <= SINGLE_MAXIMA:
            _dense_update(engine, form, agent, element, step)
    for position in range(engine.block_count):
        block = engine.blocks[position]
        if block.applies[agent]:
            row, base = agent * block.row_stride + element, agent * block.load_stride
            indices, values, load = block.indices, block.values, block.load
            for entry in range(block.indptr[row], block.indptr[row + 1]):
                load[base + indices[entry]] += step * values[entry]
    return difference


@inner
def fits(engine: Engine, pair: int) -> bool:
    """Whether the pair is free, and adding it passes no upper limit."""
    agent, element = engine.agent[pair], engine.element[pair]
    if engine.taken[pair] or engine.takers[element] >= engine.most[element]:
        return False
    for position in range(engine.block_count):
        block = engine.blocks[position]
        if block.applies[agent]:
            row, base, limits = (
                agent * block.row_stride + element,
                agent * block.load_stride,
                agent * block.limit_stride,
            )
            for entry in range(block.indptr[row], block.indptr[row + 1]):
                index, value = block.indices[entry], block.values[entry]
                if value > 0 and block.load[base + index] + value > block.upper[limits + index]:
                    return False
    return True


@inner
def spare(engine: Engine, pair: int) -> bool:
    """Whether the pair is taken, and removing it breaks no row."""
    agent, element = engine.agent[pair], engine.element[pair]
    if not engine.taken[pair] or engine.takers[element] <= engine.least[element]:
        return False
    for position in range(engine.block_count):
        block = engine.blocks[position]
        if block.applies[agent]:
            row, base, limits = (
                agent * block.row_stride + element,
                agent * block.load_stride,
                agent * block.limit_stride,
            )
            for entry in range(block.indptr[row], block.indptr[row + 1]):
                index = block.indices[entry]
                after = block.load[base + index] - block.values[entry]
                if after < block.lower[limits + index] or after > block.upper[limits + index]:
                    return False
    return True


@inner
def pair_of(engine: Engine, agent: int, element: int) -> int:
    """The pair's id, or -1 if it is not allowed."""
    low, high = engine.agent_start[agent], engine.agent_start[agent + 1]
    if high - low == engine.n:
        return low + element
    end = high
    while low < high:
        middle = (low + high) >> 1
        if engine.element[middle] < element:
            low = middle + 1
        else:
            high = middle
    return low if low < end and engine.element[low] == element else -1


CHANGE, TOGGLE, FITS, SPARE, ADD_FITTING = range(5)


@kernel
def each(engine: Engine, operation: int, pairs: Any, results: Any) -> None:
    """Python's one way in, so that the engine is compiled and loaded once."""
    for place in range(len(pairs)):
        if operation == CHANGE:
            results[place] = change(engine, pairs[place])
        elif operation == SPARE:
            results[place] = spare(engine, pairs[place])
        else:
            results[place] = fitting = operation == TOGGLE or fits(engine, pairs[place])
            if fitting and operation != FITS:
                results[place] = toggle(engine, pairs[place])
