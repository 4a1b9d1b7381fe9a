"""Draws the moves of an annealing walk. A move is a chain of pairs to toggle: a start, and then what mends it."""

from __future__ import annotations

import math

from .calls import pair_of
from .dice import below, uniform
from .jit import inner
from .layout import Engine
from .walk import CHAINED, LONGEST_CHAIN, PENDING_ROWS, Walk, excess, touch

WINDOW = 200  # pairs of an agent or of an element that one move looks at


@inner
def _extend(engine: Engine, walk: Walk, pair: int) -> None:
    """Put a free pair on the chain and move the trial loads. The engine is not told yet."""
    walk.chain[walk.chain_length], walk.applied[walk.chain_length] = pair, 0
    walk.chain_length += 1
    walk.locked[pair] = CHAINED
    step = 1 - 2 * engine.taken[pair]
    for entry in range(walk.pair_ptr[pair], walk.pair_ptr[pair + 1]):
        row, amount = walk.pair_rows[entry] + 0, step * walk.pair_values[entry]
        touch(walk, row)
        walk.trial[row] += amount
        worse = walk.trial[row] > walk.upper[row] if amount > 0 else walk.trial[row] < walk.lower[row]
        if worse and walk.pending_count < PENDING_ROWS and walk.row_slice[row] < 0:
            walk.pending[walk.pending_count] = row
            walk.pending_count += 1


@inner
def _is_open(engine: Engine, walk: Walk, pair: int) -> bool:
    return pair >= 0 and not walk.locked[pair] and not engine.taken[pair]


@inner
def _any_chosen(engine: Engine, walk: Walk) -> int:
    return engine.chosen[below(walk.dice, engine.count)] + 0


@inner
def _any_member(engine: Engine, walk: Walk, agent: int) -> int:
    return engine.members[engine.agent_start[agent] + below(walk.dice, engine.size[agent] + 0)] + 0


@inner
def _mender(engine: Engine, walk: Walk, row: int, loser: int) -> int:
    """A random pair whose toggling moves the row towards its limits, or -1."""
    first, over, element = walk.row_ptr[row], walk.trial[row] > walk.upper[row], walk.row_element[row] + 0
    if not over and element >= 0:
        if loser >= 0 and uniform(walk.dice) < 0.6:
            pair = pair_of(engine, loser, element)
            if _is_open(engine, walk, pair):
                return pair
        if walk.regrouping and engine.count:  # an idle agent would have to open for it
            pair = pair_of(engine, engine.agent[_any_chosen(engine, walk)] + 0, element)
            if _is_open(engine, walk, pair):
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
        pair = _any_member(engine, walk, agent) if engine.size[agent] else -1
    else:
        pair = first + below(walk.dice, engine.agent_start[agent + 1] - first)
    return pair if pair >= 0 and not walk.locked[pair] and (engine.taken[pair] > 0) == leaving else -1


@inner
def _chain_from(engine: Engine, walk: Walk, pair: int) -> None:
    """Toggle the pair, and then others that mend the rows which this breaks."""
    served, balance, loser, volunteered = 0, 0, -1, walk.rows == 0
    start, longest = pair, walk.longest
    if walk.tallied and uniform(walk.dice) < 0.5:  # no mender knows the tally, so exchanges are tried first
        volunteered, partner = True, _partner(engine, walk, engine.agent[pair] + 0, not engine.taken[pair])
        if partner >= 0:
            _extend(engine, walk, partner)
    while pair >= 0:
        _extend(engine, walk, pair)
        agent = engine.agent[pair] + 0
        balance += 1 - 2 * engine.taken[pair]
        if engine.taken[pair] and loser < 0:
            loser = agent
        elif agent == loser and not engine.taken[pair]:
            loser = -1
        pair = -1
        while pair < 0 and served < walk.pending_count and walk.chain_length < longest:
            row = walk.pending[served] + 0
            served += 1
            broken = excess(walk, row, walk.trial[row]) > 0
            if broken and (walk.row_element[row] >= 0 or uniform(walk.dice) < walk.persistence):
                pair = _mender(engine, walk, row, loser)
        if pair < 0 and not volunteered and walk.chain_length < longest:
            volunteered = True
            if uniform(walk.dice) < (0.6 if balance else 0.3):
                if balance < 0 and loser >= 0:
                    pair = _partner(engine, walk, loser, False)
                elif not engine.taken[start]:
                    pair = _partner(engine, walk, engine.agent[start] + 0, True)


@inner
def hand_over(engine: Engine, walk: Walk, held: int, agent: int) -> bool:
    """Move a taken pair's element to the agent, if that is allowed."""
    wanted = pair_of(engine, agent, engine.element[held] + 0)
    if walk.locked[held] or not _is_open(engine, walk, wanted) or walk.chain_length + 2 > LONGEST_CHAIN:
        return False
    _extend(engine, walk, held)
    _extend(engine, walk, wanted)
    return True


