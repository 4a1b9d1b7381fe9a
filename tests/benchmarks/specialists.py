"""Classic jobs beside the library that specializes in each: array in, answer out, with compiling included.

All data but scikit-learn's digits is synthetic. Each job gives our seconds and value, and the peer's.
"""

from functools import partial

import numpy as np
from scipy import sparse

from tests.benchmarks.measuring import header, in_own_process, interleaved, row

ROUNDS = 5


def solved(source, data, proven=True):
    import masolang  # not at the top, since OR-Tools' process must not load HiGHS

    solution = masolang.compile(source, data).solve()
    assert solution.status == "optimal" or not proven
    return solution.value


def beside(source, data, peer, proven=True, rounds=ROUNDS):
    """Our seconds and value, and the peer's, once the kernels are loaded."""
    solved(source, data, proven)
    results = interleaved({"ours": lambda: solved(source, data, proven), "peer": peer}, rounds)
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


def sentence_like(rng, count, topics, width=384):
    """Unit vectors around some topics, all leaning one way, as sentence embeddings do."""
    points = rng.normal(0.7, 1, (topics, width))[rng.integers(topics, size=count)] + rng.normal(size=(count, width))
    return (points / np.linalg.norm(points, axis=1, keepdims=True)).astype(np.float32)


RERANKING = """ground passage
    set dim
    param x[passage, dim]
    param score[passage]
    family size() <= 8
    maximize objective 20 * modular(score) + facility_location(similarity(x))"""


def request(rng):
    return {"x": sentence_like(rng, 200, 12), "score": rng.random(200)}


def reranking(effort, count=50):
    """The seconds are for one request. pyversity has an objective of its own, so its picks are valued by ours."""
    import pyversity

    import masolang

    rng = np.random.default_rng(0)
    requests = [request(rng) for _ in range(count)]
    model = masolang.compile(RERANKING, requests[0])
    model.solve(effort=effort)
    jobs = {
        "ours": lambda: sum(model.with_data(data).solve(effort=effort).value for data in requests),
        "peer": lambda: [pyversity.diversify(data["x"], data["score"], k=8, strategy="cover") for data in requests],
    }
    (ours, value), (theirs, found) = interleaved(jobs, ROUNDS).values()
    picks = ({"agent": each.indices.tolist()} for each in found)
    best = sum(model.with_data(data).evaluate(chosen).value for data, chosen in zip(requests, picks, strict=True))
    return (ours / count, value), (theirs / count, best)


def medoids():
    import kmedoids
    from scipy.spatial.distance import pdist, squareform
    from sklearn.datasets import load_digits

    apart = squareform(pdist(load_digits().data))
    source = """ground digit
        param apart[digit, digit]
        family size() <= 50
        minimize objective nearest(apart)"""
    return beside(source, {"apart": apart}, lambda: kmedoids.fasterpam(apart, 50, random_state=0).loss, proven=False)


def coreset(count=30_000, neighbours=20):
    import apricot
    import faiss

    x = sentence_like(np.random.default_rng(0), count, 300)

    def peer():
        similarity, near = faiss.knn(x, x, neighbours, faiss.METRIC_INNER_PRODUCT)
        served = np.repeat(np.arange(count), neighbours)
        graph = sparse.csr_matrix((similarity.ravel().astype(float), (near.ravel(), served)), (count, count))
        picks = apricot.FacilityLocationSelection(300, metric="precomputed", optimizer="lazy").fit(graph).ranking
        return graph[picks].max(axis=0).sum()

    source = f"""ground point
        set dim
        param x[point, dim]
        family size() <= 300
        maximize objective facility_location(similarity(x, neighbors = {neighbours}))"""
    return beside(source, {"x": x}, peer, proven=False, rounds=1)


JOBS = [
    ('8 of 200 passages, effort="quick"', "pyversity", partial(reranking, "quick")),
    ("8 of 200 passages", "pyversity", partial(reranking, "normal")),
    ("50 medoids of 1,797 digits", "FasterPAM", medoids),
    ("300 of 30,000 embeddings", "FAISS and apricot", coreset),
    ("dense 1,000 x 1,000 assignment", "SciPy", assignment),
    ("1,000 reviewers for 2,000 papers", "OR-Tools", conference),
    ("a 300 x 300 image cut in two", "PyMaxflow", segmentation),
]


def main(options):
    header("job", "peer", "our seconds", "its seconds", "our time over its", "our value", "its value")
    for name, peer, job in JOBS:
        if options.only in name:
            (ours, value), (theirs, best) = job()
            row(name, peer, ours, theirs, ours / theirs, f"{value:.7g}", f"{best:.7g}")
