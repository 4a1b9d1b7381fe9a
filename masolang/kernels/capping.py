"""Compiled gains of a weighted sum of slices that each count only up to a cap.

`parameter` holds the caps, `second[0]` the width of the band below a cap in which a slice's slope falls from 1 to 0,
`multiplier` a slope that is always added, and `level` the slices at the empty set.
"""

from __future__ import annotations

from .calls import pair_of
from .jit import callback, inner
from .layout import Engine
from .tally import SlicedForm, attempt, begin, shift


@inner
def _counted(form: SlicedForm, slot: int, value: float) -> float:
    cap, band = form.parameter[slot], form.second[0]
    capped = min(value, cap)
    inside = capped - (cap - band)
    return capped - inside * inside / (2 * band) if inside > 0 else capped


@inner
def _gain(form: SlicedForm, slot: int, before: float, after: float) -> float:
    bent = _counted(form, slot, after) - _counted(form, slot, before)
    return form.weight[slot] * (bent + form.multiplier * (after - before))


@callback
def capped_change(engine: Engine, form: SlicedForm, agent: int, element: int, step: int) -> float:
    tally, pair, total = form.tally, pair_of(engine, agent, element), 0.0
    shifted = attempt(tally, pair)
    for place in range(tally.touched_count):
        slot = tally.touched[place] + 0
        total += _gain(form, slot, tally.before[slot], tally.value[slot] + tally.guessed[slot])
    if shifted:
        shift(tally, pair)
    return total


@callback
def capped_update(engine: Engine, form: SlicedForm, agent: int, element: int, step: int) -> float:
    begin(form.tally)
    shift(form.tally, pair_of(engine, agent, element))
    return 0.0


@callback
def capped_total(engine: Engine, form: SlicedForm, agent: int, first: int, last: int) -> float:
    total = 0.0
    for slot in range(form.tally.count):
        total += _gain(form, slot, form.level[slot], form.tally.value[slot])
    return total
