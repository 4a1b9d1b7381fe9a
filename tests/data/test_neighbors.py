"""The quick ways to neighbours and distances, on synthetic points, against SciPy."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from masolang.data import approximate, geometry, neighbors, shortlists
from tests.support.compiling import compiled, refusal, warned

HEAD = "ground v\nset f\nparam x[v, f]\n"


def clustered(count, clusters, spread=1.0, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(clusters, 24))[rng.integers(clusters, size=count)] + spread * rng.normal(size=(count, 24))


POINTS = {
    "plain": clustered(300, 5),
    "closer than single precision": clustered(300, 40, 1e-7),
    "far from the origin": clustered(300, 5) + 1e4,
    "huge": clustered(300, 5) * 1e120,
    "whole numbers, with ties and a zero": np.random.default_rng(0).integers(2, size=(300, 24))
    * np.sign(range(300))[:, None],
}


@pytest.mark.parametrize("kind", POINTS)
@pytest.mark.parametrize("by_angle", [True, False])
@pytest.mark.parametrize("is_symmetric", [True, False])
def test_screening_finds_the_neighbors_that_double_precision_does(monkeypatch, kind, by_angle, is_symmetric):
    points = POINTS[kind].astype(float)
    points = points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1) if by_angle else points
    queries = points if is_symmetric else points[::-3].copy()
    expected = neighbors.nearest_pairs(points, queries, 10, by_angle)
    monkeypatch.setattr(neighbors, "_WORTH_SCREENING", 0)
    monkeypatch.setattr(shortlists, "_TILE", 64)
    found = neighbors.nearest_pairs(points, queries, 10, by_angle)
    assert all(len(set(row)) == 10 for row in found.tolist())
    apart = [np.sort(np.take_along_axis(cdist(queries, points), each, axis=1)) for each in (found, expected)]
    assert np.allclose(*np.square(apart), rtol=0, atol=1e-14 * cdist(queries, points).max() ** 2)


@pytest.mark.parametrize("kind", POINTS)
def test_distances_by_products_lose_no_digits(monkeypatch, kind):
    monkeypatch.setattr(geometry, "_WORTH_PRODUCTS", 0)
    found = compiled(HEAD + "let d = distance(x)", x=POINTS[kind]).tables["d"].dense()
    assert np.allclose(found, cdist(POINTS[kind], POINTS[kind]), rtol=0 if "whole" in kind else 1e-12, atol=0)


@pytest.mark.parametrize("scale", [1e-170, 1, 1e170])
def test_cosines_do_not_depend_on_scale_and_leave_the_points_alone(scale):
    points = POINTS["plain"] * scale
    tables = compiled(HEAD + "let s = similarity(x)\nlet t = similarity(x, neighbors = 300)", x=points).tables
    expected = np.maximum(1 - cdist(POINTS["plain"], POINTS["plain"], "cosine"), 0)
    assert np.allclose(tables["s"].dense(), expected) and np.allclose(tables["t"].dense(), expected)
    assert np.array_equal(points, POINTS["plain"] * scale)


@pytest.mark.parametrize("metric", ["cosine", "rbf"])
def test_approximate_neighbors_are_mostly_the_true_ones_and_say_so(monkeypatch, metric):
    pytest.importorskip("faiss")
    monkeypatch.setattr(approximate, "_CELL_POINTS", 40)
    points, call = clustered(2400, 60, 0.9), f"similarity(x, metric = {metric}, scale = 4, neighbors = 10"
    text = f"{HEAD}let e = {call})\nlet a = {call}, approximate = true)\nlet b = {call}, approximate = true, seed = 0)"
    model = compiled(text, x=points)
    exact, first, second = (model.tables[name] for name in "eab")
    shared = np.isin(first.keys, exact.keys)
    assert len(first.keys) == 24_000 and 0.95 < shared.mean() < 1
    assert np.allclose(first.values[shared], exact.values[np.isin(exact.keys, first.keys)], rtol=1e-12)
    assert np.array_equal(first.keys, second.keys)
    assert float(warned(model).partition("a sample has ")[2].partition("%")[0]) == pytest.approx(
        100 * shared.mean(), abs=1
    )


def test_points_with_no_clusters_get_their_exact_neighbors(monkeypatch):
    pytest.importorskip("faiss")
    monkeypatch.setattr(approximate, "_CELL_POINTS", 100)
    text = HEAD + "let e = similarity(x, neighbors = 5)\nlet a = similarity(x, neighbors = 5, approximate = true)"
    model = compiled(text, x=np.random.default_rng(0).normal(size=(2000, 64)))
    assert np.array_equal(model.tables["a"].keys, model.tables["e"].keys) and "approximate" not in warned(model)


def test_approximate_needs_neighbors_and_its_extra(monkeypatch):
    assert "neighbors = 20" in refusal(HEAD + "let a = similarity(x, approximate = true)", x=np.eye(3))
    monkeypatch.setattr(approximate, "find_spec", lambda name: None)
    assert '".[ann]"' in refusal(HEAD + "let a = similarity(x, neighbors = 2, approximate = true)", x=np.eye(3))
