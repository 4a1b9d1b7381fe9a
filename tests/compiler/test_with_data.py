"""`Model.with_data` gives what compiling afresh gives, and redoes only what it must. All data is synthetic."""

import gc
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import masolang
from masolang.compiler import pipeline
from masolang.structure.derived import structure_of

SOURCE = """
ground passage
set dim
param x[passage, dim]
param query[dim]
param picks = 2
let alike = similarity(x)
family cardinality(max = picks)
maximize
objective modular(dot(x, query))
objective facility_location(alike)
"""


def request(seed, n=6):
    rng = np.random.default_rng(seed)
    return {"x": rng.random((n, 3)), "query": rng.random(3)}


def test_only_what_rests_on_the_new_data_is_redone(monkeypatch):
    model = masolang.compile(SOURCE, request(0))
    monkeypatch.setattr(pipeline, "parse", None)
    for earlier in (model, pickle.loads(pickle.dumps(model))):
        old, new = (each._lifted.problem for each in (earlier, earlier.with_data({"query": np.ones(3)})))
        assert [a is b for a, b in zip(old.objective.terms, new.objective.terms, strict=True)] == [False, True]
        assert new.constraints[0] is old.constraints[0]


@pytest.mark.parametrize(
    "changes",
    [
        [request(1, n=9)],
        [{"picks": 3}, {"query": [1, 0, 0]}, request(2, n=4)],
        [{"passage": list("abcdef")}, {"passage": list("uvwxyz")}],
        [{"alike": np.eye(6)}, request(3)],
    ],
)
def test_it_agrees_with_compiling_afresh(changes):
    data = request(0)
    model = masolang.compile(SOURCE, data)
    for change in changes:
        model, data = model.with_data(change), data | change
        got, expected = (each.solve(effort="quick") for each in (model, masolang.compile(SOURCE, data)))
        assert (got.value, got.assignment) == (expected.value, expected.assignment)


def test_bad_data_is_an_error_and_leaves_the_model_as_it_was():
    model = masolang.compile(SOURCE, request(0))
    before = model.solve(effort="quick").value
    for change, words in [
        ({"qeury": 1}, "did you mean `query`"),
        ({"query": np.ones(4)}, "query"),
        ({"picks": -1}, "negative"),
    ]:
        with pytest.raises(masolang.MasoError, match=words):
            model.with_data(change)
    assert model.with_data({}).solve(effort="quick").value == before


def test_a_file_that_is_given_again_is_read_again(tmp_path):
    path, values = tmp_path / "w.csv", []
    model = masolang.compile("ground v = {a}\nparam w[v] = 0\nmaximize objective modular(w)")
    for weight in (1, 2):
        path.write_text(f"v,w\na,{weight}\n")
        model = model.with_data({"w": path})
        values.append(model.evaluate({"agent": ["a"]}).value)
    assert values == [1, 2]


def test_a_chain_of_models_lets_go_of_earlier_data():
    data = request(1)
    held, model = weakref.ref(data["x"]), masolang.compile(SOURCE, request(0)).with_data(data)
    model.solve(effort="quick")
    model, data = model.with_data(request(2)), None
    gc.collect()
    assert held() is None


def test_one_model_serves_many_threads():
    model = masolang.compile(SOURCE, request(0))

    def serve(seed):
        return model.with_data(request(seed, n=5 + seed % 3)).solve(effort="quick").value

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(serve, range(16))) == list(map(serve, range(16)))


def test_a_term_is_kept_beside_one_whose_data_is_new():
    source = """ground v\nset dim\nparam x[v, dim]\nparam score[v]\nparam stress = 2\nfamily size() <= 2
        maximize objective stress * modular(score) + facility_location(similarity(x))"""
    model = masolang.compile(source, {"x": request(0)["x"], "score": np.ones(6)})
    renewed = model.with_data({"score": np.arange(6.0)})
    old, new = (each._lifted.problem.objective.terms for each in (model, renewed))
    assert [a is b for a, b in zip(old, new, strict=True)] == [False, True]
    assert structure_of(renewed._lifted) is structure_of(model._lifted)


STAFFING = """agents person
ground task
set skill
param cost[person, task] default inf
param trains[task, skill]
param hours[task]
param stress[person] = 1
param limit = 3
family copies(max = 2)
capacity knapsack(hours, limit)
maximize objective stress * facility_location(trains) - modular(cost) + 0.5 * min(modular(trains), over = skill)"""


def staffing(rng, people, tasks):
    cost = rng.random((people, tasks)) * rng.choice([1e-3, 0.3])
    return {
        "cost": np.where(rng.random(cost.shape) < rng.choice([0, 0.3]), np.inf, cost),
        "trains": rng.random((tasks, 2)).astype(rng.choice(["float32", "float64"])),
        "hours": rng.integers(1, 3, tasks).astype(rng.choice(["int64", "float64"])),
        "stress": rng.random(people),
        "limit": int(rng.integers(1, 4)),
    }


@pytest.mark.parametrize("seed", range(8))
def test_any_run_of_changes_gives_the_model_that_compiling_afresh_gives(seed):
    rng = np.random.default_rng(seed)
    data = staffing(rng, 2, 4)
    model = masolang.compile(STAFFING, data)
    for _ in range(6):
        is_resized = rng.random() < 0.25
        drawn = staffing(rng, *(rng.integers(2, 5, 2) if is_resized else data["cost"].shape))
        change = {name: value for name, value in drawn.items() if is_resized or rng.random() < 0.4}
        model, data = model.with_data(change), data | change
        got, expected = (each.solve(effort="quick") for each in (model, masolang.compile(STAFFING, data)))
        assert (got.value, got.bound, got.assignment) == (expected.value, expected.bound, expected.assignment)
        model = pickle.loads(pickle.dumps(model)) if rng.random() < 0.2 else model


def test_an_array_of_the_same_shape_is_still_checked():
    model = masolang.compile(SOURCE, request(0))
    for odd in np.nan, np.inf:
        with pytest.raises(masolang.MasoError, match=r'data\["x"\]: a value must be a finite number'):
            model.with_data({"x": np.full((6, 3), odd)})
