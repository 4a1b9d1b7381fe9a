"""Seeded random numbers for kernels, from a SplitMix64 stream that the caller owns."""

from __future__ import annotations

from typing import Any

from numba import uint64

from .jit import inner
from .structs import Struct


class Dice(Struct):
    state: int


@inner
def uniform(dice: Dice) -> float:
    """In [0, 1)."""
    bits: Any = uint64(dice.state) + uint64(0x9E3779B97F4A7C15)
    dice.state = bits
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return int(bits >> uint64(11)) * 2.0**-53


@inner
def below(dice: Dice, limit: int) -> int:
    return int(uniform(dice) * limit)
