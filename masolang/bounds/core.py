"""For maximizing over more data than a Lagrangian should hold: find multipliers on the most promising pairs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from masolang.bounds.counting import Counts, Layer, nest
from masolang.bounds.descent import descend, start
from masolang.bounds.lagrangian import Constraints, Lagrangian, maximum
from masolang.bounds.ledger import Ledger
from masolang.bounds.marginal import Marginals, modular_plane
from masolang.bounds.pieces import Plane, Stack, flat
from masolang.bounds.targets import Targets
from masolang.bounds.terms import entries_of, is_dense, stack_of
from masolang.functions.maxima import SumOfMaxima
from masolang.functions.modular import Modular
from masolang.ir import NO_IDS, Floats, Ids, PerAgent, Sum, Term
from masolang.ir.lifted import Lifted

_CORE_ENTRIES = 3_000_000
_ROUNDS = 3


def core_bound(ledger: Ledger, constraints: Constraints) -> None:
    """Each round solves the core, extends its plane to all pairs, and takes in those that then look best."""
    if not ledger.satisfied:
        _reconsider_counts(ledger, constraints)
    lifted, counts, best = ledger.lifted, constraints.counts[0], ledger.board.best
    size = int(_CORE_ENTRIES / (4 + entries_of(lifted, lifted.problem.objective.terms) / lifted.size))
    if ledger.board.guide is None or best is None or 2 * len(best) > size:
        return
    core, reduced = np.union1d(best, lifted.forced), ledger.board.guide.reduced
    for _ in range(_ROUNDS):
        if ledger.over or ledger.satisfied:
            return
        if len(core) > size:
            core = np.union1d(np.union1d(best, lifted.forced), _largest(reduced[core], size // 2, core))
        outside = reduced.copy()
        outside[core] = -np.inf
        core = np.union1d(core, _largest(outside, size - len(core) + 1, None))
        del outside
        plane, x = _solve(ledger, constraints, core, np.searchsorted(core, best))
        bound, reduced = maximum(plane, counts, ledger.error)
        ledger.steer(x, reduced, bound)


def _reconsider_counts(ledger: Ledger, constraints: Constraints) -> None:
    """Keep the other layers whole if that proves more at once, as when all agents want the same elements."""
    lifted, (counts, rest) = ledger.lifted, constraints.counts
    if rest:
        chain, rest = nest([*rest, *counts.chain])
        plane = Marginals(lifted, lifted.problem.objective, ledger.error, ledger.run.threads).above(NO_IDS)
        bound, reduced = maximum(plane, other := Counts(lifted, chain), ledger.error)
        if bound < ledger.bound:
            ledger.steer(other.best(plane.slope)[1], reduced, bound)
            constraints.counts = other, rest


def _largest(keys: Floats, count: int, names: Ids | None) -> Ids:
    places = np.argpartition(keys, -min(count, len(keys)))[-count:]
    return places if names is None else names[places]


def _solve(ledger: Ledger, constraints: Constraints, core: Ids, best: Ids) -> tuple[Plane, Floats]:
    """A plane above f on all pairs, and a fractional answer."""
    lifted, counts = ledger.lifted, constraints.counts[0]
    small, limits = lifted.restricted(core), constraints.limits(counts)
    kept = Counts(small, [Layer(layer.group[core], layer.least, layer.most) for layer in counts.chain])
    objective = stack_of(small, lifted.problem.objective, ledger.error)
    narrowed = [replace(part, columns=part.columns.restricted(core)) for part in limits]
    lagrangian = Lagrangian(small, objective, narrowed, kept, best)
    multipliers = start(lagrangian, best)
    for _ in descend(ledger, multipliers):
        pass
    inner, x = multipliers.theta[: len(objective.metric)], np.zeros(lifted.size)
    x[core] = multipliers.x
    prices = [
        replace(piece, columns=part.columns, base=flat(lifted))
        for piece, part in zip(lagrangian.prices, limits, strict=True)
        if piece
    ]
    whole = Stack(_extended(ledger, small, core, objective, inner), list(prices))
    return whole.plane(multipliers.theta[len(inner) :], ledger.error), x


def _extended(ledger: Ledger, small: Lifted, core: Ids, objective: Stack, theta: Floats) -> Plane:
    """Other pairs are priced by the same multipliers in a coverage, and else by their first gains."""
    lifted, error = ledger.lifted, ledger.error
    plane, total = objective.plane(theta, error), lifted.problem.objective
    terms = [term for term in total.terms if not isinstance(term.function, Modular) and term.scale.any()]
    slope = modular_plane(lifted, total, error).slope.copy()
    for term, (_, span) in zip(terms, objective.parts, strict=True):
        if term.function.name == "coverage" and not is_dense(term):
            term = _discounted(term, Targets.of(small, term), theta[span], error)
        slope += Marginals(lifted, Sum((term,)), error, ledger.run.threads).above(NO_IDS).slope
    slope[core] = plane.slope
    return Plane(plane.constants, slope)


def _discounted(term: Term, targets: Targets, prices: Floats, error: float) -> Term:
    """The coverage with the prices taken off its targets' weights."""
    function = term.function
    assert isinstance(function, SumOfMaxima)
    weight = term.scale[: 1 if term.joint else None, None] * (1 + error) * function.weight.dense
    weight[np.divmod(targets.code, weight.shape[1])] -= prices
    return replace(term, function=replace(function, weight=PerAgent(weight)), scale=np.ones(len(term.scale)))
