"""A model's relaxation in mathematical form, with its size: for the terminal, and as a LaTeX document."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from masolang.emit.algebra import Data, Definition, Expr, Op, Rows, Section, Separated, Variable
from masolang.emit.notation import Latex, Notation, escaped
from masolang.emit.sketch import Sketch
from masolang.emit.sketching import sketch_of
from masolang.errors import counted, printable
from masolang.functions.fixed_cost import FixedCost
from masolang.functions.modular import Modular
from masolang.functions.pairwise import Pairwise
from masolang.functions.targets import OverTargets
from masolang.functions.wrappers import Concave
from masolang.ir import Curve, Problem
from masolang.ir.lifted import Lifted

if TYPE_CHECKING:
    from masolang.planner.instance import Instance
    from masolang.planner.plan import Plan

_MOST_COUNTED = 100_000  # nonzeros; a larger formulation is estimated rather than built

_EXTENSIONS = {
    "lovasz": ("LE", "L", "Lovász", "f^L(z) is the mean of f({v : z(v) ≥ θ}) over θ in [0, 1]"),
    "multilinear": ("ME", "M", "multilinear", "f^M(z) is the mean of f(R), where R holds each v with chance z(v)"),
}


def describe(model: Instance, plan: Plan | None = None) -> list[str]:
    """The relaxation that the plan names, then the program that bounds the model and that `--emit` renders."""
    lifted, plan = model.lifted, plan or model.plan()
    sketch = sketch_of(lifted.problem, False, set(Curve))
    notation, named = Notation(sketch), list(_named_form(lifted.problem, plan))
    return [printable(line) for line in (*named, *_program(sketch, notation), _size(lifted, sketch))]


def _named_form(problem: Problem, plan: Plan) -> Iterator[str]:
    kind, sense = plan.offer.relaxation, problem.sense
    if kind == "configuration":
        yield "The configuration LP, with a variable y[i, S] ≥ 0 for each set S that agent i may take:"
        yield "  maximize    Σ_{i,S} f_i(S) · y[i, S]"
        yield "  subject to  Σ_S y[i, S] ≤ 1 for each i,  Σ_{i, S ∋ v} y[i, S] ≤ 1 for each v"
    elif kind in _EXTENSIONS:
        code, mark, name, meaning = _EXTENSIONS[kind]
        if problem.k == 1:
            yield f"(SA-{code}), over the {name} extension:"
            yield f"  {sense}    f^{mark}(z)   subject to  z ∈ P(F)"
        else:
            joint = any(term.joint for term in problem.objective.terms)
            value = f"f^{mark}(z_1, ..., z_k)" if joint else f"Σ_i f_i^{mark}(z_i)"
            own = ",  z_i ∈ P(F_i)" * any(constraint.agents is not None for constraint in problem.constraints)
            yield f"(MA-{code}), over the {name} extension{'s' * (not joint)}:"
            yield f"  {sense}    {value}   subject to  z_1 + ... + z_k ∈ P(F){own}"
        yield f"  where {meaning}"
    if kind in ("lovasz", "linear"):
        yield "Written out:"
    elif kind is None:
        yield f"{plan.method} solves no relaxation. This one bounds the model, and is what --emit renders:"
    else:
        yield "This relaxation bounds the model, and is what --emit renders:"


def _summands(objective: Expr) -> list[tuple[str, Expr]]:
    if isinstance(objective, Op):
        return [*_summands(objective.left), (f"{objective.operator} ", objective.right)]
    return [("", objective)]


def _objective(sketch: Sketch, notation: Notation) -> list[str]:
    return [sign + notation.expr(term, 2 * (sign == "- ")) for sign, term in _summands(sketch.objective)]


def _constraints(sketch: Sketch) -> list[tuple[Section, Rows]]:
    found = sketch.items(Rows, Separated)
    return [(section, item.rows if isinstance(item, Separated) else item) for section, item in found]


def _glossary(sketch: Sketch, notation: Notation) -> Iterator[tuple[str, str]]:
    for _, variable in sketch.items(Variable):
        yield notation.declaration(variable), variable.meaning
    for item in sketch.sections[0].items:
        if isinstance(item, Definition) and sketch.own:
            yield notation.definition(item), f"how much of the {sketch.problem.ground.name} is given out"
    for _, data in sketch.items(Data):
        if data.meaning and not data.literal:
            yield notation.name(data.name), data.meaning


def _program(sketch: Sketch, notation: Notation) -> Iterator[str]:
    constraints = []
    for section, rows in _constraints(sketch):
        parts = notation.relation(rows), notation.quantifier(rows), f"(line {section.line})" * bool(section.line)
        constraints.append("   ".join(filter(None, parts)))
    glossary = [f"{symbol}: {meaning}" for symbol, meaning in _glossary(sketch, notation)]
    blocks = (sketch.problem.sense, _objective(sketch, notation)), ("subject to", constraints), ("where", glossary)
    for title, lines in blocks:
        yield from (f"  {'' if place else title:<12}{line}" for place, line in enumerate(lines))


def _size(lifted: Lifted, sketch: Sketch) -> str:
    from masolang.relaxations.formulate import formulate, size_of

    size: tuple[int, int, int] = size_of(lifted)
    exact = size[2] <= _MOST_COUNTED and all(_is_quick(term.function) for term in lifted.problem.objective.terms)
    if exact:
        matrix = formulate(lifted).matrix
        size = matrix.shape[1], matrix.shape[0], matrix.nnz
    figures = ", ".join(map(counted, size, ("variable", "constraint", "nonzero")))
    cuts = ", and cuts as they are needed" * any(sketch.items(Separated))
    return f"Size, as HiGHS gets it: {'about ' * (not exact)}{figures}{cuts}"


def _is_quick(function: object) -> bool:
    """Whether its rows come straight from the data, with no kernel to load."""
    if isinstance(function, Concave):
        return all(isinstance(term.function, Modular) for term in function.inner.terms)
    return isinstance(function, Modular | FixedCost | OverTargets | Pairwise)


def latex_document(problem: Problem, title: str, integer: bool) -> str:
    sketch = sketch_of(problem, integer, set(Curve))
    latex, sense = Latex(sketch), f"\\text{{{problem.sense}}}\\quad "
    program = [f"{'' if place else sense}& {line}" for place, line in enumerate(_objective(sketch, latex))]
    for place, (section, rows) in enumerate(_constraints(sketch)):
        start, line = (
            "" if place else r"\text{subject to}\quad ",
            f" \\tag*{{line {section.line}}}" * bool(section.line),
        )
        program.append(f"{start}& {latex.relation(rows)} && {latex.quantifier(rows)}{line}")
    statements = {(section.line, section.text): None for section in sketch.sections if section.line}
    return "\n".join(
        [
            r"\documentclass{article}",
            r"\usepackage[T1]{fontenc}",
            r"\usepackage[landscape, margin=2cm]{geometry}",
            r"\usepackage{amsmath, amssymb}",
            r"\allowdisplaybreaks",
            r"\begin{document}",
            f"\\section*{{The {'integer formulation' if integer else 'relaxation'} of {escaped(title)}}}",
            r"\begin{align*}",
            " \\\\\n".join(program),
            r"\end{align*}",
            r"\begin{itemize}",
            *(f"\\item ${symbol}$: {escaped(meaning)}" for symbol, meaning in _glossary(sketch, latex)),
            *(f"\\item line {line}: \\texttt{{{escaped(text)}}}" for line, text in sorted(statements)),
            r"\end{itemize}",
            r"\end{document}",
            "",
        ]
    )
