"""The concave curves, numbered as in ir.Curve."""

from __future__ import annotations

import math

from .jit import inner

SQRT, LOG1P, POW, MIN, SATURATE, SPLIT, LOG = range(7)


@inner
def bend(curve: int, x: float, parameter: float) -> float:
    if curve == SQRT:
        return math.sqrt(x)
    if curve == MIN:
        return x if x < parameter else parameter
    if curve == SATURATE:
        return -math.expm1(-x)
    if curve == LOG1P:
        return math.log1p(x)
    if curve == POW:
        return x**parameter
    if curve == SPLIT:
        return 1.0 if 0 < x < parameter else 0.0
    return x / parameter if x < parameter else 1 + math.log(x / parameter)
