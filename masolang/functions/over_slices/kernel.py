"""Compiled gains of a worst case.

`level` is a tree of minima over the slices, each times `multiplier`: 1 for the least slice and -1 for the greatest.
`second[0]` is its root at the empty set.
"""

from __future__ import annotations

from masolang.ir.arrays import Floats
from masolang.kernels.calls import pair_of
from masolang.kernels.jit import callback, inner
from masolang.kernels.layout import OTHER, Engine
from masolang.kernels.lowered import Lowered
from masolang.kernels.tally import SlicedForm, attempt, begin, set_leaf, shift, tree_of_minima


def lower(constants: Floats, least: bool) -> Lowered:
    multiplier = 1.0 if least else -1.0
    tree = tree_of_minima(multiplier * constants)
    form = SlicedForm(kind=OTHER, multiplier=multiplier, level=tree, second=tree[1:2].copy())
    form.change, form.update, form.total = worst_change(), worst_update(), worst_total()
    return Lowered(form)


@inner
def _rank_touched(form: SlicedForm, changed: bool) -> None:
    tally = form.tally
    for place in range(tally.touched_count):
        slot = tally.touched[place] + 0
        value = tally.value[slot] + tally.guessed[slot] if changed else tally.before[slot]
        set_leaf(form.level, tally.count, slot, form.multiplier * value)


@callback
def worst_change(engine: Engine, form: SlicedForm, agent: int, element: int, step: int) -> float:
    pair, before = pair_of(engine, agent, element), form.level[1]
    shifted = attempt(form.tally, pair)
    _rank_touched(form, True)
    after = form.level[1]
    _rank_touched(form, False)
    if shifted:
        shift(form.tally, pair)
    return form.multiplier * (after - before)


@callback
def worst_update(engine: Engine, form: SlicedForm, agent: int, element: int, step: int) -> float:
    begin(form.tally)
    shift(form.tally, pair_of(engine, agent, element))
    _rank_touched(form, True)
    return 0.0


@callback
def worst_total(engine: Engine, form: SlicedForm, agent: int, first: int, last: int) -> float:
    return form.multiplier * (form.level[1] - form.second[0])
