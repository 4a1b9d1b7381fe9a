"""The concave curves that functions apply to a sum or to another function. Each maps 0 to 0."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from masolang.ir.arrays import Floats

# -ln(1 - p) for a certain event: exp(-40) is lost in rounding next to 1.
CERTAIN = 40.0


class Curve(IntEnum):
    """`parameter` is the cap of MIN, the exponent of POW, the hyperedge's size for SPLIT and the floor of LOG."""

    SQRT = 0
    LOG1P = 1
    POW = 2
    MIN = 3
    SATURATE = 4  # 1 - exp(-x)
    SPLIT = 5  # min(x, 1, size - x): the only curve that falls
    LOG = 6  # x / floor up to the floor, and 1 + ln(x / floor) from there

    def __call__(self, x: Floats | float, parameter: Floats | float = 0.0) -> Floats:
        x = np.maximum(x, 0.0)
        match self:
            case Curve.SQRT:
                return np.sqrt(x)
            case Curve.LOG1P:
                return np.log1p(x)
            case Curve.POW:
                return np.power(x, parameter)
            case Curve.MIN:
                return np.minimum(x, parameter)
            case Curve.SATURATE:
                return -np.expm1(-x)
            case Curve.SPLIT:
                return np.minimum(np.minimum(x, 1.0), parameter - x)
            case Curve.LOG:
                return np.minimum(x / parameter, 1.0) + np.log(np.maximum(x / parameter, 1.0))

    def reaching(self, y: Floats | float, parameter: Floats | float = 0.0) -> Floats:
        """An x from which on the curve is at least y or rises no more. It is infinite if none is known."""
        y = np.asarray(y, np.float64)
        with np.errstate(over="ignore"):
            match self:
                case Curve.SQRT:
                    return np.square(y)
                case Curve.LOG1P:
                    return np.expm1(y)
                case Curve.POW:
                    return np.power(y, 1 / parameter)
                case Curve.MIN:
                    return y
        return np.full(y.shape, np.inf)

    def slope(self, x: Floats | float, parameter: Floats | float = 0.0) -> Floats:
        """A supergradient at x; infinite where the curve starts vertically."""
        x = np.maximum(x, 0.0)
        with np.errstate(divide="ignore"):
            match self:
                case Curve.SQRT:
                    return 0.5 / np.sqrt(x)
                case Curve.LOG1P:
                    return 1 / (1 + x)
                case Curve.POW:
                    return parameter * np.power(x, parameter - 1.0)
                case Curve.MIN:
                    return np.where(x < parameter, 1.0, 0.0)
                case Curve.SATURATE:
                    return np.exp(-x)
                case Curve.SPLIT:
                    return np.where(parameter - x < np.minimum(x, 1.0), -1.0, np.where(x < 1, 1.0, 0.0))
                case Curve.LOG:
                    return 1 / np.maximum(x, parameter)
