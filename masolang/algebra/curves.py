"""A concave curve of a load: tangents or secants from below, Lovász cuts from above."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.algebra.cuts import Cuts, Hypograph, LovaszSeparator, Separator, cuts_of
from masolang.algebra.entries import Entries, counted_within, each, raised, running_sums, sums
from masolang.algebra.expressions import Bounds, Curved, Expr, Ref, Rows, total
from masolang.algebra.loads import Load
from masolang.algebra.tables import Listed, Numbered
from masolang.algebra.values import greedy_rows
from masolang.ir import Curve, Domain, Floats, Ids, PerAgent
from masolang.runtime.run import Run

# A load on a lattice gets one row for each of its steps, if there are no more than this in a group and in all.
MOST_STEPS, MOST_STEPS_IN_ALL = 400, 40_000
_FINEST_LATTICE = 1e5  # steps; on a finer one a secant's slope is mostly rounding
_FIRST_TANGENTS = 0.3 ** np.arange(4)  # shares of the largest load
_LINE_ERROR = 2.0**-50  # share of the curve's values by which rounding can move a line


@dataclass(frozen=True, eq=False)
class Bend:
    """`curve(load, parameter)` for each group. `shown` is the parameter in the algebra, if the curve has one."""

    load: Load
    curve: Curve
    parameters: PerAgent
    shown: Ref | None = None

    @cached_property
    def parameter(self) -> Floats:
        return self.load.numbers(self.parameters)

    def __call__(self, load: Floats, group: Ids | slice = slice(None)) -> Floats:
        return self.curve(load, self.parameter[group])

    @property
    def uses_lattice(self) -> bool:
        """Whole steps are of use only with integers, and hold only for the numbers at hand."""
        return self.load.site.integer and not self.load.site.algebra.any_data

    def steps(self, step: float) -> tuple[Ids, Ids] | None:
        """The group and the number of every step of the lattice, if they are few."""
        counts = np.ceil(self.load.most / step - 1e-9) if step else np.array([np.inf])
        if counts.max(initial=0) > MOST_STEPS or counts.sum() > MOST_STEPS_IN_ALL:
            return None
        return counted_within(counts.astype(np.int64))

    def line(self, group: Ids, load: Floats, step: float) -> tuple[Floats, Floats]:
        """The slope and intercept of the tangent at each load or, on a lattice, of the secant around it."""
        most = self.load.most[group]
        if step:
            load = np.floor(load / step + 1e-9) * step
            slope = (self(load + step, group) - self(load, group)) / step
        else:
            load = np.where(load > 0, load, 1e-12 * most + 1e-300)
            slope = self.curve.slope(load, self.parameter[group])
        error = _LINE_ERROR * self(most, group) * (1 + (most / step if step else 0))
        return slope, self(load, group) - slope * load + error * (load > 0)

    def bounds(self) -> Bounds:
        least, most = self(self.load.empty), self(self.load.most)
        return Bounds(-raised(-least, least), raised(most, most), 0)


def under_curve(bend: Bend, alone: Ref) -> Expr:
    """The hypograph: secants that are exact on a lattice, or else tangents. `alone` is each element's own gain."""
    site, groups, expr = bend.load.site, bend.load.groups, bend.load.expr
    gain = site.variable("gain", groups, "the value under the concave curve", "nonnegative", bend.bounds)
    level = site.variable(
        "level", groups, "what the curve is applied to", "nonnegative", lambda: Bounds(0, bend.load.most, 0)
    )
    site.rows("level_is", level, "<=", expr, within=groups)
    step = bend.load.step if bend.uses_lattice else 0.0
    if step and bend.load.most.max(initial=0) > _FINEST_LATTICE * step:
        step = 0.0
    listed = bool(step) and bend.steps(step) is not None
    if not listed:  # a curve that starts vertically has no tangent at 0, so these rows hold the gain down there
        site.rows("subadditive", gain, "<=", _with_start(bend, site.load(alone)), within=groups)
    rows = Rows("under_curve", gain, "<=", Curved(bend.curve, level, bend.shown), note="by its tangents")
    site.separated(
        rows,
        lambda: _Tangents(bend, site.evaluator.columns(gain), site.evaluator.columns(level), step),
        level,
        gain,
        required=not listed,
        call="tangents",
        first=(Rows("", gain, "<=", level),) * len(_FIRST_TANGENTS),
    )
    return gain


def _with_start(bend: Bend, gains: Expr) -> Expr:
    site, groups = bend.load.site, bend.load.groups
    if bend.load.normalized:
        return gains
    start = site.listed("start", "weight", groups.indices, lambda: site.by_cell(groups, bend(bend.load.empty)), "f(∅)")
    return start + gains


