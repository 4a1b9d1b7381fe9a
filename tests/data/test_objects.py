from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from tests.support.compiling import cells, compiled, refusal

VECTOR = {"a": 1, "b": 2, "c": 3}
BACKWARDS = {"item": ["c", "b", "a"], "p": [3, 2, 1]}
MATRIX = np.array([[1, 0], [0, 0], [2, 3]])
ENTRIES = {("a", "x"): 1, ("c", "x"): 2, ("c", "y"): 3}
LONG = {"item": ["c", "a", "c"], "f": ["y", "x", "x"], "p": [3, 1, 2]}
SPARSE_CLASSES = [
    getattr(sparse, f"{f}_{k}") for f in ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"] for k in ("array", "matrix")
]


def described(data):
    return type(data).__name__


@pytest.mark.parametrize(
    "data",
    [
        VECTOR,
        [1, 2, 3],
        (1.0, Decimal(2), np.int8(3)),
        range(1, 4),
        VECTOR.values(),
        list(VECTOR.items()),
        [{"item": item, "p": price} for item, price in VECTOR.items()],
        BACKWARDS,
        *(np.array([1, 2, 3], kind) for kind in (np.uint8, np.float16, np.float32, ">f8", np.longdouble, object)),
        np.array([[1], [2], [3]]),
        np.array([3.0, 2, 1])[::-1],
        sparse.coo_array(np.array([1, 2, 3])),
        pd.Series([1, 2, 3]),
        pd.Series([3, 2, 1], ["c", "b", "a"], dtype="Int64"),
        pd.DataFrame(BACKWARDS),
        pd.DataFrame(BACKWARDS).astype({"item": "category"}).set_index("item"),
        pd.DataFrame({"other name": [3, 2, 1]}, ["c", "b", "a"]),
        pd.DataFrame(BACKWARDS).to_records(index=False),
        pl.Series([1, 2, 3]),
        pl.DataFrame(BACKWARDS),
        pl.DataFrame(BACKWARDS).cast({"item": pl.Categorical, "p": pl.Decimal(5, 1)}).lazy(),
    ],
    ids=described,
)
def test_vectors(data):
    assert cells(compiled("param p[item]", p=data).tables["p"]) == VECTOR


@pytest.mark.parametrize(
    "data",
    [
        MATRIX,
        MATRIX.tolist(),
        np.asfortranarray(MATRIX, np.float32),
        np.repeat(MATRIX, 2, axis=1).astype(float)[:, ::2],
        np.ma.masked_equal(MATRIX + 7 * (MATRIX == 0), 7),
        *(kind(MATRIX) for kind in SPARSE_CLASSES),
        sparse.csr_array(([1, 3, 1, 1], [0, 1, 0, 0], [0, 1, 1, 4]), shape=(3, 2)),
        ENTRIES,
        {"a": {"x": 1}, "b": {}, "c": pd.Series({"y": 3, "x": 2})},
        {"c": [2, 3], "a": np.array([1, 0])},
        [(*key, number) for key, number in ENTRIES.items()],
        pd.Series(ENTRIES),
        pd.DataFrame(LONG),
        pd.DataFrame(LONG).set_index(["f", "item"]),
        pd.DataFrame(MATRIX),
        pd.DataFrame(MATRIX, list("abc"), list("xy")).iloc[::-1, ::-1],
        pl.DataFrame(LONG),
        pl.DataFrame({"item": ["c", "a"], "y": [3, None], "x": [2, 1]}),
        pl.DataFrame({"x": MATRIX[:, 0], "y": MATRIX[:, 1]}),
    ],
    ids=described,
)
def test_matrices(data):
    assert cells(compiled("set f = {x, y}\nparam p[item, f] default 0", p=data).tables["p"]) == ENTRIES


@pytest.mark.parametrize(
    "data",
    [
        MATRIX,
        MATRIX > 0,
        (MATRIX > 0).astype(int).tolist(),
        sparse.csr_array(([1, 0, 5, 1], [0, 1, 0, 1], [0, 2, 2, 4])),
        list(ENTRIES),
        set(ENTRIES),
        np.array(list(ENTRIES)),
        {"a": "x", "c": ["x", "y"]},
        {"a": {"x": True, "y": False}, "c": {"x", "y"}},
        [{"x"}, set(), {"x", "y"}],
        pd.DataFrame(LONG).drop(columns="p"),
        pd.Series(["x", "x", "y"], ["a", "c", "c"]),
    ],
    ids=described,
)
def test_relations(data):
    assert set(cells(compiled("set f = {x, y}\nrelation p[item, f]", p=data).tables["p"])) == set(ENTRIES)


@pytest.mark.parametrize("data", [["a", "c"], {"c", "a"}, [1, 0, 1], [True, False, True], pd.Series(["c", "a"])])
def test_subsets(data):
    assert set(cells(compiled("relation p[item]", p=data).tables["p"])) == {"a", "c"}


