"""How large a formulation would be, found without building it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from masolang.families.bases import Bases
from masolang.families.independent import Independent
from masolang.families.matroids.transversal import Transversal
from masolang.families.one_of import OneOf
from masolang.families.path import Path
from masolang.families.st_cut import StCut
from masolang.functions.fixed_cost import FixedCost
from masolang.functions.maxima import SumOfMaxima
from masolang.functions.modular import Modular
from masolang.functions.pairwise import Pairwise
from masolang.functions.targets import OverTargets
from masolang.functions.wrappers import Concave
from masolang.ir import Constraint, Incidence, Term
from masolang.ir.lifted import Lifted


class Size(NamedTuple):
    columns: int
    rows: int
    nonzeros: int


def size_of(lifted: Lifted) -> Size:
    """An estimate for the relaxation before any cuts. It errs on the large side where amounts tie or weights are 0."""
    shared = lifted.k > 1 or bool(lifted.least.any())
    parts: list[tuple[float, float, float]] = [(lifted.size, lifted.n * shared, lifted.size * shared)]
    parts += [_of_term(lifted, term) for term in lifted.problem.objective.walk()]
    parts += [_of_constraint(lifted, constraint) for constraint in lifted.constraints]
    return Size(*(int(total) for total in np.sum(parts, axis=0)))


def _spread(lifted: Lifted, matrix: Incidence) -> float:
    """About how many entries the matrix has on the pairs."""
    if lifted.complete or not sparse.issparse(matrix.values):
        return matrix.entries * lifted.size / matrix.values.shape[0]
    return float(np.diff(matrix.csr.indptr)[matrix.row_ids(lifted.agent, lifted.element)].sum())


def _of_term(lifted: Lifted, term: Term) -> tuple[float, float, float]:
    function, maximize, k, pairs = term.function, lifted.problem.maximize, lifted.k, lifted.size
    if isinstance(function, Modular):
        return 0, 0, 0
    if isinstance(function, Pairwise):
        links = _spread(lifted, function.weights) / (1 if function.directed else 2)
        return links, links, 3 * links
    if isinstance(function, FixedCost):
        return (k, k, k + pairs) if maximize else (k, pairs, 2 * pairs)
    if isinstance(function, OverTargets):
        amounts = _spread(lifted, function.matrix)
        groups = min(amounts, function.matrix.width * (1 if term.joint else k))
        if isinstance(function, SumOfMaxima):
            levels = groups if function.name == "coverage" else amounts
            chain = levels - groups
            return (
                (levels, levels, amounts + levels + chain)
                if maximize
                else (levels, amounts + chain, 2 * (amounts + chain))
            )
    else:
        amounts, groups = pairs, k
    if function.name in ("saturated_coverage", "hypergraph_cut", "min", "rank") and not maximize:
        return groups + amounts, 2 * amounts, 5 * amounts
    if function.name == "rank":
        return pairs, pairs + k * lifted.n, 4 * pairs
    if maximize and isinstance(function, OverTargets | Concave):
        return 2 * groups, 6 * groups, 2 * amounts + 10 * groups
    return groups, groups, amounts + groups


def _of_constraint(lifted: Lifted, constraint: Constraint) -> tuple[float, float, float]:
    family, sets = constraint.family, 1 if constraint.agents is None else int(constraint.agents.sum())
    rows = sum(sets * own.matrix.width for own in family.rows)
    nonzeros = sum(_spread(lifted, own.matrix) for own in family.rows)
    system = family.system if isinstance(family, Bases) else family
    if isinstance(system, Path | StCut):
        edges, nodes = sets * lifted.n, sets * system.graph.order
        return 2 * edges + nodes, rows + 2 * edges + nodes, nonzeros + 2 * lifted.size + 6 * edges
    if isinstance(system, OneOf):
        table = system.option
    elif isinstance(system, Independent) and isinstance(system.matroid, Transversal):
        table = system.matroid.fits
    else:
        return 0, rows, nonzeros
    listed = sets * table.entries * table.n / table.values.shape[0]
    return max(listed, sets * table.width), rows + sets * (lifted.n + table.width), nonzeros + lifted.size + 3 * listed
