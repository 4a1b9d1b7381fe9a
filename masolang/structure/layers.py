"""The rules by which the parts of a lifted family merge into one matroid, or one p-system."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from masolang.algorithms.nesting import are_nested
from masolang.ir import Scope
from masolang.ir.lifted import Lifted
from masolang.structure.parts import COUNTING, Part

_MERGE_ORDER = ("takers", "system", "matroid", "groups", "size")  # those that fit in most places come last


def merge(lifted: Lifted, parts: Iterable[Part]) -> list[tuple[Part, ...]]:
    """Layers of parts. Each layer is one matroid on the pairs, or one p-system for the largest p in it."""
    layers: list[list[Part]] = []
    for part in sorted(parts, key=lambda part: _MERGE_ORDER.index(part.kind)):
        home = next((layer for layer in layers if all(_merges(lifted, other, part) for other in layer)), None)
        if home is None:
            layers.append([part])
        else:
            home.append(part)
    return [tuple(layer) for layer in layers]


def _merges(lifted: Lifted, first: Part, second: Part) -> bool:
    """`first` is the earlier in the merge order."""
    if any(part.kind == "size" and part.scope is not Scope.AGENT for part in (first, second)):
        return True  # a truncation
    if first.constraint is second.constraint:
        return True  # two sides of one statement
    if first.tells_agents_apart or second.tells_agents_apart:
        return first.kind in COUNTING and second.kind in COUNTING and _nest(lifted, first, second)
    if first.kind == "takers":  # Proposition 3 and Corollary 5
        return (second.scope is not Scope.AGENT or lifted.k == 1) and (
            second.kind in COUNTING or lifted.most.max() <= 1
        )
    if lifted.k > 1 and (first.scope is not Scope.AGENT) != (second.scope is not Scope.AGENT):
        return False
    apart = first.scope is Scope.AGENT and second.scope is Scope.AGENT and not np.any(first.agents & second.agents)
    if apart or second.kind == "size":
        return True  # Proposition 4, and a truncation of each agent's part
    if first.kind != "groups":
        return False
    one, other = first.rows.matrix, second.rows.matrix
    if one.shared and other.shared:
        return are_nested(sparse.hstack([one.csr, other.csr], format="csr"))
    return _nest(lifted, first, second)


def _nest(lifted: Lifted, first: Part, second: Part) -> bool:
    return are_nested(sparse.vstack([first.lift(lifted)[0], second.lift(lifted)[0]]).T)
