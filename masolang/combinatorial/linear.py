"""The exact optimum of a modular function over the lifted family, where a polynomial algorithm gives it."""

from __future__ import annotations

import math

import numpy as np

from masolang.algorithms.grid import NO_SET, Cheapest, by_order
from masolang.combinatorial.flow import cheapest_flow
from masolang.combinatorial.growth import forced_pairs_fit
from masolang.combinatorial.intersection import cheapest_common_set, is_intersectable
from masolang.ir import Floats
from masolang.ir.arrays import mask_of
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of
from masolang.structure.pair_matroid import matroids_of


def has_linear_algorithm(lifted: Lifted) -> bool:
    """Whether `cheapest_linear` applies."""
    structure = structure_of(lifted)
    if structure.flow is not None:
        return True
    if structure.others or structure.knapsacks or structure.q is None or structure.q > 2:
        return False
    return all(map(is_intersectable, structure.demands))


def linear_work(lifted: Lifted) -> float:
    """About how many operations `cheapest_linear` takes."""
    structure, size, rank = structure_of(lifted), lifted.size + 1, lifted.room[0] + 1
    if is_one_matroid(lifted):
        return size * (200 if structure.counting else 5e3)
    if structure.flow is not None:
        return 1e6 + 1e3 * size + 30 * min(rank, size) * math.sqrt(size)
    return rank * (1e6 + 10 * size * rank)


def is_one_matroid(lifted: Lifted) -> bool:
    structure = structure_of(lifted)
    return structure.one_matroid and not structure.demands


def cheapest_linear(lifted: Lifted, cost: Floats, run: Run) -> Cheapest:
    """The feasible set of least cost, whatever the model's sense, where `has_linear_algorithm`."""
    if lifted.impossible or not forced_pairs_fit(lifted):
        return NO_SET
    structure = structure_of(lifted)
    if is_one_matroid(lifted):
        paying = matroids_of(lifted)[0].heaviest(np.arange(lifted.size), -cost, run)
        return by_order(np.union1d(structure.forced, paying), cost, mask_of(structure.forced, lifted.size))
    return (cheapest_common_set if structure.flow is None else cheapest_flow)(lifted, cost, run)
