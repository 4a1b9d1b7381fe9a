"""From an array to the chosen set, against submodlib and apricot. All data but the digits is synthetic."""

import math
import subprocess
import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

import masolang
from tests.benchmarks.measuring import header, in_own_process, interleaved, row, timed

PATIENCE = 30  # seconds for a peer's first run, making its data included
MODEL = """
ground item
set target
{declaration}
family cardinality(max = {budget})
maximize objective {objective}
"""


@dataclass
class Workload:
    """Each peer maps a budget to a function that selects, with its input already in the form that it wants."""

    declaration: str
    objective: str
    data: object
    budget: int
    peers: dict

    def model(self):
        return masolang.compile(MODEL.format(**vars(self)), data={"x": self.data})

    def select(self):
        return self.model().solve(method="lifted-greedy", raw=True).assignment["agent"]


def submodlib(name, **arguments):
    import submodlib

    def select(budget):
        picks = getattr(submodlib, name)(**arguments).maximize(budget, "LazyGreedy", show_progress=False)
        return [item for item, _ in picks]

    return select


def apricot(name, data, **arguments):
    import apricot

    return lambda budget: getattr(apricot, name)(budget, optimizer="lazy", **arguments).fit(data).ranking.tolist()


def clustered_points(n, dimensions=16):
    rng = np.random.default_rng(0)
    return rng.normal(size=(50, dimensions))[rng.integers(50, size=n)] + 0.7 * rng.normal(size=(n, dimensions))


def gaussian_kernel(points):
    from sklearn.metrics.pairwise import rbf_kernel

    kernel = rbf_kernel(points, gamma=1 / (points.shape[1] * points.var()))
    return (kernel + kernel.T) / 2


def dense_facilities(points):
    kernel = gaussian_kernel(points)
    peers = {
        "submodlib": submodlib(
            "FacilityLocationFunction", n=len(kernel), mode="dense", sijs=kernel, separate_rep=False
        ),
        "apricot": apricot("FacilityLocationSelection", kernel, metric="precomputed"),
    }
    return Workload("param x[item, target]", "facility_location(x)", kernel, 100, peers)


def digits():
    from sklearn.datasets import load_digits

    return dense_facilities(load_digits().data)


def neighbours(n=50_000, count=20):
    from sklearn.neighbors import kneighbors_graph

    served_by = kneighbors_graph(clustered_points(n, 8), count, mode="distance", include_self=True)
    served_by.data = np.exp(-(served_by.data**2) / 4)
    served_by.sort_indices()
    serves = served_by.T.tocsr()
    peers = {
        "submodlib": submodlib("FacilityLocationFunction", n=n, mode="sparse", sijs=served_by, num_neighbors=count),
        "apricot": apricot("FacilityLocationSelection", serves, metric="precomputed"),
    }
    return Workload("param x[item, target]", "facility_location(x)", serves, 1000, peers)


def features(n=50_000, width=200):
    amounts = sparse.random(n, width, 0.05, "csr", rng=np.random.default_rng(0))
    dense = amounts.toarray()  # submodlib fails on its own sparse form
    import submodlib_cpp

    root = submodlib_cpp.FeatureBased.Type.squareRoot
    peers = {
        "submodlib": submodlib("FeatureBasedFunction", n=n, features=dense, numFeatures=width, sparse=False, mode=root),
        "apricot": apricot("FeatureBasedSelection", amounts, concave_func="sqrt"),
    }
    return Workload("param x[item, target]", "features(x)", amounts, 500, peers)


def coverage(n=50_000, size=50):
    rng = np.random.default_rng(0)
    sets = [set(rng.integers(n, size=count).tolist()) for count in rng.poisson(size, n)]
    pointers = np.cumsum([0, *map(len, sets)])
    covers = sparse.csr_matrix((np.ones(pointers[-1]), [t for one in sets for t in sorted(one)], pointers), (n, n))
    peers = {
        "submodlib": submodlib("SetCoverFunction", n=n, cover_set=sets, num_concepts=n),
        "apricot": apricot("MaxCoverageSelection", covers),
    }
    return Workload("relation x[item, target]", "coverage(x)", covers, 500, peers)


def determinant(n=2000):
    kernel = gaussian_kernel(clustered_points(n))
    peers = {"submodlib": submodlib("LogDeterminantFunction", n=n, mode="dense", lambdaVal=1, sijs=kernel)}
    return Workload("param x[item, item]", "log_det(x)", kernel, 100, peers)


WORKLOADS = {
    "dense facility location, digits, choose 100": digits,
    "dense facility location, n = 10,000, choose 100": lambda: dense_facilities(clustered_points(10_000)),
    "facility location on 20 neighbours, n = 50,000, choose 1,000": neighbours,
    "square-root features, 50,000 x 200, choose 500": features,
    "coverage, 50,000 sets of about 50, choose 500": coverage,
    "log-determinant, n = 2,000, choose 100": determinant,
}


def probe(name, peer):
    warnings.simplefilter("ignore")
    workload = WORKLOADS[name]()
    return timed(lambda: workload.peers[peer](workload.budget))[0]


def first_seconds(name, peer):
    """One run in a process of its own, because a peer can take longer than anyone would wait."""
    try:
        return in_own_process(probe, name, peer, timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        return math.inf


def compare(name, workload):
    seconds = {peer: first_seconds(name, peer) for peer in workload.peers}
    close = [peer for peer in seconds if seconds[peer] < 3 * min(seconds.values())]  # the rest run only that once
    workload.select()  # warms the kernels
    jobs = {peer: partial(workload.peers[peer], workload.budget) for peer in close}
    results = interleaved({"masolang": workload.select, **jobs})
    seconds |= {who: median for who, (median, _) in results.items()}
    cells = [seconds.get(who, "-") for who in ("masolang", "submodlib", "apricot")]
    cells = ["stopped" if cell == math.inf else cell for cell in cells]
    if not close:
        return row(name, *cells, "-", "-")
    faster = min(close, key=seconds.get)
    ours, theirs = (workload.model().evaluate({"agent": results[who][1]}).value for who in ("masolang", faster))
    return row(name, *cells, seconds[faster] / seconds["masolang"], f"{ours / theirs:.2%}")


def main(options):
    warnings.simplefilter("ignore")
    header("workload", "masolang s", "submodlib s", "apricot s", "ratio to the faster", "share of its value")
    for name, make in WORKLOADS.items():
        if options.only in name:
            compare(name, make())
