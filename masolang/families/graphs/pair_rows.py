"""Rows on pairs of elements, which several families share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from masolang.ir.arrays import Ids, Incidence, PerAgent
from masolang.ir.domain import Domain
from masolang.ir.rows import Rows


class _PairLabels(Sequence[Any]):
    def __init__(self, ground: Domain, first: Ids, second: Ids) -> None:
        self.ground, self.first, self.second = ground, first, second

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return [self[one] for one in range(*position.indices(len(self)))]
        return self.ground.show(self.first[position]), self.ground.show(self.second[position])


def pair_rows(ground: Domain, pairs: Incidence, lower: float, upper: float, directed: bool = False) -> Rows:
    """A row x_u + x_v, or x_u - x_v if directed, for each pair that any agent has."""
    n = len(ground)
    agents, first = np.divmod(np.repeat(np.arange(pairs.csr.shape[0]), np.diff(pairs.csr.indptr)), n)
    second = pairs.csr.indices
    kept = first != second if directed else first < second
    codes, row = np.unique(first[kept] * n + second[kept], return_inverse=True)
    first, second = np.divmod(codes, n)
    signs = np.repeat([1.0, -1.0 if directed else 1.0], len(codes))
    places = np.concatenate([first, second]), np.tile(np.arange(len(codes)), 2)
    active = np.zeros((pairs.csr.shape[0] // n, len(codes)), bool)
    active[agents[kept], row] = True
    return Rows(
        Incidence(sparse.csr_array((signs, places), shape=(n, len(codes))), n),
        PerAgent(np.where(active, lower, -np.inf)),
        PerAgent(np.where(active, upper, np.inf)),
        Domain("pair", _PairLabels(ground, first, second)),
        "excess of the first over the second" if directed else "count",
    )


def clique_matrix(graph: Incidence) -> Incidence | None:
    """Elements by cliques that cover the edges, if all agents share the graph. This may load Numba."""
    from masolang.algorithms.cliques import clique_cover

    return Incidence(clique_cover(graph.csr).tocsr(), graph.n) if graph.shared else None
