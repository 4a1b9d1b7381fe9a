"""Determinants at every scale, in the checker and as they are tracked, against exact arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest

import masolang
from masolang.compiler import compile_source

SOURCE = "ground v\nparam K[v, v]\nfamily cardinality(max = {most})\nmaximize objective {term}"


def function_of(term, kernel):
    source = SOURCE.format(most=3, term=term)
    return compile_source(source, data={"K": kernel}).problem.objective.terms[0].function


def determinant(kernel, members, ridge=0):
    rows, result = [[Fraction(float(kernel[u, v])) + ridge * (u == v) for v in members] for u in members], Fraction(1)
    while rows:
        top, *rows = rows
        result *= top[0]
        rows = [[x - y * row[0] / top[0] for x, y in zip(row[1:], top[1:], strict=True)] for row in rows]
    return result


def log(ratio):
    return math.log1p(ratio - 1) if ratio < 2 else math.log(ratio.numerator) - math.log(ratio.denominator)


def assert_values(function, truth, rng):
    tracker, members = function.tracker(0), set()
    for element in rng.integers(6, size=14).tolist():
        before, after = truth(sorted(members)), truth(sorted(members ^ {element}))
        change = tracker.changes(np.array([element]))[0]
        assert change == pytest.approx(after - before, rel=1e-9, abs=1e-12 * max(before, after))
        tracker.toggle(element)
        members ^= {element}
        assert function.value(0, np.array(sorted(members), int)) == pytest.approx(after, rel=1e-9, abs=0)


@pytest.mark.parametrize("scale", [1e-200, 1e-17, 1e-6, 1, 1e12, "mixed"])
def test_log_det(scale):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(6, 9))
    points *= 10.0 ** rng.integers(-8, 8, (6, 1)) if scale == "mixed" else scale**0.5
    kernel = points @ points.T
    assert_values(function_of("log_det(K)", kernel), lambda members: log(determinant(kernel, members, 1)), rng)


@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
@pytest.mark.parametrize("coupling", [1e-10, 1])
def test_mutual_information(scale, coupling):
    rng = np.random.default_rng(1)
    points, units = rng.normal(size=(6, 9)), 10.0 ** rng.integers(-3, 3, 6)
    kernel = scale * (np.eye(6) + coupling * points @ points.T) * np.outer(units, units)

    def truth(members):
        others = [v for v in range(6) if v not in members]
        return log(determinant(kernel, members) * determinant(kernel, others) / determinant(kernel, range(6))) / 2

    assert_values(function_of("mutual_information(K)", kernel), truth, rng)


def test_the_larger_of_two_tiny_variances_is_chosen():
    solution = masolang.compile(SOURCE.format(most=1, term="log_det(K)"), {"K": np.diag([1e-17, 3e-17])}).solve()
    assert solution.value == pytest.approx(3e-17, rel=1e-12, abs=0)
    assert solution.bound >= solution.value


def test_a_single_precision_gram_matrix_is_right_or_refused_with_remedies_that_work():
    points = np.random.default_rng(2).random((200, 16)).astype(np.float32)
    members, exact = np.arange(40), points.astype(float) @ points.astype(float).T
    clean = np.linalg.slogdet(np.eye(40) + exact[:40, :40])[1]
    assert function_of("log_det(K)", points @ points.T).value(0, members) == pytest.approx(clean, rel=1e-5)
    points *= 1024
    with pytest.raises(masolang.MasoError, match="float64") as refusal:
        function_of("log_det(K)", points @ points.T)
    ridge = float(refusal.value.diagnostics[0].hint.split("ridge = ")[1].split()[0])
    for kernel, term_ridge in ((points @ points.T, ridge), (exact * 1024**2, 1.0)):
        clean = np.linalg.slogdet(np.eye(40) + exact[:40, :40] * 1024**2 / term_ridge)[1]
        assert function_of(f"log_det(K, {term_ridge})", kernel).value(0, members) == pytest.approx(clean, rel=1e-5)


def test_rounding_never_makes_a_gain_negative():
    kernel = np.array([[1, 2e-3, 0], [2e-3, 0, 0], [0, 0, -1e-6]])  # as if written to too few digits
    function = function_of("log_det(K)", kernel)
    assert all(
        function.value(0, np.arange(3)) >= function.value(0, np.delete(np.arange(3), v)) - 1e-15 for v in range(3)
    )
