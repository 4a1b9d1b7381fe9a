"""Compiling a model on a large synthetic CSV file, against Polars reading that file into categorical columns."""

import statistics
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from tests.benchmarks.measuring import header, in_own_process, peak_megabytes, row, timed

ROWS, ITEMS, TOPICS = 5_000_000, 250_000, 100_000
OUTLINE = """
ground item from "big.csv"
set topic
{}
family cardinality(max = 100)
maximize objective {}
"""
MODELS = {
    "relation": OUTLINE.format('relation covers[item, topic] from "big.csv"', "coverage(covers)"),
    "param": OUTLINE.format('param amount[item, topic] from "big.csv" default 0', "features(amount)"),
}
EDGE_LIST = 'ground node\nrelation edge[node, node] from "{}" headerless\nmaximize objective modular(1)'
EDGE_FILES = {"tabs": ("tabs.txt", 1.5), "runs of spaces": ("spaced.txt", 3)}  # each one's file, and its goal


def write_table(folder, kind, prefix):
    rng = np.random.default_rng(0)
    frame = pl.DataFrame({"item": rng.integers(ITEMS, size=ROWS), "topic": rng.integers(TOPICS, size=ROWS)})
    if kind == "param":  # a repeated key must repeat its value
        frame = frame.with_columns(amount=((pl.col("item") * 31 + pl.col("topic") * 17) % 9973 + 1) / 100)
    named = (pl.format(f"{name * prefix}{{}}", name).alias(name) for name in ("item", "topic"))
    frame.with_columns(named).write_csv(Path(folder) / "big.csv")


def by_polars(folder, kind):
    categorical = {"item": pl.Categorical, "topic": pl.Categorical}
    return timed(lambda: pl.read_csv(Path(folder) / "big.csv", schema_overrides=categorical))[0], peak_megabytes()


def by_masolang(folder, kind):
    from masolang.compiler import compile_source

    compile_source("ground item = {a}\nmaximize objective modular(1)")  # imports are not timed on either side
    return timed(lambda: compile_source(MODELS[kind], data_dir=Path(folder)))[0], peak_megabytes()


def write_edges(folder):
    ends = np.random.default_rng(0).integers(ITEMS, size=(2, ROWS))
    frame = pl.DataFrame({"u": ends[0], "v": ends[1]})
    aligned = frame.select(pl.concat_str(pl.all().cast(pl.String).str.pad_start(8)))
    for table, name in (frame, "tabs.txt"), (aligned, "spaced.txt"):
        text = table.write_csv(include_header=False, separator="\t")
        (Path(folder) / name).write_text(f"# A synthetic graph\n{text}")


def edges_by_polars(folder):
    """Polars cannot part cells at runs of spaces, so it always reads the file with tabs: as names, and as numbers."""
    read = partial(pl.read_csv, Path(folder) / "tabs.txt", has_header=False, separator="\t", skip_lines=1)
    return [timed(partial(read, schema={"u": kind, "v": kind}))[0] for kind in (pl.Categorical, pl.Int64)]


def edges_by_masolang(folder, name):
    from masolang.compiler import compile_source

    compile_source("ground item = {a}\nmaximize objective modular(1)")
    return timed(lambda: compile_source(EDGE_LIST.format(name), data_dir=Path(folder)))[0], peak_megabytes()


def edge_lists(module):
    header("headerless edge list, apart by", "Polars, s", "as numbers, s", "masolang, s", "ratio", "goal", "peak MB")
    with tempfile.TemporaryDirectory() as folder:
        in_own_process(module.write_edges, folder)
        for title, (name, goal) in EDGE_FILES.items():
            runs = [
                (
                    *in_own_process(module.edges_by_polars, folder),
                    *in_own_process(module.edges_by_masolang, folder, name),
                )
                for _ in range(3)
            ]
            theirs, as_numbers, ours, peak = (statistics.median(each) for each in zip(*runs, strict=True))
            row(title, theirs, as_numbers, ours, ours / theirs, goal, round(peak))


def main():
    from tests.benchmarks import csv_loading as module  # so that child processes can import these functions

    header("5,000,000 rows", "ids", "Polars, s", "masolang, s", "ratio (goal: 2 or less)", "peak MB (goal: 1,500)")
    for kind, prefix in (("relation", True), ("param", True), ("param", False)):
        with tempfile.TemporaryDirectory() as folder:
            in_own_process(module.write_table, folder, kind, prefix)
            runs = [
                [in_own_process(job, folder, kind) for job in (module.by_polars, module.by_masolang)] for _ in range(3)
            ]
        theirs, ours = (statistics.median(run[side][0] for run in runs) for side in (0, 1))
        row(kind, "text" if prefix else "integers", theirs, ours, ours / theirs, round(max(run[1][1] for run in runs)))
    print()
    edge_lists(module)


if __name__ == "__main__":
    main()
