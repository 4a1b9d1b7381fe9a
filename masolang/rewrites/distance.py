"""Problems that keep near to an answer, or away from it. The distance counts the pairs that just one of two has.

Their answers are answers of the original, as they stand.
"""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np
from scipy import sparse

from masolang.families.comparison import Comparison
from masolang.families.membership import Allow
from masolang.functions.modular import Modular
from masolang.ir import Constraint, Ids, Incidence, Origin, PerAgent, Problem, Scope, Sets, Sum, Term
from masolang.ir.arrays import pairs_of
from masolang.ir.lifted import Lifted
from masolang.ir.slices import Piece, Slices, load_matrix


def within(lifted: Lifted, centre: Sets, most: int) -> Constraint:
    return _limit(lifted, centre, "<=", most, f"max_changes = {most}")


def away_from(lifted: Lifted, centre: Sets, least: int) -> Constraint:
    return _limit(lifted, centre, ">=", least, f"distance = {least}")


def drawn_towards(lifted: Lifted, centre: Sets, pull: float) -> Problem:
    """The problem in which each step away from `centre` costs `pull`."""
    term = Term(_steps(lifted, centre), np.full(lifted.k, -lifted.sign * pull)).with_signs_inside()
    return replace(lifted.problem, objective=Sum.of([*lifted.problem.objective.stated.terms, term]))


def _steps(lifted: Lifted, centre: Sets) -> Modular:
    """The distance from `centre`, less its size: a pair of it counts -1, and any other 1."""
    weights = np.ones(lifted.size)
    weights[lifted.chosen(centre)] = -1
    matrix = sparse.csr_array((weights, lifted.element, lifted.start), shape=(lifted.k, lifted.n))
    return Modular("modular", PerAgent(matrix.toarray() if 2 * lifted.size > lifted.k * lifted.n else matrix))


def _limit(lifted: Lifted, centre: Sets, operator: str, distance: int, text: str) -> Constraint:
    k, origin = lifted.k, Origin(text=text)
    piece = Piece(Term(_steps(lifted, centre), np.ones(k), origin=origin), Incidence(sparse.csr_array([[1.0]]), 1))
    left = Slices(k, (), (piece,), np.array([float(sum(map(len, centre)))]))
    right = Slices(k, (), (), np.array([float(distance)]))
    loads = load_matrix([piece], k, lifted.n, 1)
    family = Comparison("comparison", lifted.problem.ground, left, operator, right, loads=loads)
    return Constraint(family, Scope.UNION if loads.shared else Scope.TOTAL, origin=origin)


def distance(first: Sets, second: Sets) -> int:
    return sum(len(np.setxor1d(one, other)) for one, other in zip(first, second, strict=True))


def nearest_renaming(sets: Sets, target: Sets, classes: list[Ids], n: int) -> Sets:
    """`sets`, with the agents of each class swapped so that it lies as near to `target` as it can."""
    if not classes:
        return sets
    from scipy.optimize import linear_sum_assignment

    renamed = list(sets)
    for agents in classes:
        shared = _membership([target[i] for i in agents], n) @ _membership([sets[i] for i in agents], n).T
        for place, other in zip(*linear_sum_assignment(shared.toarray(), maximize=True), strict=True):
            renamed[agents[place]] = sets[agents[other]]
    return renamed


def renamings(sets: Sets, classes: list[Ids]) -> list[Sets]:
    """Every different answer that swapping identical agents makes of this one."""
    found: dict[tuple[bytes, ...], Sets] = {}
    for orders in itertools.product(*(itertools.permutations(agents) for agents in classes)):
        source = dict(zip(itertools.chain(*classes), itertools.chain(*orders), strict=True))
        renamed = [sets[source.get(agent, agent)] for agent in range(len(sets))]
        found[tuple(members.tobytes() for members in renamed)] = renamed
    return list(found.values())


def _membership(sets: Sets, n: int) -> sparse.csr_array:
    agents, members = pairs_of(sets)
    return sparse.csr_array((np.ones(len(members)), (agents, members)), shape=(len(sets), n))


def with_fewer_renamings(lifted: Lifted, sets: Sets, classes: list[Ids]) -> tuple[list[Constraint], Sets]:
    """Constraints that bar most renamings of an answer, but never all, and `sets` renamed to meet them.

    Take an element from each agent of a class. Any answer can be renamed so that the takers of the first of them
    come first, then those of the second, and so on. So the j-th never needs an agent late in the class.
    """
    constraints, renamed = [], list(sets)
    for agents in classes:
        anchors = list(dict.fromkeys(int(sets[agent][0]) for agent in agents if len(sets[agent])))
        takers = [agent for anchor in anchors for agent in agents if anchor in sets[agent]]
        for agent, earlier in zip(agents, dict.fromkeys([*takers, *agents]), strict=True):
            renamed[agent] = sets[earlier]
        allowed = np.ones((lifted.k, lifted.n))
        for anchor, needed in zip(anchors, np.cumsum(lifted.most[anchors]), strict=True):
            allowed[agents[needed:], anchor] = 0
        family = Allow("allow", lifted.problem.ground, PerAgent(allowed))
        origin = Origin(text="identical agents keep their order")
        constraints.append(Constraint(family, Scope.AGENT, np.ones(lifted.k, bool), origin, implied=True))
    return constraints, renamed
