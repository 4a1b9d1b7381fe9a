"""Which guarantee a finished solve may state, and how it was earned."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from masolang.planner.plan import Plan
from masolang.planner.table import EXACT, FALLBACK
from masolang.routes.route import Guarantee
from masolang.runtime.board import OPTIMAL_GAP, Board


@dataclass(frozen=True)
class Promise:
    """`method` is a route that ran. `note` says in words how the guarantee was kept, or why there is none."""

    method: str
    guarantee: Guarantee | None
    kept_by: Literal["route", "certificate"] | None
    note: str


def certified_factor(board: Board) -> float | None:
    """The factor that the value and the bound prove between them."""
    if board.value is None or board.bound is None:
        return None
    if board.gap <= OPTIMAL_GAP:
        return 1.0
    return board.value / board.bound if board.value > 0 and board.bound > 0 else None


def certifies(board: Board, guarantee: Guarantee) -> bool:
    factor = certified_factor(board)
    return factor is not None and board.lifted.sign * (factor - guarantee.factor) >= 0


def _stands(board: Board, route: str, guarantee: Guarantee | None) -> bool:
    """A factor of 1 says that the answer is optimal, and only a bound can prove that."""
    if guarantee is None or route in board.withdrawn:
        return False
    return guarantee.factor != 1 or board.gap <= OPTIMAL_GAP


def settle(plan: Plan, board: Board, earned: dict[str, Guarantee | None], raw: bool) -> Promise:
    """`earned` has the guarantee of each route that ran to its end. The answer is no worse than any of theirs."""
    sign, planned = board.lifted.sign, plan.guarantee
    if board.best is None:
        return Promise(plan.method, None, None, "there is no answer")
    earned = {name: kept if _stands(board, name, kept) else None for name, kept in earned.items()}
    if exact := earned.get(EXACT):
        return Promise(EXACT, exact, "route", "branch-and-cut ran until it proved this")
    if raw and plan.method not in earned:
        return Promise(FALLBACK, None, None, f"time ran out before {plan.method} ended, so this is a greedy answer")
    if plan.method in earned and (raw or earned[plan.method] or planned is None):
        kept = earned[plan.method]
        if kept and not raw and kept.holds != "always" and certifies(board, kept):
            note = f"{plan.method} ran, and the value and the bound prove its factor for this very answer"
            return Promise(plan.method, Guarantee(kept.factor, "always", kept.source), "certificate", note)
        note = f"{plan.method} ran" if kept else plan.no_guarantee or f"this run of {plan.method} proved no factor"
        return Promise(plan.method, kept, "route" if kept else None, note)
    if planned is None:
        return Promise(FALLBACK, None, None, plan.no_guarantee or "")
    others = [(name, kept) for name, kept in earned.items() if kept]
    method, kept = max(others, key=lambda entry: sign * entry[1].factor, default=(FALLBACK, None))
    source = "certificate: the ratio of the value to the proven bound"
    if certifies(board, planned):
        note = f"the value and the bound already prove the factor of {plan.method}, so it was skipped"
        return Promise(method, Guarantee(planned.factor, "always", source), "certificate", note)
    note = f"{plan.method} (factor {planned.factor:.4g}) did not fit in this solve's effort; force it with `method`"
    if plan.method in earned:
        note = f"this run of {plan.method} did not prove its factor of {planned.factor:.4g}"
    elif plan.forced:
        note = f"the solve ended before {plan.method} did"
    factor = certified_factor(board)
    if factor is not None and (kept is None or sign * (factor - kept.factor) > 0):
        return Promise(method, Guarantee(factor, "always", source), "certificate", note)
    return Promise(method, kept, "route" if kept else None, note)
