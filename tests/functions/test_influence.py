"""`influence` against the exact expectation over every outcome of a small network. All data is synthetic."""

import itertools

import numpy as np
import pytest

import masolang
from masolang.explain.estimates import fresh_estimates
from tests.support.compiling import refusal

P = np.array([[0.9, 0.5, 0.2, 0], [0.3, 0, 0.6, 0], [0, 0.1, 0, 0.7], [0.4, 0, 0, 0]])
WEIGHT = np.array([[1, 0, 5, 2], [3, 3, 0, 1]])
SOURCE = "agents who\nground v\nparam p[v, v]\nparam w[who, v]\nmaximize objective influence(p, w, {})"


def outcomes(model):
    """Each graph of live edges, with its chance."""
    effect = P * (1 - np.eye(4))
    if model == "cascade":
        choices = [[(edge, effect[edge]), (None, 1 - effect[edge])] for edge in zip(*effect.nonzero(), strict=True)]
    else:
        choices = [[*(((u, v), effect[u, v]) for u in range(4)), (None, 1 - effect[:, v].sum())] for v in range(4)]
    for choice in itertools.product(*choices):
        live = np.eye(4)
        for edge in filter(None, (edge for edge, _ in choice)):
            live[edge] = 1
        yield np.linalg.matrix_power(live, 3), np.prod([chance for _, chance in choice])


@pytest.mark.parametrize("model", ["cascade", "threshold"])
def test_the_sample_and_a_fresh_one_are_near_the_expectation(model):
    problem = masolang.compile(SOURCE.format(f"model = {model}"), {"p": P, "w": WEIGHT})._lifted.problem
    sets = [np.array([0]), np.array([1, 3])]
    entries = fresh_estimates(problem, sets)
    assert [(entry["agent"], entry["line"]) for entry in entries] == [("0", 5), ("1", 5)]
    for entry, seeds, weight in zip(entries, sets, WEIGHT, strict=True):
        expected = sum(chance * weight @ reach[seeds].any(axis=0) for reach, chance in outcomes(model))
        assert 0 < entry["standard_error"] < 0.02
        assert [entry["value"], entry["estimate"]] == pytest.approx([expected] * 2, abs=4 * entry["standard_error"])
        assert entry["value"] != entry["estimate"]


def test_a_seed_gives_one_sample():
    models = [
        masolang.compile(SOURCE.format(f"seed = {seed}, samples = 999"), {"p": P, "w": WEIGHT}) for seed in (1, 1, 2)
    ]
    first, again, other = (model.evaluate({0: [0], 1: [2]}).value for model in models)
    assert first == again != other


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("influence(2)", "probability"),
        ("influence(0.6, model = threshold)", "into a it is 1.2"),
        ("influence(0.1, samples = 0)", "at least 1"),
        ("influence(0.1, samples = 1e12)", "fewer `samples`"),
        ("influence(0.1, seed = 0.5)", "integer"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    assert words in refusal(f"maximize objective {call}")
