import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from masolang.data import arithmetic
from masolang.data.sorting import factorize
from masolang.data.table import Dense, Sparse, compact
from masolang.ir import Domain
from tests.support.compiling import cells, compiled, refusal

DIMS = [Domain(name, list("uvwx")[:size]) for name, size in zip("ijk", (2, 3, 4), strict=True)]


def random_table(rng):
    dims = [DIMS[at] for at in rng.permutation(3)[: rng.integers(4)]]
    shape, fill = [len(dim) for dim in dims], rng.choice([0, 0, 1, -2])
    values = np.where(rng.random(shape) < rng.random(), rng.integers(-2, 3, shape), fill).astype(float)
    if rng.random() < 0.3:
        return Dense(dims, values)
    return compact(dims, np.arange(values.size), values.ravel(), fill, False)


def spread(table):
    """The table over all three indices, by NumPy alone."""
    lacking = [dim for dim in DIMS if dim not in table.dims]
    values = np.multiply.outer(table.dense().astype(float), np.ones([len(dim) for dim in lacking]))
    return values.transpose([[*table.dims, *lacking].index(dim) for dim in DIMS])


@pytest.mark.parametrize("operation", [np.add, np.multiply, np.maximum, np.less, np.logical_and, np.logical_or])
def test_combining_agrees_with_numpy(operation):
    rng = np.random.default_rng(0)
    for _ in range(300):
        left, right = random_table(rng), random_table(rng)
        result = arithmetic.combine(operation, left, right)
        assert set(result.dims) == {*left.dims, *right.dims}
        assert np.array_equal(spread(result), operation(spread(left), spread(right)))


@pytest.mark.parametrize("operation", [np.add, np.minimum, np.maximum])
def test_reducing_agrees_with_numpy(operation):
    rng = np.random.default_rng(1)
    for _ in range(300):
        table = random_table(rng)
        axes = tuple(np.flatnonzero(rng.random(len(table.dims)) < 0.6))
        assert np.array_equal(arithmetic.reduce(operation, table, axes).dense(), operation.reduce(table.dense(), axes))


@pytest.mark.parametrize("scale", [1, 10**6, 10**17])
def test_integers_are_numbered_in_order_of_appearance(scale):
    values = np.random.default_rng(2).integers(-40, 40, 500) * scale
    codes, first = factorize(values)
    assert values[first].tolist() == list(dict.fromkeys(values.tolist()))
    assert np.array_equal(values[first][codes], values)


def test_sparse_data_stays_sparse_over_a_trillion_cells():
    model = compiled(
        """
        agents who = 1..100
        ground v = 1..100000
        set t = 1..100000
        param w[v, t] = {1: {2: 4}, 3: {4: 9}} default 0
        param own[who, v, t] = {5: {1: {2: 10}}} default 0
        param price[t] = 2
        relation barred[v, t] = {3: {4}}
        let x = sqrt(w) * price / 2 * (not barred) * own + own
        maximize objective features(x) + modular(sum(x, over = t))
        """
    )
    assert cells(model.tables["x"]) == {("5", "1", "2"): 30}
    features, modular = (term.function for term in model.problem.objective.terms)
    assert features.matrix.values.nnz == modular.weight.values.nnz == 1


