"""`near` and `similarity(neighbors = ...)` on 200,000 synthetic points, against a bare SciPy KD-tree query."""

import numpy as np
from scipy.spatial import KDTree

import masolang
from tests.benchmarks.measuring import header, in_own_process, peak_megabytes, row, timed

CASES = {
    "near, 2 dimensions": (2, "coverage(near(x, radius = 0.005))"),
    "20 neighbours by rbf, 3 dimensions": (3, "facility_location(similarity(x, metric = rbf, neighbors = 20))"),
    "20 neighbours by cosine, 8 dimensions": (8, "facility_location(similarity(x, neighbors = 20))"),
}


def measure(name):
    dimensions, objective = CASES[name]
    points = np.random.default_rng(0).random((200_000, dimensions))
    source = f"ground item\nset axis\nparam x[item, axis]\nmaximize objective {objective}"
    seconds, _ = timed(lambda: masolang.compile(source, {"x": points}))
    peak = peak_megabytes()
    bare, _ = timed(lambda: KDTree(points).query(points, 20, workers=-1))
    return seconds, seconds / bare, round(peak)


def main(options):
    header("data", "compile s", "ratio to a 20-neighbour KD-tree query", "peak MB")
    for name in (name for name in CASES if options.only in name):
        row(name, *in_own_process(measure, name))
