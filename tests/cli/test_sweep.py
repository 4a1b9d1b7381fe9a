import csv
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import masolang
from masolang.cli.arguments import sweep_points
from masolang.explain import sweeping
from tests.support.masoc import masoc


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("b=10..40:10", [10, 20, 30, 40]),
        ("b=10..45:10", [10, 20, 30, 40]),
        ("b=3..1", [3, 2, 1]),
        ("b=0..0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("b=-1,2..3,1e3", [-1, 2, 3, 1000]),
    ],
)
def test_ranges(text, values):
    assert sweep_points(text) == ("b", values)


@pytest.mark.parametrize(
    "points", ["budget", "budget=", "budget=1..", "budget=1..5:0", "budget=a..b", "budget=1..1e12"]
)
def test_a_bad_range_is_wrong_usage(points):
    assert masoc("sweep", "shop.maso", points).status == 2


def test_table_and_files():
    files = ["s.csv", "s.json", "s.svg", "s.png", "s.html"]
    done = masoc("sweep", "shop.maso", "budget=1..4", *(word for file in files for word in ("-o", file)))
    assert done.status == 0
    assert done.out.splitlines()[2].split() == ["2", "24", "24", "0%", "+8", "optimal"]
    rows = csv.DictReader(Path("s.csv").read_text().splitlines())
    assert [(row["budget"], float(row["value"])) for row in rows] == [("1", 16), ("2", 24), ("3", 26), ("4", 27)]
    assert {"budget", "value", "bound"} <= set(ElementTree.parse("s.svg").getroot().itertext())
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in Path("s.html").read_text()


def test_infeasible_points_are_rows_like_any_other():
    done = masoc("sweep", "shop.maso", "least=3,4,2", "--json", "-o", "s.svg")
    assert (done.status, [point["value"] for point in done.json["points"]]) == (0, [26, None, 26])
    assert masoc("sweep", "shop.maso", "least=4,5").status == 3


def test_a_bad_point_is_named():
    done = masoc("sweep", "shop.maso", "budget=1,2.5")
    assert done.status == 1 and "with budget = 2.5" in done.err


def test_data_is_read_once_and_each_run_starts_from_the_last(monkeypatch):
    model, starts, solve = masolang.load("shop.maso"), [], sweeping.answer
    Path("items.csv").unlink()
    monkeypatch.setattr(sweeping, "answer", lambda self, options: starts.append(options.start) or solve(self, options))
    swept = model.sweep(budget=np.arange(1, 4))
    assert [(budget, solution.value) for budget, solution in swept] == [(1, 16), (2, 24), (3, 26)]
    assert [start and [own.tolist() for own in start] for start in starts] == [None, [[], [0]], [[], [0, 1]]]
    assert swept.to_polars()["per_unit"].to_list() == [None, 8, 2]
    assert swept.to_pandas()["budget"].tolist() == [1, 2, 3]


def test_a_param_may_resize_a_set_or_share_an_options_name():
    model = masolang.compile("param seed = 1\nground item = seed..6\nmaximize objective modular(1)")
    assert [solution.value for solution in model.sweep("seed", [1, 5, 3], seed=2).solutions] == [6, 2, 4]


def test_ctrl_c_keeps_the_points_so_far(monkeypatch):
    solve = sweeping.answer

    def interrupt_the_second(self, options):
        if options.start:
            raise KeyboardInterrupt
        return solve(self, options)

    monkeypatch.setattr(sweeping, "answer", interrupt_the_second)
    done = masoc("sweep", "shop.maso", "budget=1..4", "--json")
    assert done.json["interrupted"] and len(done.json["points"]) == 1 and "1 of 4" in done.err


@pytest.mark.parametrize(
    "named", [{}, {"budget": 3}, {"budget": []}, {"budget": "12"}, {"budget": [1], "least": [1]}, {"x": [1]}]
)
def test_bad_arguments(named):
    with pytest.raises(masolang.MasoError):
        masolang.load("shop.maso").sweep(**named)


def test_points_run_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"processes": False, "n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.Client(host="127.0.0.1", protocol="tcp", **settings) as client:
        swept = masolang.load("shop.maso").sweep(budget=[1, 2, 3], client=client)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 3
    assert [solution.value for solution in swept.solutions] == [16, 24, 26]
    assert swept.solutions[0].assignment == {"north": [], "south": ["a"]}


def test_a_floor_under_a_worst_case_is_swept_until_it_cannot_be_met():
    text = """agents who = 1..2\nground item = 1..4\nparam floor = 0\nparam w[item] = {1: 1, 2: 2, 3: 4, 4: 8}
        total modular(w) >= floor\nminimize objective max(modular(w), over = who)"""
    swept = masolang.compile(text).sweep(floor=[3, 7, 15, 16], gap=0)
    assert [solution.value for _, solution in swept] == [2, 4, 8, None]
