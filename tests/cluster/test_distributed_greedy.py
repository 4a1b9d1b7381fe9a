"""Distributed greedy with its parts run in turn, on models in memory and on Parquet tables. All data is synthetic."""

import pickle

import dask
import numpy as np
import polars as pl
import pytest

import masolang
from masolang.cluster import rows, shuffle
from masolang.cluster.deferred import Deferred, deferred
from masolang.cluster.graph import Graph
from masolang.cluster.in_parts import solve_in_parts
from masolang.cluster.splittable import Unsplittable
from masolang.distributed.splitting import Split, domain_codes, member_codes
from masolang.ir import Domain
from masolang.solver.options import Options
from tests.support.brute import close, no_worse, optimum
from tests.support.models import MONOTONE, draw

METHOD = "distributed-greedy"
SYSTEMS = [["at_most"], ["partition"], ["laminar", "at_most"], ["matching"], ["graphic"], []]


@pytest.mark.parametrize("seed", range(12))
def test_the_factor_and_the_gathered_bound_hold(seed):
    capacity = [[], ["at_most"], ["partition", "allow"], ["require"]][seed % 4]
    model = draw(seed, "maximize", [MONOTONE[seed % len(MONOTONE)]], SYSTEMS[seed % 6], capacity, k=1 + seed % 2)
    best, runs = optimum(model._lifted), [model.solve(method=METHOD, raw=True, seed=j, parts=2 + j) for j in range(4)]
    if best is None:
        assert {run.status for run in runs} == {"infeasible"}
        return
    assert runs[0].guarantee.factor == model.plan("lifted-greedy").guarantee.factor / 2
    assert np.mean([run.value for run in runs]) >= runs[0].guarantee.factor * best
    assert all(no_worse(model._lifted, run.bound, best) for run in runs)


def test_one_part_is_lifted_greedy():
    model = draw(0, "maximize", ["coverage"], ["at_most"], ["at_most"], k=3, n=40, targets=60)
    whole = model.solve(method="lifted-greedy", raw=True)
    assert model.solve(method=METHOD, raw=True, parts=1).assignment == whole.assignment


def test_every_spelling_of_a_member_goes_to_one_part():
    codes = domain_codes(Domain("item", ["7", "-3", "é"])).tolist()
    assert member_codes([pl.Series(["7.0", " -3", "e\u0301 "])]).tolist() == codes
    for column in (
        pl.Series([7, -3], dtype=pl.Int8),
        pl.Series([7.0, -3.0]),
        pl.Series(["7", "-3"], dtype=pl.Categorical),
    ):
        assert member_codes([column]).tolist() == codes[:2]
    sizes = np.bincount(Split(4, 1).part_of(member_codes([pl.Series(range(0, 16000, 4))])))
    assert sizes.min() > 900


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("tables"), np.random.default_rng(0)
    item = np.repeat(np.arange(60), 6)
    covers = pl.DataFrame({"item": item, "topic": rng.integers(0, 60, 360), "site": rng.choice(["n", "s"], 360)})
    covers = covers.unique(["item", "topic"], maintain_order=True)
    covers = covers.with_columns(amount=rng.random(len(covers)), name="i" + pl.col("item").cast(pl.String))
    covers.write_parquet(folder / "covers.parquet", row_group_size=50)
    (folder / "shuffled.parquet").mkdir()
    for j, piece in enumerate(covers.sample(fraction=1, shuffle=True, seed=0).iter_slices(200)):
        piece.write_parquet(folder / "shuffled.parquet" / f"{j}.parquet")
    items = pl.DataFrame({"item": range(60), "worth": rng.random(60), "kind": rng.choice(["x", "y", "z"], 60)})
    items.write_parquet(folder / "items.parquet")
    items.write_csv(folder / "items.csv")
    return folder


