"""Fifty seeds under the weighted cascade, beside lazy greedy on cynetdiff's simulations.

The network is SNAP's ca-GrQc from `--instances`, or else a synthetic one of its size. Both answers are judged by
fresh simulations. Our time includes compiling the model and drawing its sample.
"""

import csv
import heapq

import networkx as nx
import numpy as np
from cynetdiff.utils import networkx_to_ic_model, set_activation_weighted_cascade

import masolang
from tests.benchmarks.measuring import header, row, timed

SEEDS = 50
PEER_TRIALS = 1_000  # simulations for each gain
JUDGE_BATCHES, JUDGE_TRIALS = 20, 2_500
MODEL = """
ground person
param p[person, person] default 0
param samples
family cardinality(max = 50)
maximize objective influence(p, samples = samples)
"""


def network(folder):
    if folder is None:
        return nx.powerlaw_cluster_graph(5242, 3, 0.5, seed=0)
    with (folder / "data/social/ca-GrQc/edges.csv").open() as file:
        return nx.convert_node_labels_to_integers(nx.Graph((edge["u"], edge["v"]) for edge in csv.DictReader(file)))


def lazy_greedy(simulator, nodes):
    """CELF: a gain is simulated again only when it leads the queue and is out of date."""
    queue = [(-simulator.compute_marginal_gains([], [node], PEER_TRIALS)[1], node, 0) for node in nodes]
    heapq.heapify(queue)
    seeds = []
    while len(seeds) < SEEDS:
        _, node, measured_at = heapq.heappop(queue)
        if measured_at == len(seeds):
            seeds.append(node)
        else:
            gain = simulator.compute_marginal_gains(seeds, [node], PEER_TRIALS)[1]
            heapq.heappush(queue, (-gain, node, len(seeds)))
    return seeds


def main(options):
    graph = network(options.instances).to_directed()
    set_activation_weighted_cascade(graph)
    effect = nx.to_scipy_sparse_array(graph, range(len(graph)), weight="activation_prob")
    simulator, place = networkx_to_ic_model(graph, rng=0)
    judge = networkx_to_ic_model(graph, rng=1)[0]

    def ours(samples, effort):
        solution = masolang.compile(MODEL, {"p": effect, "samples": samples}).solve(effort=effort)
        return [place[node] for node in solution.assignment["agent"]]

    ours(1_000, "normal")  # loads the kernels
    theirs, their_seeds = timed(lambda: lazy_greedy(simulator, list(place.values())))
    runs = {f"lazy greedy, {PEER_TRIALS:,} simulations a gain": (theirs, their_seeds)}
    for samples, effort in [(100_000, "normal"), (1_000_000, "normal"), (1_000_000, "quick")]:
        runs[f"masolang, {samples:,} samples, {effort} effort"] = timed(lambda: ours(samples, effort))  # noqa: B023
    header("method", "seconds", "time over the peer's", "spread", "standard error")
    for name, (seconds, seeds) in runs.items():
        spreads = [judge.compute_marginal_gains(seeds, [], JUDGE_TRIALS)[0] for _ in range(JUDGE_BATCHES)]
        error = np.std(spreads, ddof=1) / np.sqrt(JUDGE_BATCHES)
        row(name, seconds, seconds / theirs, f"{np.mean(spreads):.1f}", f"{error:.1f}")
