"""A comparison as it was written, for explaining it."""

from __future__ import annotations

from typing import NamedTuple

from masolang.ir.slices import Slices

_MIRRORED = {"<=": ">=", ">=": "<=", "==": "=="}


class Compared(NamedTuple):
    """`left operator right`, slice by slice. Under `capacity`, the slices' first index is the agents'."""

    left: Slices
    operator: str
    right: Slices

    def reversed(self) -> Compared:
        return Compared(self.right, _MIRRORED[self.operator], self.left)
