"""The algebra of a whole model."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from ..ir import Curve, Problem
from .algebra import LETTERS
from .names import Names
from .sketch import Sketch
from .sketch_families import add_constraint, add_sharing
from .sketch_terms import add_objective


def sketch_of(problem: Problem, integer: bool, atoms: Collection[Curve], reserved: Iterable[str] = ()) -> Sketch:
    """`reserved` holds the names that the target language needs for itself."""
    sketch = Sketch(problem, integer, atoms, Names(["x", *LETTERS, *reserved]))
    add_sharing(sketch)
    for constraint in problem.constraints:
        add_constraint(sketch, constraint)
    add_objective(sketch)
    return sketch
