"""What a model does with a table, which decides what a missing entry should stand for."""

from __future__ import annotations

from enum import Enum


class Usage(Enum):
    BENEFIT = "benefit"  # more is better
    COST = "cost"  # it is minimized, and infinity forbids
    DISTANCE = "distance"  # less is better, as in km <= 5 or 10 - km
    BURDEN = "burden"  # it counts against a limit; infinity forbids
    FINITE = "finite"  # anything else that cannot be infinite, such as a limit or a coordinate
    UNKNOWN = "unknown"

    @classmethod
    def of_all(cls, usages: set[Usage]) -> Usage:
        """The one usage that several come to."""
        if usages == {cls.COST, cls.DISTANCE} or usages == {cls.COST, cls.BURDEN}:
            return cls.COST
        return next(iter(usages)) if len(usages) == 1 else cls.UNKNOWN

    @property
    def advice_on_missing(self) -> str:
        return f"give the missing values, or end the declaration with {_DEFAULTS[self]}"


_DEFAULTS = {
    Usage.BENEFIT: "`default 0`, by which a missing entry is worth nothing, though it may still be chosen",
    Usage.COST: "`default inf`, by which a missing entry is impossible, and is never chosen",
    Usage.DISTANCE: "`default inf`, by which a missing entry is out of reach",
    Usage.BURDEN: "`default inf` if a missing entry is forbidden, or `default 0` if it uses nothing",
    Usage.FINITE: "the number that a missing entry stands for: `default 0` only if it really is 0",
    Usage.UNKNOWN: "`default 0` if a missing entry counts as nothing, or `default inf` if it is forbidden or too far",
}
