"""The class of a model, in the paper's terms."""

from __future__ import annotations

import numpy as np

from masolang.errors import counted
from masolang.ir import Scope
from masolang.ir.lifted import Lifted
from masolang.structure.derived import structure_of


def classify(lifted: Lifted) -> str:
    problem = lifted.problem
    capacitated = any(constraint.scope is Scope.AGENT for constraint in problem.constraints)
    name = "SO" if lifted.k == 1 else "CMASO" if capacitated else "MASO"
    sizes = f"{counted(lifted.k, 'agent')}, {counted(lifted.n, 'element')}, {counted(lifted.size, 'pair')}"
    return f"{name}: {problem.sense} a {_objective(lifted)} function ({sizes}) over {structure_of(lifted).in_words}"


def _objective(lifted: Lifted) -> str:
    if lifted.modular:
        return "modular"
    if not lifted.submodular:
        return "non-submodular"
    if lifted.monotone:
        return "monotone submodular"
    if np.all(lifted.problem.objective.shape.symmetric):
        return "symmetric submodular"
    return "nonnegative submodular" if lifted.nonnegative else "possibly negative submodular"
