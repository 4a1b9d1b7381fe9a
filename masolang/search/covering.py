"""Search for cheap covers by weighting rows, and two problems that come down to it: partial cover and p-center."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.functions.modular import Modular
from masolang.incremental.state import State
from masolang.ir import Floats, Ids, PerAgent, Sum, Term
from masolang.ir.lifted import Lifted
from masolang.kernels.covering import Cover, search_covers
from masolang.kernels.dice import Dice
from masolang.runtime import effort
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from masolang.search.candidates import promising_pairs
from masolang.search.goals import plain_terms
from masolang.search.sites import centers_of, siting_of

_BREADTHS = 6, 12, 24  # candidates for each member
_FIRST_CHUNK = 2e5  # work before the first look at whether a goal is met


def _at_best_prices(lifted: Lifted, chosen: Ids) -> Ids:
    """The same elements, each with its cheapest agent unless it is forced on another."""
    cost = lifted.linear.copy()
    cost[lifted.forced] = -np.inf
    order = np.lexsort((cost, lifted.element))
    return order[np.searchsorted(lifted.element[order], lifted.element[chosen])]


def improve_cover(board: Board, start: Ids, run: Run, work: float) -> Ids:
    pairs = promising_pairs(board, start, run, run.rng.choice(_BREADTHS))
    return pairs[search_cover(board.lifted.restricted(pairs), np.searchsorted(pairs, start), run, work)]


def search_cover(lifted: Lifted, start: Ids, run: Run, work: float) -> Ids:
    """The best cover met from a feasible start."""
    cost = Sum(plain_terms(lifted))
    start = _at_best_prices(lifted, start) if cost.shape.holds("modular") else start
    blocks = [rows for constraint in lifted.constraints for rows in constraint.family.rows]
    demand = np.ceil(np.concatenate([rows.floor(rows.lower.of(0)) for rows in blocks]))
    covers = sparse.hstack([rows.matrix.csr for rows in blocks], format="csr")[:, demand > 0]
    return _weigh_rows(State(lifted, start, objective=cost, constraints=()), covers, demand[demand > 0], run, work)[0]


def improve_partial_cover(board: Board, start: Ids, run: Run, work: float) -> Ids:
    """Cover again, more cheaply, just enough of the targets that the start covers. Its entries are all alike."""
    lifted, siting = board.lifted, siting_of(board.lifted)
    assert siting is not None
    matrix, elements = siting.matrix.csr, lifted.element[start]
    times = np.bincount(matrix[elements].indices, minlength=matrix.shape[1])
    covered = np.flatnonzero((times > 0) & (siting.weight[0] > 0))
    covered = covered[np.argsort(-times[covered] - run.rng.random(len(covered)))]
    needed = covered[: np.searchsorted(np.cumsum(siting.weight[0][covered]) * matrix.data[0], siting.need) + 1]
    cost = Sum((Term(Modular("modular", _by_element(lifted, -siting.own)), np.ones(1)),))
    pairs = promising_pairs(board, start, run, run.rng.choice(_BREADTHS) if board.guide else np.inf)
    state = State(lifted.restricted(pairs), np.searchsorted(pairs, start), objective=cost, constraints=())
    return pairs[_weigh_rows(state, matrix[:, needed].sign(), np.ones(len(needed)), run, work)[0]]


def _by_element(lifted: Lifted, by_pair: Floats) -> PerAgent:
    return PerAgent(np.bincount(lifted.element, by_pair, lifted.n)[None])


def search_centers(lifted: Lifted, start: Ids, run: Run, work: float) -> Ids:
    """Again and again, look for few enough sites to serve every target better than the worst is served now."""
    centers = centers_of(lifted)
    assert centers is not None
    count = Sum((Term(Modular("modular", PerAgent.constant(1, lifted.n)), np.ones(1)),))
    entries, most = sparse.coo_array(centers.matrix), centers.limits.most
    values = centers.constant[entries.col] + centers.factor[entries.col] * entries.data
    while work > 0 and not run.stopped:
        served, held = centers.constant.copy(), np.isin(entries.row, lifted.element[start])
        np.maximum.at(served, entries.col[held], values[held])
        better = values > served.min()
        covers = sparse.csr_array((better[better] * 1.0, (entries.row[better], entries.col[better])), entries.shape)
        covers = sparse.hstack([covers[:, centers.constant <= served.min()], centers.limits.covers], format="csr")
        if (trial := _with_all_covered(lifted, covers, start, run)) is None:
            break
        state = State(lifted, trial, objective=count, constraints=())
        found, spent = _weigh_rows(state, covers, np.ones(covers.shape[1]), run, work, goal=most)
        if len(found) > most:
            break
        spare = np.setdiff1d(np.arange(lifted.size), found)[: max(centers.limits.least - len(found), 0)]
        start, work = np.union1d(found, spare), work - spent - 30 * entries.nnz - 2e6
    return start


def _with_all_covered(lifted: Lifted, covers: sparse.csr_array, start: Ids, run: Run) -> Ids | None:
    """The start, and a random pair for each cover that it misses. None if some cover has no pair."""
    by_pair = covers[lifted.element]
    missed = by_pair[:, np.bincount(by_pair[start].indices, minlength=covers.shape[1]) == 0].tocsc()
    if not (choices := np.diff(missed.indptr)).all():
        return None
    return np.union1d(start, missed.indices[missed.indptr[:-1] + run.rng.integers(choices)])


def _weigh_rows(
    state: State, covers: sparse.csr_array, demand: Floats, run: Run, work: float, goal: float = -np.inf
) -> tuple[Ids, float]:
    """The cheapest set met, and the work done. The state meets the demands; `covers` is elements by rows, 0/1."""
    lifted = state.lifted
    state.allow_removal()
    by_element = sparse.csr_array(sparse.diags_array((lifted.offers > 0).astype(float)) @ covers)
    by_element.eliminate_zeros()
    by_row, held = by_element.T.tocsr(), state.engine.takers
    surplus = by_row @ held - demand
    locked = lifted.least > 0
    locked[lifted.element[lifted.forced]] = True
    cost = np.full(lifted.n, np.inf)
    np.minimum.at(cost, lifted.element, lifted.weights(state.objective))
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
        fixed_costs=state.objective.shape.holds("modular"),
        age=run.rng.permutation(lifted.n) - lifted.n,
        welcome=np.ones(lifted.n),
        uncovered=np.zeros(len(surplus)),
        uncovered_at=np.zeros(len(surplus)),
        best=state.taken.copy(),
        best_value=state.engine.value,
    )
    while cover.work < work and cover.best_value > goal and not run.stopped:
        chunk = min(cover.work + _FIRST_CHUNK, effort.WORK_BETWEEN_CHECKS)
        search_covers(state.engine, cover, int(min(work, cover.work + chunk)) + 1)
    return np.flatnonzero(cover.best), cover.work
