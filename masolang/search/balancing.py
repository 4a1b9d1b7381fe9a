"""Search for max-min under upper limits, where slices have falling returns.

A few rounds raise a weighted sum of the slices, each flattened around the best level so far. After each round a
slice's multiplier is scaled by the slope where it ended, as in the method of multipliers. Annealing then evens out
what is left.
"""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from masolang.ir import Floats, Ids, Sum
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from masolang.search.annealer import Annealer
from masolang.search.candidates import promising_pairs
from masolang.search.goals import CappedSlices, plain_terms, turned, worst_cases
from masolang.search.refilling import search_packing

_ROUNDS = 4
_BREADTH = 8  # candidates for each member
_BANDS = 0.1, 0.2  # shares of what the worst slice has gained since the empty set
_LEAST_MULTIPLIER = 0.03  # share of the largest
_SLOPE = 0.05  # that is left above the band
_AGITATION, _LAST_AGITATION = 0.12, 0.002  # shares of moves that lose value, at first
_LAST_SHARE = 0.2  # of the work, for annealing

_multipliers: WeakKeyDictionary[Board, Floats] = WeakKeyDictionary()  # as the last call left them


def balance(board: Board, start: Ids, run: Run, work: float) -> Ids:
    lifted, current = board.lifted, start
    (worst,), rest = worst_cases(lifted), turned(lifted, plain_terms(lifted))
    values, found = worst.values(lifted, current), [current]
    multipliers = _multipliers.setdefault(board, np.ones(len(values)))
    band = run.rng.choice(_BANDS) * (float(np.median(values - worst.slices.constant)) or 1.0)
    level = values.min()
    for _ in range(_ROUNDS):
        cap = np.full(len(values), level + 0.6 * band)
        slopes = np.clip((cap - values) / band, 0, 1) + _SLOPE
        multipliers *= np.sqrt(slopes) / (multipliers @ slopes**1.5)
        np.maximum(multipliers, _LEAST_MULTIPLIER * multipliers.max(), out=multipliers)
        capped = CappedSlices.term(worst.slices, cap, worst.weight * multipliers, _SLOPE, band)
        pairs, share = promising_pairs(board, current, run, _BREADTH), (1 - _LAST_SHARE) / _ROUNDS
        narrow, held = lifted.restricted(pairs), np.searchsorted(pairs, current)
        current = pairs[search_packing(narrow, held, run, share * work, _AGITATION, Sum((*rest, capped)))]
        values = worst.values(lifted, current)
        level = max(level, values.min())
        found.append(current)
    pairs = promising_pairs(board, current, run, _BREADTH)
    annealer = Annealer(lifted.restricted(pairs), np.searchsorted(pairs, current), run)
    annealer.cool(_LAST_SHARE * work, _LAST_AGITATION)
    found += [] if annealer.best is None else [pairs[annealer.best]]
    return max(filter(lifted.feasible, reversed(found)), key=lambda chosen: lifted.sign * lifted.value(chosen))
