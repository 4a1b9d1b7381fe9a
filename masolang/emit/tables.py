"""The tables of each statement, by name. Emitted scripts ask for them by these names, so none may be withdrawn."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from masolang import ir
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
from masolang.families.path import Path
from masolang.families.perfect_matching import PerfectMatching
from masolang.families.spanning_tree import SpanningTree
from masolang.families.st_cut import StCut
from masolang.families.vertex_cover import VertexCover
from masolang.functions.concave import SumOfConcave
from masolang.functions.fixed_cost import FixedCost
from masolang.functions.modular import Modular
from masolang.functions.pairwise import Pairwise
from masolang.functions.rank import Rank
from masolang.functions.targets import OverTargets
from masolang.functions.wrappers import Concave
from masolang.ir import Domain, Floats, Graph, Incidence, PerAgent, Problem
from masolang.ir.lifted import Lifted


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers over no, one or two sets, and maybe by agent. They are worked out only when `make` is called."""

    axes: tuple[Domain, ...]
    by_agent: bool
    make: Callable[[], PerAgent | Incidence]
    meaning: str = ""


Tables = dict[str, Table]


def _given(data: PerAgent | Incidence, *axes: Domain, meaning: str = "") -> Table:
    return Table(axes, not data.shared, lambda: data, meaning)


def _vector(values: Any, *axes: Domain, meaning: str = "") -> Table:
    return _given(PerAgent(np.atleast_2d(np.asarray(values, np.float64))), *axes, meaning=meaning)


def _stacked(count: int, n: int, block: Callable[[int], Any]) -> Incidence:
    return Incidence(sparse.csr_array(sparse.vstack([sparse.csr_array(block(agent)) for agent in range(count)])), n)


def _upper_triangle(pairs: Incidence, ground: Domain, diagonal: int = 1) -> Table:
    count, n = pairs.values.shape[0] // pairs.n, pairs.n
    return Table(
        (ground, ground),
        count > 1,
        lambda: _stacked(count, n, lambda agent: sparse.triu(pairs.of(agent), diagonal)),
        "each pair once",
    )


def of_term(problem: Problem, term: ir.Term) -> Tables:
    scale = term.scale[:1] if np.all(term.scale == term.scale[0]) else term.scale
    factor = _vector(scale[:, None])
    return {"scale": factor, **_of_function(problem, term.function)}


def _of_function(problem: Problem, function: ir.Function) -> Tables:
    ground = problem.ground
    match function:
        case Modular(weight=weight):
            return {
                "w": _given(weight, ground),
                "-w": Table((ground,), not weight.shared, lambda: PerAgent(-weight.values)),
            }
        case FixedCost():
            return {"c": _given(function.cost)}
        case SumOfConcave():
            return _over_targets(ground, function) | _of_curve(problem, function)
        case OverTargets():
            return _over_targets(ground, function) | _Levels(problem, function).tables()
        case Pairwise(weights=weights):
            return {"w": _given(weights, ground, ground) if function.directed else _upper_triangle(weights, ground)}
        case Concave():
            return _of_wrapper(problem, function)
        case Rank():
            return _of_matroid(ground, function.matroid)
    return {}


def _over_targets(ground: Domain, function: OverTargets) -> Tables:
    targets = function.targets
    return {"amount": _given(function.matrix, ground, targets), "weight": _given(function.weight, targets)}


def _of_curve(problem: Problem, function: SumOfConcave) -> Tables:
    matrix, parameter = function.matrix, function.parameter
    count = 1 if matrix.shared and parameter.shared else problem.k

    def alone(agent: int) -> sparse.csr_array:
        block = sparse.csr_array(matrix.of(agent), dtype=np.float64, copy=True)
        block.data = function.curve(block.data, parameter.of(agent)[block.indices])
        return block

    axes, meaning = (problem.ground, function.targets), "the value of each element by itself"
    return {
        "parameter": _given(parameter, function.targets),
        "hazard": _given(matrix, *axes, meaning="-log(1 - p), so that 1 - Π(1 - p) is 1 - exp(-Σ hazard)"),
        "alone": Table(axes, count > 1, lambda: _stacked(count, problem.n, alone), meaning),
    }


