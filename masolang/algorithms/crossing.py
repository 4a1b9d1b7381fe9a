"""Section 2.5: a crossing family as a union of ring families."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from masolang.ir import Mask


def proper_rings(n: int) -> Iterator[tuple[Mask, Mask]]:
    """2(n - 1) choices of elements held in and kept out. Each set but ∅ and V obeys exactly one.

    They are the paper's F_uv, with u or v the first element, and the other the first that is on the other side.
    """
    positions = np.arange(n)
    for differs in range(1, n):
        yield positions < differs, positions == differs
        yield positions == differs, positions < differs
