"""From an array to the chosen set, against submodlib and apricot. All data but the digits is synthetic."""

import math
import subprocess
import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
from numba.core import event
from scipy import sparse

import masolang
from tests.benchmarks.measuring import header, in_own_process, row, timed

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


def with_compile_time(select, budget):
    """The picks, and the seconds that Numba spent compiling. apricot compiles its kernels again on every call."""
    compiling = [0.0]
    with event.install_timer("numba:compile", compiling.append):
        picks = select(budget)
    return picks, sum(compiling)


def probe(name, peer):
    warnings.simplefilter("ignore")
    workload = WORKLOADS[name]()
    seconds, (picks, compiling) = timed(lambda: with_compile_time(workload.peers[peer], workload.budget))
    return seconds, compiling, [int(pick) for pick in picks]


def first_run(name, peer):
    """One run in a process of its own, because a peer can take longer than anyone would wait."""
    try:
        return in_own_process(probe, name, peer, timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        return math.inf, 0.0, None


def compare(name, workload):
    runs = {peer: first_run(name, peer) for peer in workload.peers}
    quickest = min(seconds - compiling for seconds, compiling, _ in runs.values())
    close = [peer for peer, run in runs.items() if run[0] - run[1] < 3 * quickest]  # the rest run only that once
    workload.select()  # warms the kernels
    jobs = {peer: partial(with_compile_time, workload.peers[peer], workload.budget) for peer in close}
    rounds = [{who: timed(job) for who, job in {"masolang": workload.select, **jobs}.items()} for _ in range(3)]
    for peer in close:
        seconds, (picks, compiling) = sorted((each[peer] for each in rounds), key=lambda run: run[0])[1]
        runs[peer] = seconds, compiling, picks
    raw, our_picks = sorted((each["masolang"] for each in rounds), key=lambda run: run[0])[1]
    plain, _ = timed(lambda: workload.model().solve())
    whole = {peer: seconds for peer, (seconds, _, _) in runs.items()}
    net = {peer: seconds - compiling for peer, (seconds, compiling, _) in runs.items()}
    times = whole.get("submodlib", "-"), whole.get("apricot", "-"), net.get("apricot", "-")
    cells = [raw, plain, *("stopped" if seconds == math.inf else seconds for seconds in times)]
    if not close:
        return row(name, *cells, "-", "-", "-")
    ours, theirs = (workload.model().evaluate({"agent": p}).value for p in (our_picks, runs[min(net, key=net.get)][2]))
    return row(name, *cells, min(whole.values()) / raw, min(net.values()) / raw, f"{ours / theirs:.2%}")


def main(options):
    warnings.simplefilter("ignore")
    times = "raw greedy s", "plain solve s", "submodlib s", "apricot s", "apricot less compiling s"
    header("workload", *times, "ratio", "ratio less compiling", "share of its value")
    for name, make in WORKLOADS.items():
        if options.only in name:
            compare(name, make())
