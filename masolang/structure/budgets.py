"""The knapsacks of a lifted problem, after contraction."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from masolang.ir import Ids
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.structure.derived import structure_of


def knapsack_shares(lifted: Lifted, free: Ids) -> sparse.csr_array:
    """Knapsacks by pairs: each free pair's size, as a share of the room that the forced pairs leave."""
    structure = structure_of(lifted)
    blocks = [part.lift(lifted) for part in structure.knapsacks]
    sizes = sparse.vstack([sparse.csr_array((0, lifted.size)), *(rows for rows, _ in blocks)], format="csr")
    limits = np.concatenate([np.zeros(0), *(limit for _, limit in blocks)])
    room = limits - sizes @ mask_of(structure.forced, lifted.size)
    sizes.data = sizes.data * mask_of(free, lifted.size)[sizes.indices]
    sizes.eliminate_zeros()
    sizes.data /= np.repeat(np.maximum(room, 1e-300), np.diff(sizes.indptr))
    return sizes
