"""The optimum of a tiny model, by trying every assignment against the model's own checker."""

import itertools
import math
from functools import cache

import numpy as np


def subsets(items):
    items = list(items)
    return itertools.chain.from_iterable(itertools.combinations(items, size) for size in range(len(items) + 1))


@cache
def feasible_answers(lifted):
    """Every feasible answer, as an array of pair ids, with its value."""
    takers = [
        [
            part
            for part in subsets(np.flatnonzero(lifted.element == v))
            if lifted.least[v] <= len(part) <= lifted.most[v]
        ]
        for v in range(lifted.n)
    ]
    every = (np.array(sorted(itertools.chain(*choice)), np.int64) for choice in itertools.product(*takers))
    return [(chosen, lifted.value(chosen)) for chosen in every if lifted.feasible(chosen)]


def optimum(lifted):
    """None if the model is infeasible."""
    best = max if lifted.problem.maximize else min
    return best((value for _, value in feasible_answers(lifted)), default=None)


def close(a, b):
    return math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-6)


def no_worse(lifted, a, b):
    return close(a, b) or lifted.sign * (a - b) > 0
