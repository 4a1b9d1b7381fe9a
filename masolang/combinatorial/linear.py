"""The exact optimum of a modular function over the lifted family, where a polynomial algorithm gives it."""

from __future__ import annotations

import math

import numpy as np

from masolang.combinatorial.flow import best_flow
from masolang.combinatorial.growth import forced_pairs_fit
from masolang.combinatorial.intersection import best_common_set, is_intersectable
from masolang.ir import Floats, Ids
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of
from masolang.structure.pair_matroid import matroids_of


def has_linear_algorithm(lifted: Lifted) -> bool:
    """Whether `best_linear` is exact here, so that its None proves the model infeasible."""
    structure = structure_of(lifted)
    if structure.flow is not None:
        return True
    if structure.others or structure.knapsacks or structure.q is None or structure.q > 2:
        return False
    return all(map(is_intersectable, structure.demands))


def linear_work(lifted: Lifted) -> float:
    """About how many operations `best_linear` takes."""
    structure, size, rank = structure_of(lifted), lifted.size + 1, lifted.room[0] + 1
    if is_one_matroid(lifted):
        return size * (200 if structure.counting else 5e3)
    if structure.flow is not None:
        return 1e6 + 1e3 * size + 30 * min(rank, size) * math.sqrt(size)
    return rank * (1e6 + 10 * size * rank)


def is_one_matroid(lifted: Lifted) -> bool:
    structure = structure_of(lifted)
    return structure.one_matroid and not structure.demands


def best_linear(lifted: Lifted, weights: Floats, run: Run) -> Ids | None:
    """The feasible set of greatest weight, whatever the model's sense. None if there is none, or no algorithm."""
    if lifted.impossible or not has_linear_algorithm(lifted) or not forced_pairs_fit(lifted):
        return None
    structure = structure_of(lifted)
    if is_one_matroid(lifted):
        return np.union1d(structure.forced, matroids_of(lifted)[0].heaviest(np.arange(lifted.size), weights))
    if structure.flow is not None:
        return best_flow(lifted, weights, run)
    chosen = best_common_set(lifted, weights, run)
    return chosen if not structure.demands or lifted.feasible(chosen) else None
