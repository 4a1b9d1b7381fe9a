"""A knapsack of whole numbers is exact; one of fractions allows for rounding."""

import itertools

import numpy as np
import pytest

import masolang

MODEL = "ground v\nparam w[v]\nparam s[v]\nparam limit\n{} knapsack(s, limit)\nmaximize objective modular(w)"


@pytest.mark.parametrize("scope", ["family", "capacity"])
@pytest.mark.parametrize("unit", [10**9, 10**12, 10**15])
def test_one_unit_too_many_is_too_many(scope, unit):
    worth, sizes, limit = [100, 60, 50, 1, 2], [2 * unit + 1, unit + 1, unit, unit - 1, 1], 2 * unit
    model = masolang.compile(MODEL.format(scope), {"w": np.array(worth), "s": np.array(sizes), "limit": limit})
    fitting = []
    for size in range(6):
        for members in itertools.combinations(range(5), size):
            fits = sum(sizes[v] for v in members) <= limit
            assert model.evaluate({"agent": list(members)}).feasible == fits
            fitting += [sum(worth[v] for v in members)] * fits
    solution = model.solve()
    assert solution.value == max(fitting) <= solution.bound


@pytest.mark.parametrize(("sizes", "limit"), [([0.1, 0.2], 0.3), ([1e9, 2e9], np.nextafter(3e9, 0))])
def test_fractions_may_pass_the_limit_by_a_rounding_error(sizes, limit):
    model = masolang.compile(MODEL.format("family"), {"w": np.ones(2), "s": np.array(sizes), "limit": limit})
    assert model.solve().value == 2
