"""The few largest keys of long rows, in one pass."""

from __future__ import annotations

import numpy as np

from .greedy import sift
from .jit import kernel
from .structs import F64, I64Matrix


@kernel
def leading(keys: F64, table: I64Matrix, found: I64Matrix) -> None:
    """For each row of the table, its entries of largest key in falling order, as many as a row of `found` holds."""
    count, root = found.shape[1], found.shape[1] * 0
    heap, places = np.empty(count), np.empty(count, np.int32)  # negated, so that the least key is on top
    for row in range(len(table)):
        for place in range(count):
            heap[place], places[place] = -keys[table[row, place]], -place  # of equal keys, the later leaves first
        for place in range(count // 2 - 1, -1, -1):
            sift(heap, places, root, count, place)
        least = -heap[0]
        for place in range(count, table.shape[1]):
            if keys[table[row, place]] > least:
                heap[0], places[0] = -keys[table[row, place]], -place
                sift(heap, places, root, count, root)
                least = -heap[0]
        for last in range(count - 1, -1, -1):
            found[row, last] = table[row, -places[0]]
            heap[0], places[0] = heap[last], places[last]
            sift(heap, places, root, last, root)
