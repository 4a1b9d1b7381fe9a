"""On a real cluster of worker processes that these tests start on loopback. All data is synthetic."""

import os
import signal
import socket
import threading

import numpy as np
import polars as pl
import pytest

import masolang
from masolang.cluster.deferred import deferred
from masolang.cluster.solving import solve_on_cluster
from masolang.solver.options import Options
from tests.support.brute import close, optimum
from tests.support.models import draw

distributed = pytest.importorskip("distributed")

from masolang.cluster import connection  # noqa: E402

COVERING = """
ground item
set topic
relation covers[item, topic] from "covers.parquet"
family cardinality(max = 10)
maximize objective coverage(covers)
"""


@pytest.fixture(scope="module")
def client():
    with connection.local_cluster(2) as cluster, connection.connect(cluster.scheduler_address) as client:
        yield client


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("tables"), np.random.default_rng(0)
    covers = {"item": np.repeat(np.arange(2000), 8), "topic": rng.integers(0, 300, 16000)}
    pl.DataFrame(covers).write_parquet(folder / "covers.parquet")
    return folder


def answer(solution):
    return solution.value, solution.bound, {agent: set(own) for agent, own in solution.assignment.items()}


def tasks_run(client, solve):
    """The solution, and the names of the tasks that the workers ran for it."""
    with distributed.get_task_stream(client) as stream:
        solution = solve()
    return solution, [task["key"].rpartition("-")[0].partition("-")[0] for task in stream.data]


def test_everything_listens_on_loopback(client):
    assert all(address.startswith("tcp://127.0.0.1:") for address in [client.scheduler.address, *client.nthreads()])


@pytest.mark.parametrize("raw", [True, False])
def test_two_workers_give_the_answer_of_none(client, raw):
    model = draw(0, "maximize", ["coverage"], ["at_most"], ["at_most"], k=3, n=40, targets=200)
    solution, tasks = tasks_run(client, lambda: model.solve(client=client, seed=3, parts=5, raw=raw))
    assert solution.method == "distributed-greedy" and tasks.count("greedy_among") >= 5
    assert answer(solution) == answer(model.solve(method="distributed-greedy", seed=3, parts=5, raw=raw))


def test_other_models_run_under_several_seeds(client):
    model = draw(1, "minimize", ["concave", "fixed_cost"], ["vertex_cover"], k=3, n=45)
    alone, solution = model.solve(seed=2), model.solve(client=client, seed=2, parts=3)
    assert alone.status == "feasible" and "best of 3 seeds" in solution.note
    assert solution.value <= alone.value and solution.bound >= alone.bound
    assert model.evaluate(solution).feasible


def test_a_gap_is_closed_on_a_cluster(client):
    model = draw(2, "maximize", ["cut"], ["knapsack"], k=2, n=5)
    solution = model.solve(client=client, gap=0)
    assert solution.status == "optimal" and close(solution.value, optimum(model._lifted))


def test_seeds_serve_worst_cases_and_comparisons(client):
    text = """agents who = 1..2\nground item = 1..6\nparam w[item] = {1: 3, 2: 5, 3: 7, 4: 2, 5: 9, 6: 4}
        capacity size() >= 2 * used()\ntotal modular(w) <= 25\nmaximize objective min(modular(w), over = who)"""
    model = masolang.compile(text)
    solution = model.solve(client=client, gap=0)
    assert solution.status == "optimal" and close(solution.value, optimum(model._lifted))
    assert solution.found_by and solution.proved_by


def test_an_oracle_and_its_exception_travel(client):
    here = os.getpid()

    def size(members):
        if os.getpid() != here:
            raise ZeroDivisionError("on a worker")
        return len(members)

    text = "ground item = 1..9\noracle f\nfamily cardinality(max = 2)\nmaximize objective f"
    with pytest.raises(ZeroDivisionError, match="on a worker"):
        masolang.compile(text, {"f": masolang.SetFunction(size, monotone=True)}).solve(client=client)


def test_a_parquet_model_that_cannot_be_split_says_so(client, folder):
    model = masolang.Model(deferred(COVERING.replace("10", "count(item) / 200"), None, None, folder, always=True))
    assert "read whole, because `count`" in model.solve(client=client, raw=True).note


def test_losing_a_worker_changes_only_the_time(client, folder):
    pids, ended, finished = client.run(os.getpid), [], threading.Event()

    def end_a_busy_worker():
        while not ended and not finished.wait(0.005):
            for address, keys in client.processing().items():
                if not ended and any("pick_in_part" in str(key) for key in keys):
                    os.kill(pids[address], signal.SIGTERM if os.name == "nt" else signal.SIGKILL)
                    ended.append(address)

    model, killer = deferred(COVERING, None, None, folder, always=True), threading.Thread(target=end_a_busy_worker)
    killer.start()
    try:
        solution = solve_on_cluster(model, Options(raw=True, parts=8), client)
    finally:
        finished.set()
        killer.join()
    assert ended and ended[0] not in client.nthreads()
    assert "compiled" not in vars(model)
    assert answer(solution) == answer(masolang.Model(model).solve(method="distributed-greedy", raw=True, parts=8))


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch, listens):
    monkeypatch.setattr(connection, "_PATIENCE", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        if listens:
            reserved.listen()
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(masolang.MasoError, match="no Dask scheduler answered"), connection.connect(address):
            pass


def test_what_is_not_a_client_is_refused():
    with pytest.raises(masolang.MasoError, match="must be a synchronous"):
        draw(0, "maximize", ["coverage"]).solve(client="local")
