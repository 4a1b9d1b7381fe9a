"""Sizes past which a model is refused at once. An environment variable moves each of them."""

from __future__ import annotations

import os
from dataclasses import dataclass

from masolang.errors import MasoError, quoted


@dataclass(frozen=True)
class Limit:
    variable: str
    default: int
    unit: str

    @property
    def value(self) -> int:
        setting = os.environ.get(self.variable)
        if not setting:
            return self.default
        try:
            return int(float(setting))
        except (ValueError, OverflowError):
            raise MasoError(f"{self.variable} must be a number, not {quoted(setting)}") from None

    def check(self, amount: int, what: str, advice: str | None = None) -> None:
        """Refuse `what` if it needs more than the limit."""
        if amount > self.value:
            raise self.refusal(f"{what} needs {amount:,} {self.unit}", advice)

    def refusal(self, cause: str, advice: str | None = None) -> MasoError:
        remedy = f"raise the limit with the environment variable {self.variable}"
        return MasoError(f"{cause}, past the limit of {self.value:,}", f"{advice}, or {remedy}" if advice else remedy)


MODEL_BYTES = Limit("MASOLANG_MAX_MODEL_BYTES", 64 << 20, "bytes")
FILE_BYTES = Limit("MASOLANG_MAX_FILE_BYTES", 4 << 30, "bytes")
DECOMPRESSED_BYTES = Limit("MASOLANG_MAX_DECOMPRESSED_BYTES", 4 << 30, "bytes once decompressed")
EXPANSION = Limit("MASOLANG_MAX_EXPANSION", 200, "times its size once decompressed")
SHEET_CELLS = Limit("MASOLANG_MAX_SHEET_CELLS", 50_000_000, "cells")
NESTING = Limit("MASOLANG_MAX_NESTING", 100, "levels of nesting")
RANGE = Limit("MASOLANG_MAX_RANGE", 100_000_000, "members")
PAIRS = Limit("MASOLANG_MAX_PAIRS", 500_000_000, "(agent, element) pairs")
DENSE_CELLS = Limit("MASOLANG_MAX_DENSE_CELLS", 500_000_000, "numbers in a dense table")
SPARSE_ENTRIES = Limit("MASOLANG_MAX_SPARSE_ENTRIES", 250_000_000, "entries in a sparse table")
SLICES = Limit("MASOLANG_MAX_SLICES", 20_000_000, "slices")
SLICE_TERMS = Limit("MASOLANG_MAX_SLICE_TERMS", 100_000, "terms")