HEAD = 'ground item\nset topic\nrelation covers[item, topic] from "covers.parquet"\n'
FIVE = "\nfamily cardinality(max = 5)\nmaximize objective "
MODELS = {
    "implicit sets": HEAD + FIVE + "coverage(covers)",
    "a budget as a comparison": HEAD + "total size() <= 5\nmaximize objective coverage(covers) + size()",
    "dense over the targets": HEAD
    + FIVE
    + "coverage(covers, 1 / count(topic)) + modular(sum(1 - covers, topic) / 900)",
    "agents from the table": """
        agents site from "covers.parquet"
        ground item from "items.parquet"
        set topic
        param amount[site, item, topic] from "covers.parquet" default 0
        param weight[topic] = {3: 5, nowhere: 2} default 1
        capacity cardinality(max = 3)"""
    + FIVE
    + "facility_location(amount, weight)",
    "text members in a folder": """
        ground name
        set topic
        param floor = 0.2
        param amount[name, topic] from "shuffled.parquet" where amount > floor default 0"""
    + FIVE
    + "features(amount)",
    "a range, a CSV file and quotas": """
        agents site = 1..2
        ground item = 0..59
        set topic = 0..59
        set kind
        relation covers[item, topic] from "covers.parquet"
        relation group[item, kind] from "items.csv"
        param worth[item] from "items.csv"
        family matroid(partition(group, 2))
        capacity allow(worth > 0.1)
        maximize objective joint(coverage(covers)) + sqrt(modular(worth))""",
    "the elements as targets": """
        ground item from "items.parquet"
        set other = item
        param worth[other] from "items.parquet"
        relation reaches[item, other] from "covers.parquet" (item, topic)"""
    + FIVE
    + "coverage(reaches, worth)",
    "edges": """
        ground link from "covers.parquet" (item, topic)
        param amount[link] from "covers.parquet"
        family matching"""
    + FIVE
    + "modular(amount)",
}


def in_turn(graph, wanted, run):
    return iter(dask.get(graph.tasks, wanted))


def in_parts(text, folder, **options):
    model = deferred(text, None, None, folder, always=True)
    solution = solve_in_parts(model, Options(**options), in_turn)
    assert "compiled" not in vars(model)
    return solution


def as_sets(solution):
    return {agent: set(members) for agent, members in solution.assignment.items()}


@pytest.mark.parametrize("name", list(MODELS))
def test_parts_read_from_parquet_agree_with_the_whole_model(name, folder, monkeypatch):
    monkeypatch.setattr(rows, "SLICE_CELLS", 400)
    monkeypatch.setattr(shuffle, "MOST_PIECES", 2)
    whole, solution = masolang.compile(MODELS[name], data_dir=folder), in_parts(MODELS[name], folder, raw=True, parts=3)
    expected = whole.solve(method=METHOD, raw=True, parts=3)
    assert as_sets(solution) == as_sets(expected)
    assert close(solution.value, whole.evaluate(solution.assignment).value)
    assert close(solution.bound, expected.bound)
    assert solution.guarantee.factor <= expected.guarantee.factor
    assert solution.instance.lifted.n < whole._lifted.n


@pytest.mark.parametrize("parts", [1, 5, 30])
def test_each_row_is_read_once_and_reaches_its_part_in_order(folder, monkeypatch, parts):
    monkeypatch.setattr(rows, "SLICE_CELLS", 150)
    monkeypatch.setattr(shuffle, "MOST_PIECES", 5)
    [(feed, slices)] = rows.feeds_of(deferred(MODELS["text members in a folder"], None, None, folder, True).layout)
    split, table = Split(parts, 7), pl.read_parquet(folder / "shuffled.parquet" / "*.parquet")
    graph = Graph()
    wanted = shuffle.shuffled(graph, feed, slices, split, graph.share(len))
    pieces, heights = dask.get(graph.tasks, list(wanted))
    assert sum(heights) == len(table) and len(feed.carried) == 3
    homes = split.part_of(member_codes([table["name"]]))
    for part, own in enumerate(pieces):
        sheet = feed.sheet(rows.unpacked(own))
        assert (sheet.rows - 1).tolist() == np.flatnonzero(homes == part).tolist()
        for name in ("amount", "site"):
            assert sheet.columns[sheet.find(name)].series.to_list() == table.filter(homes == part)[name].to_list()


