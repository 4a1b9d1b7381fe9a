"""A large move for agents whose sizes are fixed: several each give up an element, and all are dealt out again.

The best deal is an assignment problem, so one move looks at every way of passing those elements round.
"""

from __future__ import annotations

import math

from .calls import change, pair_of, toggle
from .chains import hand_over
from .dice import below, uniform
from .jit import inner
from .layout import Engine
from .tally import begin, guess, shift
from .walk import Deal, Walk, charge

BARRED = 1e100  # the cost of a pair that does not exist


@inner
def _take_out_or_back(engine: Engine, walk: Walk, pair: int) -> None:
    leaving = engine.taken[pair]
    toggle(engine, pair)
    if walk.tallied and walk.tally.can_guess:
        shift(walk.tally, pair)
    for entry in range(walk.pair_ptr[pair], walk.pair_ptr[pair + 1]):
        row = walk.pair_rows[entry]
        walk.trial[row] = walk.linear[row] - leaving * walk.pair_values[entry]


@inner
def _cost_of_adding(engine: Engine, walk: Walk, pair: int) -> float:
    cost = -walk.sign * change(engine, pair)
    for entry in range(walk.pair_ptr[pair], walk.pair_ptr[pair + 1]):
        row = walk.pair_rows[entry] + 0
        if walk.row_element[row] < 0 and walk.row_slice[row] < 0:
            cost += charge(walk, row, walk.trial[row], walk.trial[row] + walk.pair_values[entry])
    if walk.tallied and walk.tally.can_guess:
        tally = walk.tally
        begin(tally)
        guess(tally, pair)
        for place in range(tally.touched_count):
            slot = tally.touched[place]
            load = walk.trial[walk.slice_row[slot]] + tally.value[slot]
            cost += charge(walk, walk.slice_row[slot] + 0, load, load + tally.guessed[slot])
    return cost


@inner
def _assign(deal: Deal, count: int) -> None:
    """The Hungarian method, by shortest paths. Then `taker[j]` is the row that gets column j."""
    for column in range(count + 1):
        deal.taker[column], deal.column_price[column], deal.row_price[column] = -1, 0.0, 0.0
    for new_row in range(count):
        for column in range(count + 1):
            deal.distance[column], deal.reached[column] = math.inf, False
        last = count  # a spare column, which the path starts from
        deal.taker[last] = new_row
        while deal.taker[last] >= 0:
            deal.reached[last] = True
            row, nearest, step = deal.taker[last], -1, math.inf
            for column in range(count):
                if not deal.reached[column]:
                    through = deal.cost[row * count + column] - deal.row_price[row] - deal.column_price[column]
                    if through < deal.distance[column]:
                        deal.distance[column], deal.previous[column] = through, last
                    if nearest < 0 or deal.distance[column] < step:
                        nearest, step = column, deal.distance[column]
            for column in range(count + 1):
                if deal.reached[column]:
                    deal.row_price[deal.taker[column]] += step
                    deal.column_price[column] -= step
                else:
                    deal.distance[column] -= step
            last = nearest
        while last != count:
            deal.taker[last] = deal.taker[deal.previous[last]]
            last = deal.previous[last] + 0


@inner
def rotate(engine: Engine, walk: Walk) -> None:
    """Make the chain the best deal for random elements of random agents, under noise of the temperature's size."""
    deal, count = walk.deal, 0
    for place in range(min(engine.k, deal.most)):
        other = place + below(walk.dice, engine.k - place)
        agent = deal.agents[other]
        deal.agents[other], deal.agents[place] = deal.agents[place], agent
        if engine.size[agent]:
            deal.given[count] = engine.members[engine.agent_start[agent] + below(walk.dice, engine.size[agent] + 0)]
            count += not walk.locked[deal.given[count]]
    for row in range(count):
        given = deal.given[row] + 0
        _take_out_or_back(engine, walk, given)
        for column in range(count):
            pair, cost = pair_of(engine, engine.agent[given] + 0, engine.element[deal.given[column]] + 0), BARRED
            if pair >= 0 and not engine.taken[pair]:
                cost = _cost_of_adding(engine, walk, pair) + deal.noise * walk.temperature * uniform(walk.dice)
            deal.cost[row * count + column] = cost if abs(cost) < BARRED else BARRED
        _take_out_or_back(engine, walk, given)
    _assign(deal, count)
    for column in range(count):
        if deal.taker[column] != column:
            hand_over(engine, walk, deal.given[column] + 0, engine.agent[deal.given[deal.taker[column]]] + 0)
