"""Independence in `linear` against exact arithmetic, in every order and at every scale."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import masolang
from masolang.families.matroids.linear import Linear
from masolang.ir.arrays import Incidence


def exact_rank(rows):
    rows, rank = [[Fraction(int(x)) for x in row] for row in rows], 0
    while rows:
        top = rows.pop()
        if (pivot := next((place for place, x in enumerate(top) if x), None)) is not None:
            rank += 1
            rows = [[x - y * row[pivot] / top[pivot] for x, y in zip(row, top, strict=True)] for row in rows]
    return rank


def matroid_of(vectors):
    return Linear("linear", len(vectors), Incidence(np.asarray(vectors, float), len(vectors)), None)


def assert_same_matroid(vectors, whole, rng):
    matroid, n = matroid_of(vectors), len(whole)
    for _ in range(6):
        order = rng.permutation(n)
        members, others = np.split(order, [rng.integers(1, n)])
        basis = matroid.basis(0, members)
        assert len(basis) == matroid.rank(0, members) == exact_rank(whole[members]) == exact_rank(whole[basis])
        for element, free, circuit in zip(others, *matroid.circuits(0, basis, others), strict=True):
            assert free == (exact_rank(whole[[*basis, element]]) > len(basis))
            swaps = [exact_rank(whole[np.where(basis == member, element, basis)]) == len(basis) for member in basis]
            assert free or circuit.tolist() == swaps


@pytest.mark.parametrize("seed", range(6))
def test_scaling_vectors_and_coordinates_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    whole = rng.integers(-2, 3, (8, 5)) * (rng.random((8, 5)) < 0.5)
    whole[7] = 3 * whole[0] - whole[1]
    for exponents in (rng.integers(-15, 15, 13), rng.uniform(-15, 15, 13)):
        assert_same_matroid(whole * 10.0 ** exponents[:8, None] * 10.0 ** exponents[8:], whole, rng)


@pytest.mark.parametrize("seed", range(6))
def test_whole_numbers_of_very_different_sizes_are_exact(seed):
    rng = np.random.default_rng(seed)
    whole = rng.integers(-1, 2, (7, 4)) * 10 ** rng.choice([0, 5, 14], (7, 4))
    whole[5], whole[6] = whole[0] + whole[1], whole[0] + whole[1] + [0, 0, 1, 0]
    assert_same_matroid(whole, whole, rng)


def test_computed_vectors_are_dependent_up_to_their_rounding():
    rng = np.random.default_rng(0)
    matroid = matroid_of(rng.normal(size=(80, 25)) @ rng.normal(size=(25, 40)))
    assert {len(matroid.basis(0, rng.permutation(80))) for _ in range(3)} == {25}
    assert matroid_of(rng.normal(size=(80, 60))).rank(0, np.arange(60)) == 60


@pytest.mark.parametrize("step", [1e5, 1e5 * np.pi])
@pytest.mark.parametrize("family", ["matroid(linear(V))", "bases(linear(V))"])
def test_a_steep_chain_is_independent_in_every_order(step, family):
    chain = np.array([[1, 0, 0], [step, 1, 0], [0, step, 1], [0, 0, step]])
    assert all(len(matroid_of(chain).basis(0, np.array(order))) == 3 for order in itertools.permutations(range(4), 3))
    source = f"ground v\nset axis\nparam V[v, axis]\nparam w[v]\nfamily {family}\nmaximize objective modular(w)"
    solution = masolang.compile(source, {"V": chain, "w": np.array([10, 20, 30, 0])}).solve()
    assert (solution.status, solution.value) == ("optimal", 60)
