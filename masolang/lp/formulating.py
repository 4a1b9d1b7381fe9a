"""A model's algebra, with the kernels behind its cuts, and that algebra lowered for HiGHS."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from masolang.algebra.builder import Algebra
from masolang.algebra.lowering import lowered
from masolang.algebra.matrix import Formulation
from masolang.algebra.statements import write_model
from masolang.ir import Floats, Ids, Sum
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run

_BATCH = 16  # evaluations in Python between two looks at the clock


def algebra_of(
    lifted: Lifted, integer: bool, run: Run | None = None, any_data: bool = False, reserved: Iterable[str] = ()
) -> Algebra:
    return write_model(Algebra(lifted, integer, any_data, _Gains, run, reserved))


def formulate(lifted: Lifted, integer: bool = False, run: Run | None = None) -> Formulation:
    """The relaxation or, with `integer`, the model itself. Raises Interrupted if a given run stops first."""
    return lowered(algebra_of(lifted, integer, run))


class _Gains:
    def __init__(self, lifted: Lifted, terms: Sum) -> None:
        self.lifted, self.terms = lifted, terms

    def around(self, inside: Ids, run: Run) -> Floats:
        return self._gains(inside, run, then_all=True) * np.where(mask_of(inside, self.lifted.size), -1, 1)

    def along(self, order: Ids, run: Run) -> Floats:
        return self._gains(order, run, then_all=False)

    def _gains(self, order: Ids, run: Run, then_all: bool) -> Floats:
        """The gains of these pairs as they are added or, if `then_all`, every pair's change after that."""
        from masolang.incremental.state import State  # Numba loads only for models that come here

        state = State(self.lifted, objective=self.terms, constraints=())
        gains = _in_batches(state.toggle, order, bool(state.trackers), run)
        return _in_batches(state.changes, np.arange(self.lifted.size), not state.batched, run) if then_all else gains


def _in_batches(evaluate: Callable[[Ids], Floats], pairs: Ids, slow: bool, run: Run) -> Floats:
    size, gains = _BATCH if slow else max(len(pairs), 1), np.zeros(len(pairs))
    for first in range(0, len(pairs), size):
        run.check()
        gains[first : first + size] = evaluate(pairs[first : first + size])
    return gains
