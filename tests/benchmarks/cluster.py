"""Coverage over a Parquet table that no worker can hold, against lifted greedy on one machine. All data is synthetic.

python tests/benchmarks/cluster.py [--incidences 20_000_000] [--memory 700MB] [--workers 2] [--parts 20]

It runs first on a tenth of the rows in a tenth of the parts. The times leave out starting the processes.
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
    """An item covers about 25 topics, some far more, and some topics are far more common than others.

    Each item's rows are dealt out over all the files.
    """
    rng = np.random.default_rng(seed)
    popularity = np.cumsum(rng.lognormal(0, 0.6, incidences // 25))
    folder.mkdir()
    for start in range(0, incidences, FILE_ROWS):
        rows = min(FILE_ROWS, incidences - start)
        item = rng.permutation(np.searchsorted(popularity, np.sort(rng.random(rows)) * popularity[-1]))
        topic = 1 + (topics * rng.random(rows) ** 3).astype(np.int64)
        pl.DataFrame({"item": item, "topic": topic}).write_parquet(folder / f"{start:012}.parquet")


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def on_one_machine(text, folder):
    started = time.perf_counter()
    solution = masolang.compile(text, data_dir=folder).solve(method="lifted-greedy", raw=True)
    return solution.value, time.perf_counter() - started, peak_megabytes()


def on_cluster(text, folder, parts, options):
    with local_cluster(options.workers, options.memory) as cluster, Client(cluster) as client:
        started, workers = time.perf_counter(), set(client.nthreads())
        model = masolang.Model(deferred(text, None, None, folder, always=True))  # as `masoc solve --scheduler` loads it
        solution = model.solve(client=client, seed=options.seed, parts=parts, raw=True)
        seconds, lost = time.perf_counter() - started, len(workers - set(client.nthreads()))
        return solution, seconds, max(client.run(peak_megabytes).values()), lost


def apart(function, *arguments):
    """In a process of its own, so that its memory is not counted as the client's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(options, incidences, parts):
    """The cluster's seconds, and whether its value is within 1% of one process's."""
    text = MODEL.format(topics=options.topics, budget=options.budget)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        apart(write_table, folder / "covers.parquet", incidences, options.topics, options.seed)
        solution, seconds, worker_peak, lost = on_cluster(text, folder, parts, options)
        value, single_seconds, single_peak = apart(on_one_machine, text, folder)
    print(f"table        {incidences:,} rows, {incidences * ROW_BYTES / 1e6:,.0f} MB as two columns")
    print(f"one process  value {value:,.0f}, {single_seconds:.1f} s, peak {single_peak:,.0f} MB")
    print(f"cluster      value {solution.value:,.0f}, bound {solution.bound:,.0f}, {seconds:.1f} s; {solution.note}")
    print(f"workers      {options.workers}, limit {parse_bytes(options.memory) / 1e6:,.0f} MB, ", end="")
    print(f"peak {worker_peak:,.0f} MB, {lost} lost; the client's peak is {peak_megabytes():,.0f} MB")
    print(f"ratios       value {solution.value / value:.2%}, time {seconds / single_seconds:.1f}\n")
    return seconds, solution.value >= 0.99 * value


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    defaults = {"incidences": 20_000_000, "topics": 200_000, "budget": 500, "workers": 2, "parts": 20, "seed": 0}
    for name, default in defaults.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--memory", default="700MB", help="each worker's limit")
    options = parser.parse_args()
    tenth, tenth_is_good = measure(options, options.incidences // 10, max(options.parts // 10, 1))
    whole, is_good = measure(options, options.incidences, options.parts)
    print(f"growth       ten times the rows and parts take {whole / tenth:.1f} times as long")
    return int(not (is_good and tenth_is_good))


if __name__ == "__main__":
    sys.exit(main())