@pytest.mark.parametrize(
    ("data", "given"),
    [
        ([3, "x", 3, 2.5], [3, "x", 2.5]),
        (range(5, 7), [5, 6]),
        ({2, 1}, [1, 2]),
        (np.array([9, 4, 9]), [9, 4]),
        (np.array([[1, 2], [2, 3]]), [(1, 2), (2, 3)]),
        (pd.Index(["b", "a"]), ["b", "a"]),
        (pd.DataFrame({"item": [5, 6]}), [5, 6]),
        (pl.Series([7, 8]), [7, 8]),
        (nx.path_graph(2), [0, 1]),
        (nx.MultiGraph([(1, 2), (1, 2)]).edges, [(1, 2, 0), (1, 2, 1)]),
        (nx.grid_2d_graph(1, 2).edges, [((0, 0), (0, 1))]),
    ],
    ids=described,
)
def test_members_come_back_as_given(data, given):
    ground = compiled("ground item", item=data).problem.ground
    assert repr([ground.given(member) for member in range(len(ground))]) == repr(given)


def test_members_compare_as_text_and_bare_arrays_number_their_index():
    assert cells(compiled('ground v = {7, "007"}\nparam p[v]', p={7.0: 1, "007": 2}).tables["p"]) == {"7": 1, "007": 2}
    assert compiled("ground v\nparam p[v]", p=np.ones(3)).problem.ground.given(2) == 2


def test_graphs():
    graph = nx.Graph([("a", "b", {"weight": 4}), ("b", "c")])
    graph.add_node("lone")
    model = compiled("ground v\nparam w[v, v]\nrelation e[v, v]", w=graph, e=nx.DiGraph([("c", "a")]))
    assert list(model.problem.ground.labels) == ["a", "b", "c", "lone"]
    assert cells(model.tables["w"]) == {("a", "b"): 4, ("b", "a"): 4, ("b", "c"): 1, ("c", "b"): 1}
    assert cells(model.tables["e"]) == {("c", "a"): 1}
    for lengths in (graph, graph.edges(data="weight", default=1), {("a", "b"): 4, ("b", "c"): 1}):
        roads = compiled("ground road\nparam km[road]", road=graph.edges, km=lengths)
        assert cells(roads.tables["km"]) == {("a", "b"): 4, ("b", "c"): 1}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ([1, 2], "shape (2,)"),
        ([1, np.nan, 3], "[b] is nan"),
        (np.array([1, 2, -np.inf], np.float32), "[c] is -inf"),
        (np.array([1, 2, 3j]), "real numbers"),
        ({"a": 1, "b": 2, "cc": 3}, "did you mean `c`"),
        ({"a": 1, "b": 2, "c": "many"}, "`p[c]` is `many`"),
        ({"a": 1, "b": 2, "c": 10**400}, "finite"),
        ({"a": 1, "b": 2, None: 3}, "None"),
        (pd.Series({"a": 1, "b": 2, "c": np.nan}), "for c"),
        (pl.Series([1, None, 3]), "p[b]"),
        ("prices.csv", "pathlib.Path"),
        (None, "NoneType"),
        (float("nan"), "NaN"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_refusals(data, words):
    assert words in refusal("param p[item]", p=data)


def test_ambiguous_objects_are_refused():
    assert "ambiguous" in refusal("ground v = {2, 0, 1}\nparam p[v]", p=pd.Series([5, 6, 7]))
    assert "ambiguous" in refusal("ground v = {2, 0, 1}\nparam p[v]", p=pd.DataFrame({"p": [5, 6, 7]}))
    assert "ambiguous" in refusal("set t\nrelation p[item, t]", p=[[0, 1, 2], [2, 3, 4], [1, 5, 6]])
    assert "did you mean `price`" in refusal("param price = 1", prize=2)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize("order", "CF")
def test_a_dense_matrix_reaches_the_ir_without_a_copy(kind, order):
    matrix = np.ones((5, 5), kind, order)
    model = compiled("ground v\nparam s[v, v]\nmaximize objective facility_location(s) + log_det(s)", s=matrix)
    located, determinant = (term.function for term in model.problem.objective.terms)
    assert np.shares_memory(located.matrix.values, matrix) and np.shares_memory(determinant.kernel.values, matrix)


def test_csr_is_used_as_it_is():
    matrix = sparse.eye_array(5, format="csr")
    model = compiled("ground v\nrelation s[v, v]\nmaximize objective coverage(s)", s=matrix)
    kept = model.problem.objective.terms[0].function.matrix.values
    assert np.shares_memory(kept.data, matrix.data) and np.shares_memory(kept.indices, matrix.indices)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e-30])
def test_one_bad_entry_is_found_in_a_large_matrix(bad):
    matrix = np.zeros((3000, 3000), np.float32)
    matrix[0, 0], matrix[2999, 2998] = -0.0, bad
    assert "[2999, 2998]" in refusal("ground v\nparam s[v, v]\nmaximize objective facility_location(s)", s=matrix)


def test_a_square_frame_is_a_matrix_even_if_its_index_is_named_after_the_set():
    names = pd.Index(["b", "a"], name="v")
    model = compiled("ground v\nparam k[v, v]", k=pd.DataFrame([[1, 2], [3, 0]], names, names))
    assert cells(model.tables["k"]) == {("b", "b"): 1, ("b", "a"): 2, ("a", "b"): 3}
