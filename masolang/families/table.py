"""Every family and matroid of the language."""

from __future__ import annotations

from masolang.families import (
    bases,
    cardinality,
    closure,
    copies,
    edge_cover,
    hitting_set,
    independent,
    independent_set,
    knapsack,
    matching,
    membership,
    one_of,
    path,
    perfect_matching,
    quota,
    spanning_tree,
    st_cut,
    vertex_cover,
)
from masolang.families.matroids import graphic, laminar, linear, transversal, uniform

FAMILIES = (
    membership.everything,
    cardinality.cardinality,
    independent.matroid,
    bases.bases,
    knapsack.knapsack,
    quota.quota,
    membership.allow,
    membership.require,
    independent_set.independent_set,
    independent_set.apart,
    closure.together,
    vertex_cover.vertex_cover,
    hitting_set.hitting_set,
    closure.closure,
    one_of.one_of,
    independent.forest,
    spanning_tree.spanning_tree,
    matching.matching,
    perfect_matching.perfect_matching,
    edge_cover.edge_cover,
    path.path,
    st_cut.st_cut,
    copies.copies,
)
MATROIDS = (
    uniform.uniform,
    laminar.partition,
    laminar.laminar,
    graphic.graphic,
    transversal.transversal,
    linear.linear,
)
