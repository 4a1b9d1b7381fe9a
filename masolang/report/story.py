"""An answer and a plan in a few plain sentences, with none of the theory's words."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from masolang.errors import counted
from masolang.explain.words import plural
from masolang.report.facts import number, percent, promise

if TYPE_CHECKING:
    from masolang.explain.answer import Answer
    from masolang.ir import Domain
    from masolang.ir.lifted import Lifted
    from masolang.planner.plan import Plan
    from masolang.solver.options import Options


def many(count: int, domain: Domain) -> str:
    return counted(count, domain.name, plural(domain.name))


def verdict(answer: Answer) -> str:
    """What was found, and how far from the best it can be."""
    value, bound = answer.value, answer.bound
    if answer.status == "infeasible":
        return "There is no answer: the constraints cannot all be met."
    if value is None:
        return "No answer was found, but there may be one."
    if answer.status == "optimal":
        return f"Found the best possible answer, with a value of {number(value)}."
    found = f"Found an answer with a value of {number(value)}"
    if bound is None:
        return f"{found}. Nothing is proven about how far that is from the best possible."
    distance = abs(bound - value)
    if value * bound > 0 and distance < abs(bound):
        return f"{found}, within {percent(distance / abs(bound))} of the best possible."
    return f"{found}. The best possible lies between that and {number(bound)}."


def advice(answer: Answer, options: Options) -> str | None:
    """The option of `masoc solve` that would settle what is left open."""
    longer = "a longer --time-limit" if options.time_limit else "--time-limit 60"
    if answer.status == "unknown":
        return f"Allow more time with {longer}, or give a feasible answer with --start."
    if answer.status != "feasible":
        return None
    if options.raw or options.effort == "quick":
        return f"To improve the answer and its bound, leave out {'--raw' if options.raw else '--effort quick'}."
    missed = options.gap is not None and (answer.gap is None or answer.gap > options.gap)
    if missed and options.time_limit is None and not answer.interrupted:
        return None  # the search ran to its end, and a note says why the gap is still open
    if options.time_limit and (missed or options.gap is None):
        return "To narrow the gap, give a longer --time-limit. With --gap 0 and no limit, it runs until it is closed."
    return "To close the gap, solve with --gap 0. That can take long; --time-limit 60 works on it for a minute."


def of_plan(plan: Plan) -> list[str]:
    """The kind of problem, and what can be promised of its answer."""
    lifted = plan.survey.lifted
    written = sum(each.written for each in lifted.problem.constraints) + (lifted.problem.copies is not None)
    rules = counted(written, "constraint") if written else "no constraint"
    return [f"This model {_task(lifted)}, under {rules}.", _objective(lifted), _prospect(plan)]


def _task(lifted: Lifted) -> str:
    problem = lifted.problem
    elements = many(problem.n, problem.ground)
    if problem.k == 1:
        return f"chooses among {elements}"
    if not lifted.least.all():
        return f"chooses among {elements} for {many(problem.k, problem.agents)}"
    return f"{'divides' if problem.copies is None else 'shares'} {elements} among {many(problem.k, problem.agents)}"


def _objective(lifted: Lifted) -> str:
    problem, element = lifted.problem, lifted.problem.ground.name
    goal = f"It {problem.sense}s a {'value' if problem.maximize else 'cost'}"
    if any(term.function.slices is not None for term in problem.objective.terms):
        return f"{goal} that depends on a worst case."
    if lifted.modular:
        return f"{goal} to which each {element} adds a fixed amount."
    if lifted.submodular:
        kind = "diminishing returns" if problem.maximize else "economies of scale"
        return f"{goal} with {kind}: the more that is taken already, the less one more {element} adds."
    if not problem.maximize and problem.objective.shape.holds("supermodular", "decreasing"):
        return f"{goal} that each {element} lowers, by less when more are taken already."
    return f"{goal} in which what one {element} adds depends on the others."


def _prospect(plan: Plan) -> str:
    guarantee, sense = plan.guarantee, plan.survey.lifted.problem.sense
    bound = "proves a bound, which says how far from the best its answer can be."
    if guarantee is None:
        return f"No theorem promises a share of the best in advance, but every solve {bound}"
    if guarantee.factor == 1:
        return f"The method {plan.method} finds the best possible answer."
    share = promise(guarantee, sense)
    if sense == "maximize" and (percentage := math.floor(1000 * guarantee.factor + 1e-9) / 10):
        average = "" if guarantee.holds == "always" else " on average"
        share = f"at least {percentage:g}% of the best possible value{average}"
    return f"The method {plan.method} is proven to reach {share}. Every solve also {bound}"
