"""Bottlenecks against brute force. All data is synthetic."""

import numpy as np
import pytest

import masolang
from masolang.lp.exact.bisection import bisect_levels
from masolang.rewrites.bottleneck import bottleneck_of
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from tests.support import brute

HEAD = (
    "agents who\nground item\nset town\nparam d[who, item, town] default inf\nparam w[who, item]\nparam a[item, town]\n"
)
BOTTLENECKS = [
    "family cardinality(max = 2)\nminimize objective max(joint(nearest(d)), over = town)",
    "capacity cardinality(max = 2)\nminimize objective 3 * max(nearest(d, otherwise = 70), over = [who, town])",
    "family knapsack(2, 5)\nmaximize objective min(joint(facility_location(a)) - sum(a, over = item), over = town)",
    "family cardinality(min = 2)\nminimize objective max(joint(facility_location(a)), over = town)",
    "family all\ncapacity cardinality(max = 2)\nminimize objective max(modular(w), over = item)",
    "family all\ncapacity cardinality(max = 2)\nmaximize objective min(modular(w - 30), over = item)",
    "capacity cardinality(max = 1)\nmaximize objective -max(modular(-w), over = who)",
    "family all\ncapacity cardinality(max = 1)\nminimize objective max(modular(w), over = item)",
    "family all\ncapacity cardinality(max = 2)\nminimize objective modular(w) + 2 * max(modular(w), over = item)",
    "maximize objective -modular(w) - 3 * max(joint(nearest(d)), over = town)",
    "family all\ncapacity knapsack(w, 5)\nminimize objective size() + max(modular(w), over = item)",
]


def model(text, seed, dear=1.0):
    rng = np.random.default_rng(seed)

    def numbers(*shape):
        values = rng.uniform(1, 99, shape) * np.where(rng.random(shape) < 0.2, dear, 1)
        return values if seed % 2 else values.round()

    costs = np.where(rng.random((2, 4, 3)) < 0.2, np.inf, numbers(2, 4, 3))
    return masolang.compile(HEAD + text, {"d": costs, "w": numbers(2, 4), "a": numbers(4, 3)})._lifted


@pytest.mark.filterwarnings("ignore::masolang.MasoWarning")
@pytest.mark.parametrize(("seed", "dear"), [(0, 1), (3, 1e15)])
@pytest.mark.parametrize("text", BOTTLENECKS)
def test_bisection_finds_and_proves_the_optimum(text, seed, dear):
    lifted = model(text, seed, dear)
    board, best = Board(lifted), brute.optimum(lifted)
    assert bisect_levels(board, Run(), None)
    assert board.closed and board.infeasible == (best is None)
    assert best is None or board.value == pytest.approx(best, rel=1e-9)


@pytest.mark.filterwarnings("ignore::masolang.MasoWarning")
@pytest.mark.parametrize(
    "text",
    [
        "minimize objective max(modular(w), over = who)",
        "minimize objective max(nearest(d), over = town)",
        "family copies(max = 2)\nmaximize objective min(modular(w), over = item)",
        "minimize objective max(modular(w), over = item) + sqrt(modular(w))",
    ],
)
def test_slices_that_add_up_several_pairs_are_no_bottleneck(text):
    assert bottleneck_of(model(text, 0)) is None
