"""Cuts on the cliques of a graph of pairs, found greedily."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from masolang.algebra.set_cuts import SetCut, SetSeparator, set_rows
from masolang.algebra.site import Site
from masolang.ir import Floats, Incidence
from masolang.runtime.run import Run


def clique_cuts(site: Site, pairs: Incidence, cover: bool) -> None:
    rows = set_rows(site, "clique_cuts", "∈ S", *((">=", "|S| - 1") if cover else ("<=", "1")), "clique S")
    site.separated(rows, lambda: _Cliques(site, pairs, cover), required=False)


class _Cliques(SetSeparator):
    """An independent set holds at most one member of a clique, and a vertex cover leaves out at most one."""

    root_only = True

    def __init__(self, site: Site, pairs: Incidence, cover: bool) -> None:
        super().__init__(site)
        self.pairs, self.cover = pairs, cover

    def inequalities(self, agent: int, held: Floats, run: Run) -> Iterator[SetCut]:
        graph, free = self.pairs.of(agent), 1 - held if self.cover else held
        used, near = np.zeros(len(held), bool), np.zeros(len(held), bool)
        for seed in np.flatnonzero((free > 1e-6) & (free < 1 - 1e-6)).tolist():
            if used[seed]:
                continue
            run.check()
            clique, common = [seed], graph.indices[graph.indptr[seed] : graph.indptr[seed + 1]]
            common = common[common != seed]
            common = common[np.lexsort((used[common], -free[common].round(6)))]
            while len(common):
                clique.append(member := common[0])
                neighbours = graph.indices[graph.indptr[member] : graph.indptr[member + 1]]
                near[neighbours] = True
                common = common[1:][near[common[1:]]]
                near[neighbours] = False
            if free[clique].sum() > 1.02:
                used[clique] = True
                members = np.sort(np.array(clique, np.int64))
                yield SetCut(members, 1 - len(clique), -1) if self.cover else SetCut(members, 1)
