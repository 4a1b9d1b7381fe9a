"""A model's relaxation in mathematical form, with its size: for the terminal, and as a LaTeX document."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from masolang.algebra.builder import Algebra
from masolang.algebra.expressions import Data, Definition, Negative, Rows, Separated, Variable, summands
from masolang.algebra.lowering import lowered
from masolang.algebra.size import size_of
from masolang.emit.notation import Latex, Notation, escaped
from masolang.errors import counted, printable
from masolang.ir import Problem, Scope
from masolang.ir.lifted import Lifted
from masolang.lp.formulating import algebra_of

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
    algebra = algebra_of(lifted, integer=False)
    lines = [*_named_form(lifted.problem, plan), *_program(algebra, Notation()), _size(algebra)]
    return [printable(line) for line in lines]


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
            joint = any(term.scope is not Scope.AGENT for term in problem.objective.terms)
            value = f"f^{mark}(z_1, ..., z_k)" if joint else f"Σ_i f_i^{mark}(z_i)"
            own = ",  z_i ∈ P(F_i)" * any(constraint.scope is Scope.AGENT for constraint in problem.constraints)
            yield f"(MA-{code}), over the {name} extension{'s' * (not joint)}:"
            yield f"  {sense}    {value}   subject to  z_1 + ... + z_k ∈ P(F){own}"
        yield f"  where {meaning}"
    if kind in ("lovasz", "linear"):
        yield "Written out:"
    elif kind is None:
        yield f"{plan.method} solves no relaxation. This one bounds the model, and is what --emit renders:"
    else:
        yield "This relaxation bounds the model, and is what --emit renders:"


def _objective(algebra: Algebra, notation: Notation) -> list[str]:
    first, *others = summands(algebra.objective)
    signed = (
        f"- {notation.expr(-term, 2)}" if isinstance(term, Negative) else f"+ {notation.expr(term)}" for term in others
    )
    return [notation.expr(first), *signed]


def _constraints(algebra: Algebra) -> list[tuple[int, Rows]]:
    """Each with its line in the model."""
    found = [(source.origin.line, item) for source, item in algebra.items(Rows, Separated)]
    return [
        (line, item if isinstance(item, Rows) else item.rows)
        for line, item in found
        if isinstance(item, Rows) or item.required
    ]


def _glossary(algebra: Algebra, notation: Notation) -> Iterator[tuple[str, str]]:
    for _, variable in algebra.items(Variable):
        yield notation.declaration(variable), variable.meaning
    for _, item in algebra.items(Definition):
        if item.is_union and algebra.lifted.k > 1:
            yield notation.definition(item), f"how much of the {algebra.problem.ground.name} is given out"
    for _, data in algebra.items(Data):
        if data.meaning and data.number is None:
            yield notation.name(data.name), data.meaning


def _program(algebra: Algebra, notation: Notation) -> Iterator[str]:
    constraints = []
    for line, rows in _constraints(algebra):
        parts = notation.relation(rows), notation.quantifier(rows), f"(line {line})" if line else ""
        constraints.append("   ".join(filter(None, parts)))
    glossary = [f"{symbol}: {meaning}" for symbol, meaning in _glossary(algebra, notation)]
    blocks = (algebra.problem.sense, _objective(algebra, notation)), ("subject to", constraints), ("where", glossary)
    for title, lines in blocks:
        yield from (f"  {'' if place else title:<12}{line}" for place, line in enumerate(lines))


def _size(algebra: Algebra) -> str:
    size: tuple[int, int, int] = size_of(algebra.lifted)
    exact = size[2] <= _MOST_COUNTED and not algebra.needs_gains
    if exact:
        matrix = lowered(algebra).matrix
        size = matrix.shape[1], matrix.shape[0], matrix.nnz
    figures = ", ".join(map(counted, size, ("variable", "constraint", "nonzero")))
    cuts = ", and cuts as they are needed" if any(item.required for _, item in algebra.items(Separated)) else ""
    return f"Size, as HiGHS gets it: {'' if exact else 'about '}{figures}{cuts}"


def latex_document(lifted: Lifted, title: str, integer: bool) -> str:
    problem, algebra = lifted.problem, algebra_of(lifted, integer)
    latex, sense = Latex(), f"\\text{{{problem.sense}}}\\quad "
    program = [f"{'' if place else sense}& {line}" for place, line in enumerate(_objective(algebra, latex))]
    for place, (line, rows) in enumerate(_constraints(algebra)):
        start, tag = "" if place else r"\text{subject to}\quad ", f" \\tag*{{line {line}}}" if line else ""
        program.append(f"{start}& {latex.relation(rows)} && {latex.quantifier(rows)}{tag}")
    statements = {(each.source.origin.line, each.source.text) for each in algebra.sections if each.source.origin.line}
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
            *(f"\\item ${symbol}$: {escaped(meaning)}" for symbol, meaning in _glossary(algebra, latex)),
            *(f"\\item line {line}: \\texttt{{{escaped(text)}}}" for line, text in sorted(statements)),
            r"\end{itemize}",
            r"\end{document}",
            "",
        ]
    )
