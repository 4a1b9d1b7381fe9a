"""The matroids, from their arguments."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from masolang import ir
from masolang.compiler.arguments import head
from masolang.compiler.builtins import BUILTINS
from masolang.compiler.operands import Operands
from masolang.errors import alternatives, listing, printable
from masolang.families.matroids.graphic import Graphic
from masolang.families.matroids.laminar import Laminar
from masolang.families.matroids.linear import Linear
from masolang.families.matroids.transversal import Transversal
from masolang.families.matroids.uniform import Uniform
from masolang.syntax.tree import Call, Name


def matroid_argument(outer: Operands) -> ir.Matroid:
    """The matroid inside `matroid(...)`, `bases(...)` or `rank(...)`."""
    node = outer.call.given["matroid"]
    if not isinstance(node, Call | Name) or head(node) not in _BUILDERS:
        choices = alternatives([BUILTINS[name].signature for name in _BUILDERS])
        others = ", or matching, independent_set(conflict) or an oracle" if outer.name == "bases" else ""
        raise outer.scope.error(node.span, f"`{outer.name}` needs a matroid here", f"that is {choices}{others}")
    operands = outer.inner(node)
    return _BUILDERS[operands.name](operands)


def _uniform(operands: Operands) -> ir.Matroid:
    operands.counts("r")
    return Uniform("uniform", operands.n, operands.scalars("r"))


def _groups(operands: Operands) -> ir.Matroid:
    operands.counts("limit")
    groups = operands.target("group", "limit")
    member = operands.incidence("group", groups, as_relation=True)
    (_check_disjoint if operands.name == "partition" else _check_nested)(operands, member, groups)
    return Laminar(operands.name, operands.n, member, operands.by_target("limit", groups), groups)


def _check_disjoint(operands: Operands, member: ir.Incidence, groups: ir.Domain) -> None:
    starts, columns = member.values.indptr, member.values.indices
    if len(rows := np.flatnonzero(np.diff(starts) > 1)):
        cases = (
            f"{operands.ground.show(int(row) % operands.n)} is in {groups.list(columns[starts[row] : starts[row + 1]])}"
            for row in rows
        )
        found = printable(listing(cases, len(rows), separator="; "))
        message = f"may put an element in one group or none, but {found}"
        raise operands.error("group", message, "use `laminar` for nested groups, or one `partition` for each grouping")


def _check_nested(operands: Operands, member: ir.Incidence, groups: ir.Domain) -> None:
    """List each element's groups from the largest down. They nest exactly if a group always follows the same one."""
    cells = member.values.tocoo()
    group = (cells.row // operands.n).astype(np.int64) * len(groups) + cells.col  # each agent has groups of its own
    ids, group, sizes = np.unique(group, return_inverse=True, return_counts=True)
    order = np.lexsort((group, -sizes[group], cells.row))
    row, group = cells.row[order], group[order]
    parent = np.where(np.diff(row, prepend=-1) == 0, np.roll(group, 1), -1)
    usual = np.empty(len(ids), np.int64)
    usual[group] = parent
    if not len(odd := np.flatnonzero(parent != usual[group])):
        return
    inner = group[odd[0]]
    inside = row[group == inner]
    parents = np.unique(parent[group == inner])
    outer = next(each for each in parents[parents >= 0] if not np.isin(inside, row[group == each]).all())
    shared = operands.ground.show(np.intersect1d(inside, row[group == outer])[0] % operands.n)
    first, second = (groups.show(ids[each] % len(groups)) for each in sorted((outer, inner)))
    message = f"must have nested or disjoint groups, but {first} and {second} only partly overlap, in {shared}"
    raise operands.error("group", printable(message), "use one `matroid` statement for each way of grouping")


def _transversal(operands: Operands) -> ir.Matroid:
    slots = operands.target("fits")
    return Transversal("transversal", operands.n, operands.incidence("fits", slots, as_relation=True), slots)


def _linear(operands: Operands) -> ir.Matroid:
    coordinates = operands.target("vectors")
    return Linear("linear", operands.n, operands.incidence("vectors", coordinates), coordinates)


def graphic(operands: Operands) -> ir.Matroid:
    return Graphic("graphic", operands.n, operands.graph)


_BUILDERS: dict[str, Callable[[Operands], ir.Matroid]] = {
    "uniform": _uniform,
    "partition": _groups,
    "laminar": _groups,
    "graphic": graphic,
    "transversal": _transversal,
    "linear": _linear,
}
