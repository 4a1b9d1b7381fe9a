"""`makespan-rounding`: Lenstra, Shmoys and Tardos's rounding for jobs on unrelated machines, which are the agents."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from masolang.algorithms.roundoff import allowance
from masolang.combinatorial.cheapest import cheapest_pairs
from masolang.ir import Floats, Ids
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.lp.highs import Highs
from masolang.routes import minimizing, needs
from masolang.routes.route import INFEASIBLE, Guarantee, Inapplicable, Offer, Outcome, Route, Step
from masolang.runtime.run import Interrupted, Run

_SOURCE = "Lenstra, Shmoys and Tardos"
_STRETCH = 1.049  # the search on the deadline ends when its two ends are this close
_WHOLE = 1e-9  # a share this close to 0 or 1 is not fractional
_PAIRS_IN_PROCESS = 3_000  # a larger linear program goes to a child that can be stopped


@dataclass(frozen=True, eq=False)
class Shop:
    """Each of `pairs` puts a job on a machine for some `hours`. A machine is `busy` that long before any of them."""

    lifted: Lifted
    pairs: Ids
    hours: Floats
    busy: Floats

    @property
    def machine(self) -> Ids:
        return self.lifted.agent[self.pairs]

    @property
    def job(self) -> Ids:
        return np.unique(self.lifted.element[self.pairs], return_inverse=True)[1]

    @property
    def alone(self) -> Floats:
        """When each pair's machine would finish if it got no other job."""
        return self.busy[self.machine] + self.hours

    def within(self, deadline: float) -> Shop:
        kept = self.alone <= deadline
        return Shop(self.lifted, self.pairs[kept], self.hours[kept], self.busy)

    def least_by_job(self, numbers: Floats) -> Floats:
        job = self.job
        least = np.full(job.max(initial=-1) + 1, np.inf)
        np.minimum.at(least, job, numbers)
        return least


def _hours(lifted: Lifted) -> tuple[Floats, Floats] | None:
    """By pair and by agent, if the objective is the greatest of the agents' nonnegative loads."""
    if lifted.k == 1 and lifted.modular:
        return (lifted.linear, np.zeros(1)) if lifted.nonnegative else None
    terms = lifted.problem.objective.terms
    if len(terms) != 1 or (slices := terms[0].function.slices) is None or terms[0].function.takes_least:
        return None
    if slices.nonlinear or len(slices) != lifted.k or not slices.shape.nonnegative:
        return None
    loads, scale = slices.linear_part(lifted.agent, lifted.element).tocoo(), terms[0].scale[0]
    if scale <= 0 or np.any(loads.row != lifted.agent[loads.col]):
        return None
    return scale * np.bincount(loads.col, loads.data, lifted.size), scale * slices.constant


def _is_makespan(lifted: Lifted) -> needs.Objection:
    for constraint in lifted.constraints:
        reason = f"its theorem knows no constraint but `all`, `allow` and `require`, not {constraint.origin}"
        return Inapplicable(reason, constraint.origin)
    if _hours(lifted) is None:
        return Inapplicable("the objective is not the greatest of the agents' nonnegative modular loads")
    return None


def propose(lifted: Lifted) -> Offer:
    steps = (
        Step(
            split_jobs, "for a deadline, drop the pairs that miss it alone, and balance the loads by a linear program"
        ),
        Step(weighted_load, "bisect on the deadline; the program's multipliers prove that one cannot be met"),
        Step(match_split_jobs, "give each machine at most one of the jobs that are split: one deadline more at most"),
    )
    work = 3 * (3e6 + 100 * (2.0 * lifted.size) ** 1.5)
    return Offer(Guarantee(2.1, "always", _SOURCE), "to a linear program for each deadline", "linear", steps, work)