def _of_wrapper(problem: Problem, function: Concave) -> Tables:
    inner, ground, k = function.inner, problem.ground, problem.k

    def singles() -> Floats:
        every = Lifted(Problem(problem.maximize, problem.agents, ground, inner))
        if all(isinstance(term.function, Modular) for term in inner.terms):
            return every.weights(inner).reshape(k, -1)
        from masolang.incremental.state import State

        return State(every).changes().reshape(k, -1)

    def alone() -> PerAgent:
        return PerAgent(function.curve(singles(), function.parameter.dense))

    return {
        "parameter": _given(function.parameter),
        "amount": Table((ground,), k > 1, lambda: PerAgent(singles()), "the weights inside, added up"),
        "alone": Table((ground,), k > 1, alone, "the value of each element by itself"),
    }


class _Levels(Sequence[Any]):
    """Each target's distinct amounts, from the largest down. A maximum is the sum of the drops that it reaches."""

    def __init__(self, problem: Problem, function: OverTargets) -> None:
        self.problem, self.function = problem, function

    @cached_property
    def _found(self) -> tuple[ir.Ids, Floats, sparse.csr_array]:
        stored = self.function.matrix.csr.tocoo()
        row, target, amount = (part[stored.data > 0] for part in (stored.row, stored.col, stored.data))
        levels, level = np.unique(np.column_stack([target, -amount]), axis=0, return_inverse=True)
        at_level = sparse.csr_array((np.ones(len(row)), (row, level.ravel())), shape=(stored.shape[0], len(levels)))
        return levels[:, 0].astype(np.int64), -levels[:, 1], at_level

    def __len__(self) -> int:
        return len(self._found[0])

    def __getitem__(self, level: Any) -> Any:
        target = self._found[0]
        place = level - int(np.searchsorted(target, target[level])) + 1
        return f"{self.function.targets.labels[target[level]]!r} #{place}"

    def _higher(self) -> ir.Ids:
        return np.flatnonzero(np.diff(self._found[0]) == 0)

    def _drops(self) -> PerAgent:
        (target, amount, _), higher = self._found, self._higher()
        drop = amount.copy()
        drop[higher] -= amount[higher + 1]
        return PerAgent(self.function.weight.dense[:, target] * drop)

    def _steps(self) -> Incidence:
        higher, size = self._higher(), len(self)
        return Incidence(sparse.csr_array((np.ones(len(higher)), (higher, higher + 1)), shape=(size, size)), size)

    def tables(self) -> Tables:
        function, ground, levels = self.function, self.problem.ground, Domain("level", self)
        meaning = f"a level is one {function.targets.name} and one of its distinct amounts"
        return {
            "at_level": Table(
                (ground, levels), not function.matrix.shared, lambda: Incidence(self._found[2], len(ground)), meaning
            ),
            "drop": Table(
                (levels,), not function.weight.shared, self._drops, "weight times the drop to the next level"
            ),
            "above": Table((levels, levels), False, self._steps, "each level and the next one down"),
        }


def of_copies(problem: Problem, copies: ir.Copies) -> Tables:
    most = np.minimum(copies.most, problem.k)
    return {"min": _vector(copies.least, problem.ground), "max": _vector(most, problem.ground)}


