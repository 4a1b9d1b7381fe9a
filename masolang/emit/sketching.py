"""The algebra of a whole model."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from masolang.emit.algebra import LETTERS
from masolang.emit.names import Names
from masolang.emit.sketch import Sketch
from masolang.emit.sketch_families import add_constraint, add_sharing
from masolang.emit.sketch_terms import add_objective
from masolang.ir import Curve, Problem


def sketch_of(problem: Problem, integer: bool, atoms: Collection[Curve], reserved: Iterable[str] = ()) -> Sketch:
    """`reserved` holds the names that the target language needs for itself."""
    sketch = Sketch(problem, integer, atoms, Names(["x", *LETTERS, *reserved]))
    add_sharing(sketch)
    for constraint in problem.constraints:
        add_constraint(sketch, constraint)
    add_objective(sketch)
    return sketch
