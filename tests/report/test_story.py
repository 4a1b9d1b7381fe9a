"""The first sentence of a summary is a promise too."""

from types import SimpleNamespace

import pytest

from masolang.report import story
from masolang.solver.options import Options


def answer(value, bound, status="feasible", gap=0.1):
    return SimpleNamespace(value=value, bound=bound, status=status, gap=gap, interrupted=False)


@pytest.mark.parametrize(
    ("value", "bound", "words"),
    [
        (996, 1000, "value of 996, within 0.4% of the best possible"),
        (125, 100, "within 25% of"),  # when minimizing, the share is of the smaller number
        (-110, -100, "within 10% of"),
        (99.999, 100, "within 0.01% of"),
        (5, 0, "lies between that and 0"),
        (-1, 4, "lies between that and 4"),
        (300, 100, "lies between that and 100"),
        (7, None, "Nothing is proven"),
    ],
)
def test_how_far_from_the_best(value, bound, words):
    assert words in story.verdict(answer(value, bound))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (Options(), "--gap 0"),
        (Options(gap=0.2), "--gap 0"),
        (Options(time_limit=5), "longer --time-limit"),
        (Options(raw=True), "leave out --raw"),
    ],
)
def test_an_open_gap_names_the_option_that_closes_it(options, words):
    assert words in story.advice(answer(9, 10), options)
    assert story.advice(answer(10, 10, "optimal"), options) is None