def of_family(family: ir.Family) -> Tables:
    ground = family.ground
    match family:
        case Allow() | Require():
            return {"r": _given(family.members, ground)}
        case Cardinality():
            most = np.where(np.isinf(family.most.dense), np.finfo(np.float32).max, family.most.dense)
            return {"min": _given(family.least), "max": _vector(most)}
        case Independent():
            return _of_matroid(ground, family.matroid)
        case Bases():
            return {**of_family(family.system), **_of_bases(family)}
        case Knapsack():
            return _of_knapsack(family)
        case HittingSet():
            return {
                "member": _given(family.member, ground, family.targets),
                "demand": _given(family.demand, family.targets),
            }
        case IndependentSet():
            return {"conflict": _upper_triangle(family.conflict, ground)}
        case VertexCover():
            return {"edge": _upper_triangle(family.edge, ground), "loop": _loops(family)}
        case Closure():
            return {"needs": _given(family.needs, ground, ground), "elements": _vector(len(ground))}
        case OneOf():
            return {"option": _given(family.option, ground, family.options)}
        case Path() | StCut():
            nodes, supply = family.graph.nodes, np.zeros(family.graph.order)
            np.add.at(supply, [family.source, family.target], [1, -1])
            degree = np.where(supply != 0, 1, 2 * (family.source != family.target))
            return {
                **_of_graph(ground, family.graph),
                "supply": _vector(supply, nodes, meaning="1 at the source, -1 at the target"),
                "degree": _vector(degree, nodes, meaning="1 at the two ends, 2 elsewhere"),
            }
        case Matching() | PerfectMatching() | EdgeCover() | SpanningTree():
            return _of_graph(ground, family.graph)
    return {}


def _loops(family: VertexCover) -> Table:
    agents = range(family.edge.values.shape[0] // family.edge.n)
    loops = [family.edge.of(agent).diagonal() != 0 for agent in agents]
    return _vector(loops, family.ground, meaning="paired with itself")


def _of_matroid(ground: Domain, matroid: ir.Matroid) -> Tables:
    match matroid:
        case Uniform():
            return {"r": _given(matroid.limit)}
        case Laminar():
            return {
                "group": _given(matroid.group, ground, matroid.groups),
                "limit": _given(matroid.limit, matroid.groups),
            }
        case Transversal():
            return {"fits": _given(matroid.fits, ground, matroid.slots)}
        case Graphic():
            return _of_graph(ground, matroid.graph)
    return {}


def _of_bases(family: Bases) -> Tables:
    ground = family.ground
    if not isinstance(family.system, Matching | IndependentSet):
        return {"rank": Table((), family.k > 1, lambda: family.rows[-1].upper, "the size of every base")}
    by_agent = isinstance(family.system, IndependentSet) and not family.system.conflict.shared
    return {
        "near": Table((ground, ground), by_agent, lambda: family.rows[-1].matrix, "itself, or in conflict with it"),
        "addable": Table(
            (ground,), False, lambda: PerAgent(np.maximum(family.rows[-1].lower.dense, 0)), "0 for a loop, else 1"
        ),
    }


def _of_knapsack(family: Knapsack) -> Tables:
    ground, size, limit = family.ground, family.size, family.limit
    agents = range(max(size.values.shape[0] // size.n, limit.values.shape[0]))

    def fits() -> PerAgent:
        blocks = ((sparse.coo_array(size.of(agent)), family.rows[0].ceiling(limit.of(agent))) for agent in agents)
        over = [np.bincount(block.row, block.data > room[block.col], len(ground)) for block, room in blocks]
        return PerAgent((np.array(over) == 0).astype(np.float64))

    def sizes() -> PerAgent:
        return PerAgent(np.asarray(size.csr.sum(axis=1)).reshape(-1, len(ground)))

    alone = Table((ground,), len(agents) > 1, fits, "whether it fits by itself")
    if family.resources is None:
        return {"size": Table((ground,), not size.shared, sizes), "limit": _given(limit), "fits": alone}
    return {"size": _given(size, ground, family.resources), "limit": _given(limit, family.resources), "fits": alone}


def _of_graph(ground: Domain, graph: Graph) -> Tables:
    def leaves() -> Incidence:
        edges, nodes = np.tile(np.arange(graph.size), 2), np.concatenate([graph.tail, graph.head])
        signs = np.repeat([1.0, -1.0], graph.size)
        return Incidence(sparse.csr_array((signs, (edges, nodes)), shape=(graph.size, graph.order)), graph.size)

    axes = ground, graph.nodes
    return {
        "ends": Table(axes, False, lambda: graph.ends, "how many of the edge's ends are at the node"),
        "touches": Table(axes, False, lambda: Incidence(graph.ends.csr.sign(), graph.size)),
        "leaves": Table(axes, False, leaves, "1 at an edge's first node, -1 at its second"),
        "nodes": _vector(graph.order, meaning="the number of nodes"),
    }
