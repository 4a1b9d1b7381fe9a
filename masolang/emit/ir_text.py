"""The IR as an indented outline: its structure and derived facts, with a summary of each array."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from enum import Enum
from typing import Any

import numpy as np
from scipy import sparse

from masolang import ir
from masolang.algebra.names import excerpt
from masolang.errors import counted, printable
from masolang.ir.lifted import Lifted
from masolang.ir.slices import Slices

_FACTS = ("modular", "submodular", "monotone", "symmetric", "nonnegative")
_PLACES = {ir.Scope.UNION: "family", ir.Scope.AGENT: "capacity", ir.Scope.TOTAL: "total"}
_SCOPES = {ir.Scope.UNION: "on the union: ", ir.Scope.AGENT: "", ir.Scope.TOTAL: "joint "}


def ir_text(lifted: Lifted) -> str:
    problem = lifted.problem
    lines = [
        f"agents {_summary(problem.agents)}",
        f"ground {_summary(problem.ground)}",
        f"pairs {lifted.size:,} of {problem.k * problem.n:,}",
        f"{problem.sense}{_facts(problem.objective.shape)}",
        *_indented(line for term in problem.objective.terms for line in _term(term)),
    ]
    if copies := problem.copies:
        lines += [f"family copies{_source(copies.origin)}", *_indented(_fields(copies))]
    for constraint in problem.constraints:
        family, place = constraint.family, _PLACES[constraint.scope]
        if constraint.scope is ir.Scope.AGENT and not constraint.agents.all():
            place += f" for {problem.agents.list(constraint.owners)}:"
        closed = [
            word
            for word, holds in (("downward closed", family.downward_closed), ("upward closed", family.upward_closed))
            if holds
        ]
        lines += [f"{place} {_kind(family)}{_listed(closed)}{_source(constraint.origin)}", *_indented(_fields(family))]
    return "".join(f"{printable(line)}\n" for line in lines)


def _indented(lines: Iterator[str]) -> Iterator[str]:
    return (f"  {line}" for line in lines)


def _kind(node: Any) -> str:
    return f"{node.name}: {type(node).__name__}" if hasattr(node, "name") else type(node).__name__


def _source(origin: ir.Origin) -> str:
    return f"  # line {origin.line}: {excerpt(origin.text)}"


def _listed(facts: list[str]) -> str:
    return f" [{', '.join(facts)}]" if facts else ""


def _facts(shape: ir.Shape) -> str:
    return _listed([fact for fact in _FACTS if np.all(getattr(shape, fact))])


def _term(term: ir.Term) -> Iterator[str]:
    yield f"{_SCOPES[term.scope]}{_kind(term.function)}{_facts(term.function.shape)}{_source(term.origin)}"
    if not np.all(term.scale == 1):
        yield f"  scale = {_summary(term.scale)}"
    yield from _indented(_fields(term.function))


def _fields(node: Any) -> Iterator[str]:
    for field in dataclasses.fields(node):
        value = getattr(node, field.name)
        if isinstance(value, ir.Sum):
            yield f"{field.name} ="
            yield from _indented(line for term in value.terms for line in _term(term))
        elif isinstance(value, Slices):
            yield f"{field.name} = {counted(len(value), 'slice')}, plus {_summary(value.constant)}"
            for piece in value.pieces:
                yield from _indented(_term(piece.term))
                yield f"    shares = {_summary(piece.shares)}"
        elif dataclasses.is_dataclass(value) and not isinstance(
            value, ir.Domain | ir.PerAgent | ir.Incidence | ir.Origin
        ):
            yield f"{field.name} = {_kind(value)}"
            yield from _indented(_fields(value))
        elif field.name not in ("name", "ground", "origin", "n", "k") and value is not None:
            yield f"{field.name} = {_summary(value)}"


def _summary(value: Any) -> str:
    if isinstance(value, ir.Domain):
        return f"{value.name}, {counted(len(value), 'member')}: {{{value.list(range(len(value)))}}}"
    if isinstance(value, ir.PerAgent | ir.Incidence):
        return f"{_summary(value.values)}, {'shared' if value.shared else 'by agent'}"
    if isinstance(value, np.ndarray) or sparse.issparse(value):
        numbers = value.data if sparse.issparse(value) else value
        form = f"sparse with {counted(value.nnz, 'entry', 'entries')}" if sparse.issparse(value) else "dense"
        ends = dict.fromkeys(f"{end:.6g}" for end in (numbers.min(), numbers.max())) if numbers.size else ["empty"]
        return f"{' to '.join(ends)} ({' x '.join(map(str, value.shape))}, {form})"
    if isinstance(value, list | tuple):
        return counted(len(value), "oracle")
    return value.name.lower() if isinstance(value, Enum) else str(value).lower()
