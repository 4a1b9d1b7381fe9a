"""The objective's modular part as costs that a certificate can be evaluated on."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from masolang.algorithms.roundoff import add_down, allowance, multiply_down
from masolang.ir import Floats, Function, Ids, Problem, Sum
from masolang.ir.lifted import Lifted

GAIN_OPERATIONS = 2**18  # roundings in a gain that a State works out, at the size of the value, at the very most
_VALUE_OPERATIONS = 64  # NumPy adds in pairs, so no term of a value goes through more roundings than this


def is_affine(function: Function) -> bool:
    """Whether it is a sum of weights, or a constant."""
    return function.modular_weights is not None or function.shape.holds("monotone", "decreasing")


def modular_costs(lifted: Lifted) -> Floats:
    """By pair, what the modular terms cost: their weight, negated when maximizing. Inexact sums are rounded down."""
    total = None
    for term in lifted.problem.objective.terms:
        if weights := term.function.modular_weights:
            costs = lifted.by_pair(weights)
            costs = -costs if lifted.problem.maximize else costs
            if np.any(term.scale != 1):
                costs = multiply_down(term.scale[lifted.agent], costs)
            total = costs if total is None else add_down(total, costs)
    return np.zeros(lifted.size) if total is None else total


def in_core_forms(problem: Problem) -> Problem:
    """The problem with an objective that is finite on infeasible sets too, as `log` and `nearest` need not be."""
    return replace(problem, objective=Sum(problem.objective.terms))


def core_value(lifted: Lifted, chosen: Ids) -> float:
    """The value that the proofs speak of, for a set that may be infeasible."""
    return in_core_forms(lifted.problem).value(lifted.sets(chosen))


def value_error(lifted: Lifted, chosen: Ids) -> float:
    """How far rounding may have moved the checker's value of a set."""
    return float(allowance(lifted.magnitude(chosen), _VALUE_OPERATIONS))