def test_the_number_of_tasks_grows_with_the_rows_and_not_with_their_square(folder):
    [(feed, slices)] = rows.feeds_of(deferred(MODELS["implicit sets"], None, None, folder, True).layout)

    def tasks(parts):
        graph = Graph()
        shuffle.shuffled(graph, feed, slices[:1] * parts, Split(parts, 0), graph.share(len))
        return len(graph.tasks)

    assert tasks(200) <= 15 * tasks(20)


def test_more_parts_than_elements_and_no_picks(folder):
    text = 'ground item = 0..2\nset topic\nrelation covers[item, topic] from "covers.parquet" where item < 3\n'
    assert in_parts(text + FIVE + "coverage(covers)", folder, parts=6).status == "optimal"
    assert in_parts(text + "maximize objective 0 * coverage(covers)", folder, parts=2).assignment == {"agent": []}


@pytest.mark.parametrize(
    ("ending", "reason"),
    [
        ("minimize objective coverage(covers)", "only maximizes"),
        (FIVE + "coverage(covers, 1 / sum(covers, over = item))", "ranges over all"),
        ("let c = covers\nlet most = max(c)" + FIVE + "coverage(c, most)", "ranges over all"),
        ("family cardinality(max = count(item))\nmaximize objective coverage(covers)", "ranges over all"),
        ("family cardinality(min = 1)\nmaximize objective coverage(covers)", "lower bound"),
        ("family all\nmaximize objective coverage(covers)", "part by part"),
        ("family knapsack(1, 3)\nmaximize objective coverage(covers)", "part by part"),
        ('relation r[item, item] from "covers.parquet" (item, topic)' + FIVE + "coverage(r)", "twice"),
        ("param w[item] = {1: 2} default 0" + FIVE + "modular(w)", "not a file"),
        ("family coverage(covers) <= 9\nmaximize objective size()", "comparison"),
        ("family size() >= 2\nmaximize objective coverage(covers)", "no factor"),
        (FIVE + "min(coverage(covers), over = topic)", "around a term"),
        (FIVE + "log(coverage(covers))", "not monotone|no factor"),
        (FIVE + "facility_location(dot(covers))", "ranges over all"),
        (FIVE + "coverage(covers) - modular(1)", "not monotone"),
    ],
)
def test_a_model_that_parts_would_misread_is_not_split(folder, ending, reason):
    with pytest.raises(Unsplittable, match=reason):
        in_parts(HEAD + ending, folder)


def test_a_fault_in_a_part_names_the_file_and_its_own_row(folder):
    table = pl.read_parquet(folder / "items.parquet")
    table.with_columns(pl.col("worth").shift(-1).fill_null(np.inf)).write_parquet(folder / "bad.parquet")
    with pytest.raises(masolang.MasoError, match=r"bad.parquet.*row 60"):
        in_parts('ground item\nparam worth[item] from "bad.parquet"' + FIVE + "modular(worth)", folder)


def test_an_answer_from_parts_proves_nothing_about_one_choice(folder):
    solution = pickle.loads(pickle.dumps(masolang.Solution(in_parts(MODELS["implicit sets"], folder, parts=2))))
    member = solution.assignment["agent"][0]
    with pytest.raises(masolang.MasoError, match="found in parts"):
        solution.why(member)
    whole = masolang.compile(MODELS["implicit sets"], data_dir=folder).solve(start=solution, effort="quick")
    assert whole.value >= solution.value and member not in whole.why(member).solution.assignment["agent"]


def test_no_time_gives_no_answer(folder):
    assert in_parts(MODELS["implicit sets"], folder, time_limit=1e-9).to_dict()["status"] == "unknown"


def test_large_tables_are_read_only_when_something_needs_them(folder, monkeypatch):
    text = MODELS["implicit sets"]
    eager = masolang.compile(text, data_dir=folder)
    monkeypatch.setattr("masolang.cluster.deferred._MANY_ROWS", 100)
    lazy = masolang.compile(text, data_dir=folder)
    assert isinstance(lazy._instance, Deferred) and not isinstance(eager._instance, Deferred)
    assert "not yet read" in repr(lazy)
    assert lazy.solve(method="lifted-greedy", raw=True).value == eager.solve(method="lifted-greedy", raw=True).value
    with pytest.raises(masolang.MasoError, match="files=False"):
        masolang.compile(text, data_dir=folder, files=False)
