"""Local search for covers, by weighting rows: those that stay uncovered grow heavier until they are covered."""

from __future__ import annotations

import math

from .calls import change, toggle
from .dice import Dice, below
from .jit import inner, kernel
from .layout import Engine
from .structs import F64, I32, I64, U8, Struct


class Cover(Struct):
    """Rows are 0/1 and count elements. The engine holds the cost, and no rows."""

    dice: Dice
    element_ptr: I64
    element_rows: I32
    row_ptr: I64
    row_elements: I32
    offer_ptr: I64
    offers: I32  # each element's pairs
    locked: U8  # by element: it must stay
    surplus: I32  # by row: its count less its demand
    weight: I64
    score: I64  # by element: the weight that it would uncover by leaving or cover by coming
    cost: F64  # by element, at its best agent, when last looked at
    fixed_costs: int  # whether `cost` never changes
    age: I64
    welcome: U8  # whether a neighbour has moved since the element left
    uncovered: I32
    uncovered_at: I32
    uncovered_count: int
    clock: int
    last_added: int
    best: U8
    best_value: float
    work: int


@inner
def _flip(engine: Engine, cover: Cover, pair: int) -> None:
    element, step = engine.element[pair], 1 - 2 * engine.taken[pair]
    toggle(engine, pair)
    takers, score, neighbours = engine.takers, cover.score, cover.row_elements
    own = score[element]
    for entry in range(cover.element_ptr[element], cover.element_ptr[element + 1]):
        row = cover.element_rows[entry]
        cover.surplus[row] += step
        low = cover.surplus[row] - (step > 0)  # the lower of the surplus before and after
        if low == -1:
            if step > 0:
                cover.uncovered_count -= 1
                last = cover.uncovered[cover.uncovered_count]
                cover.uncovered[cover.uncovered_at[row]], cover.uncovered_at[last] = last, cover.uncovered_at[row]
            else:
                cover.uncovered[cover.uncovered_count], cover.uncovered_at[row] = row, cover.uncovered_count
                cover.uncovered_count += 1
        if -1 <= low <= 0:  # outsiders' gains change at -1, members' losses at 0
            amount = step * cover.weight[row]
            cover.work += 2 * (cover.row_ptr[row + 1] - cover.row_ptr[row])
            for place in range(cover.row_ptr[row], cover.row_ptr[row + 1]):
                other = neighbours[place]
                score[other] -= amount * (takers[other] == low + 1)
                cover.welcome[other] = 1
    cover.work += 60 + 12 * (cover.element_ptr[element + 1] - cover.element_ptr[element])
    score[element], cover.age[element], cover.welcome[element] = own, cover.clock, step > 0


@inner
def _least_useful(engine: Engine, cover: Cover, spared: int) -> int:
    """The member, of a sample, that uncovers the least weight for what it saves; or -1."""
    best, best_score, best_saving, best_age = -1, math.inf, 1.0, 0
    sampled = engine.count > (1200 if cover.fixed_costs else 100)
    draws = (150 if cover.fixed_costs else 50) if sampled else engine.count
    chosen, elements, scores, costs = engine.chosen, engine.element, cover.score, cover.cost
    for draw in range(draws):
        pair = chosen[below(cover.dice, engine.count) if sampled else draw] + 0
        element = elements[pair]
        saving = costs[element] if cover.fixed_costs else -change(engine, pair)
        ours, theirs = scores[element] * best_saving, best_score * saving  # the two ratios, without dividing
        better = ours <= theirs and (ours < theirs or cover.age[element] < best_age)
        if better and element != spared and not cover.locked[element]:
            best, best_score, best_saving, best_age = pair, scores[element], saving, cover.age[element]
    cover.work += draws * (2 + 10 * sampled + 60 * (1 - cover.fixed_costs))
    return best


@inner
def _cheapest_offer(engine: Engine, cover: Cover, element: int) -> int:
    best = -1
    for place in range(cover.offer_ptr[element], cover.offer_ptr[element + 1]):
        cost = change(engine, cover.offers[place] + 0)
        if best < 0 or cost < cover.cost[element]:
            best, cover.cost[element] = cover.offers[place], cost
    cover.work += 60 * (cover.offer_ptr[element + 1] - cover.offer_ptr[element])
    return best


@inner
def _most_useful(engine: Engine, cover: Cover, row: int) -> int:
    """The outsider in the row that covers the most weight for its cost, or -1."""
    best, best_ratio = -1, -1.0
    for place in range(cover.row_ptr[row], cover.row_ptr[row + 1]):
        element = cover.row_elements[place] + 0
        if engine.takers[element]:
            continue
        if not cover.fixed_costs:
            _cheapest_offer(engine, cover, element)
        ratio = cover.score[element] / max(cover.cost[element], 1e-200) if cover.welcome[element] else 0.0
        if ratio > best_ratio or (ratio == best_ratio and cover.age[element] < cover.age[best]):
            best, best_ratio = element, ratio
    cover.work += 3 * (cover.row_ptr[row + 1] - cover.row_ptr[row])
    return best


@inner
def _reweigh(engine: Engine, cover: Cover) -> None:
    for place in range(cover.uncovered_count):
        row = cover.uncovered[place]
        cover.weight[row] += 1
        cover.work += 2 * (cover.row_ptr[row + 1] - cover.row_ptr[row])
        for entry in range(cover.row_ptr[row], cover.row_ptr[row + 1]):
            cover.score[cover.row_elements[entry]] += 1


@kernel
def search_covers(engine: Engine, cover: Cover, work: int) -> None:
    """Stays below the best cost, and swaps until all is covered."""
    while cover.work < work:
        cover.clock += 1
        cover.work += 10
        if cover.uncovered_count == 0:
            if engine.value < cover.best_value:
                cover.best_value = engine.value
                cover.work += engine.pairs // 16
                for pair in range(engine.pairs):
                    cover.best[pair] = engine.taken[pair]
            leaving = _least_useful(engine, cover, cover.clock * 0 - 1)
            if leaving >= 0:
                _flip(engine, cover, leaving)
            continue
        element = _most_useful(engine, cover, cover.uncovered[below(cover.dice, cover.uncovered_count)] + 0)
        if element < 0:
            continue
        pair = _cheapest_offer(engine, cover, element)
        while engine.value + change(engine, pair) >= cover.best_value - 1e-9 * abs(cover.best_value):
            leaving = _least_useful(engine, cover, cover.last_added)
            if leaving < 0:
                break
            _flip(engine, cover, leaving)
        _flip(engine, cover, pair)
        cover.last_added = element
        _reweigh(engine, cover)
