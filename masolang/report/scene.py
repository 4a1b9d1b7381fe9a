"""Finds what a model can be drawn on: coordinates in its data, or a graph in its functions and families."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from masolang import ir
from masolang.ir import Domain, Floats, Ids, Problem
from masolang.syntax import parse, tree
from masolang.syntax.traversal import all_nodes

if TYPE_CHECKING:
    from masolang.compiler import Compiled

_LONGITUDE, _LATITUDE = "lon|lng|long|longitude", "lat|latitude"
_AXIS_NAMES = ((_LONGITUDE, _LATITUDE), ("x", "y"), ("east|easting", "north|northing"))
_GEOMETRY = ("distance", "near", "similarity")
_MOST_REFINED = 300


@dataclass(frozen=True)
class Places:
    """A point for each member of `domain`: (longitude, latitude) if `geographic`."""

    domain: Domain
    points: Floats
    geographic: bool = False


@dataclass(frozen=True)
class Scene:
    """The elements are the `places`, or if `on_edges` the `edges` between them, in order."""

    places: Places
    edges: Ids
    on_edges: bool
    laid_out: bool  # the points are a drawing of the graph, not data
    homes: Floats | None  # a point for each agent


def scene_of(compiled: Compiled) -> Scene | None:
    problem, found = compiled.problem, list(_coordinates(compiled))
    homes = _points_for(problem.agents, found)
    graph = _edge_elements(problem.ground)
    nodes, edges = graph or (problem.ground, _links(problem))
    if places := _points_for(nodes, found):
        return Scene(places, edges, graph is not None, False, homes.points if homes else None)
    if len(edges):
        return Scene(Places(nodes, _layout(len(nodes), edges)), edges, graph is not None, True, None)
    return None


@dataclass(frozen=True)
class Service:
    """Where the elements are also the targets: `served[i]` gets the most from the chosen pair at `by[i]`."""

    served: Ids
    by: Ids
    weight: Floats


def _core_terms(problem: Problem) -> Iterator[ir.Term]:
    """Those of the objective and of the comparisons, with the ones inside wrappers and slices."""
    compared = [constraint.family.slice_limits for constraint in problem.constraints]
    waiting = [*problem.objective.walk(), *(piece.term for each in compared if each for piece in each.slices.pieces)]
    for term in waiting:
        yield term
        if slices := term.function.slices:
            waiting += ir.Sum(tuple(piece.term for piece in slices.pieces)).walk()


def serving_function(problem: Problem) -> ir.Function | None:
    """The first function that serves each target by its best member, and whose targets are the elements."""
    functions = (term.function.target_sum for term in _core_terms(problem) if term.function.maxima)
    return next((function for function in functions if function and function.is_over(problem.ground)), None)


def service_of(problem: Problem, owners: Ids, chosen: Ids) -> Service | None:
    function = serving_function(problem)
    if function is None or function.maxima is None or not len(chosen):
        return None
    matrix, weight = function.maxima
    offers = sparse.csc_array(matrix.rows(owners, chosen))
    served = np.flatnonzero(offers.sum(axis=0) > 0)
    return Service(served, np.ravel(offers.argmax(axis=0))[served], weight.of(0))


def _points_for(domain: Domain, found: list[Places]) -> Places | None:
    """A set's own coordinates or, for a graph's nodes, those of a set that has all their names."""
    for places in found:
        if places.domain.labels is domain.labels:
            return places
        if not domain.name and all(label in places.domain.ids for label in domain.labels):
            rows = [places.domain.ids[label] for label in domain.labels]
            return Places(domain, places.points[rows], places.geographic)
    return None


def _coordinates(compiled: Compiled) -> Iterator[Places]:
    tables = compiled.tables
    for names, geographic in (*_named_axes(list(tables)), *_measured_axes(compiled.source)):
        parts = [tables[name] for name in names if name in tables]
        if len(names) == len(parts) == 2 and parts[0].indices == parts[1].indices and len(parts[0].dims) == 1:
            yield Places(parts[0].dims[0], np.column_stack([part.dense() for part in parts]), geographic)
        elif len(names) == len(parts) == 1 and len(parts[0].dims) == 2 and parts[0].shape[1] == 2:
            yield Places(parts[0].dims[0], parts[0].dense()[:, :: -1 if geographic else 1], geographic)


def _named_axes(names: list[str]) -> Iterator[tuple[list[str], bool]]:
    """Pairs such as `lon` and `lat`, or `site_x` and `site_y`."""
    for across, up in _AXIS_NAMES:
        first, second = _by_stem(names, across), _by_stem(names, up)
        yield from (([first[stem], second[stem]], up == _LATITUDE) for stem in first if stem in second)


def _by_stem(names: list[str], words: str) -> dict[str, str]:
    stems = {name: re.subn(rf"(?:^|_)(?:{words})(?=_|$)", "", name.lower(), count=1) for name in names}
    return {stem: name for name, (stem, matched) in stems.items() if matched}


def _measured_axes(source: str) -> Iterator[tuple[list[str], bool]]:
    """The points that the model takes distances between."""
    for call in all_nodes(parse(source)):
        if not isinstance(call, tree.Call) or call.function.value not in _GEOMETRY:
            continue
        given = [argument.value for argument in call.arguments]
        geographic = any(isinstance(value, tree.Name) and value.value == "haversine" for value in given)
        for points in given:
            items = points.items if isinstance(points, tree.List) else (points,)
            names = [item.value for item in items if isinstance(item, tree.Name)]
            if len(names) == len(items):
                yield names[:: -1 if geographic else 1], geographic


def _edge_elements(ground: Domain) -> tuple[Domain, Ids] | None:
    """The nodes, as a set with no name, and the ends of each element, if the elements are edges."""
    if not all(isinstance(label, tuple) for label in ground.labels):
        return None
    nodes: dict[str, int] = {}
    ends = [[nodes.setdefault(end, len(nodes)) for end in label[:2]] for label in ground.labels]
    return Domain("", list(nodes)), np.array(ends, np.int64)


def _links(problem: Problem) -> Ids:
    """The pairs of the first relation between elements that the model uses."""
    for incidence in _relations(problem):
        pairs = sparse.coo_array(incidence.of(0))
        undirected = sparse.triu(pairs + pairs.T, 1)
        return np.column_stack([undirected.row, undirected.col]).astype(np.int64)
    return np.empty((0, 2), np.int64)


def _relations(problem: Problem) -> Iterator[ir.Incidence]:
    yield from filter(
        None, ((constraint.family.packing or constraint.family).links for constraint in problem.constraints)
    )
    for function in (term.function for term in _core_terms(problem)):
        if function.links and function.links.parted:
            yield function.links.weights
        elif function.maxima and function.target_sum and function.target_sum.is_over(problem.ground):
            covers = function.stored
            if covers.shared and sparse.issparse(covers.values) and np.all(covers.values.data == 1):
                yield covers


def _layout(order: int, edges: Ids) -> Floats:
    """Points whose distances follow those in the graph: pivot MDS, refined by Kamada-Kawai where it is small."""
    from scipy.sparse.csgraph import shortest_path

    graph = sparse.csr_array((np.ones(len(edges)), tuple(edges.T.astype(np.int32))), shape=(order, order))
    rng = np.random.default_rng(0)
    pivots = np.arange(order) if order <= _MOST_REFINED else rng.choice(order, 30, replace=False)
    hops = shortest_path(graph, directed=False, unweighted=True, indices=pivots)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    basis, spread, _ = np.linalg.svd(centred, full_matrices=False)
    points = np.zeros((order, 2))
    points[:, : min(2, order)] = basis[:, :2] * np.sqrt(spread[:2])
    points = points / (np.abs(points).max() or 1) + rng.normal(0, 0.01, points.shape)  # twins would coincide
    if not 2 < order <= _MOST_REFINED:
        return points
    import networkx

    distances = {node: dict(enumerate(row)) for node, row in enumerate(hops)}
    placed = networkx.kamada_kawai_layout(networkx.empty_graph(order), distances, dict(enumerate(points)))
    return np.array([placed[node] for node in range(order)])
