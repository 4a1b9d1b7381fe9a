"""A set of pairs that knows its value and its loads, and what any one pair would change.

Nothing here remembers the rounding of a large number that has left. Loads are sums in two parts, and a term's value
is worked out afresh as soon as the numbers that went into it dwarf it.
"""

from __future__ import annotations

from .calls import change, fits, toggle
from .curves import bend
from .jit import call, callback, inner, kernel
from .layout import CANCELLED, LINEAR, OTHER, WRAPPER, Engine, Form, held_by
from .structs import F64, I64, scratch
from .sums import plus, rounded_plus

MOST_WEAR = 4096  # times a term's value, beyond one for each of its members and targets


@callback
def pair_change(engine: Engine, pair: int, unused: int) -> float:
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
            owner = agent * form.owner_stride
            after = form.level[owner] + sums[form.depth + 1]
            sums[form.depth + 1] = 0.0
            if held_by(engine, form, agent)[2] + step == 0:
                after = 0.0
            elif after < CANCELLED * form.level[owner]:  # what stays inside is known only by trying
                difference = toggle(engine, pair)
                toggle(engine, pair)
                return difference
            bent = bend(form.curve, after, form.parameter[agent * form.parameter_stride])
            sums[form.depth] += form.scale[agent] * (bent - form.worth[owner])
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


@inner
def _worth_after(engine: Engine, form: Form, agent: int) -> float:
    """A term's value once it has moved, and its state has been updated."""
    owner = agent * form.owner_stride
    pairs, first, count = held_by(engine, form, agent)
    after = form.worth[owner] + form.moved
    form.wear[owner] += abs(form.worth[owner]) + abs(form.moved)
    if count and form.wear[owner] <= (MOST_WEAR + count + form.width) * abs(after):
        return after
    form.wear[owner] = after = 0.0
    if count and form.kind == OTHER:
        return call(form.total, (engine, form, agent, 0, form.width))
    for place in range(first, first + count):
        after += form.values[pairs[place]]
    return after


@callback
def pair_toggle(engine: Engine, pair: int, unused: int) -> float:
    agent, element, step = engine.agent[pair] + 0, engine.element[pair] + 0, 1 - 2 * engine.taken[pair]
    for position in range(engine.form_count):
        form = engine.forms[position]
        form.moved = 0.0
        if form.kind == LINEAR:
            form.moved = step * form.values[pair]
        elif form.kind == OTHER and form.scale[agent] != 0.0:
            form.moved = call(form.change, (engine, form, agent, element, step))
    _relist(engine, pair, agent, element, step)
    difference, inside = 0.0, scratch()
    for depth in range(engine.nesting + 1):
        inside[depth] = 0.0
    for position in range(engine.form_count):
        form = engine.forms[position]
        owner, scale = agent * form.owner_stride, form.scale[agent]
        before = after = form.worth[owner]
        if form.kind == WRAPPER:
            form.level[owner], inside[form.depth + 1] = inside[form.depth + 1], 0.0
            after = bend(form.curve, form.level[owner], form.parameter[agent * form.parameter_stride])
            form.moved = after - before
        elif scale != 0.0:
            if form.update:
                call(form.update, (engine, form, agent, element, step))
            after = _worth_after(engine, form, agent)
        form.worth[owner] = after
        inside[form.depth] += scale * after
        if form.depth == 0:
            difference += scale * form.moved
            high, low = plus(engine.value, engine.value_low, -(scale * before))
            engine.value, engine.value_low = plus(high, low, scale * after)
    for position in range(engine.block_count):
        block = engine.blocks[position]
        if block.applies[agent]:
            row, base = agent * block.row_stride + element, agent * block.load_stride
            indices, values, load, load_low = block.indices, block.values, block.load, block.load_low
            for entry in range(block.indptr[row], block.indptr[row + 1]):
                slot = base + indices[entry]
                load[slot], load_low[slot] = plus(load[slot], load_low[slot], step * values[entry])
    return difference


@callback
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
                after = rounded_plus(block.load[base + index], block.load_low[base + index], value)
                if (value > 0 and after > block.upper[limits + index]) or (
                    step < 0 and after < block.lower[limits + index]
                ):
                    return 0.0
    return 1.0


CHANGE, TOGGLE, FITS, SPARE, ADD_FITTING = range(5)


@kernel
def each(engine: Engine, operation: int, pairs: I64, results: F64) -> None:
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
