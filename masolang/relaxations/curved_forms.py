"""Rows for a concave curve of a load: tangents or secants when maximizing, Lovász cuts when minimizing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from masolang.ir import Curve, Floats, Ids
from masolang.relaxations.builder import Builder, Entries, Value, counted_within, each, entries, joined
from masolang.relaxations.builder import taken as axes_at
from masolang.relaxations.formulation import Axis, ColumnBlock, Cuts, Hypograph, LovaszSeparator, Separator
from masolang.relaxations.loads import Loads
from masolang.runtime.run import Run

# Loads on a lattice get one row for each of its steps, if there are no more than this in a group and in all.
MOST_STEPS, MOST_STEPS_IN_ALL = 400, 40_000
_FIRST_TANGENTS = 0.3 ** np.arange(4)
_ROUNDING = 4 * np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Curved:
    """`curve(load[g], parameter[g])` for each group. An answer's load is at most `most`, and a multiple of `step`."""

    loads: Loads
    curve: Curve
    parameter: Floats
    load: Entries
    load_text: str
    most: Floats
    step: float
    empty: Floats  # the load of the empty set; `loads.amounts` holds what each pair alone adds to it

    def __call__(self, load: Floats, group: Ids | slice = slice(None)) -> Floats:
        return self.curve(load, self.parameter[group])

    def text(self, argument: str) -> str:
        forms = {Curve.POW: "pow({}, p)", Curve.MIN: "min({}, cap)", Curve.SATURATE: "1 - exp(-({}))"}
        return forms.get(self.curve, f"{self.curve.name.lower()}({{}})").format(argument)

    def steps(self) -> tuple[Ids, Ids] | None:
        """The group and number of every step of the lattice, if they are few."""
        counts = np.ceil(self.most / self.step - 1e-9) if self.step else np.array([np.inf])
        if counts.max(initial=0) > MOST_STEPS or counts.sum() > MOST_STEPS_IN_ALL:
            return None
        return counted_within(counts.astype(np.int64))

    def line(self, group: Ids, load: Floats, step: float) -> tuple[Floats, Floats]:
        """The slope and intercept of the tangent at each load or, on a lattice, of the secant around it."""
        if step:
            load = np.floor(load / step + 1e-9) * step
            slope = (self(load + step, group) - self(load, group)) / step
        else:
            load = np.where(load > 0, load, 1e-12 * self.most[group] + 1e-300)
            slope = self.curve.slope(load, self.parameter[group])
        return slope, self(load, group) - slope * load

    def value_columns(self, builder: Builder) -> ColumnBlock:
        loads, meaning = self.loads, f"stands for {self.text(self.load_text)}"
        name = "gain" if builder.maximize else "charge"
        bounds = self(self.empty), self(self.most)
        return builder.columns(name, meaning, loads.origin, loads.axes, loads.size, *bounds, step=0)


@dataclass(eq=False)
class Tangents(Separator):
    curved: Curved
    hypograph: Hypograph
    step: float

    def candidates(self, point: Floats, run: Run) -> Cuts | None:
        value, load = self.hypograph.value, self.hypograph.load
        slope, intercept = self.curved.line(np.arange(value.size), point[load.span], self.step)
        return Cuts(joined(each(value.ids), each(load.ids, -slope)).matrix(value.size, len(point)), intercept)


def under_curve(builder: Builder, curved: Curved) -> Value:
    """The hypograph, by secants that are exact on a lattice, or else by tangents."""
    loads, origin = curved.loads, curved.loads.origin
    axes, size = loads.axes, loads.size
    gain = curved.value_columns(builder)
    load = builder.columns("load", "what the curve is applied to", origin, axes, size, upper=curved.most, step=0)
    this, its_load = builder.at(gain), builder.at(load)
    builder.rows("load_limit", f"{its_load} ≤ {curved.load_text}", origin, axes, size, each(load.ids), -curved.load)

    step = curved.step * builder.integer
    steps = curved.steps() if step else None
    if not steps:
        _subadditive(builder, curved, gain)
    group, piece = steps or counted_within(np.full(size, len(_FIRST_TANGENTS)))
    at = piece * step if steps else curved.most[group] * _FIRST_TANGENTS[piece]
    slope, intercept = curved.line(group, at, step)
    rows = builder.rows(
        "secant" if step else "tangent",
        f"{this} ≤ intercept + slope · {its_load}",
        origin,
        (*axes_at(axes, group), Axis("piece", None, piece)),
        len(group),
        each(gain.start + group),
        each(load.start + group, -slope),
        upper=intercept,
    )
    builder.curves.append(hypograph := Hypograph(gain, load, curved.curve, curved.parameter, rows))
    if size and not steps:
        name, formula = builder.name(f"{rows.name}_cuts"), f"{this} ≤ {curved.text(its_load)}"
        builder.separators.append(Tangents(name, formula, origin, True, curved, hypograph, step))
    return loads.worth(builder, gain)


