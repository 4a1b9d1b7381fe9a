"""The algebra of each family."""

from __future__ import annotations

from masolang import ir
from masolang.emit.algebra import Expr, Number, Ref, Rows, Total, Words, total
from masolang.emit.sketch import Scope, Sketch
from masolang.families.bases import Bases
from masolang.families.cardinality import Cardinality
from masolang.families.closure import Closure
from masolang.families.edge_cover import EdgeCover
from masolang.families.hitting_set import HittingSet
from masolang.families.independent import Independent
from masolang.families.independent_set import IndependentSet
from masolang.families.knapsack import Knapsack
from masolang.families.matching import Matching
from masolang.families.matroids.graphic import Graphic
from masolang.families.matroids.laminar import Laminar
from masolang.families.matroids.transversal import Transversal
from masolang.families.matroids.uniform import Uniform
from masolang.families.membership import Allow, Require
from masolang.families.one_of import OneOf
from masolang.families.oracle import OracleFamily
from masolang.families.path import Path
from masolang.families.perfect_matching import PerfectMatching
from masolang.families.spanning_tree import SpanningTree
from masolang.families.st_cut import StCut
from masolang.families.vertex_cover import VertexCover


def add_sharing(sketch: Sketch) -> None:
    """Disjointness, or the `copies` that takes its place."""
    copies = sketch.problem.copies
    if copies is None:
        if sketch.own:
            sketch.rows("disjoint", sketch.union, "<=", 1)
        return
    union = sketch.union
    scope = Scope(sketch.catalog.part(copies), (), union, sketch.x.symbol)
    sketch.section(copies.origin, "family")
    if copies.least.any() or "min" in copies.origin.arguments:
        sketch.rows("enough_copies", union, ">=", sketch.data(scope, "min", "limit", "v", default="min_copies"))
    sketch.rows("few_copies", union, "<=", sketch.data(scope, "max", "limit", "v", default="max_copies"))


def add_constraint(sketch: Sketch, constraint: ir.Constraint) -> None:
    part, x = sketch.catalog.part(constraint), sketch.x
    if constraint.agents is None or not sketch.own:
        scope = Scope(part, (), sketch.union, x.symbol)
    elif constraint.agents.all():
        scope = Scope(part, sketch.own, x, x.symbol)
    else:
        some = sketch.some_agents(part)
        scope = Scope(part, (some,), x.at(sketch.i, some), x.symbol)
    prefix = "family" if constraint.agents is None else "capacity" if constraint.agents.all() else "capacity for ...:"
    sketch.section(constraint.origin, prefix)
    _family(sketch, scope, constraint.family)


def _shares(sketch: Sketch, scope: Scope) -> Ref:
    """The variables that make up the scope's sets."""
    return scope.held if scope.own else sketch.x


def _size(sketch: Sketch, scope: Scope) -> Expr:
    return total((sketch.v,), scope.held)


def _count(sketch: Sketch, scope: Scope, table: Ref, weighted: bool = False) -> Expr:
    return total((sketch.v,), scope.held, table, weighted)


def _within(sketch: Sketch, load: Expr, limit: Ref) -> None:
    sketch.rows(f"within_{limit.symbol.name}", load, "<=", limit)


def _family(sketch: Sketch, scope: Scope, family: ir.Family) -> None:
    held = scope.held
    match family:
        case Allow():
            sketch.exclude(
                "only_allowed", _shares(sketch, scope), sketch.data(scope, "r", "weight", "v", default="allowed")
            )
        case Require(name="all"):
            sketch.rows("all_taken", held, ">=", 1)
        case Require():
            sketch.rows("has_required", held, ">=", sketch.data(scope, "r", "limit", "v", default="required"))
        case Cardinality():
            _cardinality(sketch, scope, family)
        case Independent():
            add_matroid(sketch, scope, family.matroid)
        case Bases():
            _bases(sketch, scope, family)
        case Knapsack():
            _knapsack(sketch, scope, family)
        case HittingSet():
            hits = _count(sketch, scope, sketch.data(scope, "member", "matrix", "vt"))
            sketch.rows("demand_met", hits, ">=", sketch.data(scope, "demand", "limit", "t"))
        case IndependentSet() | VertexCover() | Closure():
            _pairs(sketch, scope, family)
        case OneOf():
            _one_of(sketch, scope)
        case OracleFamily():
            _rank_cuts(sketch, scope)
        case _:
            _edges(sketch, scope, family)


