"""The families, from their arguments."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from masolang import ir
from masolang.compiler.arguments import bind, head
from masolang.compiler.builtins import BUILTINS
from masolang.compiler.expressions import belongs
from masolang.compiler.literals import inline_records, member
from masolang.compiler.matroids import graphic, matroid_argument
from masolang.compiler.operands import NO_TARGET, Operands
from masolang.compiler.oracles import independence_system
from masolang.compiler.pairs import directed_edges, undirected_edges
from masolang.compiler.scope import Scope
from masolang.data.build import Target, build
from masolang.data.labels import named, show
from masolang.data.members import arity, find, suggestion
from masolang.data.readings import Index, Request
from masolang.errors import MasoError
from masolang.families.bases import Bases
from masolang.families.cardinality import Cardinality
from masolang.families.closure import Closure
from masolang.families.edge_cover import EdgeCover
from masolang.families.hitting_set import HittingSet
from masolang.families.independent import Independent
from masolang.families.independent_set import IndependentSet
from masolang.families.knapsack import Knapsack
from masolang.families.matching import Matching
from masolang.families.matroids.laminar import Laminar
from masolang.families.matroids.uniform import Uniform
from masolang.families.membership import Allow, Require
from masolang.families.one_of import OneOf
from masolang.families.path import Path
from masolang.families.perfect_matching import PerfectMatching
from masolang.families.spanning_tree import SpanningTree
from masolang.families.st_cut import StCut
from masolang.families.vertex_cover import VertexCover
from masolang.syntax import tree
from masolang.syntax.tree import Expression

_P_SYSTEMS = ("matching", "independent_set", "forest", "matroid")


def constraint(node: Expression, scope: Scope, audience: ir.Mask | None) -> ir.Constraint | ir.Copies:
    """A `family` statement if there is no audience, and otherwise a `capacity` for those agents."""
    reach = ir.Scope.UNION if audience is None else ir.Scope.AGENT
    if isinstance(node, tree.Name) and scope.is_oracle(node):
        return ir.Constraint(independence_system(node, scope, audience), reach, audience, scope.origin(node.span, {}))
    if not isinstance(node, tree.Call | tree.Name) or head(node) not in (*_BUILDERS, "bases", "matroid", "copies"):
        raise _not_a_family(node, scope)
    operands = Operands(bind(node, scope.source), scope, per_agent=audience is not None)
    if operands.name == "copies":
        return _copies(operands)
    family = _family(operands, audience)
    return ir.Constraint(family, reach, audience, scope.origin(node.span, operands.texts))


def _not_a_family(node: Expression, scope: Scope) -> MasoError:
    word = head(node) or ""
    hint = "such as cardinality(max = 3), knapsack(size, limit) or allow(r)"
    if isinstance(node, tree.Binary) and node.operator == "and":
        hint = "write each in a statement of its own: statements intersect"
    if word not in BUILTINS or (isinstance(node, tree.Name) and word in scope.declarations):
        return scope.error(node.span, "a family is needed here", hint)
    if BUILTINS[word].kind == "data":
        return scope.error(node.span, f"a family is needed here, but `{word}` gives data", hint)
    if BUILTINS[word].kind == "matroid":
        hint = f"write matroid({scope.source.excerpt(node.span)})"
    return scope.error(node.span, f"a family is needed here, but `{word}` {belongs(node)}", hint)


def _family(operands: Operands, audience: ir.Mask | None) -> ir.Family:
    if operands.name in _BUILDERS:
        return _BUILDERS[operands.name](operands)
    node, scope = operands.call.given["matroid"], operands.scope
    if isinstance(node, tree.Name) and scope.is_oracle(node):
        system: ir.Family = independence_system(node, scope, audience)
        if operands.name == "matroid" and any(system.p(agent) != 1 for agent in range(len(operands.agents))):
            raise scope.error(node.span, f"`{node.value}` is declared with p above 1, so it is not a matroid")
    elif operands.name == "bases" and isinstance(node, tree.Call | tree.Name) and head(node) in _P_SYSTEMS:
        system = _family(operands.inner(node), audience)
    else:
        system = Independent("matroid", operands.ground, matroid_argument(operands))
    if operands.name == "matroid":
        return system
    assert isinstance(system, ir.Packing)
    return Bases("bases", operands.ground, system, 1 if audience is None else len(audience))


def _copies(operands: Operands) -> ir.Copies:
    span = operands.call.node.span
    if operands.per_agent:
        raise operands.scope.error(span, "`copies` is about all agents together, so it goes under `family`")
    operands.counts("min", "max")
    k = len(operands.agents)
    least, most = (np.minimum(operands.by_element(key).dense[0], top) for key, top in (("min", k + 1), ("max", k)))
    return ir.Copies(least.astype(np.int64), most.astype(np.int64), operands.scope.origin(span, operands.texts))


def counts_copies(family: ir.Family) -> bool:
    """Whether the family has a meaning when an element can be taken several times."""
    if isinstance(family, Independent):
        return isinstance(family.matroid, Uniform | Laminar)
    return isinstance(family, Cardinality | Knapsack)


def _all(operands: Operands) -> ir.Family:
    return Require("all", operands.ground, ir.PerAgent.constant(1, operands.n))


def _cardinality(operands: Operands) -> ir.Family:
    operands.counts("min", "max")
    return Cardinality("cardinality", operands.ground, operands.scalars("min"), operands.scalars("max"))


def _knapsack(operands: Operands) -> ir.Family:
    operands.nonnegative("size", "limit")
    resources = operands.target("size", "limit")
    size, limit = operands.incidence("size", resources), operands.by_target("limit", resources)
    return Knapsack("knapsack", operands.ground, size, limit, None if resources is NO_TARGET else resources)


def _members(operands: Operands) -> ir.Family:
    node, ground = operands.call.given["r"], operands.ground
    if isinstance(node, tree.Braces):
        request = Request(operands.name, (Index(ground.name, len(ground), arity(ground)),), is_relation=True)
        operands.use("r", build(inline_records(node, request, operands.scope), Target(operands.name, [ground], True)))
    kind = Allow if operands.name == "allow" else Require
    return kind(operands.name, ground, operands.by_element("r", as_relation=True))


def _independent_set(operands: Operands) -> ir.Family:
    return IndependentSet(operands.name, operands.ground, undirected_edges(operands, "conflict", as_relation=True))


def _vertex_cover(operands: Operands) -> ir.Family:
    edges = undirected_edges(operands, "edge", as_relation=True, keep_loops=True)
    return VertexCover(operands.name, operands.ground, edges)


def _hitting_set(operands: Operands) -> ir.Family:
    operands.counts("demand")
    targets = operands.target("member", "demand")
    members = operands.incidence("member", targets, as_relation=True)
    return HittingSet(operands.name, operands.ground, members, operands.by_target("demand", targets), targets)


def _closure(operands: Operands) -> ir.Family:
    needs = directed_edges(operands, "needs", as_relation=True)
    return Closure("closure", operands.ground, needs, operands.call.flag("proper"))


def _one_of(operands: Operands) -> ir.Family:
    options = operands.target("option")
    return OneOf("one_of", operands.ground, operands.incidence("option", options, as_relation=True), options)


def _forest(operands: Operands) -> ir.Family:
    return Independent("forest", operands.ground, graphic(operands))


def _on_graph(operands: Operands) -> ir.Family:
    return _ON_GRAPH[operands.name](operands.name, operands.ground, operands.graph)


def _between_nodes(operands: Operands) -> ir.Family:
    source, target = (_node(operands, key) for key in ("source", "target"))
    kind = Path if operands.name == "path" else StCut
    return kind(operands.name, operands.ground, operands.graph, source, target, operands.call.flag("directed"))


def _node(operands: Operands, key: str) -> int:
    label, nodes = show(member(operands.call.given[key], operands.scope)), operands.graph.nodes
    found = int(find([label], nodes)[0])
    if found < 0:
        is_param = label in operands.scope.declarations
        hint = "a bare word here is a member, not a param" if is_param else suggestion(label, nodes)
        raise operands.error(
            key, f"must be a node, but no edge of `{operands.ground.name}` ends at {named(label)}", hint
        )
    return found


_ON_GRAPH: dict[str, Callable[[str, ir.Domain, ir.Graph], ir.Family]] = {
    "spanning_tree": SpanningTree,
    "matching": Matching,
    "perfect_matching": PerfectMatching,
    "edge_cover": EdgeCover,
}
_BUILDERS: dict[str, Callable[[Operands], ir.Family]] = {
    "all": _all,
    "cardinality": _cardinality,
    "knapsack": _knapsack,
    "allow": _members,
    "require": _members,
    "independent_set": _independent_set,
    "vertex_cover": _vertex_cover,
    "hitting_set": _hitting_set,
    "closure": _closure,
    "one_of": _one_of,
    "forest": _forest,
    **dict.fromkeys(_ON_GRAPH, _on_graph),
    "path": _between_nodes,
    "st_cut": _between_nodes,
}
