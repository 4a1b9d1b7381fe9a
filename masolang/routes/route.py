"""What every route is made of."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Literal

from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run

Holds = Literal["always", "in expectation"]


class Inapplicable(Exception):
    """A route's precondition fails. The message says which, in the model's words."""


@dataclass(frozen=True)
class Guarantee:
    """value ≥ factor · optimum when maximizing, value ≤ factor · optimum when minimizing."""

    factor: float
    holds: Holds
    source: str

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Step:
    """One step of a route: the function that performs it, and what it does and proves."""

    function: Callable[..., Any]
    text: str

    def __str__(self) -> str:
        return f"{self.function.__name__}: {self.text}"


@dataclass(frozen=True)
class Offer:
    """What a route promises for one model.

    `work` estimates the elementary operations of one run (1e9 is about a second), so that plain `solve`
    knows what it can afford. `no_guarantee` says why, where there is none.
    """

    guarantee: Guarantee | None
    reduction: str
    relaxation: Literal["linear", "lovasz", "multilinear", "configuration"] | None
    steps: tuple[Step, ...]
    work: float
    no_guarantee: str = ""


@dataclass(frozen=True, eq=False)
class Outcome:
    """One run of a route. `guarantee` is true of this run, and `bound` and `infeasible` are proven."""

    chosen: Ids | None
    guarantee: Guarantee | None = None
    bound: float | None = None
    infeasible: bool = False
    proof: str = ""  # what the bound rests on, in a few words
    undecided: str = ""  # why double precision left a gap


@dataclass(frozen=True)
class Route:
    """`offer` raises Inapplicable, is quick and imports no solver. `run` may assume that it did not raise.

    `round`, for a route that rounds a relaxation, performs the steps after solving it on a vector by pair.
    """

    name: str
    senses: tuple[str, ...]  # of "maximize" and "minimize"
    applies_to: str
    factor: str
    source: str
    offer: Callable[[Lifted], Offer]
    run: Callable[[Lifted, Run], Outcome]
    round: Callable[[Lifted, Floats, Run], Ids | None] | None = None
    constructs: bool = False  # it is as quick as any first answer, and can stand in for one
