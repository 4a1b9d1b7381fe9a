"""Annealing over chains of pairs. A broken row is allowed at a price, which rises for as long as it stays broken."""

from __future__ import annotations

import math

from .calls import change, toggle
from .chains import propose
from .dice import uniform
from .jit import inner, kernel
from .layout import Engine
from .rotating import rotate
from .sums import plus
from .tally import begin, guess, set_leaf, shift
from .walk import FREE, Walk, Worst, charge, excess, touch

IN_ENGINE, IN_TALLY = 1, 2
SHORT_CHAIN = 12  # pairs. In a longer chain, finding those that no later one depends on costs more than it saves
RISE, FALL, SLOW_FALL = 1.03, 0.99, 0.999  # of a price, at each review
PATIENT_REVIEWS = 30  # after which the steps in the slices' prices begin to shrink
CURIOSITY = 32  # one move in so many is appraised in full, however hopeless it seems
FADING = 0.9998  # of a hope, at each appraisal
SAME = 1e-13  # values this close, relative to their size, tie


@inner
def _is_built_on(engine: Engine, walk: Walk, place: int, separable: int) -> bool:
    """Whether the gain of a later pair in the chain depends on this one."""
    if separable == 2 or place == walk.chain_length - 1:
        return False
    if separable == 0 or walk.chain_length > SHORT_CHAIN:
        return True
    needed = False
    for later in range(place + 1, walk.chain_length):
        needed |= engine.agent[walk.chain[later]] == engine.agent[walk.chain[place]]
    return needed


@inner
def _linear_charges(walk: Walk) -> float:
    total = 0.0
    for place in range(walk.touched_count):
        row = walk.touched[place] + 0
        if walk.row_slice[row] < 0:
            total += charge(walk, row, walk.load[row], walk.trial[row])
    return total


@inner
def _gain_in_terms(engine: Engine, walk: Walk) -> float:
    total = 0.0
    for place in range(walk.chain_length):
        if _is_built_on(engine, walk, place, walk.separable):
            total += toggle(engine, walk.chain[place] + 0)
            walk.applied[place] = IN_ENGINE
        else:
            total += change(engine, walk.chain[place] + 0)
    return walk.sign * total


@inner
def _tallied_charges(engine: Engine, walk: Walk) -> float:
    tally, total = walk.tally, 0.0
    begin(tally)
    for place in range(walk.chain_length):
        if tally.can_guess and not _is_built_on(engine, walk, place, tally.separable):
            guess(tally, walk.chain[place] + 0)
        else:
            shift(tally, walk.chain[place] + 0)
            walk.applied[place] |= IN_TALLY
    for place in range(tally.touched_count):
        touch(walk, walk.slice_row[tally.touched[place]] + 0)
    for place in range(walk.touched_count):
        row = walk.touched[place] + 0
        slot = walk.row_slice[row]
        if slot >= 0:
            guessed = tally.guessed[slot] if tally.touched_at[slot] == tally.round else 0.0
            total += charge(walk, row, walk.load[row], walk.trial[row] + tally.value[slot] + guessed)
    return total


@inner
def _appraise(engine: Engine, walk: Walk, least: float) -> float:
    """The chain's profit, or minus infinity as soon as the dearer parts seem unable to bring it up to `least`."""
    profit, curious = -_linear_charges(walk), walk.move % CURIOSITY == 0
    if profit + walk.term_hope + walk.tally_hope < least and not curious:
        return -math.inf
    gain = _gain_in_terms(engine, walk)
    walk.term_hope, profit = max(FADING * walk.term_hope, gain), profit + gain
    if not walk.tallied:
        return profit
    if profit + walk.tally_hope < least and not curious:
        return -math.inf
    gain = -_tallied_charges(engine, walk)
    walk.tally_hope = max(FADING * walk.tally_hope, gain)
    return profit + gain


@inner
def _is_lucky(walk: Walk, profit: float) -> bool:
    """The Metropolis rule, which here draws a number only if it has a chance."""
    if profit >= 0 or profit < -14 * walk.temperature:
        return profit >= 0
    return uniform(walk.dice) < math.exp(profit / walk.temperature)


@inner
def _settle(engine: Engine, walk: Walk, accept: bool) -> None:
    """Bring the engine and the tally to the whole chain, or back from it."""
    for place in range(walk.chain_length):
        pair = walk.chain[place] + 0
        walk.locked[pair] = FREE
        if (walk.applied[place] & IN_ENGINE > 0) != accept:
            toggle(engine, pair)
        if walk.tallied and (walk.applied[place] & IN_TALLY > 0) != accept:
            shift(walk.tally, pair)
        if accept:
            _enter(engine, walk, pair)
    for place in range(walk.touched_count):
        row = walk.touched[place] + 0
        walk.trial[row] = walk.linear[row]
        if accept:
            _reload(walk, row)