def split_jobs(shop: Shop, deadline: float, highs: Highs) -> tuple[Floats, Floats]:
    """Shares by pair, at a vertex, that make the greatest load least. Also a weight on each machine that proves it."""
    job, size, k = shop.job, len(shop.pairs), shop.lifted.k
    jobs, columns = int(job.max()) + 1, np.arange(size)
    once = sparse.csr_array((np.ones(size), (job, columns)), (jobs, size + 1))
    loads = sparse.csr_array((shop.hours / deadline, (shop.machine, columns)), (k, size))
    matrix = sparse.vstack([once, sparse.hstack([loads, -np.ones((k, 1))])], format="csr")
    limits = np.append(np.ones(jobs), np.full(k, -np.inf)), np.append(np.ones(jobs), -shop.busy / deadline)
    rows = *limits, matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    if size > _PAIRS_IN_PROCESS:
        highs.isolate()
    highs.call("load", np.append(np.zeros(size), 1.0), np.zeros(size + 1), np.full(size + 1, np.inf), rows)
    status, point, multipliers, _ = highs.call("solve_linear", {"solver": "simplex"})
    if status != "optimal":
        raise Interrupted(f"HiGHS ended as {status}")
    return point[:size], np.abs(multipliers[jobs:])


def weighted_load(shop: Shop, weights: Floats) -> float:
    """No makespan is below the weighted mean of the loads, which is least with each job where it weighs least."""
    total = weights @ shop.busy + shop.least_by_job(weights[shop.machine] * shop.hours).sum()
    return float(total / weights.sum()) if weights.any() else 0.0


def match_split_jobs(shop: Shop, shares: Floats) -> Ids:
    """At a vertex, the split jobs and their machines form trees with one cycle at most, so each job gets its own."""
    from scipy.sparse.csgraph import maximum_bipartite_matching

    lifted, x = shop.lifted, np.full(shop.lifted.size, -np.inf)
    x[shop.pairs] = shares
    chosen = cheapest_pairs(lifted, -x)
    split = shop.pairs[(shares > _WHOLE) & (x[chosen[lifted.element[shop.pairs]]] < 1 - _WHOLE)]
    support = sparse.csr_array(
        (np.ones(len(split)), (lifted.element[split], lifted.agent[split])), (lifted.n, lifted.k)
    )
    machine = maximum_bipartite_matching(support, perm_type="column")
    chosen[machine >= 0] = lifted.pair(machine[machine >= 0], np.flatnonzero(machine >= 0))
    return np.union1d(chosen[lifted.least > 0], lifted.forced)


def run(lifted: Lifted, run: Run) -> Outcome:
    found, placed = _hours(lifted), lifted.element[lifted.forced]
    assert found is not None
    if np.any(np.bincount(placed, minlength=lifted.n) > lifted.most):
        return INFEASIBLE
    hours, busy = found[0], found[1] + np.bincount(lifted.agent[lifted.forced], found[0][lifted.forced], lifted.k)
    pairs = np.flatnonzero(((lifted.least > 0) & ~mask_of(placed, lifted.n))[lifted.element])
    shop = Shop(lifted, pairs, hours[pairs], busy)
    best = np.union1d(cheapest_pairs(lifted, hours + busy[lifted.agent])[lifted.least > 0], lifted.forced)
    bound = missed = max(busy.max(), shop.least_by_job(shop.alone).max(initial=0))
    met = deadline = lifted.value(best) * (1 + _WHOLE)
    with Highs(run) as highs:
        while met > _STRETCH * missed:
            run.check()
            part = shop.within(deadline)
            shares, weights = split_jobs(part, deadline, highs)
            best = min(best, match_split_jobs(part, shares), key=lifted.value)
            # An answer either keeps to these pairs, or has one of the others.
            bound = max(bound, min(weighted_load(part, weights), shop.alone[shop.alone > deadline].min(initial=np.inf)))
            load = (busy + np.bincount(part.machine, shares * part.hours, lifted.k)).max()
            met = min(met, max(load, part.alone[shares > _WHOLE].max()))
            missed = max(missed, bound, deadline if met > deadline else 0.0)
            deadline = math.sqrt(met) * math.sqrt(missed)
    bound -= allowance(bound, lifted.n + lifted.k + 8)
    promise = Guarantee(2 * max(met / missed, 1.0) if missed else 2.0, "always", _SOURCE)
    return Outcome(best, minimizing.certify(promise, lifted.value(best), bound), bound, proof="weights on the machines")


ROUTE = Route(
    name="makespan-rounding",
    senses=("minimize",),
    applies_to="the greatest of the agents' nonnegative modular loads, under `all`, `allow` and `require`",
    factor="2, times what the search on the deadline leaves: at most 2.1",
    source=_SOURCE,
    needs=(needs.disjoint_sets, _is_makespan),
    propose=propose,
    run=run,
)
