"""Comparisons, the older families that they come to, and forbidden entries."""

import itertools

import numpy as np
import pytest

from masolang.errors import MasoError
from masolang.ir import Scope
from tests.support.compiling import compiled

DATA = """
agents who = {ann, bob}
set kind = {x, y}
param w[item] = {a: 1, b: 2, c: 4}
param cost[who, item] = {ann: {a: 1, b: 2, c: 3}, bob: {a: 3, b: 1, c: 1}}
param room[who] = {ann: 1, bob: 2}
relation is[item, kind] = {a: {x}, b: {x}, c: {y}}
relation has[item, kind] = {a: {x}, b: {x, y}, c: {y}}
relation ties[item, item] = {a: {b}}
param km[who, item] = {ann: {a: 0, b: 2}, bob: {b: 1, c: 1}} default inf
maximize objective size()
"""
W, COST = np.array([1, 2, 4]), np.array([[1, 2, 3], [3, 1, 1]])
IS, HAS = np.array([[1, 0], [1, 0], [0, 1]]), np.array([[1, 0], [1, 1], [0, 1]])
ASSIGNMENTS = [
    np.array([np.equal(owners, 0), np.equal(owners, 1)]) * 1 for owners in itertools.product(range(3), repeat=3)
]


@pytest.mark.parametrize(
    ("statement", "form", "scope", "holds"),
    [
        ("capacity size() <= room", "cardinality", Scope.AGENT, lambda x: x.sum(1) <= [1, 2]),
        ("capacity for bob: 2 * size() == 4", "cardinality", Scope.AGENT, lambda x: x[1].sum() == 2),
        ("total 1.5 - size() <= 0", "cardinality", Scope.UNION, lambda x: x.sum() >= 2),
        ("total for each who: size() <= 1", "cardinality", Scope.AGENT, lambda x: x.sum(1) <= 1),
        ("total max(modular(w), over = who) <= 3", "knapsack", Scope.AGENT, lambda x: x @ W <= 3),
        ("family 5 >= modular(w)", "knapsack", Scope.UNION, lambda x: x.sum(0) @ W <= 5),
        ("total modular(cost) <= 3", "knapsack", Scope.TOTAL, lambda x: (x * COST).sum() <= 3),
        ("capacity for each kind: modular(is) <= 1", "matroid", Scope.AGENT, lambda x: x @ IS <= 1),
        ("family for each kind: modular(has) >= 1", "hitting_set", Scope.UNION, lambda x: x.sum(0) @ HAS >= 1),
        ("family coverage(has) >= count(kind)", "hitting_set", Scope.UNION, lambda x: x.sum(0) @ HAS >= 1),
        ("capacity for each kind: coverage(has) >= room - 1", "hitting_set", Scope.AGENT, lambda x: x[1] @ HAS >= 1),
        ("family coverage(has) >= 1", "comparison", Scope.UNION, lambda x: x.any()),
        ("total coverage(has) >= 2", "comparison", Scope.TOTAL, lambda x: (x @ HAS > 0).sum() >= 2),
        ("family quota(is, max = 1)", "matroid", Scope.UNION, lambda x: x.sum(0) @ IS <= 1),
        ("family quota(has, max = 1)", "knapsack", Scope.UNION, lambda x: x.sum(0) @ HAS <= 1),
        ("family quota(has, min = 1, max = 1)", "quota", Scope.UNION, lambda x: x.sum(0) @ HAS == 1),
        ("capacity together(ties)", "closure", Scope.AGENT, lambda x: x[:, 0] == x[:, 1]),
        ("capacity apart(ties)", "independent_set", Scope.AGENT, lambda x: x[:, 0] + x[:, 1] <= 1),
        ("family size() <= -1", "comparison", Scope.UNION, lambda x: False),
        ("capacity modular(w) >= 2 * size()", "comparison", Scope.AGENT, lambda x: x @ (W - 2) >= 0),
        ("capacity size() >= 2 * used()", "comparison", Scope.AGENT, lambda x: x.sum(1) != 1),
        ("total used() <= 1", "comparison", Scope.TOTAL, lambda x: x.any(1).sum() <= 1),
        ("family used() + coverage(has) <= 2", "comparison", Scope.UNION, lambda x: (x.sum(0) @ HAS > 0).sum() <= 1),
        ("total for each item: modular(cost) >= 2", "comparison", Scope.TOTAL, lambda x: (x * COST).sum(0) >= 2),
        ("total modular(km) <= 1", "knapsack", Scope.TOTAL, lambda x: (x * [[0, 2, 9], [9, 1, 1]]).sum() <= 1),
        ("capacity for ann: knapsack(km, 5)", "knapsack", Scope.AGENT, lambda x: not x[0, 2]),
        ("objective 0 * modular(km)", "allow", Scope.AGENT, lambda x: not (x[0, 2] or x[1, 0])),
    ],
)
def test_a_statement_means_what_it_says_in_its_plainest_form(statement, form, scope, holds):
    problem = compiled(DATA + statement).problem
    assert (problem.constraints[0].family.name, problem.constraints[0].scope) == (form, scope)
    for x in ASSIGNMENTS:
        assert problem.feasible([np.flatnonzero(row) for row in x]) == np.all(holds(x))


