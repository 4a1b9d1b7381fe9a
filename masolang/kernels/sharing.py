"""Products of one sparse 0/1 matrix with a vector for each agent."""

from __future__ import annotations

from numpy import uint64

from .jit import kernel
from .structs import F64, I32, I64, F64Matrix

LANES = 4  # agents that share one pass over a row


@kernel
def add_up_rows(indptr: I64, indices: I32, table: F64, stride: int, sums: F64Matrix) -> None:
    """Agent i's number for column t is `table[t * stride + i]`. `sums` has `stride` rows, a multiple of LANES."""
    for row in range(len(indptr) - 1):
        for agent in range(0, stride, LANES):
            first = second = third = fourth = 0.0
            for entry in range(indptr[row], indptr[row + 1]):
                cell = uint64(indices[uint64(entry)] * stride + agent)  # unsigned, so that Numba checks no sign
                first += table[cell]
                second += table[cell + uint64(1)]
                third += table[cell + uint64(2)]
                fourth += table[cell + uint64(3)]
            sums[agent, row], sums[agent + 1, row] = first, second
            sums[agent + 2, row], sums[agent + 3, row] = third, fourth


@kernel
def spread_rows(indptr: I64, indices: I32, pairs: I64, shares: F64, stride: int, table: F64) -> None:
    """The transposed product: add each pair's share to its agent's cell of the table, for each column in its row."""
    for place in range(len(pairs)):
        agent, row = divmod(pairs[place], len(indptr) - 1)
        for entry in range(indptr[row], indptr[row + 1]):
            table[indices[entry] * stride + agent] += shares[place]
