"""Linear optimization over the intersection of a lifted family's matroid polytopes and packing rows."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.combinatorial.growth import contract, free_pairs
from masolang.ir import Floats, Ids, Scope
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.lp.packing_lp import as_columns, solve_packing
from masolang.runtime.run import Run
from masolang.structure.budgets import knapsack_shares
from masolang.structure.derived import structure_of
from masolang.structure.pair_matroid import PairMatroid, matroids_of

_GAP = 2e-3  # relative, at which column generation stops


class Polytope:
    """It holds every feasible set less the forced pairs. `matroid` is set if it is one matroid's polytope."""

    def __init__(self, lifted: Lifted, run: Run) -> None:
        structure = structure_of(lifted)
        self.lifted, self.run = lifted, run
        self.free = free_pairs(contract(lifted), run)
        self.start = mask_of(structure.forced, lifted.size).astype(np.float64)
        self.shares = knapsack_shares(lifted, self.free)
        self.matroid = matroids_of(lifted)[0] if structure.one_matroid else None
        self._agents_alike = lifted.most.max() <= 1 and all(each.scope is Scope.UNION for each in lifted.constraints)
        tested = [layer for layer in structure.layers if any(part.kind == "matroid" for part in layer)]
        if self.matroid is None:
            self._generated = [PairMatroid(lifted, layer) for layer in tested]
            blocks = [part.lift(lifted) for layer in structure.layers if layer not in tested for part in layer]
            self._rows = sparse.vstack([self.shares, *(rows for rows, _ in blocks)], format="csc")
            rooms = (limit - rows @ self.start for rows, limit in blocks)
            self._room = np.concatenate([np.ones(self.shares.shape[0]), *rooms])

    def heaviest(self, weights: Floats) -> tuple[Floats, float]:
        """A point of about the greatest weight, and a proven bound on that weight."""
        pairs, point = self.free[weights[self.free] > 0], np.zeros(self.lifted.size)
        if self.matroid is not None:
            point[self.matroid.heaviest(pairs, weights[pairs], self.run)] = 1
            return point, float(weights @ point)
        if self._agents_alike:  # any weight on an element is best given to the agent that values it most
            pairs = pairs[np.argsort(-weights[pairs], kind="stable")]
            pairs = np.sort(pairs[np.unique(self.lifted.element[pairs], return_index=True)[1]])
        solve = self._generate_columns if self._generated else self._solve_rows
        point[pairs], bound = solve(pairs, weights[pairs])
        return np.minimum(point, 1), bound

    def _solve_rows(self, pairs: Ids, weights: Floats) -> tuple[Floats, float]:
        rows = self._rows[:, pairs]
        point, prices = solve_packing(weights, rows, self._room, self.run, most=1)
        return point, float(prices @ self._room + np.maximum(weights - prices @ rows, 0).sum())

    def _generate_columns(self, pairs: Ids, weights: Floats) -> tuple[Floats, float]:
        """The point mixes independent sets of the first matroid, and lies below a mixture of each other one's."""
        count, rows = len(self._generated), self._rows[:, pairs]
        same = sparse.eye_array(len(pairs), format="csc")
        linked = sparse.vstack([rows, *[same] * (count - 1)], format="csc")
        height = linked.shape[0]
        shifts = [-sparse.eye_array(height, len(pairs), k=-(rows.shape[0] + j * len(pairs))) for j in range(count - 1)]
        effects, profits = [linked, *shifts], [weights, *[np.zeros(len(pairs))] * (count - 1)]
        limit = np.concatenate([self._room, np.zeros(height - len(self._room))])
        pools: list[dict[bytes, Ids]] = [{} for _ in range(count)]
        point, prices, bound = np.zeros(len(pairs)), np.zeros(height), np.inf
        while True:
            known, total = sum(map(len, pools)), prices @ limit
            for matroid, pool, effect, profit in zip(self._generated, pools, effects, profits, strict=True):
                reduced = profit - prices @ effect
                best = np.sort(np.searchsorted(pairs, matroid.heaviest(pairs, reduced)))
                pool[best.tobytes()] = best
                total += reduced[best].sum()
            bound = min(bound, float(total))
            if weights @ point >= (1 - _GAP) * bound or sum(map(len, pools)) == known:
                return point, bound
            sets = [as_columns(list(pool.values()), len(pairs)) for pool in pools]
            uses = sparse.hstack([effect @ columns for effect, columns in zip(effects, sets, strict=True)])
            master = sparse.vstack([uses, sparse.block_diag([np.ones((1, len(pool))) for pool in pools])])
            worth = np.concatenate([profit @ columns for profit, columns in zip(profits, sets, strict=True)])
            mixture, prices = solve_packing(worth, master, np.append(limit, np.ones(count)), self.run)
            point, prices = sets[0] @ mixture[: len(pools[0])], prices[:height]