PAIR = "param w[item, item] = {a: {b: 3}} default 0\nparam p[item] = {a: 1, b: 2, c: 4}\nset other = item\n"


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("w + transpose(w) * 2", {("a", "b"): 3, ("b", "a"): 6}),
        ("p / sum(p) * 7 - min(p)", {"b": 1, "c": 3}),
        ("(p > 1 and not p == 4) + max(pow(p, 2), count(item))", {"a": 3, "b": 5, "c": 16}),
        ("abs(-p) * count(w > 0)", {"a": 1, "b": 2, "c": 4}),
        ("+".join(["p"] * 3000), {"a": 3000, "b": 6000, "c": 12000}),
    ],
    ids=lambda each: str(each)[:20],
)
def test_expressions(expression, expected):
    assert cells(compiled(f"{PAIR}let x = {expression}").tables["x"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("w * p", "set other = item"),
        ("sum(w, over = item)", "ambiguous"),
        ("sum(p, over = other)", "cannot reduce over `other`"),
        ("p / (p - 2)", "[b] is 0"),
        ("log(w)", "[a, a] is -inf"),
        ("sqrt(p - 2)", "[a] is nan"),
        ("transpose(p)", "two sides"),
        ("distance([p * 100, p], metric = haversine)", "latitude"),
        ("distance([p], [p, p])", "coordinates"),
        ("near([p], 2)", "`radius = ...`, by name"),
        ("item + 1", "is a set"),
    ],
)
def test_faulty_expressions(expression, words):
    assert words in refusal(f"{PAIR}let x = {expression}")


def derived(expression, points):
    return compiled(f"ground v\nset f\nparam x[v, f]\nlet y = {expression}", x=points).tables["y"]


@pytest.mark.parametrize("shape", [(20, 2), (400, 3), (400, 20)])
@pytest.mark.parametrize(("metric", "theirs"), [("euclidean", "euclidean"), ("manhattan", "cityblock")])
def test_near_is_exactly_distance_within_the_radius(shape, metric, theirs):
    points = np.random.default_rng(3).integers(5, size=shape) + 1e6  # many pairs lie right on the radius
    distances = cdist(points, points, theirs)
    radius = float(np.sort(distances.ravel())[distances.size // 10])
    close = derived(f"near(x, radius = {radius!r}, metric = {metric})", points)
    assert isinstance(close, Sparse) and close.is_relation
    assert np.array_equal(close.dense(), distances <= radius)
    assert np.allclose(derived(f"distance(x, metric = {metric})", points).dense(), distances)


def test_near_takes_a_radius_for_each_member():
    source = "set site = {s, t}\nparam x[item]\nparam y[site]\nparam r[site]\nlet z = near([x], [y], radius = r)"
    model = compiled(source, x=[0, 1, 5], y=[0, 4], r=[0, 3])
    assert set(cells(model.tables["z"])) == {("a", "s"), ("b", "t"), ("c", "t")}


def test_haversine():
    corners = derived("distance(x, metric = haversine)", np.array([[0, 0], [90, 0], [0, 180]])).dense()
    assert corners[0] == pytest.approx(6371.0088 * np.pi * np.array([0, 0.5, 1]))
    points = np.random.default_rng(4).uniform([-90, -180], [90, 180], (400, 2))
    close = derived("near(x, radius = 2000, metric = haversine)", points).dense()
    assert np.array_equal(close, derived("distance(x, metric = haversine)", points).dense() <= 2000)


@pytest.mark.parametrize("shape", [(12, 3), (700, 3), (700, 70)])
@pytest.mark.parametrize("metric", ["cosine", "rbf"])
@pytest.mark.parametrize("storage", [np.array, sparse.csr_array])
def test_neighbors_keep_the_most_similar_for_each_of_the_second_index(shape, metric, storage):
    points = np.random.default_rng(5).normal(size=shape)
    full = (
        np.maximum(1 - cdist(points, points, "cosine"), 0)
        if metric == "cosine"
        else np.exp(-(cdist(points, points) ** 2) / 18)
    )
    assert np.allclose(derived(f"similarity(x, metric = {metric}, scale = 3)", storage(points)).dense(), full)
    kept = derived(f"similarity(x, metric = {metric}, scale = 3, neighbors = 4)", storage(points)).dense()
    assert np.allclose(kept, np.where(full >= np.sort(full, axis=0)[-4], full, 0))


def test_a_point_is_its_own_neighbor_even_among_duplicates():
    assert np.allclose(derived("similarity(x, neighbors = 1)", np.ones((5, 2))).dense(), np.eye(5))
