"""What is proven of a set function."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from masolang.ir.arrays import Matrix, densify, least_of


@dataclass(frozen=True, eq=False)
class Shape:
    """Each fact is a bool, or an array of them by agent. False means that it is not proven.

    No fact implies another: a monotone or symmetric function need not be submodular.
    """

    monotone: Any = False  # adding an element never lowers it
    symmetric: Any = False  # a set and its complement have one value
    modular: Any = False  # a sum of weights, and nothing else
    nonnegative: Any = False
    submodular: Any = False
    supermodular: Any = False
    decreasing: Any = False  # adding an element never raises it
    nonpositive: Any = False
    normalized: Any = False  # 0 on the empty set

    def holds(self, *facts: str) -> bool:
        """Whether all these facts hold for every agent."""
        for fact in facts:
            proven = getattr(self, fact)
            if not (proven.all() if isinstance(proven, np.ndarray) else proven):
                return False
        return True

    def times(self, scale: Any) -> Shape:
        """The shape of the function times a number, or one for each agent. Times 0, every fact holds."""
        if least_of(np.asarray(scale)) > 0:
            return self
        signed = {fact: np.where(scale < 0, getattr(self, _MIRRORED[fact]), getattr(self, fact)) for fact in FACTS}
        return Shape(**{fact: (scale == 0) | holds for fact, holds in signed.items()})


FACTS = tuple(field.name for field in fields(Shape))
_OPPOSITES = {"monotone": "decreasing", "nonnegative": "nonpositive", "submodular": "supermodular"}
_MIRRORED = {fact: fact for fact in FACTS} | _OPPOSITES | {second: first for first, second in _OPPOSITES.items()}

MONOTONE_SUBMODULAR = Shape(monotone=True, nonnegative=True, submodular=True, normalized=True)
SYMMETRIC_SUBMODULAR = Shape(symmetric=True, nonnegative=True, submodular=True, normalized=True)


def shape_of_sum(shapes: Iterable[Shape]) -> Shape:
    """A fact holds for a sum if it holds for each part."""
    facts = dict.fromkeys(FACTS, True)
    for shape in shapes:
        facts = {fact: holds & getattr(shape, fact) for fact, holds in facts.items()}
    return Shape(**facts)


def modular_shape(weights: Matrix) -> Shape:
    """The shape of a sum of weights, which have a row for each agent or one for all."""
    if weights.shape[1] == 0:
        return shape_of_sum([])
    rises: Any
    falls: Any
    if weights.shape[0] == 1:
        rises, falls = bool(weights.min() >= 0), bool(weights.max() <= 0)
    else:
        rises, falls = np.ravel(densify(weights.min(axis=1))) >= 0, np.ravel(densify(weights.max(axis=1))) <= 0
    return Shape(
        monotone=rises,
        nonnegative=rises,
        decreasing=falls,
        nonpositive=falls,
        symmetric=rises & falls,
        modular=True,
        submodular=True,
        supermodular=True,
        normalized=True,
    )