@inner
def _enter(engine: Engine, walk: Walk, pair: int) -> None:
    """Record a toggle that stands, in the rows' sums and lists."""
    step = 2 * engine.taken[pair] - 1
    for entry in range(walk.pair_ptr[pair], walk.pair_ptr[pair + 1]):
        row = walk.pair_rows[entry]
        first = walk.row_ptr[row]
        walk.linear[row], walk.linear_low[row] = plus(
            walk.linear[row], walk.linear_low[row], step * walk.pair_values[entry]
        )
        if step > 0:
            walk.inside[first + walk.inside_count[row]], walk.inside_at[entry] = entry, walk.inside_count[row]
            walk.inside_count[row] += 1
        else:
            walk.inside_count[row] -= 1
            last = walk.inside[first + walk.inside_count[row]]
            walk.inside[first + walk.inside_at[entry]], walk.inside_at[last] = last, walk.inside_at[entry]
    walk.journal[min(walk.journal_length, engine.pairs)] = pair
    walk.journal_length += 1


@inner
def _reload(walk: Walk, row: int) -> None:
    before, slot = walk.load[row], walk.row_slice[row]
    walk.load[row] = after = walk.linear[row] + (walk.tally.value[slot] if slot >= 0 else 0.0)
    if row < walk.hard_rows:
        walk.broken += int(excess(walk, row, after) > 0) - int(excess(walk, row, before) > 0)
    else:
        worst = walk.worsts[walk.row_worst[row]]
        set_leaf(worst.tree, worst.count, row - worst.first, after)
        walk.total += worst.weight * (after - before) / worst.count


@inner
def _remember(engine: Engine, walk: Walk) -> None:
    """Keep a set that breaks no row if it is the best yet, and raise each level that it reaches."""
    value = walk.sign * engine.value
    for position in range(walk.worst_count):
        worst = walk.worsts[position]
        value += worst.weight * worst.tree[1]
        if worst.step and worst.tree[1] >= worst.level:
            worst.level = worst.tree[1] + worst.step
            for row in range(worst.first, worst.first + worst.count):
                walk.lower[row] = worst.level
    margin = SAME * abs(value) if walk.worst_count else 0.0
    if value > walk.best_value + margin or (value >= walk.best_value - margin and walk.total > walk.best_total):
        walk.best_value, walk.best_total = max(value, walk.best_value), walk.total
        for place in range(min(walk.journal_length, engine.pairs)):
            pair = walk.journal[place] if walk.journal_length <= engine.pairs else place
            walk.best[pair] = engine.taken[pair]
        walk.journal_length = 0


@inner
def _reprice_slices(walk: Walk, worst: Worst) -> None:
    """The prices are multipliers on the slices: those that lag gain weight, at the cost of the others."""
    rows, total = range(worst.first, worst.first + worst.count), 0.0
    worst.reviews += 1
    rise = 1 + worst.rise / math.sqrt(1 + worst.reviews / PATIENT_REVIEWS)
    for row in rows:
        walk.price[row] *= rise if walk.load[row] < worst.level else 1.0 if worst.tree[1] < worst.level else FALL
        total += walk.price[row]
    factor = worst.mean_price * worst.count / total
    for row in rows:
        price = walk.price[row] * (factor if factor < 1 or worst.lean else 1.0)
        walk.price[row] = max(price, 1e-3 * worst.mean_price)
        walk.reward[row] = worst.pull + worst.lean * walk.price[row]


@inner
def _reprice(walk: Walk) -> None:
    """Broken rows get dearer, and all get cheaper while none is."""
    for row in range(walk.hard_rows):
        if excess(walk, row, walk.load[row]) > 0:
            walk.price[row] = min(walk.price[row] * RISE, 1e100)
        elif walk.row_element[row] < 0:
            walk.price[row] = max(walk.price[row] * (SLOW_FALL if walk.broken else FALL), 1e-3 * walk.temperature)
    for position in range(walk.worst_count):
        _reprice_slices(walk, walk.worsts[position])


@inner
def _start(engine: Engine, walk: Walk) -> None:
    """Bring the rows and the tally from the empty set to the engine's."""
    for place in range(engine.count):
        _enter(engine, walk, engine.chosen[place] + 0)
        if walk.tallied:
            shift(walk.tally, engine.chosen[place] + 0)
    for row in range(walk.rows):
        walk.broken += int(row < walk.hard_rows and excess(walk, row, walk.load[row]) > 0)
        walk.trial[row] = walk.linear[row]
        _reload(walk, row)
    if walk.broken == 0:
        _remember(engine, walk)
    walk.move = 1


@kernel
def anneal(engine: Engine, walk: Walk, moves: int) -> None:
    if walk.move == 0:
        _start(engine, walk)
    period = 200 + 2 * walk.rows
    for _ in range(moves):
        if walk.move % period == period - 1:
            _reprice(walk)
        walk.move += 1
        walk.chain_length = walk.pending_count = walk.touched_count = 0
        if walk.dealing and uniform(walk.dice) < walk.dealing:
            rotate(engine, walk)
        else:
            propose(engine, walk)
        if walk.chain_length == 0:
            continue
        least = walk.temperature * math.log(uniform(walk.dice)) if walk.rows else -math.inf
        profit = _appraise(engine, walk, least)
        accept = profit >= least if walk.rows else _is_lucky(walk, profit)
        _settle(engine, walk, accept)
        if accept:
            walk.climbs += profit < -1e-3 * walk.temperature
            if walk.broken == 0:
                _remember(engine, walk)
