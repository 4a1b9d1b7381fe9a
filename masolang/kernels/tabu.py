"""Tabu search by swaps, for objectives whose gains all change at every step but cost little to read."""

from __future__ import annotations

import math

from .calls import change, fits, toggle
from .dice import Dice, below
from .jit import inner, kernel
from .layout import Engine
from .structs import I64, U8, Struct

RESTLESS = 2000  # steps without a better set, after which some are taken at random


class Tabu(Struct):
    """The engine holds the objective and the upper limits."""

    dice: Dice
    sign: float
    least: int  # pairs in an answer
    room: int
    locked: U8
    barred_until: I64  # by pair: the step up to which it may not move again
    step: int
    last_gain: int  # the step that last gave a better set, or a kick
    best: U8
    best_value: float
    pair_work: int
    work: int


@inner
def _weakest(engine: Engine, tabu: Tabu) -> int:
    weakest, most, ties = -1, -math.inf, 0
    for place in range(engine.count):
        pair = engine.chosen[place] + 0
        if tabu.barred_until[pair] < tabu.step and not tabu.locked[pair]:
            gain = tabu.sign * change(engine, pair)
            if gain >= most:
                ties = ties + 1 if gain == most else 1
                if below(tabu.dice, ties) == 0:
                    weakest, most = pair, gain
    tabu.work += engine.count * tabu.pair_work
    return weakest


@inner
def _strongest(engine: Engine, tabu: Tabu) -> tuple[int, float]:
    """A barred pair counts only if it gives the best set yet."""
    strongest, most, ties = -1, -math.inf, 0
    record = tabu.best_value + 1e-12 * abs(tabu.best_value) - tabu.sign * engine.value
    for pair in range(engine.pairs):
        if not engine.taken[pair]:
            gain = tabu.sign * change(engine, pair)
            if gain >= most and (tabu.barred_until[pair] < tabu.step or gain > record) and fits(engine, pair):
                ties = ties + 1 if gain == most else 1
                if below(tabu.dice, ties) == 0:
                    strongest, most = pair, gain
    tabu.work += engine.pairs * tabu.pair_work
    return strongest, most


@inner
def _move(engine: Engine, tabu: Tabu, pair: int) -> None:
    toggle(engine, pair)
    side = engine.count if engine.taken[pair] else engine.pairs - engine.count
    tabu.barred_until[pair] = tabu.step + 1 + below(tabu.dice, min(side // 3 + 1, 6 if engine.taken[pair] else 20))
    tabu.work += 4 * engine.n
    value = tabu.sign * engine.value
    if value > tabu.best_value + 1e-12 * abs(value) and engine.count >= tabu.least:
        tabu.best_value, tabu.last_gain = value, tabu.step
        for other in range(engine.pairs):
            tabu.best[other] = engine.taken[other]


@kernel
def swap_with_tabu(engine: Engine, tabu: Tabu, work: int) -> None:
    """Each step drops the member that is missed least, and then adds the best pairs that fit."""
    while tabu.work < work:
        tabu.step += 1
        tabu.work += 50
        if tabu.step > tabu.last_gain + RESTLESS:
            tabu.last_gain = tabu.step
            for _ in range(engine.count // 3 + 1 if engine.count else 0):
                pair = engine.chosen[below(tabu.dice, engine.count)] + 0
                if not tabu.locked[pair]:
                    _move(engine, tabu, pair)
        leaver = _weakest(engine, tabu)
        if leaver >= 0:
            _move(engine, tabu, leaver)
        while engine.count < tabu.room and tabu.work < work:
            pair, gain = _strongest(engine, tabu)
            if pair < 0 or (gain < 0 and engine.count >= tabu.least and leaver >= 0):
                break
            _move(engine, tabu, pair)
            leaver = pair