class _Tangents(Separator):
    between_searches = True

    def __init__(self, bend: Bend, gain: Ids, level: Ids, step: float) -> None:
        self.bend, self.gain, self.level, self.step = bend, gain, level, step
        self.hypograph = Hypograph(gain, level, bend.curve, bend.parameter)

    def _lines(self, group: Ids, load: Floats, width: int) -> Cuts:
        slope, intercept = self.bend.line(group, load, self.step)
        return cuts_of(width, intercept, each(self.gain[group]), each(self.level[group], -slope))

    def first(self, width: int, run: Run) -> Cuts:
        if steps := self.bend.steps(self.step):
            return self._lines(steps[0], steps[1] * self.step, width)
        group, place = counted_within(np.full(len(self.gain), len(_FIRST_TANGENTS)))
        return self._lines(group, self.bend.load.most[group] * _FIRST_TANGENTS[place], width)

    def candidates(self, point: Floats, run: Run) -> Cuts:
        return self._lines(np.arange(len(self.gain)), point[self.level], len(point))


def above_curve(bend: Bend) -> Expr:
    """The epigraph of the Lovász extension. With integers, rows that are exact at every answer if there are any."""
    site, groups = bend.load.site, bend.load.groups
    charge = site.variable(
        "charge", groups, f"the Lovász extension of f = {site.source.text}", "nonnegative", bend.bounds
    )
    exact = bend.uses_lattice and (_pay_cap(bend, charge) if bend.curve is Curve.MIN else _pay_steps(bend, charge))
    site.separated(
        greedy_rows(site, charge),
        lambda: _ChordCuts(site.evaluator.columns(charge), bend),
        site.shares,
        charge,
        required=not exact,
        first=(Rows("", charge, ">=", groups.where[0] if groups.where else site.size, within=groups),),
    )
    return charge


def _pay_cap(bend: Bend, charge: Ref) -> bool:
    site, groups, expr = bend.load.site, bend.load.groups, bend.load.expr
    caps = np.minimum(bend.parameter, bend.load.most)
    excess = raised(bend.load.most - caps, bend.load.most)
    cap = site.listed("cap", "weight", groups.indices, lambda: site.by_cell(groups, caps), "")
    over = site.listed(
        "excess", "weight", groups.indices, lambda: site.by_cell(groups, excess), "the most above the cap"
    )
    full = site.variable("full", groups, "whether the cap is paid", "binary")
    site.rows("cap_paid", full.times(cap), "<=", charge, within=groups)
    site.rows("load_paid", expr, "<=", charge + full.times(over), within=groups)
    return True


def _pay_steps(bend: Bend, charge: Ref) -> bool:
    """One binary for each step of the load's lattice."""
    load, site, groups = bend.load, bend.load.site, bend.load.groups
    if not bend.steps(load.likely_step):
        return False  # the inner terms are not worth formulating
    step = load.step
    if not (steps := bend.steps(step)):
        return False
    group, place = steps
    r = site.new_index(Domain("step", Numbered(lambda: len(group))), len(group))
    q, cells, later = site.algebra.index("q", r.set.domain), site.by_cell(groups, load.most).ids, np.flatnonzero(place)

    def by_step(name: str, values: Floats, meaning: str) -> Ref:
        listed = Listed((*(ids[group] for ids in cells), np.arange(len(group))), values)
        return site.listed(name, "entries", (*groups.indices, r), lambda: listed, meaning)

    width = by_step("width", np.full(len(group), step), "the load that a step holds")
    rise = by_step("rise", bend((place + 1) * step, group) - bend(place * step, group), "what it adds to the curve")
    before = site.listed("before", "entries", (r, q), lambda: Listed((later, later - 1), np.ones(len(later))), "")
    used = site.variable("used", (r,), "whether the load reaches this step", "binary")
    site.rows("steps_hold_load", load.expr, "<=", total((r,), used, width, weighted=True), within=groups)
    site.rows("steps_in_order", used, "<=", used.at(r, q), before)
    site.rows("steps_paid", total((r,), used, rise, weighted=True), "<=", charge, within=groups)
    return True


class _ChordCuts(LovaszSeparator):
    """Greedy subgradients in which tied pairs share their rise along the chord, rather than by an arbitrary order."""

    def __init__(self, value: Ids, bend: Bend) -> None:
        super().__init__(value)
        self.bend = bend

    def candidates(self, point: Floats, run: Run) -> Cuts:
        bend, empty = self.bend, self.bend.load.empty
        group, column, amount = bend.load.below(point, run)
        x = point[column].round(12)
        order = np.lexsort((-x, group))
        group, column, amount = group[order], column[order], amount[order]
        opens = (np.diff(group, prepend=-1) != 0) | (np.diff(x[order], prepend=-1) != 0)
        tie, owner = np.cumsum(opens) - 1, group[opens]
        load = sums(tie, amount, len(owner))
        after = bend(empty[owner] + running_sums(load, owner), owner)
        before = np.where(np.diff(owner, prepend=-1) == 0, np.roll(after, 1), bend(empty[owner], owner))
        rise = np.maximum(after - before * (1 + _LINE_ERROR), 0.0)
        return cuts_of(
            len(point), -bend(empty), Entries(group, column, amount * (rise / load)[tie]), each(self.value, -1)
        )
