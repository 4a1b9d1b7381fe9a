"""The formulation of a whole model."""

from __future__ import annotations

import numpy as np

from masolang.families.knapsack import Knapsack
from masolang.ir import Mask, Origin
from masolang.ir.lifted import Lifted
from masolang.relaxations.builder import Builder, nonzeros
from masolang.relaxations.families import beyond_rows, linear_rows, takers
from masolang.relaxations.formulation import Axis, Formulation
from masolang.relaxations.objective import value_of
from masolang.relaxations.size import size_of
from masolang.runtime.run import Run

__all__ = ["formulate", "size_of"]


def formulate(lifted: Lifted, integer: bool = False, run: Run | None = None) -> Formulation:
    """The relaxation or, with `integer`, the model itself. Raises Interrupted if a given run stops first."""
    builder = Builder(lifted, integer, run or Run())
    _assignment(builder)
    takers(builder)
    for rows in lifted.rows:
        builder.run.check()
        linear_rows(builder, rows)
    for constraint in lifted.constraints:
        beyond_rows(builder, constraint)
    objective = []
    for term in lifted.problem.objective.terms:
        builder.run.check()
        if term.scale.any():
            objective.append((term.origin, value_of(builder, term)))
    return builder.finish(objective)


def _assignment(builder: Builder) -> None:
    lifted, problem = builder.lifted, builder.problem
    axes = Axis(problem.agents.name, problem.agents, lifted.agent), builder.element_axis(lifted.element)
    forced = np.isin(np.arange(lifted.size), lifted.forced)
    meaning = f"whether the {problem.agents.name} gets the {builder.element}"
    builder.columns("x", meaning, Origin(), axes, lifted.size, forced, forced | ~_oversize(lifted), binary=True)
    if lifted.impossible:
        builder.rows("impossible", "0 ≤ -1", Origin(text=lifted.impossible), (), 1, upper=-1)


def _oversize(lifted: Lifted) -> Mask:
    """The pairs that break a knapsack by themselves."""
    found = np.zeros(lifted.size, bool)
    for rows in lifted.rows:
        if isinstance(rows.constraint.family, Knapsack):
            row, pair, size = nonzeros(rows.matrix)
            found[pair[size > rows.rows.ceiling(rows.upper, rows.index)[row]]] = True
    return found
