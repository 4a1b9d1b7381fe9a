"""NetworkX graphs and their views as data."""

from __future__ import annotations

from typing import Any

import numpy as np

from masolang.data.columns import CellColumn
from masolang.data.frames import is_a
from masolang.data.keys import keys_of
from masolang.data.labels import label_of, named
from masolang.data.nested import read_nested
from masolang.data.numerals import BadCells, Dialect
from masolang.data.readings import Places, Records, Request
from masolang.errors import MasoError, listing, quoted


def graph_behind(data: Any) -> Any:
    """The graph, if `data` is one or is its `edges`."""
    if is_a(data, "networkx", "Graph"):
        return data
    if is_a(data, "networkx.classes.reportviews", "OutEdgeView"):
        return data._graph
    return None


def read_graph(graph: Any, request: Request, name: str) -> Records:
    """Edges for two indices; for one, the edges or the nodes, whichever its members are."""
    if len(request.indices) == 2:
        return _adjacency(graph, request, name)
    if len(request.indices) != 1:
        raise MasoError(f"{name} is a graph, which fits data with one index or two")
    first_node = next(iter(graph), None)
    node_arity = len(first_node) if isinstance(first_node, tuple) else 1
    has_node_data = any(request.name in attributes for _, attributes in graph.nodes(data=True))
    if has_node_data or (request.indices[0].arity == node_arity == 1):
        attribute = request.name if has_node_data else "weight"
        values = dict(graph.nodes(data=attribute, default=None if has_node_data or not request.is_relation else 1))
        return read_nested(values, request, name)
    edges = list(graph.edges)
    return read_nested(dict(zip(edges, _weights(graph, request, own_first=True), strict=True)), request, name)


def _weights(graph: Any, request: Request, own_first: bool) -> list[Any]:
    """Each edge's `weight`, or its attribute named after the param. As in NetworkX, a missing `weight` is 1."""
    data = [attributes for *_, attributes in graph.edges(data=True)]
    has_own, has_weight = (any(key in attributes for attributes in data) for key in (request.name, "weight"))
    if has_own and (own_first or not has_weight):
        return [attributes.get(request.name) for attributes in data]
    return [1 if request.is_relation else attributes.get("weight", 1) for attributes in data]


def _adjacency(graph: Any, request: Request, name: str) -> Records:
    nodes = keys_of(list(graph))
    code_of = dict(zip(graph, nodes.codes.tolist(), strict=True))
    edges = list(graph.edges())
    tails, heads = (np.array([code_of[edge[side]] for edge in edges], np.int64) for side in (0, 1))
    column = CellColumn(_weights(graph, request, own_first=False), False)
    try:
        values = column.numbers(Dialect(), request.note)
    except BadCells as fault:
        cases = (f"{named(label_of(edges[at]))} has {quoted(column.cell(at))}" for at in fault.positions)
        raise MasoError(f"{name}: an edge's weight {fault.cause}: {listing(cases, len(fault.positions))}") from None
    if request.is_relation:
        values = np.where(np.isinf(values), values, np.nan_to_num(values) != 0)
    if not graph.is_directed():
        tails, heads, values = np.append(tails, heads), np.append(heads, tails), np.tile(values, 2)
    return Records([nodes.with_codes(tails), nodes.with_codes(heads)], values, Places(name), implied_default=0.0)
