"""What a function hands over when it lays itself out for the engine."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from masolang.ir.arrays import Floats, Incidence, PerAgent

from .layout import Block, Form


@dataclass(frozen=True, eq=False)
class Lowered:
    """A form with its data and an empty state. The caller fills in the scale, the depth and the values by owner."""

    form: Form
    work: float = 5.0  # nanoseconds for one gain, apart from the entries of a sparse row
    entry_work: float = 0.0  # nanoseconds for each of those entries
    allow_removal: Callable[[], None] | None = None  # builds what only removals need, so greedy never pays for it


def strided(vectors: PerAgent) -> tuple[Floats, int]:
    return vectors.dense, 0 if vectors.shared else vectors.width


def point_at(struct: Form | Block, matrix: Incidence) -> None:
    struct.width, struct.row_stride = matrix.width, 0 if matrix.shared else matrix.n
    struct.indptr, struct.indices, struct.values = matrix.csr.indptr, matrix.csr.indices, matrix.csr.data
    if isinstance(struct, Form):
        struct.has_rows = True
