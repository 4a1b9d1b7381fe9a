"""Annealing by ejection chains: toggle a pair, mend the rows that this breaks, and price what stays broken."""

from __future__ import annotations

import math

from .calls import change, pair_of, toggle
from .dice import Dice, below, uniform
from .jit import inner, kernel
from .layout import Engine
from .structs import F64, I32, I64, U8, Struct

LONGEST_CHAIN, PENDING_ROWS = 12, 64


class Walk(Struct):
    """The engine holds the objective only. All rows are here, over pairs, the limits on takers first."""

    dice: Dice
    sign: float
    temperature: float
    separable: int  # whether one agent's gains are independent of the others' sets
    locked: U8  # by pair: 1 if forced, 2 while in the chain
    rows: int
    pair_ptr: I64
    pair_rows: I32
    pair_values: F64
    row_ptr: I64
    row_pairs: I32
    row_values: F64
    row_element: I32  # the element whose takers the row counts, or -1
    lower: F64
    upper: F64
    load: F64
    price: F64  # of one unit of violation
    broken: int
    inside: I32  # each row's entries whose pairs are taken, from row_ptr
    inside_count: I32
    inside_at: I32  # by entry of pair_rows
    entry_pair: I32
    chain: I32
    chain_length: int
    pending: I32
    pending_count: int
    penalty: float  # the change along the chain
    longest: int
    persistence: float  # the chance of mending a row that may stay broken
    best: U8
    best_value: float
    journal: I32  # the pairs toggled since `best`, as far as they fit
    journal_length: int
    climbs: int  # accepted moves that lost value
    feasible_moves: int


@inner
def _excess(walk: Walk, row: int) -> float:
    return max(walk.load[row] - walk.upper[row], 0.0) + max(walk.lower[row] - walk.load[row], 0.0)


@inner
def _extend(engine: Engine, walk: Walk, pair: int) -> None:
    """Put a pair on the chain and move the loads. The engine is not told yet."""
    walk.chain[walk.chain_length] = pair
    walk.chain_length += 1
    walk.locked[pair] = 2
    step = 1 - 2 * engine.taken[pair]
    for entry in range(walk.pair_ptr[pair], walk.pair_ptr[pair + 1]):
        row = walk.pair_rows[entry] + 0
        before = _excess(walk, row)
        walk.load[row] += step * walk.pair_values[entry]
        after = _excess(walk, row)
        if after != before:
            walk.penalty += walk.price[row] * (after - before)
            walk.broken += int(after > 0) - int(before > 0)
            if after > before and walk.pending_count < PENDING_ROWS:
                walk.pending[walk.pending_count] = row
                walk.pending_count += 1


@inner
def _mender(engine: Engine, walk: Walk, row: int, loser: int) -> int:
    """A random pair whose toggling moves the row towards its limits, or -1."""
    first, over = walk.row_ptr[row], walk.load[row] > walk.upper[row]
    if not over and loser >= 0 and walk.row_element[row] >= 0 and uniform(walk.dice) < 0.6:
        pair = pair_of(engine, loser, walk.row_element[row] + 0)
        if pair >= 0 and not walk.locked[pair] and not engine.taken[pair]:
            return pair
    for attempt in range(6):
        if over and walk.inside_count[row] and attempt < 3:
            entry = walk.inside[first + below(walk.dice, walk.inside_count[row] + 0)]
            pair, value = walk.entry_pair[entry] + 0, walk.pair_values[entry]
        else:
            place = first + below(walk.dice, walk.row_ptr[row + 1] - first)
            pair, value = walk.row_pairs[place] + 0, walk.row_values[place]
        if not walk.locked[pair] and ((value > 0) == (engine.taken[pair] > 0)) == over:
            return pair
    return -1


@inner
def _partner(engine: Engine, walk: Walk, agent: int, leaving: bool) -> int:
    """A random pair of the agent that turns the chain into an exchange, or -1."""
    first = engine.agent_start[agent]
    if leaving:
        pair = engine.members[first + below(walk.dice, engine.size[agent] + 0)] if engine.size[agent] else -1
    else:
        pair = first + below(walk.dice, engine.agent_start[agent + 1] - first)
    return pair if pair >= 0 and not walk.locked[pair] and (engine.taken[pair] > 0) == leaving else -1


