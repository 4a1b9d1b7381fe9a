"""Random models as .maso text with NumPy data, for every function and family. All data is synthetic.

draw(seed, "maximize", ["coverage", "cut"], family=["forest"], capacity=["knapsack"], k=2, n=5)
"""

import itertools

import numpy as np

import masolang

TARGETS = 4
COVERAGE_LIKE = ["coverage", "probabilistic_coverage", "facility_location", "saturated_coverage", "features"]
MONOTONE = ["modular", "fixed_cost", *COVERAGE_LIKE, "concave", "nested", "joint", "rank", "log_det"]
NONMONOTONE = ["signed", "cut", "directed_cut", "hypergraph_cut", "mutual_information", "penalized"]
FUNCTIONS = MONOTONE + NONMONOTONE
MATROIDS = ["uniform", "partition", "laminar", "graphic", "transversal", "linear"]
FAMILIES = [
    *MATROIDS,
    *["all", "at_most", "at_least", "bases", "maximal_matching", "knapsack", "knapsacks", "allow", "require"],
    *["independent_set", "vertex_cover", "hitting_set", "ring", "crossing", "one_of"],
    *["forest", "spanning_tree", "matching", "perfect_matching", "edge_cover", "path", "st_cut"],
]


class Writer:
    """The ground set is always the n edges of a connected graph, so that any family fits it."""

    def __init__(self, seed, k, n, targets=TARGETS):
        self.rng, self.k, self.n = np.random.default_rng(seed), k, n
        self.sizes = {"who": k, "item": n, "spot": targets}
        self.order = 4 if n <= 6 else 2 * (n // 6 + 1)
        spine = [(node, node + 1) for node in range(self.order - 1)]
        others = [edge for edge in itertools.combinations(range(self.order), 2) if edge not in spine]
        edges = (spine + [others[j] for j in self.rng.permutation(len(others))])[:n]
        self.order = 1 + max(head for _, head in edges)
        self.lines = [
            f"agents who = 1..{k}",
            f"ground item = {{{', '.join(f'(n{u}, n{v})' for u, v in edges)}}}",
            f"set spot = 1..{targets}",
        ]
        self.data = {}

    def declare(self, indices, values, word="param"):
        name = f"d{len(self.data)}"
        self.lines.append(f"{word} {name}[{', '.join(indices)}]")
        self.data[name] = np.asarray(values, float)
        return name

    def numbers(self, indices, low, high, density=1.0, own=True, word="param", unit=1):
        indices = ["who", *indices] if own and self.rng.random() < 0.7 else indices
        shape = [self.sizes[index] for index in indices]
        values = self.rng.integers(low, high + 1, shape) * (self.rng.random(shape) < density) * unit
        return self.declare(indices, values, word) if indices else str(values)

    def relation(self, indices, density, own=True):
        return self.numbers(indices, 1, 1, density, own, "relation")

    def pairs(self, high, density, directed=False):
        values = self.rng.integers(1, high + 1, (self.n, self.n)) * (
            self.rng.random((self.n, self.n)) < density * min(1, 6 / self.n)
        )
        values = values * (1 - np.eye(self.n)) if directed else np.triu(values, 1)
        return self.declare(["item", "item"], values, "relation" if high == 1 else "param")

    def kernel(self):
        points = self.rng.integers(-2, 3, (self.n, 3))
        return self.declare(["item", "item"], points @ points.T + np.eye(self.n))

    def over_targets(self, kind, joint=False):
        indices = ["item", "spot"]
        if kind == "coverage":
            table = self.relation(indices, 0.4)
        else:
            table = self.numbers(indices, 1, 10, 0.6, unit=0.1 if kind == "probabilistic_coverage" else 1)
        option = {"saturated_coverage": "cap = 9, ", "features": f"concave = {self.rng.choice(['sqrt', 'log1p'])}, "}
        return f"{kind}({table}, {option.get(kind, '')}weight = {self.numbers(['spot'], 1, 6, own=not joint)})"

    def function(self, kind):
        pick = self.rng.choice
        if kind in COVERAGE_LIKE:
            return self.over_targets(kind)
        return {
            "modular": lambda: f"modular({self.numbers(['item'], 1, 9)})",
            "signed": lambda: f"modular({self.numbers(['item'], -6, 9)})",
            "fixed_cost": lambda: f"fixed_cost({self.numbers([], 1, 15)})",
            "concave": lambda: pick(["sqrt({})", "log1p({})", "pow({}, 0.6)", "min({}, 11)"]).format(
                self.function(pick(["modular", "coverage", "facility_location"]))
            ),
            "nested": lambda: f"3 * sqrt({self.function('concave')} + {self.function('modular')})",
            "joint": lambda: f"joint({self.over_targets(pick(COVERAGE_LIKE), joint=True)})",
            "rank": lambda: f"3 * rank({self.matroid(pick(MATROIDS), True)})",
            "log_det": lambda: f"log_det({self.kernel()}, ridge = 2)",
            "mutual_information": lambda: f"mutual_information({self.kernel()})",
            "cut": lambda: f"cut({self.pairs(6, 0.5)})",
            "directed_cut": lambda: f"cut({self.pairs(6, 0.4, directed=True)}, directed = true)",
            "hypergraph_cut": lambda: f"hypergraph_cut({self.relation(['item', 'spot'], 0.5)}, weight = 3)",
            "penalized": lambda: (
                f"{self.function('facility_location')} - {self.function('modular')} - redundancy({self.pairs(4, 0.5)})"
            ),
        }[kind]()

    def matroid(self, kind, own):
        if kind in ("partition", "laminar"):
            width = self.sizes["spot"]
            group = np.eye(width)[self.rng.integers(0, width, self.n)]
            group[:, -1] = group[:, :2].sum(axis=1) * (kind == "laminar")
            return (
                f"{kind}({self.declare(['item', 'spot'], group, 'relation')}, {self.numbers(['spot'], 1, 2, own=own)})"
            )
        return {
            "uniform": lambda: f"uniform({self.numbers([], 1, self.n // 2 + 1, own=own)})",
            "graphic": lambda: "graphic",
            "transversal": lambda: f"transversal({self.relation(['item', 'spot'], 0.4, own)})",
            "linear": lambda: f"linear({self.numbers(['item', 'spot'], -1, 1, 0.6, own)})",
        }[kind]()

    def family(self, kind, own):
        if kind in MATROIDS:
            return f"matroid({self.matroid(kind, own)})"
        ends, spots = f"(n0, n{self.order - 1})", ["item", "spot"]
        writers = {
            "at_most": lambda: f"cardinality(max = {self.numbers([], 1, self.n // 2 + 1, own=own)})",
            "at_least": lambda: f"cardinality(min = {self.numbers([], 1, 2, own=own)})",
            "bases": lambda: f"bases({self.matroid(self.rng.choice(MATROIDS), own)})",
            "maximal_matching": lambda: "bases(matching)",
            "knapsack": lambda: f"knapsack({self.numbers(['item'], 1, 6, own=own)}, {2 * self.n})",
            "knapsacks": lambda: (
                f"knapsack({self.numbers(spots, 1, 6, own=own)}, {self.numbers(['spot'], self.n, 2 * self.n, own=own)})"
            ),
            "allow": lambda: f"allow({self.relation(['item'], 0.85, own)})",
            "require": lambda: f"require({self.relation(['item'], 0.8 / self.n, own)})",
            "independent_set": lambda: f"independent_set({self.pairs(1, 0.3)})",
            "vertex_cover": lambda: f"vertex_cover({self.pairs(1, 0.4)})",
            "hitting_set": lambda: (
                f"hitting_set({self.relation(spots, 0.65, own)}, demand = {self.rng.choice([1, 1, 2])})"
            ),
            "ring": lambda: f"closure({self.pairs(1, 0.15, directed=True)})",
            "crossing": lambda: f"closure({self.pairs(1, 0.15, directed=True)}, proper = true)",
            "one_of": lambda: f"one_of({self.relation(spots, 0.45, own)})",
            "path": lambda: f"path{ends}",
            "st_cut": lambda: f"st_cut{ends}",
        }
        return writers[kind]() if kind in writers else kind


def write(seed, sense, objective, family=(), capacity=(), k=2, n=5, copies=None, targets=TARGETS):
    """The text and data of one model. `copies` is (min, max)."""
    writer = Writer(seed, k, n, targets)
    statements = [f"family copies(min = {copies[0]}, max = {copies[1]})"] if copies else []
    statements += [f"family {writer.family(kind, False)}" for kind in family]
    statements += [f"capacity {writer.family(kind, True)}" for kind in capacity]
    statements += [sense, *(f"objective {writer.function(kind)}" for kind in objective)]
    return "\n".join([*writer.lines, *statements, ""]), writer.data


def draw(*arguments, **keywords):
    """The compiled model. Its `_lifted` goes to `tests.support.brute`."""
    return masolang.compile(*write(*arguments, **keywords))


def any_model(seed, n=5):
    """A model of any class."""
    rng = np.random.default_rng([seed, 1])
    family, capacity = (rng.choice(FAMILIES, rng.choice(counts)) for counts in ([0, 1, 1, 2], [0, 0, 1]))
    sense, objective = rng.choice(["maximize", "minimize"]), rng.choice(FUNCTIONS, rng.integers(1, 3))
    return draw(seed, sense, objective, family, capacity, k=int(rng.integers(1, 4 if n != 5 else 3)), n=n)
