"""Annealing for facility location, by adding, dropping and swapping sites.

As in FasterPAM (Schubert and Rousseeuw), each target knows its best and second-best site, and each site what its
leaving would lose. One pass over a newcomer's row then finds the best site for it to replace.
"""

from __future__ import annotations

import math

from .dice import Dice, below, uniform
from .jit import inner, kernel
from .structs import F32, F64, I32, I64, U8, Struct

WINDOW = 256  # open sites that are searched for the weakest
RECOUNT = 50  # work between recounts, for each site and target
REVIEW = 64  # moves between changes of the price


class Sites(Struct):
    """The walk raises `own + price · served`, where `served` is the sum of each target's best entry.

    If `need` is finite, the best set is the one with the most `own` that serves that much, and the price adapts.
    """

    dice: Dice
    temperature: float
    count: int  # of sites. Arrays by site have one more place, for a target that has no site
    targets: int
    row_ptr: I64
    row_targets: I32
    row_values: F64  # positive
    weight: F64  # by site: its part in `own`
    locked: U8
    least: int
    most: int
    agent: I32  # by site. A site is a pair, so it has an agent and an element
    element: I32
    room: I32  # by agent: how many more sites it may open
    taker: I32  # by element: its open site, or -1
    price: float
    price_step: float
    need: float
    own: float
    served: float
    is_open: U8
    opened: I32
    opened_at: I32
    open_count: int
    weakest: int  # an open site that would be missed little, or -1
    weakest_of: I32  # the same for each agent, though it may have closed since
    offer_ptr: I64  # by target: where its open sites are listed
    offer_count: I32
    offer_sites: I32
    offer_values: F64
    first: F64
    second: F64
    holder: I32  # the site that gives `first`
    loss: F64
    spared: F64  # scratch, all zero between moves: the part of a site's loss that the newcomer would make good
    rivals: I32
    best: U8
    best_value: float
    unsaved: int  # whether the open sites are better than `best`
    moves: int
    climbs: int
    work: int
    recount_at: int


@inner
def _rank_in(sites: Sites, target: int, site: int, value: float) -> None:
    if value > sites.first[target]:
        sites.second[target], sites.first[target], sites.holder[target] = sites.first[target], value, site
    elif value > sites.second[target]:
        sites.second[target] = value


@inner
def _flip(sites: Sites, site: int) -> None:
    opening = not sites.is_open[site]
    for entry in range(sites.row_ptr[site], sites.row_ptr[site + 1]):
        target, value = sites.row_targets[entry] + 0, sites.row_values[entry]
        start, last = sites.offer_ptr[target], sites.offer_ptr[target] + sites.offer_count[target]
        before = sites.first[target]
        sites.loss[sites.holder[target]] -= before - sites.second[target]
        if opening:
            sites.offer_sites[last], sites.offer_values[last] = site, value
            sites.offer_count[target] += 1
            _rank_in(sites, target, site, value)
        else:
            sites.offer_count[target] -= 1
            sites.first[target], sites.second[target], sites.holder[target] = 0.0, 0.0, sites.count
            for place in range(start, last - 1):
                if sites.offer_sites[place] == site:
                    sites.offer_sites[place] = sites.offer_sites[last - 1]
                    sites.offer_values[place] = sites.offer_values[last - 1]
                _rank_in(sites, target, sites.offer_sites[place] + 0, sites.offer_values[place])
        sites.loss[sites.holder[target]] += sites.first[target] - sites.second[target]
        sites.served += sites.first[target] - before
        sites.work += 12 + 2 * (last - start)
    if opening:
        sites.opened[sites.open_count], sites.opened_at[site] = site, sites.open_count
    else:
        moved = sites.opened[sites.open_count - 1]
        sites.opened[sites.opened_at[site]], sites.opened_at[moved] = moved, sites.opened_at[site]
    sites.is_open[site], sites.taker[sites.element[site]] = opening, site if opening else -1
    sites.room[sites.agent[site]] -= 1 if opening else -1
    sites.open_count += 1 if opening else -1
    sites.own += sites.weight[site] if opening else -sites.weight[site]


@inner
def _recount(sites: Sites) -> None:
    """Work the running sums out afresh, so that a large number that has left leaves no rounding."""
    sites.own = sites.served = 0.0
    for site in range(sites.count + 1):
        sites.loss[site] = 0.0
    for place in range(sites.open_count):
        sites.own += sites.weight[sites.opened[place]]
    for target in range(sites.targets):
        sites.served += sites.first[target]
        sites.loss[sites.holder[target]] += sites.first[target] - sites.second[target]
    sites.recount_at = sites.work + RECOUNT * (sites.count + sites.targets)


@inner
def _missed(sites: Sites, site: int) -> float:
    """What closing an open site would cost, beside the newcomer that is being appraised."""
    return sites.price * (sites.loss[site] - sites.spared[site]) + sites.weight[site]


@inner
def _find_weakest(sites: Sites) -> None:
    sites.weakest, least, place = -1, math.inf, below(sites.dice, sites.open_count)
    for _ in range(min(sites.open_count, WINDOW)):
        place = place + 1 if place + 1 < sites.open_count else 0
        site = sites.opened[place] + 0
        missed, own = _missed(sites, site), sites.weakest_of[sites.agent[site]] + 0
        if not sites.locked[site]:
            if missed < least:
                sites.weakest, least = site, missed
            if not sites.is_open[own] or missed < _missed(sites, own):
                sites.weakest_of[sites.agent[site]] = site
    sites.work += 4 * min(sites.open_count, WINDOW)


