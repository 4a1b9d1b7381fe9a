"""Coverage over a Parquet table that no worker can hold, against lifted greedy on one machine. All data is synthetic.

python tests/benchmarks/cluster.py [--incidences 50_000_000] [--memory 700MB] [--workers 2] [--parts N]
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl
from dask.utils import parse_bytes
from distributed import Client

import masolang
from masolang.cluster.connection import local_cluster
from masolang.cluster.deferred import deferred

MODEL = """
ground item
set topic = 1..{topics}
relation covers[item, topic] from "covers.parquet"

family cardinality(max = {budget})
maximize objective coverage(covers)
"""
ROW_BYTES = 16  # two 64-bit columns
FILE_ROWS = 2_000_000


def write_table(folder, incidences, topics, seed):
    """An item covers about 25 topics, some far more, and some topics are far more common than others."""
    rng, first = np.random.default_rng(seed), 0
    folder.mkdir()
    for start in range(0, incidences, FILE_ROWS):
        rows = min(FILE_ROWS, incidences - start)
        sizes = np.ceil(rng.lognormal(3, 0.6, rows // 10 + 1)).astype(np.int64)
        item = first + np.repeat(np.arange(len(sizes)), sizes)[:rows]
        topic = 1 + (topics * rng.random(len(item)) ** 3).astype(np.int64)
        pl.DataFrame({"item": item, "topic": topic}).write_parquet(folder / f"{start:012}.parquet")
        first = item[-1] + 1


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def on_one_machine(text, folder):
    started = time.perf_counter()
    solution = masolang.compile(text, data_dir=folder).solve(method="lifted-greedy", raw=True)
    return solution.value, time.perf_counter() - started, peak_megabytes()


def on_cluster(text, folder, options):
    with local_cluster(options.workers, options.memory) as cluster, Client(cluster) as client:
        started, workers = time.perf_counter(), set(client.nthreads())
        model = masolang.Model(deferred(text, None, None, folder, always=True))  # as `masoc solve --scheduler` loads it
        solution = model.solve(client=client, seed=options.seed, parts=options.parts, raw=True)
        seconds, lost = time.perf_counter() - started, len(workers - set(client.nthreads()))
        return solution, seconds, max(client.run(peak_megabytes).values()), lost


def apart(function, *arguments):
    """In a process of its own, so that its memory is not counted as the client's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    defaults = {"incidences": 50_000_000, "topics": 200_000, "budget": 500, "workers": 2, "parts": None, "seed": 0}
    for name, default in defaults.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--memory", default="700MB", help="each worker's limit")
    options = parser.parse_args()
    text = MODEL.format(topics=options.topics, budget=options.budget)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        apart(write_table, folder / "covers.parquet", options.incidences, options.topics, options.seed)
        solution, seconds, worker_peak, lost = on_cluster(text, folder, options)
        value, single_seconds, single_peak = apart(on_one_machine, text, folder)
    print(f"table        {options.incidences:,} rows, {options.incidences * ROW_BYTES / 1e6:,.0f} MB as two columns")
    print(f"one machine  value {value:,.0f}, {single_seconds:.1f} s, peak {single_peak:,.0f} MB")
    print(f"cluster      value {solution.value:,.0f}, bound {solution.bound:,.0f}, {seconds:.1f} s; {solution.note}")
    print(f"workers      {options.workers}, limit {parse_bytes(options.memory) / 1e6:,.0f} MB, ", end="")
    print(f"peak {worker_peak:,.0f} MB, {lost} lost; the client's peak is {peak_megabytes():,.0f} MB")
    print(f"ratios       value {solution.value / value:.2%}, time {seconds / single_seconds:.1f}")
    return int(solution.value < 0.99 * value)


if __name__ == "__main__":
    sys.exit(main())
