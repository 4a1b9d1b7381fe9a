"""The quicker ways in which a large model's bound is stepped give what the plain ways do. All data is synthetic."""

import numpy as np
import pytest
from scipy import sparse

import masolang
from masolang.bounds.terms import TermBounds
from masolang.functions.maxima import planes
from masolang.ir.arrays import is_whole
from masolang.kernels.ranking import leading
from masolang.planes.columns import SharedColumns
from tests.bounds.checks import assert_valid

BRANDS = """agents brand\nground person\nset fan\nrelation reaches[person, fan]\nparam interest[brand, fan]
family size() <= {budget}\ncapacity size() <= 2\nmaximize objective coverage(reaches, weight = interest)"""


def brands(seed, k, n, budget):
    rng = np.random.default_rng(seed)
    interest = rng.random((k, n + 2)) * 10.0 ** rng.integers(-9, 9, (k, n + 2)) * (rng.random((k, n + 2)) < 0.8)
    data = {"reaches": sparse.csr_array(rng.random((n, n + 2)) < 0.5), "interest": interest}
    return masolang.compile(BRANDS.format(budget=budget), data)._lifted


def planes_of(lifted):
    return TermBounds(lifted, 0.0).above(lifted.problem.objective).parts[0][0]


@pytest.mark.parametrize("k", [6, 8, 9, 11])
def test_a_shared_matrix_gives_the_planes_of_a_spread_one(k, monkeypatch):
    lifted, rng = brands(k, k, 12, 5), np.random.default_rng(k)
    spread = planes_of(lifted)
    monkeypatch.setattr(planes, "_WORTH_KERNELS", 0)
    shared = planes_of(lifted)
    assert isinstance(shared.columns, SharedColumns) and not isinstance(spread.columns, SharedColumns)
    theta, x = spread.upper * rng.random(len(spread.upper)), rng.random(lifted.size) * (rng.random(lifted.size) < 0.3)
    assert shared.plane(theta, 0.0).slope == pytest.approx(spread.plane(theta, 0.0).slope, rel=1e-13, abs=0)
    assert shared.gradient(theta, x) == pytest.approx(spread.gradient(theta, x))


@pytest.mark.parametrize("seed", range(6))
def test_bounds_from_a_shared_matrix_hold(seed, monkeypatch):
    monkeypatch.setattr(planes, "_WORTH_KERNELS", 0)
    monkeypatch.setattr(planes, "_MANY_AGENTS", 1)
    lifted = brands(seed, 3, 4, 3)
    assert isinstance(planes_of(lifted).columns, SharedColumns)
    assert assert_valid(lifted, seed) is not None


@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_the_leading_keys_come_as_a_stable_sort_has_them(count):
    rng = np.random.default_rng(count)
    keys, table = rng.choice([-np.inf, -1.0, 0.0, 1e-300, 2.0, np.inf], 200), rng.permutation(200).reshape(5, 40)
    leading(keys, table, found := np.empty((5, count), np.int64))
    assert np.array_equal(found, np.take_along_axis(table, np.argsort(-keys[table], kind="stable"), 1)[:, :count])


def test_one_fraction_anywhere_in_a_large_table_is_found():
    table = np.ones((700, 300))
    assert is_whole(table) and is_whole(np.zeros((0, 3))) and is_whole(np.zeros((3, 0)))
    for cell in (0, 0), (350, 7), (699, 299):
        table[cell] = 0.5
        assert not is_whole(table) and not is_whole(table.T)
        table[cell] = 1
