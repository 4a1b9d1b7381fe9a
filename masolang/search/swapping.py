"""Search by swapping sites, for facility location, `nearest`, coverage, and the cheapest way to reach a floor."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.ir import NO_IDS, Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.kernels.dice import Dice
from masolang.kernels.swapping import Dense, Sites, keep_leading, swap_sites
from masolang.runtime import effort
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from masolang.search.candidates import promising_pairs
from masolang.search.constraints import required_pairs
from masolang.search.cooling import cool
from masolang.search.sites import Siting, siting_of

_AGITATIONS = 0.03, 0.05  # shares of moves that lose value, at first
_SHARED_BREADTH = 4  # candidates for each member, where agents compete for elements
_FLOOR_BREADTHS = 3, 6, 12  # and under a floor, once a relaxation can rank them
_PRICE_STEP = 0.002  # share by which the price of a floor moves at each review


def _leading_entries(matrix: Floats, elements: Ids, opened: Ids) -> sparse.csr_array:
    """Those rows of a dense matrix, without the entries that are worse than several open sites already offer."""
    width, depth = matrix.shape[1], effort.OPEN_SITES_IN_SIGHT
    cutoff = np.zeros(width)
    if len(opened) > depth:
        cutoff = np.nextafter(np.partition(matrix[opened], -depth, axis=0)[-depth].astype(np.float64), 0)
    dense = Dense(width=width, is_single=matrix.dtype == np.float32)
    setattr(dense, "singles" if dense.is_single else "doubles", matrix)
    row_ptr, room = np.zeros(len(elements) + 1, np.int64), len(elements) * width * depth // max(len(opened), depth)
    while True:
        targets, values = np.empty(2 * room + width, np.int32), np.empty(2 * room + width)
        if keep_leading(dense, elements, cutoff, row_ptr, targets, values):
            return sparse.csr_array((values[: row_ptr[-1]], targets[: row_ptr[-1]], row_ptr), (len(elements), width))
        room = 2 * room + width


def _offers(lifted: Lifted, siting: Siting, pairs: Ids, start: Ids) -> sparse.csr_array:
    """What each site offers each target. A cover is a target that is worth more than all else together."""
    matrix, covers, (owners, width) = siting.matrix, siting.limits.covers, siting.weight.shape
    agents, elements = lifted.agent[pairs].astype(np.int64), lifted.element[pairs].astype(np.int64)
    if sparse.issparse(matrix.values):
        offers = matrix.csr[matrix.row_ids(agents, elements)]
    else:
        offers = _leading_entries(matrix.values, elements, lifted.element[start])
    if owners > 1:
        targets = offers.indices + width * np.repeat(agents, np.diff(offers.indptr))
        offers = sparse.csr_array((offers.data, targets, offers.indptr), (len(pairs), owners * width))
    offers.data *= siting.weight.ravel()[offers.indices]
    offers.eliminate_zeros()
    if covers.shape[1]:
        most = np.zeros(offers.shape[1])
        np.maximum.at(most, offers.indices, offers.data)
        offers = sparse.hstack([offers, (most.sum() + np.abs(siting.own).sum() + 1) * covers[elements]], format="csr")
    return offers


class Swapper:
    """A walk from a feasible start, among some candidate pairs that include it."""

    def __init__(self, lifted: Lifted, siting: Siting, start: Ids, candidates: Ids, run: Run) -> None:
        self.run, self.pairs = run, run.rng.permutation(candidates)
        count, own = len(candidates), siting.own[self.pairs]
        offers = _offers(lifted, siting, self.pairs, start)
        targets, self.sweep_work = offers.shape[1], 30 * count + 3 * offers.nnz
        self.sites = sites = Sites(
            dice=Dice(state=int(run.rng.integers(2**62))),
            count=count,
            targets=targets,
            row_ptr=offers.indptr,
            row_targets=offers.indices,
            row_values=offers.data,
            weight=np.append(own, 0),
            locked=np.append(np.isin(self.pairs, required_pairs(lifted)), True),
            least=siting.limits.least,
            most=siting.limits.most,
            agent=np.append(lifted.agent[self.pairs], 0),
            element=lifted.element[self.pairs],
            room=lifted.room[1] if lifted.k > 1 else [count + 1],
            taker=np.full(lifted.n, -1, np.int32),
            weakest_of=np.full(lifted.k, count, np.int32),
            price=1.0,
            price_step=_PRICE_STEP,
            need=siting.need,
            offer_ptr=np.concatenate([[0], np.cumsum(np.bincount(offers.indices, minlength=targets))]),
            offer_count=np.zeros(targets, np.int32),
            offer_sites=np.empty(offers.nnz, np.int32),
            offer_values=np.empty(offers.nnz),
            holder=np.full(targets, count, np.int32),
            best_value=-np.inf,
        )
        sites.is_open, sites.best = np.zeros((2, count + 1), np.uint8)
        sites.opened, sites.opened_at, sites.rivals = np.zeros((3, count + 3), np.int32)
        sites.first, sites.second = np.zeros((2, targets))
        sites.loss, sites.spared = np.zeros((2, count + 1))
        opened = np.flatnonzero(np.isin(self.pairs, start))
        swap_sites(sites, opened, 0)
        losses, costs = sites.loss[opened], np.abs(own[opened] if len(opened) else own)
        usual_loss = float(np.median(losses[losses > 0])) if np.any(losses > 0) else float(offers.data.max(initial=1))
        self.scale = (float(costs.mean()) or 1.0) if siting.floored else usual_loss
        if siting.floored:
            sites.price = self.scale / usual_loss

    @property
    def best(self) -> Ids | None:
        return np.sort(self.pairs[self.sites.best[:-1] > 0]) if self.sites.best_value > -np.inf else None

    def hold(self, temperature: float, work: float) -> tuple[int, int]:
        sites = self.sites
        sites.temperature, sites.climbs, first, until = temperature, 0, sites.moves, sites.work + work
        while sites.work < until and not self.run.stopped:
            swap_sites(sites, NO_IDS, int(min(until, sites.work + effort.WORK_BETWEEN_CHECKS)) + 1)
        return sites.climbs, sites.moves - first

    def cool(self, work: float, agitation: float) -> None:
        cool(self.hold, 1e-3 * self.scale, work, agitation, span=6)


def improve_sites(board: Board, start: Ids, run: Run, work: float) -> Ids | None:
    lifted, siting = board.lifted, siting_of(board.lifted)
    assert siting is not None
    if sparse.issparse(siting.matrix.values):
        row_length = siting.matrix.entries / siting.matrix.values.shape[0]
    else:
        row_length = siting.matrix.width * min(effort.OPEN_SITES_IN_SIGHT / max(len(start), 1), 1.0)
    affordable = min(work / effort.FEWEST_SWEEPS / (30 + 3 * row_length), effort.MOST_SITE_ENTRIES / (row_length + 1))
    breadth = max(affordable / (len(start) + 50), 3)
    if siting.floored and board.guide is not None:
        breadth = min(breadth, run.rng.choice(_FLOOR_BREADTHS))
    if lifted.k > 1:
        breadth = min(breadth, _SHARED_BREADTH * (1 if work < effort.SWAP_WORK else 2))
    swapper = Swapper(lifted, siting, start, promising_pairs(board, start, run, breadth), run)
    if work < effort.FEWEST_SWEEPS * swapper.sweep_work and not siting.floored:
        swapper.hold(1e-9 * swapper.scale, work)  # too little to heat and cool, so it only descends
    else:
        swapper.cool(work, run.rng.choice(_AGITATIONS))
    return swapper.best