def _subadditive(builder: Builder, curved: Curved, gain: ColumnBlock) -> None:
    """A curve that starts vertically has no tangent at 0. These rows hold the gain down there."""
    loads, at_empty = curved.loads, curved(curved.empty)
    group, pair, amount = loads.amounts
    alone = Entries(group, pair, at_empty[group] - curved(curved.empty[group] + amount, group))
    formula = f"{builder.at(gain)} ≤ {loads.sum_text}gain_alone · {builder.x}"
    builder.rows("subadditive", formula, loads.origin, loads.axes, loads.size, each(gain.ids), alone, upper=at_empty)


def above_curve(builder: Builder, curved: Curved, charge: ColumnBlock) -> bool:
    """Rows with binaries that hold the charge on the curve at every answer. False if there are none that do."""
    origin, axes, size = curved.loads.origin, curved.loads.axes, curved.loads.size
    this, load = builder.at(charge), curved.load_text
    if curved.curve is Curve.MIN:
        full = builder.columns("full", "whether the cap is paid", origin, axes, size, binary=True)
        cap, below = curved(curved.most), each(charge.ids, -1)
        builder.rows("cap_paid", f"cap · {builder.at(full)} ≤ {this}", origin, axes, size, each(full.ids, cap), below)
        formula = f"{load} ≤ {this} + (largest_load - cap) · {builder.at(full)}"
        builder.rows("load_paid", formula, origin, axes, size, curved.load, below, each(full.ids, cap - curved.most))
        return True
    if not (steps := curved.steps()):
        return False
    group, piece = steps
    by_piece = (*axes_at(axes, group), Axis("piece", None, piece))
    used = builder.columns("used", "whether the load reaches this step", origin, by_piece, len(group), binary=True)
    its_use, later = builder.at(used), np.flatnonzero(piece)
    formula, filled = f"{load} ≤ step · Σ_piece {its_use}", entries(group, used.ids, -curved.step)
    builder.rows("steps_hold_load", formula, origin, axes, size, curved.load, filled)
    formula = f"{its_use} ≤ {its_use.replace('piece]', 'piece - 1]')}"
    order = each(used.start + later), each(used.start + later - 1, -1)
    builder.rows("steps_in_order", formula, origin, axes_at(by_piece, later), len(later), *order)
    rise = entries(group, used.ids, curved.line(group, piece * curved.step, curved.step)[0] * curved.step)
    builder.rows("steps_paid", f"Σ_piece rise · {its_use} ≤ {this}", origin, axes, size, rise, each(charge.ids, -1))
    return True


def _running_sums(values: Floats, group: Ids) -> Floats:
    """Cumulative sums that start again with each group. Nothing is subtracted, so small groups stay exact."""
    sums, shift = values.copy(), 1
    while (same := group[shift:] == group[:-shift]).any():
        sums[shift:] += sums[:-shift] * same
        shift *= 2
    return sums


@dataclass(eq=False)
class ChordCuts(LovaszSeparator):
    """Greedy subgradients in which tied pairs share their rise along the chord, rather than by an arbitrary order."""

    curved: Curved

    def subgradients(self, x: Floats) -> Entries:
        group, pair, amount = self.curved.loads.amounts
        order = np.lexsort((-x[pair].round(12), group))
        group, pair, amount = group[order], pair[order], amount[order]
        opens = (np.diff(group, prepend=-1) != 0) | (np.diff(x[pair].round(12), prepend=-1) != 0)
        tie, owner = np.cumsum(opens) - 1, group[opens]
        load = np.bincount(tie, amount)
        after = self.curved(_running_sums(load, owner), owner)
        before = np.where(np.diff(owner, prepend=-1) == 0, np.roll(after, 1), 0.0)
        rise = np.maximum(after - before * (1 + _ROUNDING), 0.0)
        return Entries(group, pair, amount * (rise / load)[tie])

    def candidates(self, point: Floats, run: Run) -> Cuts | None:
        rows = joined(self.subgradients(point), each(self.value.ids, -1))
        return Cuts(rows.matrix(self.value.size, len(point)), np.zeros(self.value.size))


def lovasz_of_curve(builder: Builder, curved: Curved) -> Value:
    """The epigraph of the Lovász extension, for a load that is modular."""
    loads, charge = curved.loads, curved.value_columns(builder)
    if loads.size:
        this, exact = builder.at(charge), builder.integer and above_curve(builder, curved, charge)
        formula = f"{loads.sum_text}subgradient · {builder.x} ≤ {this}"
        cuts = ChordCuts(builder.name("greedy_cuts"), formula, loads.origin, not exact, charge, curved)
        parts = cuts.subgradients(np.zeros(builder.lifted.size)), each(charge.ids, -1)
        builder.rows("chord", formula.replace("subgradient", "share"), loads.origin, loads.axes, loads.size, *parts)
        builder.separators.append(cuts)
    return loads.worth(builder, charge)
