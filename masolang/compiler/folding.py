"""Folds fixed indices into a function's targets, and works out which slices each target counts in.

The work follows the entries that the data stores, so that slices of sparse data stay sparse.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from masolang import ir, limits
from masolang.calls.builtin import Bound
from masolang.calls.operands import NO_TARGET, Operands, per_agent_vectors
from masolang.compiler.site import Site, fixed_axis
from masolang.data import arithmetic
from masolang.data.sorting import sort_with_order
from masolang.data.table import Dense, Sparse, Table, check_dense, flatten, scalar, signature, size_of, unflatten
from masolang.functions.loads import ElementLoads, Loads
from masolang.functions.modular import Modular
from masolang.ir.arrays import ranges
from masolang.ir.domain import product_of, subset_of


@dataclass(frozen=True, eq=False)
class Parts:
    """Some combinations of members of `dims`, given by their row-major `keys`."""

    dims: tuple[ir.Domain, ...]
    keys: ir.Ids

    @classmethod
    def of(cls, dims: Sequence[ir.Domain]) -> Parts:
        limits.SPARSE_ENTRIES.check(size_of(dims), f"a term over {signature(dims)}", "fix fewer indices")
        return cls(tuple(dims), np.arange(size_of(dims)))

    @property
    def count(self) -> int:
        return len(self.keys)

    @property
    def coordinates(self) -> dict[ir.Domain, ir.Ids]:
        return dict(zip(self.dims, unflatten(self.keys, [len(dim) for dim in self.dims]), strict=True))

    @property
    def domain(self) -> ir.Domain:
        """A set of its own, even where it has the members of another."""
        whole = product_of(self.dims) if self.dims else NO_TARGET
        return subset_of(whole, self.keys)


class Folded(NamedTuple):
    """A function whose targets are `parts`, each of weight 1, and their true `weight`, which may differ by slice."""

    function: ir.Function
    parts: Parts
    weight: Table
    arguments: dict[str, str]


def fold(call: Bound, site: Site, indices: Sequence[ir.Domain]) -> Folded:
    """The call with these indices, which do not include the agents', folded into its targets."""
    operands, targets = Operands(call, site), call.builtin.targets
    if targets is None:
        assert call.builtin.element_weights is not None
        weights = _by_role(operands, "w", call.builtin.element_weights(operands), site, indices, None, True)
        dims = _in_order(indices, [weights], site)
        if dims == [site.ground]:
            heads = [site.agents, *dims] if site.agents in weights.dims else dims
            by_element = per_agent_vectors(arithmetic.arrange(weights, heads, arithmetic.axes_in(heads, weights.dims)))
            own = ElementLoads("modular", Modular("modular", by_element))
            return Folded(own, Parts.of(dims), scalar(1.0), operands.texts)
        matrix, parts = _folded_matrix(weights, site, dims, sparsest=True)
        loads = Loads("modular", ir.Incidence(matrix.sparse().matrix(), operands.n))
        return Folded(loads, parts, scalar(1.0), operands.texts)
    by_target = ("weight", *targets.others)
    operands.nonnegative(*by_target)
    given = _target_of(operands, targets.matrix, by_target, site, indices)
    target = _Target(given, ir.Domain(given.name, given.labels))
    matrix = _by_role(operands, targets.matrix, operands.table(targets.matrix), site, indices, target, True)
    weight, *others = (_by_role(operands, key, operands.table(key), site, indices, target, False) for key in by_target)
    dims = [*_in_order(indices, [matrix, *others], site), *([] if given is NO_TARGET else [target.role])]
    folded, parts = _folded_matrix(matrix, site, dims, sparsest=not targets.pays_if_absent)
    folded.metric = matrix.metric and len(dims) == 1
    operands.use(targets.matrix, folded)
    operands.use("weight", scalar(1.0))
    for key, table in zip(targets.others, others, strict=True):
        operands.use(key, _gathered(table, parts, folded.dims[-1], site.agents))
    return Folded(operands.built(), parts, weight, operands.texts)


class _Target(NamedTuple):
    given: ir.Domain
    role: ir.Domain  # stands for it, so that it is told from the ground set where that is the target too


def _in_order(indices: Sequence[ir.Domain], tables: Sequence[Table], site: Site) -> list[ir.Domain]:
    """The fixed indices that the targets must be told apart by, the ground set first."""
    others = [index for index in indices if index is not site.ground and any(index in table.dims for table in tables)]
    return [site.ground, *others] if site.ground in indices else others


def _free_axes(table: Table, site: Site, indices: Sequence[ir.Domain]) -> list[int]:
    return [
        axis
        for axis, dim in enumerate(table.dims)
        if dim is not site.agents and (dim is site.ground or dim not in indices)
    ]


def _element_axis(table: Table, site: Site, indices: Sequence[ir.Domain]) -> int | None:
    if site.ground in table.dims:
        return table.dims.index(site.ground)
    return next(
        (axis for axis in _free_axes(table, site, indices) if table.dims[axis].labels is site.ground.labels), None
    )


def _target_of(
    operands: Operands, key: str, others: Sequence[str], site: Site, indices: Sequence[ir.Domain]
) -> ir.Domain:
    matrix = operands.table(key)
    element = _element_axis(matrix, site, indices)
    own = [matrix.dims[axis] for axis in _free_axes(matrix, site, indices) if axis != element]
    theirs = [
        dim for other in others for dim in operands.table(other).dims if dim not in (site.agents, site.ground, *indices)
    ]
    return next(iter(own + theirs), NO_TARGET)