@inner
def _trade(engine: Engine, walk: Walk) -> None:
    """Two agents trade one or two elements each, which keeps their sizes and every element's takers."""
    one, other = engine.agent[_any_chosen(engine, walk)] + 0, engine.agent[_any_chosen(engine, walk)] + 0
    for _ in range(1 + int(uniform(walk.dice) < 0.2) if one != other else 0):
        given, taken = _any_member(engine, walk, one), _any_member(engine, walk, other)
        wanted = pair_of(engine, one, engine.element[taken] + 0)
        if not walk.locked[taken] and _is_open(engine, walk, wanted) and hand_over(engine, walk, given, other):
            hand_over(engine, walk, taken, one)


@inner
def _best_busy_agent(engine: Engine, walk: Walk, held: int) -> int:
    """The other agent with elements that has the best offer for a taken pair's element, or -1."""
    first, last = walk.offer_ptr[engine.element[held]], walk.offer_ptr[engine.element[held] + 1]
    best, best_appeal = -1, -math.inf
    start = below(walk.dice, last - first)
    for step in range(min(last - first, WINDOW)):
        place = first + start + step
        pair = walk.offers[place if place < last else place - (last - first)] + 0
        if engine.size[engine.agent[pair]] and walk.appeal[pair] > best_appeal and _is_open(engine, walk, pair):
            best, best_appeal = engine.agent[pair] + 0, walk.appeal[pair]
    return best


@inner
def _close(engine: Engine, walk: Walk, agent: int, heir: int) -> None:
    """The agent's elements go to the heir, if there is one and it may take them, or else to other busy agents."""
    first = engine.agent_start[agent]
    for place in range(first, first + engine.size[agent]):
        held = engine.members[place] + 0
        if heir >= 0 and hand_over(engine, walk, held, heir):
            continue
        other = _best_busy_agent(engine, walk, held)
        moved = other >= 0 and hand_over(engine, walk, held, other)
        if not moved and not walk.locked[held] and walk.chain_length < LONGEST_CHAIN:
            _extend(engine, walk, held)


@inner
def _open(engine: Engine, walk: Walk, agent: int) -> None:
    """The agent takes up to a usual number of the elements that it suits as well as their holders, or else any."""
    first, count = engine.agent_start[agent], engine.agent_start[agent + 1] - engine.agent_start[agent]
    usual = engine.size[engine.agent[_any_chosen(engine, walk)]] if engine.count else 4
    wanted, choosy, start = 1 + below(walk.dice, usual + 2), uniform(walk.dice) < 0.7, below(walk.dice, count)
    for step in range(min(count, WINDOW)):
        pair = first + (start + step) % count
        element = engine.element[pair]
        if wanted == 0 or walk.chain_length + 2 > LONGEST_CHAIN or not _is_open(engine, walk, pair):
            continue
        if engine.takers[element] < engine.most[element]:
            if not choosy or walk.appeal[pair] >= 0:
                _extend(engine, walk, pair)
                wanted -= 1
        elif engine.takers[element]:
            held = engine.holders[engine.element_start[element] + below(walk.dice, engine.takers[element] + 0)] + 0
            if not choosy or walk.appeal[pair] >= walk.appeal[held]:
                wanted -= hand_over(engine, walk, held, agent)


@inner
def _regroup(engine: Engine, walk: Walk) -> None:
    """Open an agent, close one, or put an idle one in a busy one's place."""
    kind = uniform(walk.dice)
    if kind < 0.15 or engine.count == 0:
        _open(engine, walk, engine.agent[below(walk.dice, engine.pairs)] + 0)
        return
    held = _any_chosen(engine, walk)
    heir, element, best_appeal = -1, engine.element[held], -math.inf
    first, count = walk.offer_ptr[element], walk.offer_ptr[element + 1] - walk.offer_ptr[element]
    for _ in range(1 + below(walk.dice, min(count, 24)) if kind > 0.3 else 0):  # the best of a few that suit a member
        pair = walk.offers[first + below(walk.dice, count)]
        if engine.size[engine.agent[pair]] == 0 and walk.appeal[pair] > best_appeal:
            heir, best_appeal = engine.agent[pair] + 0, walk.appeal[pair]
    if heir >= 0 and kind > 0.85:  # the newcomer takes what suits it, and the rest are shared out
        _open(engine, walk, heir)
        heir = -1
    _close(engine, walk, engine.agent[held] + 0, heir)


@inner
def propose(engine: Engine, walk: Walk) -> None:
    """Draw a chain, which may stay empty."""
    kind = uniform(walk.dice) if walk.rows else 1.0
    if kind < walk.regrouping:
        _regroup(engine, walk)
    elif kind < walk.regrouping + walk.trading and engine.count:
        _trade(engine, walk)
    else:
        from_taken = engine.count > 0 and kind > (0.4 if walk.regrouping else 0.75) and walk.rows > 0
        pair = _any_chosen(engine, walk) if from_taken else below(walk.dice, engine.pairs)
        if not walk.locked[pair]:
            _chain_from(engine, walk, pair)