@pytest.mark.parametrize(
    ("weights", "comparison", "holds"),
    [
        ("0.7, 0.1, 0", "modular(w) >= 0.8", True),
        ("0.1, 0.2, 0", "modular(w) <= 0.3", True),
        ("0.1, 0.2, -0.3", "modular(w) == 0", True),
        ("0.5, 0.5000000015, 0", "modular(w) <= 1", True),
        ("0.5, 0.5000000025, 0", "modular(w) <= 1", False),
        ("1e12, 1, 0", "modular(w) <= 1e12", False),
        ("1e12, 1, 0", "modular(w) >= 1e12 + 2", False),
        ("1e12, 1, -1e12", "modular(w) <= 0", False),
        ("1e12, 0.5, -1e12", "modular(w) <= 0", True),
        ("1e12, 1, 0", "modular(w) + used() <= 1e12 + 1", False),
    ],
)
def test_fractions_have_a_tolerance_and_whole_numbers_none(weights, comparison, holds):
    source = f"param w[item]\nfamily {comparison}"
    problem, everything = compiled(source, w=[float(each) for each in weights.split(",")]).problem, np.arange(3)
    assert problem.feasible([everything]) == holds
    for rows in problem.constraints[0].family.rows:
        load = rows.matrix.totals(0, everything)
        inside = rows.floor(rows.lower.of(0), share=1.001) <= load <= rows.ceiling(rows.upper.of(0), share=1.001)
        assert inside == holds


def test_a_violation_names_the_line_the_member_and_both_sides():
    problem = compiled(DATA + "capacity for each kind: modular(is) >= 1\nobjective modular(km)").problem
    found = list(problem.violations([np.array([0, 2]), np.array([1])]))
    assert found == [
        "`modular(is) >= 1` (line 13), for bob: the left side for kind y is 0, below the 1 on the right",
        "`modular(km)` (line 14) is infinite, for ann: not allowed: c",
    ]


def test_new_words_are_not_reserved():
    source = """agents team = {each, total}
    param total = 2
    param used[team] = 1
    param size[item] = 1
    capacity for each: cardinality(max = total)
    capacity for total: size() <= used
    total modular(size) <= total"""
    constraints = compiled(source).problem.constraints
    assert [each.family.size_limit.of(0)[0] for each in constraints] == [2, 1, 2]
    assert [each.owners for each in constraints] == [[0], [1], [0]]


@pytest.mark.parametrize(
    ("statement", "blamed", "words"),
    [
        ("capacity modular(is) <= 1", "is", "capacity for each kind:"),
        ("capacity size() < 2", "size() < 2", "`<=`"),
        ("capacity w <= 2", "w <= 2", "allow(w <= 2)"),
        ("capacity size()", "size()", "compare it"),
        ("capacity size() <= w", "w", "modular(w)"),
        ("capacity joint(coverage(is)) <= 1", "joint(coverage(is))", "`total`"),
        ("capacity for each item: size() <= 1", "item", "only `total`"),
        ("capacity for each kind: cardinality(max = 1)", "cardinality(max = 1)", "repeats a comparison"),
        ("family modular(cost) <= 1", "cost", "`total`"),
        ("family room * size() <= 1", "room", "`capacity`"),
        ("total size() <= room", "room", "`capacity`"),
        ("total knapsack(w, 1)", "knapsack(w, 1)", "modular(cost) <= budget"),
        ("total for ann: size() <= 1", "ann", "capacity for"),
        ("total for each knid: size() <= 1", "knid", "did you mean `kind`"),
        ("family copies(max = 2)\nfamily size() <= 1", "size() <= 1", "`total`"),
        ("capacity quota(is, 1)", "1", "must be named"),
        ("objective coverage(km)", "km", "must be finite"),
        ("capacity knapsack(-km, 1)", "-km", "cannot be -inf"),
        ("capacity size() <= inf", "inf", "must be finite"),
        ("objective facility_location(-w)", "-w", "nearest"),
    ],
)
def test_a_broken_rule_is_blamed_on_the_smallest_part(statement, blamed, words):
    with pytest.raises(MasoError) as caught:
        compiled(DATA + statement)
    (error,) = caught.value.diagnostics
    assert error.source_line[error.column - 1 : error.end_column - 1] == blamed
    assert words in f"{error.message} {error.hint}"


@pytest.mark.parametrize("term", ["rank(transversal(has))", "cut(ties)"])
def test_the_union_counts_an_element_of_two_agents_once(term):
    slices = compiled(f"{DATA}family {term} >= 1").problem.constraints[0].family.slice_limits.slices
    assert slices.values([np.array([1]), np.array([1])]).tolist() == [1]
