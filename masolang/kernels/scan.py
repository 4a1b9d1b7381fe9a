"""The greedy scan of a laminar matroid."""

from __future__ import annotations

from .jit import kernel
from .structs import F64, I64, U8, I32Matrix


@kernel
def scan(chain: I32Matrix, room: F64, order: I64, kept: U8) -> None:
    """Mark the pairs of `order` that fit in turn. Row p of `chain` lists the groups of pair p."""
    for place in range(len(order)):
        fits = True
        for level in range(chain.shape[1]):
            fits &= room[chain[order[place], level]] >= 1
        kept[place] = fits
        for level in range(chain.shape[1] if fits else 0):
            room[chain[order[place], level]] -= 1