@inner
def _appraise(sites: Sites, site: int) -> tuple[float, int]:
    """The best profit from opening the site, and the site that it replaces, or -1. Its element's taker closes too."""
    first, second, holder, spared = sites.first, sites.second, sites.holder, sites.spared
    targets, values, gain, rivals = sites.row_targets, sites.row_values, 0.0, 0
    for entry in range(sites.row_ptr[site], sites.row_ptr[site + 1]):
        target, value = targets[entry], values[entry]
        if value > second[target]:
            kept = min(value, first[target])
            gain += value - kept
            if kept > second[target]:
                sites.rivals[rivals] = holder[target]
                rivals += spared[holder[target]] == 0.0
                spared[holder[target]] += kept - second[target]
    sites.work += 30 + 3 * (sites.row_ptr[site + 1] - sites.row_ptr[site])
    agent, taker = sites.agent[site], sites.taker[sites.element[site]] + 0
    profit, is_full = sites.price * gain + sites.weight[site], sites.room[agent] <= 0
    vacancy = 0.0  # what the room that the taker leaves will win back: about what the weakest site is worth
    if taker >= 0:
        profit -= math.inf if sites.locked[taker] else _missed(sites, taker)
        if sites.open_count >= sites.most and sites.weakest >= 0:
            vacancy = _missed(sites, sites.weakest)
        elif sites.room[sites.agent[taker]] <= 0:
            vacancy = _missed(sites, sites.weakest_of[sites.agent[taker]] + 0)
    leaver, least = -1, math.inf if is_full or sites.open_count - (taker >= 0) >= sites.most else 0.0
    sites.rivals[rivals] = sites.weakest_of[agent] if is_full or sites.weakest < 0 else sites.weakest
    for place in range(rivals + 1):
        rival = sites.rivals[place] + 0
        missed = _missed(sites, rival) - vacancy
        may_leave = sites.is_open[rival] and not sites.locked[rival] and rival != taker
        if missed < least and may_leave and (sites.agent[rival] == agent or not is_full):
            leaver, least = rival, missed
    for place in range(rivals):
        spared[sites.rivals[place]] = 0.0
    return profit - least, leaver


@inner
def _note(sites: Sites) -> None:
    value = sites.own if sites.need > -math.inf else sites.own + sites.served
    if value > sites.best_value + 1e-13 * abs(value) and sites.served >= sites.need and sites.open_count >= sites.least:
        sites.best_value, sites.unsaved = value, True


@inner
def _save(sites: Sites) -> None:
    for site in range(sites.count if sites.unsaved else 0):
        sites.best[site] = sites.is_open[site]
    sites.work += sites.unsaved * sites.count // 16
    sites.unsaved = False


@kernel
def swap_sites(sites: Sites, to_open: I64, work: int) -> None:
    """Open those sites first. Candidates come in turn, so that one sweep tries them all."""
    for site in to_open:
        _flip(sites, site)
    if sites.work >= sites.recount_at:
        _recount(sites)
    if len(to_open) or sites.moves == 0:
        _note(sites)
        _find_weakest(sites)
    floored = sites.need > -math.inf
    while sites.work < work:
        sites.moves += 1
        if floored and sites.moves % REVIEW == 0:
            factor = 1 - sites.price_step if sites.served >= sites.need else 1 + sites.price_step
            sites.price = min(max(sites.price * factor, 1e-100), 1e100)
        site, leaver = sites.moves % sites.count, -1
        if not sites.is_open[site]:
            profit, leaver = _appraise(sites, site)
        else:
            sites.work += 20
            droppable = sites.open_count > sites.least and not sites.locked[site]
            profit = -_missed(sites, site) if droppable else -math.inf
        if profit > -14 * sites.temperature and (
            profit >= 0 or uniform(sites.dice) < math.exp(profit / sites.temperature)
        ):
            sites.climbs += profit < -1e-3 * sites.temperature
            taker = sites.taker[sites.element[site]] + 0
            if profit < 0 or floored or taker >= 0:
                _save(sites)
            if taker >= 0 and taker != site:
                _flip(sites, taker)
            _flip(sites, site)
            if leaver >= 0:
                _flip(sites, leaver)
            _note(sites)
            _find_weakest(sites)
    _save(sites)


class Dense(Struct):
    doubles: F64
    singles: F32
    is_single: int
    width: int


@kernel
def keep_leading(matrix: Dense, rows: I64, cutoff: F64, row_ptr: I64, targets: I32, values: F64) -> bool:
    """Write as CSR the entries of some rows that are above their column's cutoff. Says whether there was room."""
    written, width, doubles, singles, is_single = 0, matrix.width, matrix.doubles, matrix.singles, matrix.is_single
    for site in range(len(rows)):
        if written + width > len(targets):
            return False
        first = rows[site] * width
        for target in range(width):
            value = singles[first + target] if is_single else doubles[first + target]
            if value > cutoff[target]:
                targets[written], values[written] = target, value
                written += 1
        row_ptr[site + 1] = written
    return True
