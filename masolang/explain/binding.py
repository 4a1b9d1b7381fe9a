"""The constraints that leave an answer no room, grouped by statement."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..errors import listing
from ..ir import Ids, Origin
from ..reductions.lifted import Lifted
from ..runtime.run import Run
from .loads import Loads, loads_of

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

    def __str__(self) -> str:
        place = " at ".join(name for name in (self.agent, self.member) if name is not None)
        amount = f"{self.limit:.8g}" if self.used == self.limit else f"{self.used:.8g} of {self.limit:.8g}"
        figures = amount if self.worth is None else f"{amount}; one more: about {self.worth:+.4g}"
        return f"{place} ({figures})" if place else f"({figures})"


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
            "statement": self.origin.text,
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
        named = self.limits[0].agent is not None or self.limits[0].member is not None
        scope = f" in {self.count:,} of {self.total:,} cases:" if self.total > 1 else " for" * named
        note = f". Worth is an estimate, from {self.estimated_from}" if self.estimated_from else ""
        return f"{self.origin} {verb}{scope} {listing(map(str, self.limits), self.count, _MOST_SAID)}{note}"


def binding_constraints(lifted: Lifted, chosen: Ids, run: Run, priced: bool = True) -> list[Binding]:
    """The statements that a feasible answer meets with no room to spare, in the model's order."""
    groups = sorted(loads_of(lifted, np.asarray(chosen, np.int64)), key=lambda loads: loads.origin.line)
    return [binding for loads in groups for binding in _bindings(lifted, loads)]


def _bindings(lifted: Lifted, loads: Loads) -> list[Binding]:
    exact = loads.lower == loads.upper
    sides = {"exact": exact, "max": loads.full & ~exact, "min": (loads.used <= loads.lower) & ~exact}
    found = []
    for side, marked in sides.items():
        if len(cells := np.flatnonzero(marked)):
            limits = loads.lower if side == "min" else loads.upper
            listed = tuple(
                Limit(*loads.names(lifted, cell), float(loads.used[cell]), float(limits[cell]), None)
                for cell in cells[:MOST_LISTED].tolist()
            )
            found.append(Binding(loads.origin, side, len(cells), loads.total, listed, None))
    return found
