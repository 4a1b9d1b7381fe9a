"""Three classic jobs beside the library that specializes in each: array in, answer out, with compiling included.

The data is synthetic. The peers are SciPy, OR-Tools and PyMaxflow.
"""

import numpy as np
from scipy import sparse

from tests.benchmarks.measuring import header, in_own_process, interleaved, row

ROUNDS = 5


def solved(source, data):
    import masolang  # not at the top, since OR-Tools' process must not load HiGHS

    solution = masolang.compile(source, data).solve()
    assert solution.status == "optimal"
    return solution.value


def beside(source, data, peer):
    """Our seconds and value, and the peer's, once the kernels are loaded."""
    solved(source, data)
    results = interleaved({"ours": lambda: solved(source, data), "peer": peer}, ROUNDS)
    return results["ours"], results["peer"]


def assignment():
    from scipy.optimize import linear_sum_assignment

    cost = np.random.default_rng(0).random((1000, 1000))
    source = """agents worker
        ground job
        param cost[worker, job]
        family all
        capacity cardinality(max = 1)
        minimize objective modular(cost)"""
    return beside(source, {"cost": cost}, lambda: cost[linear_sum_assignment(cost)].sum())


def affinities():
    """Whole scores of 1,000 reviewers for 2,000 papers, from topic vectors that all lean one way."""
    rng = np.random.default_rng(0)
    topics = rng.normal(0.5, 1, (40, 20))
    vectors = topics[rng.integers(len(topics), size=3000)] + rng.normal(size=(3000, 20))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.rint(1000 * np.maximum(vectors[:1000] @ vectors[1000:].T, 0))


def flow_by_or_tools():
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    score = affinities()

    def solve():
        network, (reviewer, paper) = SimpleMinCostFlow(), np.indices(score.shape).reshape(2, -1)
        ones, costs = np.ones(score.size, np.int64), -score.ravel().astype(np.int64)
        network.add_arcs_with_capacity_and_unit_cost(reviewer, len(score) + paper, ones, costs)
        network.set_nodes_supplies(np.arange(sum(score.shape)), np.repeat([6, -3], score.shape))
        assert network.solve() == network.OPTIMAL
        return -network.optimal_cost()

    return interleaved({"peer": solve}, ROUNDS)["peer"]


def conference():
    source = """agents reviewer
        ground paper
        param score[reviewer, paper]
        family copies(min = 3, max = 3)
        capacity cardinality(max = 6)
        maximize objective modular(score)"""
    return beside(source, {"score": affinities()}, lambda: None)[0], in_own_process(flow_by_or_tools)


def segmentation(side=300):
    import maxflow
    from scipy.ndimage import gaussian_filter

    rng = np.random.default_rng(0)
    shapes, noise = gaussian_filter(rng.normal(size=(side, side)), 10), rng.normal(size=(side, side))
    darkness, pixel = shapes / shapes.std() + noise, np.arange(side * side).reshape(side, side)
    ends = np.append(pixel[:-1], pixel[:, :-1]), np.append(pixel[1:], pixel[:, 1:])
    touching = sparse.csr_array((np.ones(len(ends[0])), ends), (pixel.size, pixel.size))

    def peer():
        graph = maxflow.GraphFloat(pixel.size, len(ends[0]))
        nodes = graph.add_grid_nodes(darkness.shape)
        graph.add_grid_edges(nodes, 1.0)
        graph.add_grid_tedges(nodes, np.maximum(darkness, 0), np.maximum(-darkness, 0))
        value = graph.maxflow() + np.minimum(darkness, 0).sum()
        graph.get_grid_segments(nodes)
        return value

    source = """ground pixel
        param touching[pixel, pixel]
        param darkness[pixel]
        minimize objective cut(touching) + modular(darkness)"""
    return beside(source, {"touching": touching, "darkness": darkness.ravel()}, peer)


JOBS = [
    ("dense 1,000 x 1,000 assignment", "SciPy", assignment),
    ("1,000 reviewers for 2,000 papers", "OR-Tools", conference),
    ("a 300 x 300 image cut in two", "PyMaxflow", segmentation),
]


def main(options):
    header("job", "peer", "our seconds", "its seconds", "our time over its")
    for name, peer, job in JOBS:
        if options.only in name:
            (ours, value), (theirs, best) = job()
            assert np.isclose(value, best, rtol=1e-9)
            row(name, peer, ours, theirs, ours / theirs)
