"""Approximate against exact neighbours, on synthetic clustered points of 384 numbers, with 20 neighbours.

`python -m tests.benchmarks.embeddings [POINTS]` runs it at another size. It needs the extra `ann`.
"""

import sys
import warnings

import numpy as np

import masolang
from masolang.compiler import compile_source
from tests.benchmarks.measuring import header, row, timed

MODEL = """
ground item
set axis
param x[item, axis]
let sim = similarity(x, neighbors = 20, approximate = {})
family cardinality(max = 300)
maximize objective facility_location(sim)
"""


def clustered(count, cluster_size):
    rng = np.random.default_rng(0)
    centres = rng.normal(size=(max(count // cluster_size, 1), 384)).astype(np.float32)
    return centres[rng.integers(len(centres), size=count)] + rng.standard_normal((count, 384), np.float32) + 0.7


def graph(points, approximate):
    """The seconds to compile the model, and its similarities."""
    seconds, compiled = timed(lambda: compile_source(MODEL.format(approximate), data={"x": points}))
    return seconds, compiled.tables["sim"]


def best_members(sim):
    source = (
        "ground item\nparam sim[item, item]\nfamily cardinality(max = 300)\nmaximize objective facility_location(sim)"
    )
    return list(masolang.compile(source, {"sim": sim.matrix()}).solve().assignment["agent"])


def compare(points):
    (quick, near), (slow, exact) = graph(points, "true"), graph(points, "false")
    values = [exact.matrix()[best_members(each)].max(axis=0).sum() for each in (near, exact)]
    return quick, slow, float(np.isin(near.keys, exact.keys).mean()), float(values[0] / values[1])


def main(count=200_000):
    warnings.simplefilter("ignore", masolang.MasoWarning)
    graph(clustered(5000, 100), "true")  # imports are not timed
    goals = "ratio (goal: 0.2 or less)", "recall (0.95)", "value ratio (0.99)", "times a tenth of the points (15)"
    header("points", "in a cluster", "approximate, s", "exact, s", *goals)
    for cluster_size in 100, 1000:
        quick, slow, recall, value = compare(clustered(count, cluster_size))
        tenth, _ = graph(clustered(count // 10, cluster_size), "true")
        row(f"{count:,}", cluster_size, quick, slow, quick / slow, recall, f"{value:.4f}", quick / tenth)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
