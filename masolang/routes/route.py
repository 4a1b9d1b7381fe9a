"""What every route is made of."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Literal

from masolang.ir import Floats, Ids, Origin
from masolang.ir.lifted import Lifted
from masolang.runtime import effort
from masolang.runtime.run import Run

Holds = Literal["always", "in expectation"]


class Inapplicable(Exception):
    """Something that a route needs is not so. The message says what, and `origin` is the term or statement at fault."""

    def __init__(self, reason: str, origin: Origin | None = None) -> None:
        super().__init__(reason)
        self.origin = origin


Need = Callable[[Lifted], Inapplicable | None]  # gives the objection, if the model lacks what is needed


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

    @property
    def is_exact(self) -> bool:
        return self.guarantee is not None and self.guarantee.factor == 1

    @property
    def is_affordable(self) -> bool:
        """Whether a plain solve may run it first, if it is exact."""
        return self.work <= effort.EXACT_ROUTE_WORK


@dataclass(frozen=True, eq=False)
class Outcome:
    """One run of a route. `guarantee` is true of this run, and `bound` and `infeasible` are proven."""

    chosen: Ids | None
    guarantee: Guarantee | None = None
    bound: float | None = None
    infeasible: bool = False
    proof: str = ""  # what the bound rests on, in a few words
    undecided: str = ""  # why double precision left a gap


INFEASIBLE = Outcome(None, infeasible=True)


@dataclass(frozen=True)
class Route:
    """`needs` lists all that its proof assumes of a model, from `routes.needs`. Nothing else may be assumed.

    `propose` is quick and imports no solver. `round`, for a route that rounds a relaxation, performs the steps after
    solving it on a vector by pair. All three may rely on the needs.
    """

    name: str
    senses: tuple[str, ...]  # of "maximize" and "minimize"
    applies_to: str
    factor: str
    source: str
    needs: tuple[Need, ...]
    propose: Callable[[Lifted], Offer]
    run: Callable[[Lifted, Run], Outcome]
    round: Callable[[Lifted, Floats, Run], Ids | None] | None = None
    constructs: bool = False  # it is as quick as any first answer, and can stand in for one
    script_steps: Callable[[Lifted], tuple[str, ...]] | None = None  # `round`, as methods of a script's Rounding

    def offer(self, lifted: Lifted) -> Offer:
        """Raises Inapplicable for the first need that the model does not meet."""
        for need in self.needs:
            if objection := need(lifted):
                raise objection
        return self.propose(lifted)
