"""A formulation as a Pyomo model: one indexed Var for each block of columns, one Constraint for each of rows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression
from scipy import sparse

from masolang.algebra.matrix import Block, ColumnBlock, Formulation, RowBlock
from masolang.algebra.names import Names
from masolang.emit.notation import Notation
from masolang.errors import MasoError
from masolang.ir import Domain

RESERVED = frozenset([*dir(pyo.ConcreteModel()), "x", "objective", "cuts"])
_MOST_BARRED = 200_000  # pairs that `allow` rules out; beyond this, one is made only when it is asked for


def linear_forms(matrix: sparse.csr_array, columns: list[Any]) -> Iterator[Any]:
    """Each row as an expression. An empty row keeps a variable, as Pyomo takes no constraint without one."""
    ends, indices, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for start, stop in zip(ends, ends[1:], strict=False):
        terms = [MonomialTermExpression((values[at], columns[indices[at]])) for at in range(start, stop)]
        yield LinearExpression(terms or [MonomialTermExpression((0.0, columns[0]))])


def members_of(domain: Domain) -> list[Any]:
    """The members as they were given, where Pyomo can index by them, and else their text."""
    given = [domain.given(member) for member in range(len(domain))]
    parts = [member if isinstance(member, tuple) else (member,) for member in given]
    plain = all(type(part) in (str, int) for member in parts for part in member)
    return (
        given
        if plain or not any(isinstance(part, tuple | list) for own in parts for part in own)
        else list(domain.labels)
    )


class PyomoColumns:
    def __init__(self, formulation: Formulation) -> None:
        self.formulation, self.problem = formulation, formulation.lifted.problem
        names = Names(RESERVED)
        self.set_names = [names.new(domain.name) for domain in (self.problem.agents, self.problem.ground)]
        blocks = (*formulation.columns[1:], *formulation.rows)
        self.names: dict[Block, str] = {
            formulation.columns[0]: "x",
            **{block: names.new(block.name) for block in blocks},
        }
        self._names, self._members = names, dict[Domain, list[Any]]()

    def members(self, domain: Domain) -> list[Any]:
        if domain not in self._members:
            self._members[domain] = members_of(domain)
        return self._members[domain]

    def keys(self, block: Block) -> list[Any]:
        """Each entry's index, flat as Pyomo keeps it. None for a block without axes."""
        parts = [
            ids.tolist() if domain is None else list(map(self.members(domain).__getitem__, ids.tolist()))
            for _, domain, ids in block.axes
        ]
        if len(parts) < 2:
            return parts[0] if parts else [None]
        return [sum((part if type(part) is tuple else (part,) for part in key), ()) for key in zip(*parts, strict=True)]

    def build(self) -> Any:
        formulation, model = self.formulation, pyo.ConcreteModel(name="masolang")
        columns = self._assignment(model)
        for block in formulation.columns[1:]:
            columns += self._variables(model, block)
        columns = columns or [model.x[next(iter(model.x.index_set()))]]
        for rows in formulation.rows:
            self._constraints(model, rows, columns)
        # Every column is in the objective, even at no cost, so that the solver gives each one a value.
        cost = np.append(formulation.cost, 0.0)[: len(columns)]
        value = LinearExpression([MonomialTermExpression(term) for term in zip(cost.tolist(), columns, strict=True)])
        sense = pyo.maximize if formulation.maximize else pyo.minimize
        model.objective = pyo.Objective(expr=value, sense=sense)
        model.cuts = pyo.ConstraintList(doc="for the rows that `masolang.scripting.separate` finds")
        return model

    def _assignment(self, model: Any) -> list[Any]:
        problem, block = self.problem, self.formulation.columns[0]
        sets = [pyo.Set(initialize=self.members(domain)) for domain in (problem.agents, problem.ground)]
        for name, members in zip(self.set_names, sets, strict=True):
            model.add_component(name, members)
        dense, kind = problem.k * problem.n - block.size <= _MOST_BARRED, pyo.Binary if block.integer else pyo.Reals
        model.x = pyo.Var(*sets, within=kind, bounds=(0, 0), initialize=0, dense=dense, doc=block.meaning)
        return self._bounded(model.x, block)

    def _variables(self, model: Any, block: ColumnBlock) -> list[Any]:
        variable = pyo.Var(
            *self._index(model, block), within=pyo.Binary if block.integer else pyo.Reals, doc=block.meaning
        )
        model.add_component(self.names[block], variable)
        return self._bounded(variable, block)

    def _bounded(self, variable: Any, block: ColumnBlock) -> list[Any]:
        columns = [variable[key] for key in self.keys(block)]
        lower, upper = (limits[block.span].tolist() for limits in (self.formulation.lower, self.formulation.upper))
        for column, bounds in zip(columns, zip(lower, upper, strict=True), strict=True):
            column.bounds, column.value = bounds, None
        return columns

    def _index(self, model: Any, block: Block) -> list[Any]:
        if not block.axes:
            return []
        members = pyo.Set(initialize=self.keys(block), doc=", ".join(axis.name for axis in block.axes))
        model.add_component(self._names.new(f"{block.name}_index"), members)
        return [members]

    def _constraints(self, model: Any, block: RowBlock, columns: list[Any]) -> None:
        formulation, origin = self.formulation, block.origin
        formulas = "; ".join(map(Notation().line, block.stated))
        constraint = pyo.Constraint(
            *self._index(model, block), doc=f"{formulas}   {origin}" if origin.line else formulas
        )
        model.add_component(self.names[block], constraint)
        lower, upper = (limits[block.span].tolist() for limits in (formulation.row_lower, formulation.row_upper))
        forms = linear_forms(formulation.matrix[block.span], columns)
        for key, least, form, most in zip(self.keys(block), lower, forms, upper, strict=True):
            constraint[key] = (form, most) if least == most else (least, form, most)

    def found_in(self, model: Any) -> list[Any]:
        """The columns of a model that `build` made."""
        try:
            blocks = self.formulation.columns
            return [getattr(model, self.names[block])[key] for block in blocks for key in self.keys(block)]
        except (AttributeError, KeyError):
            raise MasoError("that Pyomo model was not made by this model's `to_pyomo`") from None
