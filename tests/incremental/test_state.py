"""The incremental state and greedy, against plain evaluation."""

import numpy as np
import pytest
from scipy import sparse

import masolang
from masolang.combinatorial.greedy import greedy
from masolang.incremental.state import State
from masolang.runtime.run import Run
from tests.support.models import FUNCTIONS, MATROIDS, draw, write

LAYOUTS = {
    "dense": lambda x: x,
    "single": lambda x: x.astype(np.float32),
    "fortran": np.asfortranarray,
    "sparse": lambda x: sparse.csr_array(x) if x.ndim == 2 else sparse.coo_array(x) if x.ndim == 3 else x,
}


def assert_tracks(lifted, seed):
    state, rng = State(lifted), np.random.default_rng(seed)
    for pair in rng.integers(lifted.size, size=40):
        before, predicted = state.value, state.changes()[pair]
        assert state.toggle(pair)[0] == pytest.approx(predicted, abs=1e-7)
        assert state.value == pytest.approx(before + predicted, abs=1e-7)
        assert state.value == pytest.approx(lifted.value(state.chosen), abs=1e-6)


@pytest.mark.parametrize("kind", FUNCTIONS)
@pytest.mark.parametrize("seed", range(3))
def test_values_follow_any_walk(kind, seed):
    assert_tracks(draw(seed, "maximize", [kind, kind], capacity=["allow"], k=3, n=6)._lifted, seed)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(4))
def test_every_layout_of_data_gives_the_same_values(layout, seed):
    source, data = write(seed, "maximize", ["facility_location", "joint", "joint"], k=3, n=6)
    assert_tracks(masolang.compile(source, {name: LAYOUTS[layout](x) for name, x in data.items()})._lifted, seed)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_dense_matrix_is_not_copied(dtype):
    matrix = np.random.default_rng(0).random((30, 30)).astype(dtype)
    model = masolang.compile("ground item\nparam s[item, item]\nmaximize objective facility_location(s)", {"s": matrix})
    (form,) = State(model._lifted).engine.forms
    assert np.shares_memory(form.singles if dtype == np.float32 else form.values, matrix)


@pytest.mark.parametrize("objective", ["features", "log_det", "rank"])
@pytest.mark.parametrize("kind", [*MATROIDS, "knapsacks", "matching", "independent_set"])
def test_each_greedy_pick_is_a_best_feasible_one(objective, kind):
    lifted = draw(1, "maximize", [objective], [kind], ["at_most"], k=2, n=6)._lifted
    picks = greedy(State(lifted), Run(), floor=-np.inf).pairs.tolist()
    for step in range(len(picks) + 1):
        sets = {p: np.array([*picks[:step], p]) for p in range(lifted.size)}
        values = {p: lifted.value(chosen) for p, chosen in sets.items() if lifted.feasible(chosen)}
        if step == len(picks):
            assert not values
        else:
            assert values[picks[step]] == pytest.approx(max(values.values()))


HEAVY_TERMS = [
    "modular(w)",
    "modular(w) + coverage(a > 0, t)",
    "facility_location(a)",
    "features(a)",
    "saturated_coverage(a, cap = 3)",
    "min(modular(w), 5)",
    "log1p(pow(facility_location(a), 0.3) + modular(w))",
    "min(modular(w) + rank(uniform(2)), 5)",
    "cut(g)",
    "cut(g + 0.1, directed = true)",
    "modular(1) - redundancy(g)",
]


@pytest.mark.parametrize("term", HEAVY_TERMS)
@pytest.mark.parametrize("heavy", [1e15, 1e30])
def test_a_huge_number_that_comes_and_goes_leaves_no_trace(term, heavy):
    rng = np.random.default_rng(0)
    data = {"w": rng.random(6), "t": rng.random(4), "a": rng.random((6, 4)) * (rng.random((6, 4)) < 0.6)}
    data["g"] = np.triu(rng.random((6, 6)), 1)
    data["w"][0] = data["t"][0] = data["a"][1, 0] = data["g"][0, 1] = heavy
    head = "ground v\nset s\nparam w[v]\nparam t[s]\nparam a[v, s]\nparam g[v, v]\nmaximize objective "
    lifted = masolang.compile(head + term, data)._lifted
    state = State(lifted)
    for pair in rng.integers(6, size=120):
        before, predicted = lifted.value(state.chosen), state.change(pair)
        moved, after = state.toggle(pair)[0], lifted.value(state.chosen)
        assert state.value == pytest.approx(after, rel=1e-11, abs=1e-13)
        for change in predicted, moved:
            assert change == pytest.approx(after - before, abs=1e-11 * (abs(before) + abs(after)))


def test_a_load_forgets_a_huge_size():
    source = "ground v\nparam s[v]\nfamily knapsack(s, 0.65)\nmaximize objective modular(1)"
    state = State(masolang.compile(source, {"s": np.array([0.3, 1e15, 0.35, 0.36])})._lifted)
    state.toggle(np.array([0, 1, 1]))
    assert state.fits(np.array([2, 3])).tolist() == [True, False]
