"""Each function against its formula in the language."""

import math

import pytest

import masolang

DATA = """
ground item = {a, b, c}
set t = {x, y}
param w[item] = {a: 1, b: -2, c: 4}
param m[item, t] = {a: {x: 1, y: 3}, b: {x: 3}, c: {y: 5}} default 0
param e[item, item] = {a: {b: 2, c: 3}, b: {c: 7}} default 0
param k[item, item] = {a: {a: 2, b: 1}, b: {a: 1, b: 2, c: 1}, c: {b: 1, c: 2}} default 0
param worth[t] = {x: 10, y: 1}
relation group[item, t] = {a: {x}, b: {x}}
maximize objective """


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("modular(w)", -1),
        ("fixed_cost(6)", 6),
        ("coverage(m > 0, weight = worth)", 11),
        ("probabilistic_coverage(m / 5, worth)", 10 * (1 - 0.8 * 0.4) + 0.6),
        ("facility_location(m, worth)", 33),
        ("saturated_coverage(m, 3.5, worth)", 38),
        ("features(m)", 2 + math.sqrt(3)),
        ("features(m, log1p)", math.log(20)),
        ("rank(partition(group))", 1),
        ("log_det(k, ridge = 2)", math.log(4 - 0.25)),
        ("mutual_information(k)", math.log(3 * 2 / 4) / 2),
        ("cut(e)", 10),
        ("cut(transpose(e), directed = true)", 0),
        ("hypergraph_cut(m > 0, worth)", 1),
        ("modular(5) - redundancy(e)", 8),
        ("size() - 3 * used()", -1),
        ("dispersion(e)", 2),
        ("nearest(m, worth)", 10),
        ("nearest(m + 1, otherwise = worth)", 3),
        ("log(coverage(m > 0, worth))", math.log(11)),
        ("influence(e > 2)", 3),
        ("pow(modular(4) + fixed_cost(1), 0.5) + min(modular(3), 5)", 8),
    ],
)
def test_value_of_a_and_b(objective, value):
    assert masolang.compile(DATA + objective).evaluate({"agent": ["a", "b"]}).value == pytest.approx(value)