@inner
def _propose(engine: Engine, walk: Walk, pair: int) -> None:
    walk.chain_length, walk.pending_count, walk.penalty = 0, 0, 0.0
    served, balance, loser, volunteered = 0, 0, -1, walk.rows == 0
    while pair >= 0:
        _extend(engine, walk, pair)
        agent = engine.agent[pair] + 0
        balance += 1 - 2 * engine.taken[pair]
        loser = (
            agent if engine.taken[pair] and loser < 0 else -1 if agent == loser and not engine.taken[pair] else loser
        )
        pair = -1
        while pair < 0 and served < walk.pending_count and walk.chain_length < walk.longest:
            row = walk.pending[served] + 0
            served += 1
            if _excess(walk, row) > 0 and (walk.row_element[row] >= 0 or uniform(walk.dice) < walk.persistence):
                pair = _mender(engine, walk, row, loser)
        if pair < 0 and not volunteered and walk.chain_length < walk.longest:
            volunteered = True
            if uniform(walk.dice) < (0.6 if balance else 0.3):
                if balance < 0 and loser >= 0:
                    pair = _partner(engine, walk, loser, False)
                elif not engine.taken[walk.chain[0]]:
                    pair = _partner(engine, walk, engine.agent[walk.chain[0]] + 0, True)


@inner
def _appraise(engine: Engine, walk: Walk) -> tuple[float, int]:
    """The chain's change in value, and as bits the pairs toggled to find it: those that a later one depends on."""
    total, toggled = 0.0, 0
    for place in range(walk.chain_length):
        pair, needed = walk.chain[place] + 0, False
        for later in range(place + 1, walk.chain_length if walk.separable < 2 else 0):
            needed |= not walk.separable or engine.agent[walk.chain[later]] == engine.agent[pair]
        total += toggle(engine, pair) if needed else change(engine, pair)
        toggled |= int(needed) << place
    return total, toggled


@inner
def _settle(engine: Engine, walk: Walk, toggled: int, accept: bool) -> None:
    for place in range(walk.chain_length):
        pair = walk.chain[place] + 0
        walk.locked[pair] = 0
        if ((toggled >> place) & 1 == 1) != accept:
            toggle(engine, pair)
        taken = engine.taken[pair]
        for entry in range(walk.pair_ptr[pair], walk.pair_ptr[pair + 1]):
            row = walk.pair_rows[entry]
            first = walk.row_ptr[row]
            if not accept:
                walk.load[row] += (2 * taken - 1) * walk.pair_values[entry]
            elif taken:
                walk.inside[first + walk.inside_count[row]], walk.inside_at[entry] = entry, walk.inside_count[row]
                walk.inside_count[row] += 1
            else:
                walk.inside_count[row] -= 1
                last = walk.inside[first + walk.inside_count[row]]
                walk.inside[first + walk.inside_at[entry]], walk.inside_at[last] = last, walk.inside_at[entry]
        if accept:
            walk.journal[min(walk.journal_length, engine.pairs)] = pair
            walk.journal_length += 1


@inner
def _remember(engine: Engine, walk: Walk) -> None:
    walk.best_value = walk.sign * engine.value
    for place in range(min(walk.journal_length, engine.pairs)):
        pair = walk.journal[place] if walk.journal_length <= engine.pairs else place
        walk.best[pair] = engine.taken[pair]
    walk.journal_length = 0


@inner
def _reprice(walk: Walk) -> None:
    """Broken rows get dearer, and all get cheaper while none is."""
    for row in range(walk.rows):
        if _excess(walk, row) > 0:
            walk.price[row] = min(walk.price[row] * 1.03, 1e100)
        elif walk.row_element[row] < 0:
            walk.price[row] = max(walk.price[row] * (0.999 if walk.broken else 0.99), 1e-3 * walk.temperature)


@kernel
def anneal(engine: Engine, walk: Walk, moves: int) -> None:
    period = 200 + 2 * walk.rows
    for move in range(1, moves + 1):
        if move % period == 0:
            _reprice(walk)
        from_taken = walk.rows > 0 and engine.count > 0 and uniform(walk.dice) < 0.25
        pair = engine.chosen[below(walk.dice, engine.count)] + 0 if from_taken else below(walk.dice, engine.pairs)
        if walk.locked[pair]:
            continue
        broken = walk.broken
        _propose(engine, walk, pair)
        difference, toggled = _appraise(engine, walk)
        profit = walk.sign * difference - walk.penalty
        accept = profit >= 0 or (
            profit > -14 * walk.temperature and uniform(walk.dice) < math.exp(profit / walk.temperature)
        )
        _settle(engine, walk, toggled, accept)
        if not accept:
            walk.broken = broken
            continue
        walk.climbs += profit < -1e-3 * walk.temperature
        walk.feasible_moves += walk.broken == 0
        if walk.broken == 0 and walk.sign * engine.value > walk.best_value:
            _remember(engine, walk)
