"""Running sums in two parts, so that a large number can come and go without harming the small ones.

The high part is the sum, rounded. The low part is what that rounding left out.
"""

from __future__ import annotations

from .jit import strict


@strict
def plus(high: float, low: float, amount: float) -> tuple[float, float]:
    """The two parts after adding the amount, by Knuth's two-sum."""
    total = high + amount
    absorbed = total - high
    lost = (high - (total - absorbed)) + (amount - absorbed) + low
    rounded = total + lost
    return rounded, lost - (rounded - total)


@strict
def rounded_plus(high: float, low: float, amount: float) -> float:
    """What the sum would be after adding the amount."""
    return (high + amount) + low