def _by_role(
    operands: Operands,
    key: str,
    table: Table,
    site: Site,
    indices: Sequence[ir.Domain],
    target: _Target | None,
    by_element: bool,
) -> Table:
    """The table with each index named for its role: the agents, the ground set, a fixed index or the target."""
    dims, free = list(table.dims), _free_axes(table, site, indices)
    for index in indices:
        if index is not site.ground and index in dims:
            fixed_axis(table, index)
    if by_element and (element := _element_axis(table, site, indices)) is not None:
        dims[element] = site.ground
        free.remove(element)
    if target is not None:
        exact = [axis for axis in free if dims[axis] is target.given]
        alike = [axis for axis in free if dims[axis].labels is target.given.labels and dims[axis] not in indices]
        if found := exact or alike:
            dims[found[-1]] = target.role
            free.remove(found[-1])
    if not by_element and site.ground in indices and (fixed := [axis for axis in free if dims[axis] is site.ground]):
        free.remove(fixed[0])
    if free:
        allowed = [*([site.ground] if by_element and site.ground not in indices else []), *indices]
        raise operands.left_over(key, [*allowed, *([target.given] if target else [])], table.dims[free[0]])
    renamed = copy.copy(table)
    renamed.dims = tuple(dims)
    return renamed


def _folded_matrix(table: Table, site: Site, dims: Sequence[ir.Domain], sparsest: bool) -> tuple[Table, Parts]:
    """The table over (agents,) elements and one set of parts. If `sparsest`, parts with no entries are left out."""
    n, by_element = len(site.ground), bool(dims) and dims[0] is site.ground
    heads = [site.agents, site.ground] if site.agents in table.dims else [site.ground]
    tails = dims[by_element:]
    table = arithmetic.arrange(table, [*heads, *tails], arithmetic.axes_in([*heads, *tails], table.dims))
    width = size_of(tails)
    if not isinstance(table, Sparse) and not by_element:
        parts = Parts.of(dims)
        check_dense(table.dims)
        return Dense([*heads, parts.domain], table.dense().reshape(*table.shape[: len(heads)], width)), parts
    absent = 0.0 if sparsest else np.inf
    if by_element and not (isinstance(table, Sparse) and table.fill == absent):
        check_dense(table.dims)
        values = table.dense().ravel()
        keys = np.flatnonzero(values != absent)
        table = Sparse(table.dims, keys, values[keys], absent, table.is_relation and sparsest)
    assert isinstance(table, Sparse)
    rows, columns = np.divmod(table.keys, max(width, 1))
    columns = columns + rows % n * width if by_element else columns
    if sparsest and table.fill == 0 and size_of(dims) > max(len(columns), 1):
        used, columns = np.unique(columns, return_inverse=True)
        parts = Parts(tuple(dims), used if len(used) else np.zeros(1, np.int64))
    else:
        parts = Parts.of(dims)
    return Sparse(
        [*heads, parts.domain], rows * parts.count + columns, table.values, table.fill, table.is_relation
    ), parts


def _gathered(table: Table, parts: Parts, domain: ir.Domain, agents: ir.Domain) -> Table:
    """A table by target, at each of the parts."""
    if not table.dims:
        return table
    coordinates = parts.coordinates
    if agents not in table.dims:
        return Dense([domain], table.at([coordinates[dim] for dim in table.dims], parts.count))
    check_dense([agents, domain])
    coordinates = {dim: np.tile(ids, len(agents)) for dim, ids in coordinates.items()}
    coordinates[agents] = np.repeat(np.arange(len(agents)), parts.count)
    values = table.at([coordinates[dim] for dim in table.dims], len(agents) * parts.count)
    return Dense([agents, domain], values.reshape(len(agents), parts.count))


def shares_of(parts: Parts, factor: Table, indices: Sequence[ir.Domain], agents: ir.Domain) -> sparse.csr_array:
    """Parts by slices, with a block for each agent if the factor has their index.

    A part counts, times the factor, in every slice that agrees with it on the indices that both have.
    """
    cells, values = factor.entries() if factor.dims else ([], np.array([factor.item()]))
    at_entry, at_part = dict(zip(factor.dims, cells, strict=True)), parts.coordinates
    common = [dim for dim in factor.dims if dim in at_part]
    sizes = [len(dim) for dim in common]
    ordered, order = sort_with_order(flatten([at_part[dim] for dim in common], sizes, parts.count))
    wanted = flatten([at_entry[dim] for dim in common], sizes, len(values))
    starts = np.searchsorted(ordered, wanted)
    counts = np.searchsorted(ordered, wanted, "right") - starts
    free = [index for index in indices if index not in at_part and index not in at_entry]
    limits.SPARSE_ENTRIES.check(
        int(counts.sum()) * size_of(free), f"a term over {signature(indices)}", "fix fewer indices"
    )
    entry, part = np.repeat(np.arange(len(values)), counts), order[ranges(starts, counts)]
    slots, offsets = np.zeros(len(part), np.int64), np.zeros(1, np.int64)
    for place, index in enumerate(indices):
        stride = math.prod(len(later) for later in indices[place + 1 :])
        if index in free:
            offsets = (offsets[:, None] + stride * np.arange(len(index))).ravel()
        else:
            slots += stride * (at_part[index][part] if index in at_part else at_entry[index][entry])
    rows = part + parts.count * at_entry[agents][entry] if agents in at_entry else part
    height = parts.count * (len(agents) if agents in at_entry else 1)
    places = np.repeat(rows, len(offsets)), (slots[:, None] + offsets).ravel()
    return sparse.csr_array((np.repeat(values[entry], len(offsets)), places), shape=(height, size_of(indices)))
