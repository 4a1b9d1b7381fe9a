"""The constraints that leave an answer no room, grouped by statement."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from masolang.errors import listing, printable
from masolang.explain.loads import Loads, loads_of
from masolang.explain.words import cited, shortened
from masolang.ir import Floats, Ids, Origin
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run

MOST_LISTED = 10
_MOST_SAID = 3


@dataclass(frozen=True)
class Limit:
    """One limit of a statement. `worth` estimates the change in the objective if the limit were one higher."""

    agent: str | None
    member: str | None
    used: float
    limit: float
    worth: float | None

    @property
    def place(self) -> str:
        return " at ".join(printable(name) for name in (self.agent, self.member) if name is not None)

    def __str__(self) -> str:
        amount = f"{self.limit:,.10g}" if self.used == self.limit else f"{self.used:,.10g} of {self.limit:,.10g}"
        worth = "" if self.worth is None else "; one more unit ≈ 0"
        if self.worth:
            worth = f"; one more unit ≈ {float(f'{self.worth:.4g}'):+,.12g}"
        return f"{self.place} ({amount}{worth})".lstrip()


@dataclass(frozen=True)
class Binding:
    """`count` of a statement's `total` limits bind on one `side`. `limits` holds the few that are worth most."""

    origin: Origin
    side: str  # "max", "min" or "exact"
    count: int
    total: int
    limits: tuple[Limit, ...]
    estimated_from: str | None

    def to_dict(self) -> dict[str, Any]:
        return {
            "line": self.origin.line,
            "statement": shortened(self.origin.text),
            "side": self.side,
            "count": self.count,
            "total": self.total,
            "limits": [asdict(limit) for limit in self.limits],
            "worth_is_estimate": True,
            "estimated_from": self.estimated_from,
            "text": str(self),
        }

    def __str__(self) -> str:
        verb = {"max": "is at its limit", "min": "is at its minimum", "exact": "is met exactly"}[self.side]
        scope = (
            f" in {self.count:,} of {self.total:,} cases:" if self.total > 1 else " for" * bool(self.limits[0].place)
        )
        cases = map(str, self.limits)
        note = f" [estimated from {self.estimated_from}]" if self.estimated_from else ""
        return f"{cited(self.origin)} {verb}{scope} {listing(cases, self.count, _MOST_SAID)}{note}".rstrip()


def binding_constraints(lifted: Lifted, chosen: Ids, run: Run, priced: bool = True) -> list[Binding]:
    """The limits that a user could loosen and that a feasible answer meets with no room to spare, in order."""
    chosen = np.asarray(chosen, np.int64)
    groups = sorted(loads_of(lifted, chosen), key=lambda loads: loads.origin.line)
    source, prices = _prices(lifted, chosen, groups, run) if priced else (None, {})
    adjustable = (loads for loads in groups if loads.adjustable)
    return [binding for loads in adjustable for binding in _bindings(lifted, loads, prices.get(loads), source)]


def _prices(lifted: Lifted, chosen: Ids, groups: list[Loads], run: Run) -> tuple[str | None, dict[Loads, Floats]]:
    wanted = [loads for loads in groups if loads.adjustable and (loads.rows or loads.of_takers) and loads.binding.any()]
    if not wanted or lifted.problem.callbacks:  # an oracle's calls are the user's to pay for
        return None, {}
    from masolang.explain.margins import marginal_prices
    from masolang.explain.prices import relaxation_prices

    if prices := relaxation_prices(lifted, wanted, run):
        return "the relaxation", dict(zip(wanted, prices, strict=True))
    if prices := marginal_prices(lifted, chosen, groups):
        return "marginal gains at the answer", dict(zip(groups, prices, strict=True))
    return None, {}


def _bindings(lifted: Lifted, loads: Loads, prices: Floats | None, source: str | None) -> Iterator[Binding]:
    exact, worth = loads.lower == loads.upper, np.full(len(loads.used), np.nan) if prices is None else prices
    sides = {"exact": exact, "max": loads.full & ~exact, "min": loads.bare & ~loads.full & ~exact}
    for side, marked in sides.items():
        if not len(cells := np.flatnonzero(marked)):
            continue
        limits, listed = loads.lower if side == "min" else loads.upper, []
        for cell in cells[np.argsort(-np.abs(worth[cells]), kind="stable")[:MOST_LISTED]].tolist():
            price = None if np.isnan(worth[cell]) else float(f"{worth[cell]:.6g}") + 0.0
            listed.append(Limit(*loads.names(lifted, cell), float(loads.used[cell]), float(limits[cell]), price))
        estimated = any(limit.worth is not None for limit in listed)
        basis = source if estimated else None
        yield Binding(loads.origin, side, len(cells), loads.total, tuple(listed), basis)
