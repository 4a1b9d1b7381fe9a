"""Constraints that only count pairs, and the exact linear maximum over a nested family of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from masolang.bounds.subproblems import Subproblem
from masolang.ir import Constraint, Floats, Ids, Rows, Scope
from masolang.ir.arrays import ranges
from masolang.ir.lifted import Lifted

_WORTH_A_KERNEL = 5_000  # pairs in a table
SLACK_SHARE = 1.001  # of the checker's slack on a limit: a little more, so that the order of a sum cannot matter


@dataclass(frozen=True, eq=False)
class Layer:
    """Disjoint groups: between `least[g]` and `most[g]` of the pairs with `group == g` are taken."""

    group: Ids  # by pair; len(least) for a pair in no group
    least: Floats
    most: Floats

    @cached_property
    def sizes(self) -> Ids:
        return np.bincount(self.group, minlength=len(self.least) + 1)[:-1]

    @cached_property
    def binding(self) -> Ids:
        return np.flatnonzero((self.sizes > 0) & ((self.least > 0) | (self.most < self.sizes)))

    @property
    def room(self) -> float:
        return len(self.group) - float(np.maximum(self.sizes - self.most, 0).sum())

    def nests_in(self, outer: Layer) -> bool:
        if len(outer.least) == 1 and outer.sizes[0] == len(self.group):
            return True
        parent = np.zeros(len(self.least) + 1, outer.group.dtype)
        parent[self.group] = outer.group
        return bool(np.all((parent[self.group] == outer.group) | (self.group == len(self.least))))

    @cached_property
    def tables(self) -> list[tuple[Ids, Ids]]:
        """The binding groups and a row of pairs for each, padded with the id after the last. Like sizes share one."""
        order = np.argsort(self.group, kind="stable")
        starts, classes = np.cumsum(self.sizes) - self.sizes, np.frexp(self.sizes[self.binding])[1] // 2
        tables = []
        for size_class in np.unique(classes):
            groups = self.binding[classes == size_class]
            places = np.arange(self.sizes[groups].max())
            pairs = order.take(starts[groups, None] + places, mode="clip")
            pairs[places >= self.sizes[groups, None]] = len(order)
            tables.append((groups, pairs))
        return tables


def split_rows(lifted: Lifted) -> tuple[list[Layer], list[tuple[Constraint, Rows]]]:
    """The limits on takers and the counting rows as layers, the first for the takers; and all other rows."""
    layers, others = [Layer(lifted.element, lifted.least.astype(float), lifted.most.astype(float))], []
    for constraint in lifted.constraints:
        for rows in constraint.family.rows:
            found = _layers(lifted, constraint, rows)
            if found is None:
                others.append((constraint, rows))
            else:
                layers += found
    return layers, others


def limits_of(constraint: Constraint, rows: Rows) -> tuple[Floats, Floats]:
    """The least and greatest loads that the checker may accept, for the columns of `lifted.spread(rows.matrix)`."""
    if constraint.scope is not Scope.AGENT:
        lower, upper = rows.lower.of(0), rows.upper.of(0)
    else:
        lower = np.where(constraint.agents[:, None], rows.lower.dense, -np.inf).ravel()
        upper = np.where(constraint.agents[:, None], rows.upper.dense, np.inf).ravel()
    index = np.arange(len(upper)) % max(rows.matrix.width, 1)
    return rows.floor(lower, index, SLACK_SHARE), rows.ceiling(upper, index, SLACK_SHARE)


def _layers(lifted: Lifted, constraint: Constraint, rows: Rows) -> list[Layer] | None:
    """0/1 rows as layers, the largest groups first. None unless each group lies in one layer, as nested ones do."""
    own, matrix = constraint.scope is Scope.AGENT, rows.matrix
    overlapping = matrix.entries > matrix.values.shape[0] and matrix.width > 1
    if overlapping and (matrix.width > 2 * lifted.n or rows.lower.dense.max() > 0):
        return None
    if not np.all(matrix.csr.data == 1):
        return None
    lower, upper = limits_of(constraint, rows)
    least, most = np.ceil(np.maximum(lower, 0)), np.maximum(np.floor(upper), 0)
    if matrix.width == 1 and matrix.csr.nnz == matrix.values.shape[0]:
        return [Layer(lifted.agent if own else np.zeros(lifted.size, np.int32), least, most)]
    members = lifted.spread(matrix, own)
    depths = np.diff(members.indptr)
    pair, depth = np.repeat(np.arange(lifted.size), depths), ranges(np.zeros_like(depths), depths)
    sizes = np.bincount(members.indices, minlength=len(least))
    group = members.indices[np.lexsort((members.indices, -sizes[members.indices], pair))]
    layer_of = np.zeros(len(least), np.int64)
    layer_of[group] = depth
    if np.any(layer_of[group] != depth):
        return None
    tables = np.full((depths.max(initial=0), lifted.size), len(least), np.int32)
    tables[depth, pair] = group
    return [Layer(table, least, most) for table in tables]


def nest(layers: list[Layer]) -> tuple[list[Layer], list[Layer]]:
    """Take each binding layer in turn if it nests with those taken. Returns them, innermost first, and the rest."""
    chain: list[Layer] = []
    rest = []
    for layer in (layer for layer in layers if len(layer.binding)):
        place = next((at for at, inner in enumerate(chain) if not inner.nests_in(layer)), len(chain))
        if all(layer.nests_in(outer) for outer in chain[place:]):
            chain.insert(place, layer)
        else:
            rest.append(layer)
    return chain, rest


class Counts(Subproblem):
    """The sets that obey nested layers and hold the forced pairs."""

    keeps_counts = True

    def __init__(self, lifted: Lifted, chain: list[Layer]) -> None:
        self.chain, self.forced = chain, lifted.forced
        self.work = lifted.size * (2.0 + 8 * len(chain)) + 30_000 * len(chain)

    def best(self, weights: Floats) -> tuple[float, Floats]:
        taken, x = np.flatnonzero(self._sift(weights, None)[:-1] > 0), np.zeros(len(weights))
        x[taken] = 1
        return float(weights[taken].sum()), x

    def reduce(self, weights: Floats, error: float) -> tuple[float, Floats]:
        """The bound of the LP dual and its reduced weights. Any tolls would prove theirs; these are the best."""
        brackets: list[tuple[Layer, Ids, Ids, Floats, Floats]] = []
        self._sift(weights, brackets)
        tolls, total = np.zeros(len(weights) + 1), 0.0
        for layer, groups, pairs, first_out, last_in in reversed(brackets):
            outer = tolls[pairs[:, 0]]
            toll = np.minimum(np.maximum(outer, first_out), last_in)
            toll = np.where(np.isfinite(toll), toll, outer)
            tolls[pairs] = toll[:, None]
            paid = (toll - outer) * np.where(
                toll > outer, np.minimum(layer.most, layer.sizes)[groups], layer.least[groups]
            )
            total += paid.sum() + error * np.abs(paid).sum()
        reduced = np.subtract(weights, tolls[:-1], out=tolls[:-1])
        held, reduced[self.forced] = reduced[self.forced], 0.0
        gained = np.append(held, reduced[reduced > 0])
        return total + gained.sum() + error * np.abs(gained).sum(), reduced

    def _sift(self, weights: Floats, brackets: list[tuple[Layer, Ids, Ids, Floats, Floats]] | None) -> Floats:
        """From the inside out, raise each group's `least` best pairs to +∞ and lower those past `most` to -∞."""
        keys = np.append(weights, -np.inf)
        keys[self.forced] = np.inf
        for layer in self.chain:
            for groups, whole in layer.tables:
                has_all = layer.sizes[groups].sum() == len(weights)
                pairs = _alive(keys, whole, has_all) if len(groups) == 1 else whole
                least, most = layer.least[groups, None], layer.most[groups, None]
                capped = most < pairs.shape[1]
                ranked = _top(keys, pairs, int(np.where(capped, most, least).max()) + (brackets is not None))
                values, places = keys[ranked], np.arange(ranked.shape[1])
                if brackets is not None:
                    first_out = np.where(places == most, values, -np.inf).max(axis=1)
                    last_in = np.where(places == least - 1, values, np.inf).min(axis=1)
                    brackets.append((layer, groups, whole, first_out, last_in))
                if capped.all() and has_all and pairs is whole:
                    keys[:] = -np.inf
                else:
                    keys[pairs if capped.all() else pairs[capped[:, 0]]] = -np.inf
                values[(places < least) & (values > -np.inf)] = np.inf
                keys[ranked] = np.where(places < most, values, -np.inf)
        return keys


def _alive(keys: Floats, row: Ids, has_all: bool) -> Ids:
    """A table of one row, less the pairs that an inner layer has ruled out, unless those are all."""
    alive = np.flatnonzero(keys > -np.inf) if has_all else row[keys[row] > -np.inf]
    return alive[None] if len(alive) else row


def _top(keys: Floats, pairs: Ids, count: int) -> Ids:
    """The `count` pairs of largest key in each row, in falling order."""
    rows = np.arange(len(pairs))[:, None]
    if count <= 1:
        return pairs[rows, keys[pairs].argmax(axis=1)[:, None]]
    if 16 * count < pairs.shape[1] and pairs.size > _WORTH_A_KERNEL:
        from masolang.kernels.ranking import leading

        leading(keys, pairs, found := np.empty((len(pairs), count), np.int64))
        return found
    if 2 * count < pairs.shape[1] > 16:
        pairs = pairs[rows, np.argpartition(keys[pairs], -count, axis=1)[:, -count:]]
    return pairs[rows, np.argsort(-keys[pairs], axis=1, kind="stable")[:, :count]]
