"""Tests whether sets form a laminar family."""

from __future__ import annotations

import numpy as np
from scipy import sparse


def are_nested(members: sparse.sparray) -> bool:
    """Whether any two columns of a 0/1 matrix are disjoint, or one holds the other.

    With the columns in order of size, that is so if all the members of each column go on to the same next column.
    """
    members = sparse.csr_array(members != 0)
    width = members.shape[1]
    rank = np.empty(width, members.indices.dtype)
    rank[np.argsort(np.bincount(members.indices, minlength=width), kind="stable")] = np.arange(width)
    members = sparse.csr_array((members.data, rank[members.indices], members.indptr), members.shape).sorted_indices()
    following = np.append(members.indices[1:], width)[: members.nnz]
    following[members.indptr[1:][np.diff(members.indptr) > 0] - 1] = width
    parent = np.zeros(width, np.int64)
    parent[members.indices] = following
    return bool(np.array_equal(parent[members.indices], following))