def _cardinality(sketch: Sketch, scope: Scope, family: Cardinality) -> None:
    written = scope.part.subject.origin.arguments
    if "min" in written or not family.downward_closed:
        least = sketch.data(scope, "min", "limit", default="min_count")
        sketch.rows(f"reaches_{least.symbol.name}", _size(sketch, scope), ">=", least)
    if not family.upward_closed:
        _within(sketch, _size(sketch, scope), sketch.data(scope, "max", "limit", default="max_count"))


def _knapsack(sketch: Sketch, scope: Scope, family: Knapsack) -> None:
    if family.resources is None:
        load = total((sketch.v,), scope.held.times(sketch.data(scope, "size", "weight", "v")))
    else:
        load = _count(sketch, scope, sketch.data(scope, "size", "matrix", "vt"), weighted=True)
    _within(sketch, load, sketch.data(scope, "limit", "limit", "t" * (family.resources is not None)))
    if not sketch.integer:
        sketch.exclude("not_oversize", _shares(sketch, scope), sketch.data(scope, "fits", "weight", "v"))


def _pairs(sketch: Sketch, scope: Scope, family: IndependentSet | VertexCover | Closure) -> None:
    first, second = scope.held, scope.held.at(sketch.v, sketch.index("u", family.ground))
    if isinstance(family, IndependentSet):
        sketch.rows("no_conflict", first + second, "<=", 1, sketch.data(scope, "conflict", "entries", "vu"))
    elif isinstance(family, VertexCover):
        sketch.rows("pair_touched", first + second, ">=", 1, sketch.data(scope, "edge", "entries", "vu"))
        if len(family.rows) > 1:
            sketch.rows("loop_touched", first, ">=", sketch.data(scope, "loop", "limit", "v"))
    else:
        sketch.rows("closed", first, "<=", second, sketch.data(scope, "needs", "entries", "vu"))
        if family.proper:
            everything = sketch.data(scope, "elements", "limit", default=f"{family.ground.name}_count")
            sketch.rows("not_empty", _size(sketch, scope), ">=", 1)
            sketch.rows("not_everything", _size(sketch, scope), "<=", everything - 1)


def _one_of(sketch: Sketch, scope: Scope) -> None:
    option = sketch.data(scope, "option", "matrix", "vt")
    t = option.indices[-1]
    picked = sketch.variable("picked", (*scope.own, t), "whether the set is this option", "binary")
    sketch.rows("one_option", total((t,), picked), "==", 1)
    sketch.rows("as_picked", scope.held, "==", total((t,), picked, option))


def _bases(sketch: Sketch, scope: Scope, family: Bases) -> None:
    system = family.system
    _family(sketch, scope, system)
    if isinstance(system, Matching | IndependentSet):
        near = _count(sketch, scope, sketch.data(scope, "near", "matrix", "vu"))
        sketch.rows("maximal", near, ">=", sketch.data(scope, "addable", "limit", "u"))
    elif system.p(0) == 1:
        sketch.rows("spanning", _size(sketch, scope), "==", sketch.data(scope, "rank", "limit"))
    else:
        outside = Total((sketch.v,), scope.held, condition="∉ S")
        sketch.separated(scope, Rows("", outside, ">=", Number(1), note="for every set S that is not maximal"))


def add_matroid(sketch: Sketch, scope: Scope, matroid: ir.Matroid) -> None:
    match matroid:
        case Uniform():
            _within(sketch, _size(sketch, scope), sketch.data(scope, "r", "limit", default="max_count"))
        case Laminar():
            members = _count(sketch, scope, sketch.data(scope, "group", "matrix", "vt"))
            _within(sketch, members, sketch.data(scope, "limit", "limit", "t", default="group_limit"))
        case Graphic():
            _forest(sketch, scope)
        case Transversal():
            fits = sketch.data(scope, "fits", "entries", "vt")
            v, t = fits.indices[-2:]
            matched = sketch.variable("matched", (*scope.own, v, t), "whether the element takes the slot", among=fits)
            sketch.rows("has_slot", scope.held, "<=", total((t,), matched, fits))
            sketch.rows("slot_used_once", total((v,), matched, fits), "<=", 1)
        case _:
            _rank_cuts(sketch, scope)


def _rank_cuts(sketch: Sketch, scope: Scope) -> None:
    inside = Total((sketch.v,), scope.held, condition="∈ S")
    sketch.separated(scope, Rows("", inside, "<=", Words("rank(S)"), note="for every set S"))


