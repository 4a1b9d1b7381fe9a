"""Exchange search for packings: force a pair in or some out, refill greedily, and keep the result by annealing."""

from __future__ import annotations

import math

from .calls import change, fits, toggle
from .dice import Dice, below, uniform
from .jit import inner, kernel
from .layout import Engine
from .structs import F64, I32, I64, U8, Struct

LONGEST_TRIAL = 64


class Refill(Struct):
    """Gains are cached by group: an agent, or all agents if a joint term couples them."""

    dice: Dice
    temperature: float
    separable: int
    pair_work: int
    room: int
    agent_room: I64
    locked: U8  # by pair
    gain: F64  # by pair, for the accepted set; valid if `gain_at` is its group's `version`
    gain_at: I64
    version: I64
    trial_gain: F64  # an upper bound during a trial, if `trial_at` is the trial's number
    trial_at: I64
    touched_at: I64  # by group
    trial: int
    moved: I32
    moved_count: int
    best: U8
    best_value: float
    climbs: int
    work: int


@inner
def _move(engine: Engine, refill: Refill, pair: int) -> None:
    toggle(engine, pair)
    refill.work += 3 * refill.pair_work
    refill.moved[refill.moved_count] = pair
    refill.moved_count += 1
    refill.touched_at[engine.agent[pair] * refill.separable] = refill.trial
    refill.trial_at[pair], refill.trial_gain[pair] = refill.trial, 0.0  # it may not move back in this trial


@inner
def _weak_member(engine: Engine, refill: Refill, pool: I32, first: int, count: int) -> int:
    """The pair that would be missed least among a few drawn from the pool, or -1."""
    weakest, least = -1, math.inf
    for _ in range(1 + below(refill.dice, engine.k * 0 + 4) if count else 0):
        pair = pool[first + below(refill.dice, count)] + 0
        loss = -change(engine, pair)
        refill.work += refill.pair_work
        if loss < least and not refill.locked[pair]:
            weakest, least = pair, loss
    return weakest


@inner
def _kick(engine: Engine, refill: Refill) -> None:
    pair, forcing = below(refill.dice, engine.pairs), uniform(refill.dice) < 0.6
    agent, element = engine.agent[pair], engine.element[pair]
    forcing &= not engine.taken[pair]
    for attempt in range(3 if forcing else 1 + int(uniform(refill.dice) < 0.4)):
        if forcing and fits(engine, pair):
            break
        pool, first, count = engine.chosen, 0, engine.count
        if forcing and engine.takers[element] >= engine.most[element]:
            pool, first, count = engine.holders, engine.element_start[element], engine.takers[element]
        elif (forcing or attempt) and engine.size[agent] and uniform(refill.dice) < 0.75:
            pool, first, count = engine.members, engine.agent_start[agent], engine.size[agent]
        leaving = _weak_member(engine, refill, pool, first, count)
        if leaving >= 0:
            _move(engine, refill, leaving)
            agent = agent if forcing else engine.agent[leaving]
    if forcing and fits(engine, pair):
        _move(engine, refill, pair)


@inner
def _best_addition(engine: Engine, refill: Refill) -> int:
    best, best_gain, trial = -1, 0.0, refill.trial
    for agent in range(engine.k):
        if engine.size[agent] >= refill.agent_room[agent] or engine.count >= refill.room:
            continue
        touched, version = (
            refill.touched_at[agent * refill.separable] == trial,
            refill.version[agent * refill.separable],
        )
        gains, stamps, stamp = refill.gain, refill.gain_at, version
        if touched:
            gains, stamps, stamp = refill.trial_gain, refill.trial_at, trial
        refill.work += 2 * (engine.agent_start[agent + 1] - engine.agent_start[agent])
        for pair in range(engine.agent_start[agent], engine.agent_start[agent + 1]):
            known = stamps[pair] == stamp
            if (known and gains[pair] <= best_gain) or not fits(engine, pair):
                continue
            if touched or not known:
                gains[pair], stamps[pair] = change(engine, pair), stamp
                refill.work += refill.pair_work
            if gains[pair] > best_gain:
                best, best_gain = pair, gains[pair]
    return best


@kernel
def exchange(engine: Engine, refill: Refill, work: int) -> None:
    while refill.work < work:
        refill.trial += 1
        refill.work += 100
        refill.moved_count, before = 0, engine.value
        _kick(engine, refill)
        for _ in range(LONGEST_TRIAL - refill.moved_count):
            pair = _best_addition(engine, refill)
            if pair < 0:
                break
            _move(engine, refill, pair)
        profit = engine.value - before
        if profit < 0 and uniform(refill.dice) >= math.exp(profit / refill.temperature):
            for place in range(refill.moved_count - 1, -1, -1):
                toggle(engine, refill.moved[place] + 0)
            continue
        refill.climbs += profit < -1e-3 * refill.temperature
        for place in range(refill.moved_count):
            refill.version[engine.agent[refill.moved[place]] * refill.separable] = refill.trial
        if engine.value > refill.best_value + 1e-12 * refill.best_value:
            refill.best_value = engine.value
            for pair in range(engine.pairs):
                refill.best[pair] = engine.taken[pair]
