"""Samples of reverse-reachable sets. A set of seeds reaches a sample's root exactly if it meets the sample."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from masolang import limits
from masolang.ir.arrays import Floats, Ids, mask_of

_BATCH_MEMBERS = 1 << 21  # members drawn in one call of the kernel, so that Ctrl-C and the limit on size are seen


@dataclass(frozen=True, eq=False)
class Network:
    """`effect[u, v]` is u's chance to activate v or, if `threshold`, its share of v's threshold."""

    effect: sparse.csr_array
    weight: Floats
    threshold: bool

    def sample(self, count: int, rng: np.random.Generator) -> tuple[sparse.csr_array, Floats]:
        """Members by distinct samples, and the weight that each sample stands for.

        The roots are spaced evenly along the weights, which is unbiased and varies less than drawing them freely.
        """
        n, total = len(self.weight), float(self.weight.sum())
        if not total:
            return sparse.csr_array((n, 1)), np.zeros(1)
        batches, entries = [], 0
        for members, ends in self._draw((np.arange(count) + rng.random()) / count, rng):
            entries += len(members)
            limits.SPARSE_ENTRIES.check(entries, "the sample of `influence`", "give fewer `samples`")
            batches.append((members, np.diff(ends, prepend=0)))
        members, sizes = (np.concatenate(parts) for parts in zip(*batches, strict=True))
        starts = np.concatenate([[0], np.cumsum(sizes)])
        tags = rng.integers(0, 2**64, n, np.uint64)  # two different sets get one sum of tags by a chance of 2^-64
        _, kept, repeats = np.unique(np.add.reduceat(tags[members], starts[:-1]), return_index=True, return_counts=True)
        order = np.argsort(kept)  # samples with one root stay side by side
        sets = sparse.csr_array((np.ones(len(members)), members, starts), shape=(count, n))[kept[order]]
        return sparse.csr_array(sets.T), repeats[order] * total / count

    def estimate(self, seeds: Ids, count: int, rng: np.random.Generator) -> tuple[float, float]:
        """The weight that the seeds reach, from independent samples, and its standard error."""
        total, is_seed, hits = float(self.weight.sum()), mask_of(seeds, len(self.weight)), 0
        if not total or not len(seeds):
            return 0.0, 0.0
        for members, ends in self._draw(np.sort(rng.random(count)), rng):
            hits += int(np.count_nonzero(np.logical_or.reduceat(is_seed[members], np.concatenate([[0], ends[:-1]]))))
        share = hits / count
        return total * share, total * float(np.sqrt(share * (1 - share) / count))

    def _draw(self, places: Floats, rng: np.random.Generator) -> Iterator[tuple[Ids, Ids]]:
        """Batches of samples, end to end, whose roots lie at these shares of the total weight."""
        from masolang.functions.influence.kernel import draw_sets
        from masolang.kernels.dice import Dice

        n, weighted, incoming = len(self.weight), np.flatnonzero(self.weight), self.effect.T.tocsr()
        running = np.cumsum(self.weight[weighted])
        roots = weighted[np.searchsorted(running[:-1], places * running[-1], "right")].astype(np.int32)
        starts, sources = incoming.indptr.astype(np.int64), incoming.indices.astype(np.int32)
        chances = incoming.data.astype(np.float64)
        if self.threshold:
            sums = np.concatenate([[0.0], np.cumsum(chances)])
            chances = sums[1:] - np.repeat(sums[starts[:-1]], np.diff(starts))
        dice = Dice(state=int(rng.integers(2**63)))
        seen, members = np.empty(n, np.int64), np.empty(2 * n + _BATCH_MEMBERS, np.int32)
        ends = np.empty(len(roots), np.int64)
        while len(roots):
            done = draw_sets(dice, starts, sources, chances, self.threshold, roots, seen, members, ends)
            yield members[: ends[done - 1]].copy(), ends[:done].copy()
            roots = roots[done:]
