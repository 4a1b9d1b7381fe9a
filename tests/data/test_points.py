import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from tests.support.compiling import cells, compiled, refusal

HEAD = "ground v\nset f\nparam x[v, f]\nparam q[f]\n"
RNG = np.random.default_rng(0)
X, Q = RNG.normal(size=(6, 4)) * (RNG.random((6, 4)) < 0.7), RNG.normal(size=4)
COSINES = np.maximum(1 - cdist(X, [Q], "cosine")[:, 0], 0)
DISTANCES = cdist(X, [Q])[:, 0]


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("dot(x)", X @ X.T),
        ("dot(x, q)", X @ Q),
        ("dot(q, x)", X @ Q),
        ("dot(x, [1, 0, 0, 2])", X @ [1, 0, 0, 2]),
        ("similarity(x, q)", COSINES),
        ("similarity(x, q, neighbors = 1)", COSINES * (COSINES.max() == COSINES)),
        ("distance(q, x)", DISTANCES),
        ("near(x, q, radius = 2)", DISTANCES <= 2),
        ("floor(x)", np.floor(X)),
        ("ceil(x)", np.ceil(X)),
        ("round(x)", np.round(X)),
    ],
)
def test_against_numpy(form, expression, expected):
    table = compiled(f"{HEAD}let y = {expression}", x=form(X), q=Q).tables["y"]
    assert table.shape == expected.shape and np.allclose(table.dense(), expected)


def test_a_query_lines_up_by_member_and_a_vector_over_another_index_is_points_on_a_line():
    head = "set f = {x, y}\nset g = {y, x}\nparam at[item, f] = {a: {x: 1}, b: {y: 1}} default 0\n"
    assert cells(compiled(head + "param q[g] = {x: 2, y: 3}\nlet d = dot(at, q)").tables["d"]) == {"a": 2, "b": 3}
    assert compiled("param p[item] = 1\nlet d = distance(p, 2 * p)").tables["d"].shape == (3, 3)
    assert "coordinates" in refusal(head + "let d = dot(at, [1, 2, 3])")
    assert "single point" in refusal("let d = distance([1, 2])")


def test_identity():
    tables = compiled(
        "set other = item\nset some = {c, z}\nlet i = identity(item, other)\nlet j = identity(some, item)"
    ).tables
    assert tables["i"].is_relation and tables["i"].indices == ("item", "other")
    assert cells(tables["i"]) == {(each, each): 1 for each in "abc"} and cells(tables["j"]) == {("c", "c"): 1}
    assert len(compiled("ground v = 1..1000000\nlet i = identity(v)").tables["i"].values) == 1_000_000
    assert "takes a set" in refusal("let i = identity(3)")
