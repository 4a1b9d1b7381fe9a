"""The concave curves that wrap a whole expression."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from masolang.algebra.expressions import Expr
from masolang.algebra.site import Site
from masolang.algebra.tables import Tables
from masolang.functions.targets.expectations import Columns, expected_curve, has_closed_form
from masolang.functions.wrappers.formulation import wrapped, wrapper_tables
from masolang.ir.arrays import Floats, Ids, PerAgent
from masolang.ir.clipping import clipped_sum
from masolang.ir.curves import Curve
from masolang.ir.domain import Domain
from masolang.ir.function import Extension, Function
from masolang.ir.lifted import Lifted
from masolang.ir.planes import PlaneContext, Planes
from masolang.ir.shape import Shape
from masolang.ir.sums import Sum, Term
from masolang.ir.tracker import Tracker
from masolang.planes.tangents import CurvedPlanes

_DEEPEST = 13  # wrappers around one term: the engine has a partial sum for each on its stack
_LEAST_ERROR = 2.0**-40  # share of the sizes that cancel which every bound allows for
_CANCELLED = 1 / 64  # a difference that is this share of its parts has lost too many digits


@dataclass(frozen=True, eq=False)
class Concave(Function):
    """`sqrt`, `log1p`, `pow` or `min` of a monotone, nonnegative, submodular sum."""

    inner: Sum
    curve: Curve
    parameter: PerAgent  # of width 1

    @property
    def shape(self) -> Shape:
        return Shape(monotone=True, nonnegative=True, submodular=True, normalized=self.inner.shape.holds("normalized"))

    @property
    def inner_terms(self) -> tuple[Term, ...]:
        return self.inner.terms

    def clipped(self, least: float, most: float) -> Concave:
        if not all(term.shape.holds("monotone") for term in self.inner.terms):
            return self  # to cut back one of two terms that cancel would leave a sum that falls
        inner = clipped_sum(self.inner, -np.inf, float(self.curve.reaching(most, self.parameter.dense).max()))
        return self if inner is self.inner else replace(self, inner=inner)

    def value(self, agent: int, members: Ids) -> float:
        return float(self.curve(self.inner.value(agent, members), self.parameter.of(agent)[0]))

    def multilinear(self, lifted: Lifted, term: Term) -> Callable[[], Extension] | None:
        """Known for a curve of a modular sum."""
        if not all(inner.function.modular_weights for inner in self.inner.terms):
            return None
        amounts = lifted.weights(self.inner)
        if not has_closed_form(lifted, self.curve, amounts, self.parameter):
            return None
        pairs = np.flatnonzero((amounts > 0) & (term.scale[lifted.agent] != 0))
        by_pair = sparse.csr_array((amounts[pairs], (pairs, lifted.agent[pairs])), (lifted.size, lifted.k))
        parameter = np.broadcast_to(self.parameter.dense[:, 0], lifted.k).copy()
        return lambda: expected_curve(Columns(by_pair, term.scale.astype(np.float64), parameter), self.curve)

    @property
    def outer_curve(self) -> tuple[Curve, PerAgent]:
        return self.curve, self.parameter

    def planes(self, context: PlaneContext, term: Term, direction: int) -> Planes | None:
        if direction < 0:
            return None
        return CurvedPlanes(context.lifted, term.scale, self.curve, self.parameter, context.above(self.inner))

    def cancelling(self, agents: Ids, elements: Ids) -> Floats | None:
        """A concave curve turns an error e inside it into at most its own value at e."""
        found = ((term, term.function.cancelling(agents, elements)) for term in self.inner.terms)
        inside = [np.abs(term.scale[agents]) * sizes for term, sizes in found if sizes is not None]
        if not inside:
            return None
        return self.curve(_LEAST_ERROR * sum(inside), self.parameter.at(agents, 0 * agents)) / _LEAST_ERROR

    @property
    def compiled(self) -> bool:
        inside = all(term.function.compiled for term in self.inner.terms)
        return inside and self.inner.shape.holds("normalized") and _depth(self) <= _DEEPEST

    def lower(self, k: int, pooled: bool) -> Any:
        """The engine applies the curve itself. It keeps the value inside in `level`."""
        from masolang.kernels.layout import WRAPPER, Form
        from masolang.kernels.lowered import Lowered, strided

        form = Form(kind=WRAPPER, curve=self.curve, level=np.zeros(k))
        form.parameter, form.parameter_stride = strided(self.parameter)
        return Lowered(form)

    def tracker(self, agent: int) -> Tracker:
        return _WrapperTracker(self, agent)

    def tables(self, ground: Domain) -> Tables:
        return wrapper_tables(ground, self.inner, self.curve, self.parameter)

    def formulate(self, site: Site) -> Expr:
        return wrapped(site, self.inner, self.curve, self.parameter)


def _depth(function: Function) -> int:
    return max((1 + _depth(term.function) for term in function.inner_terms), default=0)


class _WrapperTracker(Tracker):
    def __init__(self, function: Concave, agent: int) -> None:
        super().__init__(partial(function.value, agent))
        self.curve, self.parameter = function.curve, function.parameter.of(agent)[0]
        own = (term for term in function.inner.terms if term.scale[agent])
        self.parts = [(term.scale[agent], term.function.tracker(agent)) for term in own]

    def _inside(self) -> float:
        return float(sum(scale * part.value for scale, part in self.parts))

    def changes(self, elements: Ids) -> Floats:
        after = np.full(len(elements), self._inside())
        for scale, part in self.parts:
            after += scale * part.changes(elements)
        result = self.curve(after, self.parameter) - self.value
        doubtful = after < _CANCELLED * self._inside()
        result[doubtful] = super().changes(elements[doubtful])
        return result

    def value_after(self, element: int, joining: bool) -> float:
        for _, part in self.parts:
            part.toggle(element)
        return float(self.curve(self._inside(), self.parameter))


CURVES = {"sqrt": Curve.SQRT, "log1p": Curve.LOG1P, "pow": Curve.POW, "min": Curve.MIN}


def wrap(name: str, inner: Sum, parameter: PerAgent, n: int) -> Function:
    return Concave(name, inner, CURVES[name], parameter)
