"""The families of edges against NetworkX."""

import networkx as nx
import numpy as np
import pytest

from tests.support.brute import subsets
from tests.support.models import draw

N = 6
EVERYTHING = frozenset(range(N))


def family_and_sets(kind, seed):
    family = draw(seed, "maximize", ["modular"], [kind], k=1, n=N)._lifted.problem.constraints[0].family
    return family, {frozenset(s) for s in subsets(EVERYTHING) if family.contains(0, np.array(s, int))}


GRAPH_TESTS = {
    "forest": lambda chosen, rest: nx.is_forest(chosen),
    "spanning_tree": lambda chosen, rest: nx.is_tree(chosen),
    "matching": lambda chosen, rest: max(degree for _, degree in chosen.degree) <= 1,
    "maximal_matching": lambda chosen, rest: nx.is_maximal_matching(nx.compose(chosen, rest), set(chosen.edges)),
    "perfect_matching": lambda chosen, rest: {degree for _, degree in chosen.degree} == {1},
    "edge_cover": lambda chosen, rest: not list(nx.isolates(chosen)),
    "path": lambda chosen, rest: any(len(p) == chosen.size() + 1 for p in nx.all_simple_paths(chosen, "n0", "n3")),
    "st_cut": lambda chosen, rest: not nx.has_path(rest, "n0", "n3"),
}


@pytest.mark.parametrize("kind", GRAPH_TESTS)
def test_graph_families_agree_with_networkx(kind):
    family, sets = family_and_sets(kind, 0)

    def graph(edges):
        result = nx.Graph(family.ground.labels[edge] for edge in edges)
        result.add_nodes_from(["n0", "n1", "n2", "n3"])
        return result

    for part in map(frozenset, subsets(EVERYTHING)):
        assert (part in sets) == GRAPH_TESTS[kind](graph(part), graph(EVERYTHING - part))
