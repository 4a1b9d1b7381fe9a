"""What the scripts from `masoc compile --emit` import: a model's data, its cuts and its rounding steps.

Scripts outlive releases, so every name in `__all__`, and every method of those classes, stays as it is.
A statement or term is called by its built-in's name: "cardinality", then "cardinality 2", and so on.
"""

from __future__ import annotations

import os
from collections import ChainMap
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from masolang.algebra.builder import Algebra
from masolang.algebra.catalog import Part
from masolang.algebra.expressions import Separated
from masolang.emit import rounding
from masolang.emit.fractional import read_fractional
from masolang.emit.lookup import Lookup, by_members, by_position, entries_of
from masolang.emit.objects import broken_rows
from masolang.emit.separation import Cutter
from masolang.errors import MasoError, quoted
from masolang.ir import Floats, Ids
from masolang.lp.formulating import algebra_of
from masolang.model import Model, instance_of
from masolang.model import load as load_model
from masolang.multilinear.extension import Multilinear
from masolang.runtime.run import Run
from masolang.solution import Solution

__all__ = ["Data", "Rounding", "Table", "load", "separate", "sum_by"]

Table = Lookup  # the name by which scripts know it

_CHANGED = "the model has changed since this script was written: emit it again"


def load(
    path: str | os.PathLike[str], data: Mapping[str, Any] | None = None, data_dir: str | os.PathLike[str] | None = None
) -> Data:
    """The data of a .maso file. The arguments are those of `masolang.load`."""
    return Data(load_model(path, data, data_dir=data_dir))


def separate(model: Model, solved: Any) -> list[Any]:
    """The constraints that `model.to_pyomo()` or `model.to_cvxpy()` left out and that the solution breaks."""
    return broken_rows(instance_of(model), solved)


def sum_by(values: Any, groups: tuple[Ids, ...], shape: tuple[int, ...]) -> Any:
    """A cvxpy array of this shape, in which each of a vector's `values` is added at the place that `groups` gives."""
    places, size = np.ravel_multi_index(groups, shape), values.size
    matrix = sparse.csr_array((np.ones(size), (places, np.arange(size))), shape=(int(np.prod(shape)), size))
    return (matrix @ values).reshape(shape, order="C")


class Rounding(rounding.Rounding):
    """Made by `Data.rounding`. Each step changes the answer in hand."""

    def solution(self) -> Solution:
        """The answer, checked against the .maso model, with a bound that masolang proves."""
        return Solution(self.answer())


class Data:
    """Made by `load`. With `by_agent`, a table has the agents as its first index."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._instance = instance_of(model)
        self._lifted = self._instance.lifted
        self._cutters: dict[tuple[str, str], list[Cutter]] = {}

    @cached_property
    def _algebras(self) -> list[Algebra]:
        """A script spells out one of these two. What they both name is the same in both."""
        return [algebra_of(self._lifted, integer, any_data=True) for integer in (False, True)]

    def members(self, name: str) -> list[Any]:
        """A set's members as text, in the order that arrays use."""
        return list(_found(ChainMap(*(algebra.catalog.sets for algebra in self._algebras)), name, "set").labels)

    def table(self, statement: str, argument: str, by_agent: bool = False) -> Any:
        """For Pyomo: a number, or a Table by members."""
        return by_members(self._lifted.problem, *self._table(statement, argument, by_agent), by_agent)

    def array(self, statement: str, argument: str, by_agent: bool = False) -> Any:
        """For cvxpy: a number, a dense array, a sparse matrix by element and target, or a list of those by agent."""
        return by_position(*self._table(statement, argument, by_agent), by_agent)

    def entries(self, statement: str, argument: str, by_agent: bool = False) -> tuple[Any, ...]:
        """For cvxpy: a matrix's nonzeros, as an array of positions for each index and one of values."""
        return entries_of(*self._table(statement, argument, by_agent), by_agent)

    def _parts(self, statement: str) -> list[Part]:
        return [_found(algebra.catalog.parts, statement, "statement") for algebra in self._algebras]

    def _table(self, statement: str, argument: str, by_agent: bool) -> tuple[Part, Any]:
        part, other = self._parts(statement)
        table = _found(ChainMap(part.tables, other.tables), argument, f"table of {quoted(statement)} called")
        if table.by_agent and not by_agent:
            raise MasoError(f"{quoted(argument)} of {quoted(statement)} differs by agent", _CHANGED)
        return part, table

    def cuts(self, statement: str, shares: Any, *value: Any) -> list[Any]:
        """The statement's rows that the variables' values break. Before any solve, a function's first cuts."""
        return self._separate(statement, "cuts", shares, *value)

    def tangents(self, statement: str, level: Any, gain: Any) -> list[Any]:
        """A tangent for each gain that lies above the term's concave curve."""
        return self._separate(statement, "tangents", level, gain)

    def _separate(self, statement: str, call: str, *variables: Any) -> list[Any]:
        if (statement, call) not in self._cutters:
            relaxed, key = self._algebras[0], self._parts(statement)[0].key
            items = [(source, item) for source, item in relaxed.items(Separated) if item.required]
            found = [Cutter(relaxed, source, item) for source, item in items if (item.part, item.call) == (key, call)]
            if not found:
                raise MasoError(f"{quoted(statement)} has no {call}", _CHANGED)
            self._cutters[statement, call] = found
        return [cut for cutter in self._cutters[statement, call] for cut in cutter.cuts(*variables)]

    def shares(self, solved: Any) -> Floats:
        """The values of x in a solved Pyomo model or cvxpy problem, as an array by agent and element."""
        return self._by_cell(read_fractional(self._lifted, solved))

    def gradient(self, shares: Floats) -> Floats:
        """The gradient of the objective's multilinear extension. Where no formula gives it, it is sampled."""
        return self._by_cell(self._multilinear.at(self._by_pair(shares))[1])

    @cached_property
    def _multilinear(self) -> Multilinear:
        return Multilinear(self._lifted, Run())

    def _by_pair(self, shares: Floats) -> Floats:
        table, lifted = np.asarray(shares, np.float64), self._lifted
        if table.ndim and table.shape != (lifted.k, lifted.n) or not np.isfinite(table).all():
            raise MasoError(f"shares must be finite numbers in an array of the shape {(lifted.k, lifted.n)}")
        return np.clip(np.broadcast_to(table, (lifted.k, lifted.n))[lifted.agent, lifted.element], 0, 1)

    def _by_cell(self, values: Floats) -> Floats:
        table = np.zeros((self._lifted.k, self._lifted.n))
        table[self._lifted.agent, self._lifted.element] = values
        return table

    def rounding(self, shares: Floats, method: str | None = None, seed: int = 0) -> Rounding:
        """Start to round these shares, with the steps of a method that applies to the model."""
        return Rounding(self._instance, self._by_pair(shares), method, seed)

    def no_answer(self) -> Solution:
        """What to report when the solver finds no point: "infeasible" if the .maso model is, else "unknown"."""
        return Rounding(self._instance, np.zeros(self._lifted.size), None, 0).solution()


def _found(known: Mapping[str, Any], name: str, kind: str) -> Any:
    if name not in known:
        raise MasoError(f"the model has no {kind} {quoted(name)}", _CHANGED)
    return known[name]
