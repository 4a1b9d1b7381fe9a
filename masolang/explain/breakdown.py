"""An answer slice by slice: the members of each `min`, `max` and `sum`, and both sides of each comparison."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from masolang.explain.words import shortened
from masolang.ir import Constraint, Domain, Floats, Ids, Mask, Origin, Problem, Scope, Sets, Term
from masolang.ir.arrays import pairs_of
from masolang.ir.compared import Compared
from masolang.ir.domain import product_of
from masolang.ir.rows import RELATIVE_SLACK


@dataclass(frozen=True, eq=False)
class Breakdown:
    """One term or comparison. `kind` is min, max or sum, or the comparison's operator.

    `slots` are the slices that count, as positions among all combinations of the members of `indices`. For each of
    them, `left` is the term's value or the left side, and `right` is the right side. `slack` is how far it lies from
    the worst case or from breaking the comparison. A sum has none.
    """

    origin: Origin
    kind: str
    indices: tuple[Domain, ...] = field(repr=False)
    slots: Ids = field(repr=False)
    left: Floats = field(repr=False)
    right: Floats | None = field(repr=False)
    slack: Floats | None = field(repr=False)

    @property
    def line(self) -> int:
        return self.origin.line

    @cached_property
    def values(self) -> dict[Any, Any]:
        """By member, as it was given: a tuple for several indices, and () for none. A comparison has (left, right)."""
        return dict(zip(map(self._member, self.slots.tolist()), self._numbers(), strict=True))

    @cached_property
    def tight(self) -> Mask:
        """The slices that are the worst case, or that meet the comparison exactly."""
        if self.slack is None:
            return np.zeros(len(self.slots), bool)
        return self.slack <= RELATIVE_SLACK * np.abs(self.left)

    @property
    def order(self) -> Ids:
        """Places in `slots`: the worst or the tightest first and, of a sum, the smallest."""
        return np.argsort(self.left if self.slack is None else self.slack, kind="stable")

    @cached_property
    def members(self) -> Domain:
        """What `slots` are positions in."""
        return product_of(self.indices) if self.indices else Domain("", [""])

    def name(self, place: int) -> str:
        return self.members.show(int(self.slots[place]))

    def _member(self, slot: int) -> Any:
        members = np.unravel_index(slot, list(map(len, self.indices))) if self.indices else ()
        given = tuple(index.given(int(member)) for index, member in zip(self.indices, members, strict=True))
        return given[0] if len(given) == 1 else given

    def _numbers(self) -> list[Any]:
        left = self.left.tolist()
        return left if self.right is None else list(zip(left, self.right.tolist(), strict=True))

    def to_dict(self) -> dict[str, Any]:
        numbers = (list(map(_finite, each)) if isinstance(each, tuple) else _finite(each) for each in self._numbers())
        return {
            "line": self.line,
            "statement": shortened(self.origin.text),
            "kind": self.kind,
            "over": [index.name for index in self.indices],
            "values": dict(zip(map(self.name, range(len(self.slots))), numbers, strict=True)),
        }


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


@np.errstate(invalid="ignore")  # an assignment that is only being checked may have infinite sides
def break_down(problem: Problem, sets: Sets) -> list[Breakdown]:
    """In the model's order."""
    pairs = pairs_of(sets)
    found = list(_of_terms(problem.objective.stated.terms, pairs))
    for constraint in problem.constraints:
        if constraint.written and (compared := (constraint.stated or constraint.family).compared):
            found.append(_of_comparison(problem, constraint, compared, pairs))
            found += _of_terms([piece.term for piece in (*compared.left.pieces, *compared.right.pieces)], pairs)
    return sorted(found, key=lambda each: (each.origin.line, each.origin.column))


def _of_terms(terms: Sequence[Term], pairs: tuple[Ids, Ids]) -> Iterator[Breakdown]:
    for term in terms:
        if (slices := term.function.slices) is not None:
            values = slices.measure(*pairs)[0]
            least = term.function.takes_least
            slack = None if least is None else np.abs(values - (values.min() if least else values.max()))
            yield Breakdown(
                term.origin, term.function.name, slices.indices, np.arange(len(values)), values, None, slack
            )


def _of_comparison(problem: Problem, constraint: Constraint, compared: Compared, pairs: tuple[Ids, Ids]) -> Breakdown:
    indices, slots = compared.left.indices, np.arange(len(compared.left))
    if constraint.scope is Scope.AGENT:
        slots = slots.reshape(problem.k, -1)[constraint.owners].ravel()
        indices = indices[1:] if problem.k == 1 else indices
    left, right = (side.measure(*pairs)[0][slots] for side in (compared.left, compared.right))
    slack = np.maximum(left - right if compared.operator == ">=" else right - left, 0.0)
    return Breakdown(constraint.origin, compared.operator, indices, slots, left, right, slack)
