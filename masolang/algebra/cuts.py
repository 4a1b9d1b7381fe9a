"""Rows that are found as they are needed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from masolang.algebra.entries import Entries, joined
from masolang.ir import Curve, Floats, Ids, Origin
from masolang.runtime.run import Run

VIOLATION = 2e-8  # share of a cut's largest term by which a point must break it


class Cuts(NamedTuple):
    """`matrix @ columns ≤ upper`. Every answer obeys them."""

    matrix: sparse.csr_array
    upper: Floats

    def broken_by(self, point: Floats) -> Cuts:
        """The cuts that the point breaks by more than rounding."""
        excess = self.matrix @ point - self.upper
        if (excess > 0).any():
            terms = np.append(np.abs(self.matrix.data * point[self.matrix.indices]), 0.0)
            excess -= VIOLATION * np.maximum.reduceat(terms, self.matrix.indptr[:-1])
        broken = excess > 0
        return self if broken.all() else Cuts(self.matrix[np.flatnonzero(broken)], self.upper[broken])


def cuts_of(width: int, upper: Floats, *parts: Entries) -> Cuts:
    return Cuts(joined(*parts).matrix(len(upper), width), upper)


class Hypograph(NamedTuple):
    """Column value[j] ≤ curve(column load[j], parameter[j])."""

    value: Ids
    load: Ids
    curve: Curve
    parameter: Floats


class Separator:
    """Finds rows that are too many to list. Unless `required`, they only tighten what the listed rows say."""

    origin = Origin()
    required = True
    loose = False  # they bound a function tightly only at sets
    between_searches = False  # so few are needed that HiGHS can be started again with them
    root_only = False  # they are not worth finding below the root
    settles = False  # it holds columns above a Lovász extension, and its candidates are one subgradient for each
    hypograph: Hypograph | None = None  # all that the rows say, for a solver that has concave atoms

    def first(self, width: int, run: Run) -> Cuts | None:
        """The rows to list from the start."""
        return None

    def candidates(self, point: Floats, run: Run) -> Cuts | None:
        """Valid rows, among them one that the point breaks if there is any."""
        raise NotImplementedError

    def separate(self, point: Floats, run: Run | None = None) -> Cuts | None:
        """Rows that the point, a value for every column, breaks. None if there are none."""
        found = self.candidates(point, run or Run())
        found = None if found is None else found.broken_by(point)
        return found if found is not None and len(found.upper) else None

    def settle(self, point: Floats, run: Run) -> Cuts:
        """If it `settles`: move its columns, in place, onto the extensions, and return the cuts that touch there."""
        raise NotImplementedError


class LovaszSeparator(Separator):
    settles = True

    def __init__(self, value: Ids) -> None:
        self.value = value

    def first(self, width: int, run: Run) -> Cuts | None:
        return self.candidates(np.zeros(width), run)

    def settle(self, point: Floats, run: Run) -> Cuts:
        cuts = self.candidates(point, run)
        assert cuts is not None
        point[self.value] = 0.0
        point[self.value] = cuts.matrix @ point - cuts.upper
        return cuts