def _node_set_cuts(sketch: Sketch, scope: Scope, limit: str, sets: str) -> None:
    inside = Total((sketch.v,), scope.held, condition="⊆ S")
    sketch.separated(scope, Rows("", inside, "<=", Words(limit), note=f"for every {sets} S of nodes"))


def _degree(sketch: Sketch, scope: Scope) -> Expr:
    return _count(sketch, scope, sketch.data(scope, "ends", "matrix", "vw"), weighted=True)


def _edges(sketch: Sketch, scope: Scope, family: ir.Family) -> None:
    match family:
        case Matching():
            sketch.rows("one_edge_at_most", _degree(sketch, scope), "<=", 1)
        case PerfectMatching():
            sketch.rows("one_edge_each", _degree(sketch, scope), "==", 1)
            if not sketch.integer:
                _node_set_cuts(sketch, scope, "(|S| - 1) / 2", "odd set")
        case EdgeCover():
            sketch.rows("node_covered", _count(sketch, scope, sketch.data(scope, "touches", "matrix", "vw")), ">=", 1)
        case SpanningTree():
            nodes = sketch.data(scope, "nodes", "limit")
            sketch.rows("tree_size", _size(sketch, scope), "==", nodes - 1)
            _forest(sketch, scope, nodes)
        case Path():
            _path(sketch, scope, family)
        case StCut():
            _st_cut(sketch, scope, family)
        case _:
            raise NotImplementedError(f"no algebra for the family {family.name}")


def _forest(sketch: Sketch, scope: Scope, nodes: Ref | None = None) -> None:
    if not sketch.integer:
        _node_set_cuts(sketch, scope, "|S| - 1", "set")
        return
    nodes, leaves = nodes or sketch.data(scope, "nodes", "limit"), sketch.data(scope, "leaves", "matrix", "vw")
    (v, w), room = leaves.indices, scope.held.times(nodes - 1)
    root = sketch.variable("root", (*scope.own, w), "whether the node is the root of its tree", "binary")
    flow = sketch.variable("flow", (*scope.own, v), "each node draws one unit from its root", "free")
    sketch.rows("flow_forward", flow, "<=", room)
    sketch.rows("flow_backward", -flow, "<=", room)
    sketch.rows("node_is_fed", total((v,), flow, leaves, weighted=True) + 1, "<=", root.times(nodes))
    sketch.rows("no_cycle", _size(sketch, scope) + total((w,), root), "==", nodes)


def _path(sketch: Sketch, scope: Scope, family: Path) -> None:
    leaves = sketch.data(scope, "leaves", "matrix", "vw")
    v, w = leaves.indices
    forward = scope.held
    if not family.directed:
        forward = sketch.variable("forward", (*scope.own, v), "whether the path runs along the edge", "binary")
        backward = sketch.variable("backward", (*scope.own, v), "whether it runs against it", "binary")
        sketch.rows("one_way", scope.held, "==", forward + backward)
    net = forward if family.directed else forward - backward
    sketch.rows("conservation", total((v,), net, leaves, True), "==", sketch.data(scope, "supply", "limit", "w"))
    _within(sketch, _degree(sketch, scope), sketch.data(scope, "degree", "limit", "w"))
    if sketch.integer:
        nodes = sketch.data(scope, "nodes", "limit")
        position = sketch.variable("position", (*scope.own, w), "the node's place on the path", "nonnegative")
        fall = total((w,), position, leaves, weighted=True)
        sketch.rows("forward_in_order", fall + 1, "<=", (1 - forward).times(nodes))
        if not family.directed:
            sketch.rows("backward_in_order", 1 - fall, "<=", (1 - backward).times(nodes))


def _st_cut(sketch: Sketch, scope: Scope, family: StCut) -> None:
    leaves, supply = sketch.data(scope, "leaves", "matrix", "vw"), sketch.data(scope, "supply", "weight", "w")
    w = leaves.indices[-1]
    side = sketch.variable("side", (*scope.own, w), "1 on the source's side, 0 on the target's")
    crossing = Total((w,), side, leaves, weighted=True)
    sketch.rows("ends_apart", total((w,), side.times(supply)), ">=", 1)
    sketch.rows("cut_if_crossing", scope.held, ">=", crossing)
    if not family.directed:
        sketch.rows("cut_if_crossing_back", scope.held, ">=", -crossing)
