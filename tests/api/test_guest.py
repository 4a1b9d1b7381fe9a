"""A model inside someone else's process: copied, pickled, forked, and warning through `warnings`."""

import copy
import multiprocessing
import pickle
import warnings

import numpy as np
import polars as pl
import pytest

import masolang
from masolang.data import forking, text_table
from masolang.resources import bundled

SOURCE = """
param most = 1
param floor = 0
ground a from "{0}"
param w[a] from "{0}" where w >= floor default 0
family cardinality(max = most)
maximize objective modular(w)
"""
FORKS = pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="there is no fork here")


def write(path, worth):
    frame = pl.DataFrame({"a": ["p", "q", "r"], "w": worth})
    frame.write_csv(path) if path.suffix == ".csv" else frame.write_parquet(path)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda pair: pickle.loads(pickle.dumps(pair))])
@pytest.mark.parametrize("name", ["d.csv", "d.parquet"])
def test_a_copy_holds_its_own_data(tmp_path, duplicate, name):
    write(tmp_path / name, [1, 5, 2])
    model = masolang.compile(SOURCE.format(name), data_dir=tmp_path)
    solution = model.solve()
    write(tmp_path / name, [9000, 1, 2])
    model, solution = duplicate((model, solution))
    assert model.solve().value == model.evaluate(solution).value == solution.to_dict()["value"] == 5
    assert [each.value for _, each in model.sweep(most=[2, 3])] == [7, 8]
    if name == "d.csv":
        assert [each.value for _, each in model.sweep(floor=[5, 6])] == [5, 0]
    else:
        with pytest.raises(masolang.MasoError, match="has changed since"):
            model.sweep(floor=[5, 6])


def test_a_copy_does_not_share_the_callers_array():
    worth = np.array([1.0, 5.0])
    model = copy.deepcopy(masolang.compile("ground a\nparam w[a]\nmaximize objective modular(w)", {"w": worth}))
    worth[:] = 0
    assert model.solve().value == 6


@pytest.mark.parametrize("path", sorted(bundled("models").glob("*/*.maso")), ids=lambda path: path.stem)
def test_every_bundled_model_survives_pickling(path):
    model = masolang.load(path)
    again = pickle.loads(pickle.dumps(model))
    assert again.evaluate({}) == model.evaluate({})
    assert again.warnings == model.warnings == ()


def values_in_child(model, folder):
    found = [model.solve(raw=True).value, masolang.compile(SOURCE.format("d.csv"), data_dir=folder).solve().value]
    try:
        return [*found, masolang.compile(SOURCE.format("d.parquet"), data_dir=folder).solve().value]
    except masolang.MasoError as refusal:
        return [*found, 5 if "spawn" in str(refusal) else refusal]


@FORKS
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_does_not_wait_for_polars(tmp_path, monkeypatch):
    monkeypatch.setattr(text_table, "WORTH_POLARS", 0)
    monkeypatch.setattr(forking, "_PATIENCE", 0.3)
    for name in ("d.csv", "d.parquet"):
        write(tmp_path / name, [1, 5, 2])
    model = masolang.compile(SOURCE.format("d.csv"), data_dir=tmp_path)
    model.solve()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(values_in_child, (model, tmp_path)).get(60) == [5, 5, 5]


def test_likely_mistakes_are_warned_of_at_the_call_and_kept_on_the_model():
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = masolang.compile("ground a = {p}\nparam spare = 1\nmaximize objective modular(1)")
    [warning] = caught
    assert (warning.category, warning.filename) == (masolang.MasoWarning, __file__)
    assert "`spare` is unused" in str(warning.message)
    assert model.warnings == (warning.message.diagnostic,) == pickle.loads(pickle.dumps(model)).warnings
    assert model.warnings[0].line == 2
