"""Nested counting constraints on the pairs, as one forest of groups."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from masolang.ir import Ids
from masolang.ir.lifted import Lifted
from masolang.structure.parts import Part


class Groups:
    """Groups are numbered from small to large, and number `count` is a root that holds all pairs and has no limit.

    Row p of `chain` lists the groups of pair p from the innermost out, padded with the root.
    """

    def __init__(self, lifted: Lifted, parts: Sequence[Part]) -> None:
        blocks = [part.lift(lifted) for part in parts]
        matrix = sparse.vstack([sparse.csr_array((0, lifted.size)), *(rows for rows, _ in blocks)], format="csr")
        limit = np.concatenate([np.zeros(0), *(limits for _, limits in blocks)])
        demand = np.repeat([part.demand for part in parts], [len(limits) for _, limits in blocks]).astype(bool)
        order = np.argsort(np.diff(matrix.indptr), kind="stable")
        self.count = len(order)
        self.members = matrix[order]
        self.lower = np.append(np.where(demand, limit, 0)[order], 0)
        self.upper = np.append(np.where(demand, np.inf, limit)[order], np.inf)
        by_pair = self.members.tocsc()
        depth = np.diff(by_pair.indptr)
        self.chain = np.full((lifted.size, depth.max(initial=0) + 1), self.count, np.int32)
        self.chain[np.arange(self.chain.shape[1]) < depth[:, None]] = by_pair.indices

    @property
    def parent(self) -> Ids:
        parent = np.full(self.count + 1, self.count)
        parent[self.chain[:, :-1]] = self.chain[:, 1:]
        return parent[:-1]

    def loads(self, pairs: Ids) -> Ids:
        return np.bincount(self.chain[pairs].ravel(), minlength=self.count + 1)
