"""The volume algorithm on the levels of a sum of maxima, under one limit on the size. It only suggests levels."""

from __future__ import annotations

from numba import uint32, uint64

from .greedy import sift
from .jit import inner, kernel
from .structs import F64, I32, I64

# What is kept between calls: the least bound, the step as a share of the gap, the newest point's greatest share in the
# averages, and the steps since the bound last fell.
BOUND, REACH, BLEND, FAILURES = range(4)
_PATIENCE = 6  # failures before the step shrinks


@inner
def _evaluate(
    starts: I64,
    column: I32,
    worth: F64,
    base: F64,
    least: int,
    most: int,
    levels: F64,
    slope: F64,
    heap: I32,
    short: F64,
) -> tuple[float, int]:
    """The bound at these levels, and how many pairs give it. They end up last in `heap`; `short` is the gradient."""
    size, total = len(base), 0.0
    for target in range(len(levels)):
        total += levels[target]
        short[target] = 1.0
    for pair in range(size):
        gain = base[pair]
        for entry in range(uint64(starts[pair]), uint64(starts[pair + 1])):  # unsigned, so that no index is tested
            above = worth[entry] - levels[uint32(column[entry])]
            gain += above if above > 0.0 else 0.0
        slope[pair], heap[pair] = gain, pair
    for place in range(size // 2 - 1, -1, -1):
        sift(slope, heap, 0, size, place)
    taken = 0
    while taken < min(most, size) and (taken < least or slope[0] > 0):
        pair, last = heap[0], size - 1 - taken
        total += slope[0]
        for entry in range(starts[pair], starts[pair + 1]):
            short[column[entry]] -= worth[entry] > levels[column[entry]]
        slope[0], heap[0], heap[last] = slope[last], heap[last], pair
        sift(slope, heap, 0, last, 0)
        taken += 1
    return total, taken


@kernel
def lower_levels(
    starts: I64,
    column: I32,
    worth: F64,
    base: F64,
    least: int,
    most: int,
    floor: F64,
    metric: F64,
    goal: float,
    steps: int,
    levels: F64,
    direction: F64,
    average: F64,
    kept: F64,
    trial: F64,
    short: F64,
    slope: F64,
    heap: I32,
) -> None:
    """Move `levels` so that their bound falls towards `goal`. The last four arrays are scratch.

    `direction` is an average of gradients and `average` the same of the points. A first call has an infinite bound.
    """
    for _ in range(steps):
        length = 0.0
        for target in range(len(levels)):
            trial[target] = direction[target] * ((direction[target] < 0) | (levels[target] > floor[target]))
            length += metric[target] * trial[target] ** 2
        stride = kept[REACH] * (kept[BOUND] - goal) / length if length > 0 else 0.0
        for target in range(len(levels)):
            moved = levels[target] - stride * metric[target] * trial[target]
            trial[target] = moved if moved > floor[target] else floor[target]
        bound, taken = _evaluate(starts, column, worth, base, least, most, trial, slope, heap, short)

        # The mixture of least norm, within limits that keep the average both fresh and steady.
        turn, spread = 0.0, 0.0
        for target in range(len(levels)):
            weight = metric[target] * ((trial[target] > floor[target]) | (short[target] < 0))
            turn += weight * direction[target] * (short[target] - direction[target])
            spread += weight * (short[target] - direction[target]) ** 2
        share = min(kept[BLEND], max(kept[BLEND] / 10, -turn / spread)) if length > 0 and spread > 0 else 1.0
        for target in range(len(levels)):
            direction[target] += share * (short[target] - direction[target])
        for pair in range(len(base)):
            average[pair] *= 1 - share
        for place in range(len(base) - taken, len(base)):
            average[heap[place]] += share

        if bound < kept[BOUND]:
            kept[BOUND], kept[FAILURES] = bound, 0.0
            kept[REACH] = min(2.0, kept[REACH] * (1.3 if turn + length > 0 else 1.0))
            for target in range(len(levels)):
                levels[target] = trial[target]
        else:
            kept[FAILURES] += 1
            if kept[FAILURES] >= _PATIENCE:
                kept[REACH], kept[BLEND], kept[FAILURES] = 0.6 * kept[REACH], max(0.02, 0.9 * kept[BLEND]), 0.0
        if kept[BOUND] <= goal:
            return
