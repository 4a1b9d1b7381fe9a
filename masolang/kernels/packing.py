"""The 0/1 knapsack problem with whole sizes, by dynamic programming."""

from __future__ import annotations

from .jit import kernel
from .structs import F64, I64, U8Matrix


@kernel
def pack(starts: I64, sizes: I64, weights: F64, limits: I64, best: F64, took: U8Matrix, x: F64, with_it: F64) -> float:
    """Solve one knapsack for each run of items from `starts`, mark its items in `x`, and return the total weight.

    `with_it` gets a bound on the change in that total if an item must be taken. `best` is scratch by load, and
    `took` by item of a run and load.
    """
    total = 0.0
    for run in range(len(limits)):
        first, limit = starts[run], limits[run]
        for load in range(limit + 1):
            best[load] = 0.0
        for item in range(first, starts[run + 1]):
            size, weight = sizes[item], weights[item]
            for load in range(limit, size - 1 if weight > 0 else limit, -1):
                more = best[load - size] + weight
                took[item - first, load] = more > best[load]
                best[load] = more if more > best[load] else best[load]
        total += best[limit]
        load = limit
        for item in range(starts[run + 1] - 1, first - 1, -1):
            size, weight = sizes[item], weights[item]
            with_it[item] = weight + best[limit - size] - best[limit] if size <= limit else 0.0
            if weight > 0 and size <= load and took[item - first, load]:
                x[item] = 1.0
                load -= size
    return total
