"""Search for the cheapest cover: monotone costs, and 0/1 rows with lower limits on the union."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.families.cardinality import Cardinality
from masolang.incremental.state import State
from masolang.ir import Constraint, Ids
from masolang.ir.lifted import Lifted
from masolang.kernels.covering import Cover, search_covers
from masolang.kernels.dice import Dice
from masolang.runtime.run import Run


def is_covering(lifted: Lifted) -> bool:
    def covers(constraint: Constraint) -> bool:
        family = constraint.family
        return (
            constraint.agents is None and family.upward_closed and family.linear and not isinstance(family, Cardinality)
        )

    simple = lifted.monotone and not lifted.problem.maximize and lifted.problem.copies is None
    return simple and bool(lifted.constraints) and all(map(covers, lifted.constraints))


def _at_best_prices(lifted: Lifted, chosen: Ids) -> Ids:
    """The same elements, each with its cheapest agent unless it is forced on another."""
    cost = lifted.linear.copy()
    cost[lifted.forced] = -np.inf
    order = np.lexsort((cost, lifted.element))
    return order[np.searchsorted(lifted.element[order], lifted.element[chosen])]


def search_cover(lifted: Lifted, start: Ids, run: Run, work: float) -> Ids:
    """The best cover met from a feasible start."""
    state = State(lifted, _at_best_prices(lifted, start) if lifted.modular else start, constraints=())
    state.allow_removal()
    blocks = [rows for constraint in lifted.constraints for rows in constraint.family.rows]
    demand = np.concatenate([rows.lower.of(0) for rows in blocks])
    by_element = sparse.csr_array(sparse.hstack([rows.matrix.csr for rows in blocks]).tocsr()[:, demand > 0])
    by_element = sparse.csr_array(sparse.diags_array((lifted.offers > 0).astype(float)) @ by_element)
    by_element.eliminate_zeros()
    by_row, held = by_element.T.tocsr(), state.engine.takers
    surplus = by_row @ held - demand[demand > 0]
    locked = lifted.least > 0
    locked[lifted.element[lifted.forced]] = True
    cost = np.full(lifted.n, np.inf)
    np.minimum.at(cost, lifted.element, lifted.linear)
    cover = Cover(
        dice=Dice(state=int(run.rng.integers(2**62))),
        element_ptr=by_element.indptr,
        element_rows=by_element.indices,
        row_ptr=by_row.indptr,
        row_elements=by_row.indices,
        offer_ptr=lifted.by_element.indptr,
        offers=lifted.by_element.indices,
        locked=locked,
        surplus=surplus,
        weight=np.ones(len(surplus)),
        score=held * (by_element @ (surplus == 0).astype(float)),
        cost=cost,
        fixed_costs=lifted.modular,
        age=run.rng.permutation(lifted.n) - lifted.n,
        welcome=np.ones(lifted.n),
        uncovered=np.zeros(len(surplus)),
        uncovered_at=np.zeros(len(surplus)),
        best=state.taken.copy(),
        best_value=state.engine.value,
    )
    while cover.work < work and not run.stopped:
        search_covers(state.engine, cover, int(min(work, cover.work + 2e7)))
    return np.flatnonzero(cover.best)
