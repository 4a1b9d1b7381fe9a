"""Random models with signed terms, slices and comparisons. All data is synthetic.

draw_general(seed) is a model of any kind, and draw_general(seed, "maximize", ["worst_agent"], ["purse"]) one of a
chosen kind. A limit is set from a random assignment, so that it binds and most models are feasible.
"""

import numpy as np

import masolang
from masolang.compiler import compile_source
from tests.support.models import COVERAGE_LIKE, Writer

RISING = ["modular", "fixed_cost", *COVERAGE_LIKE, "concave", "rank", "size", "used"]
TERMS = [*RISING, "log_det", "signed", "cut", "hypergraph_cut", "dispersion", "nearest"]
OBJECTIVES = [
    *["signed_sum", "worst_agent", "worst_scene", "worst_element", "group_sum", "spread"],
    *["median", "center", "forbidding", "nash", "cost"],
]
CONSTRAINTS = [
    *["on_union", "on_each", "on_total", "on_joint", "on_scenes", "on_elements", "on_worst"],
    *["purse", "equation", "closed_or_enough", "few_used", "quota", "together", "apart"],
]


class GeneralWriter(Writer):
    def __init__(self, seed, k, n, maximize):
        super().__init__(seed, k, n)
        self.maximize = maximize
        self.sizes["scene"] = 3
        self.lines.append("set scene = 1..3")
        self.shared = self.by_scene = False
        owners = self.rng.permutation(n) % (k + maximize)  # when maximizing, some elements are left out
        self.witness = [np.flatnonzero(owners == agent) for agent in range(k)]

    def numbers(self, indices, low, high, density=1.0, own=True, word="param", unit=1):
        indices = ["scene", *indices] if self.by_scene and self.rng.random() < 0.7 else indices
        return super().numbers(indices, low, high, density, own and not self.shared, word, unit)

    def gappy(self, indices, infinity="inf"):
        name = self.numbers(indices, 1, 9, 0.8)
        self.data[name][self.data[name] == 0] = float(infinity)
        self.lines[-1] += f" default {infinity}"
        return name

    def function(self, kind):
        if kind in ("size", "used"):
            return f"{kind}()"
        if kind == "dispersion":
            return f"dispersion({self.pairs(6, 0.6)})"
        if kind == "nearest":
            return f"nearest({self.numbers(['item', 'spot'], 0, 9)}, otherwise = {self.numbers(['spot'], 5, 12)})"
        return super().function(kind)

    def value(self, kinds, signed=False, shared=False, by_scene=False):
        self.shared, self.by_scene = shared, by_scene
        factors = self.rng.choice([1, 2, -1, -0.5] if signed else [1, 1, 2], self.rng.integers(1, 3))
        text = " + ".join(f"{factor:g} * {self.function(self.rng.choice(kinds))}" for factor in factors)
        self.shared = self.by_scene = False
        return text

    def objective(self, kind):
        worst = "min" if self.maximize else "max"
        nearest = "joint(nearest({}))" if self.k > 1 else "nearest({})"
        cost = "-" * self.maximize
        return {
            "signed_sum": lambda: self.value(TERMS, signed=True),
            "worst_agent": lambda: f"{worst}({self.value(TERMS)} + {self.numbers([], 0, 3)}, over = who)",
            "worst_scene": lambda: f"{worst}({self.value(TERMS, by_scene=True)}, over = scene)",
            "worst_element": lambda: f"{worst}({self.function('modular')}, over = item) + 0.1 * size()",
            "group_sum": lambda: f"sum(sqrt({self.value(RISING, by_scene=True)}), over = scene)",
            "spread": lambda: "{0}(max({1}, over = who) - min({1}, over = who))".format(cost, self.value(RISING)),
            "median": lambda: cost + nearest.format(self.gappy(["item", "spot"])),
            "center": lambda: f"{cost}max({nearest.format(self.gappy(['item', 'spot']))}, over = spot)",
            "forbidding": lambda: f"modular({self.gappy(['item'], cost + 'inf')})",
            "nash": lambda: f"log({self.value(['modular', 'coverage', 'facility_location'])})",
            "cost": lambda: self.function("modular"),
        }[kind]()

    def compared(self, head, value, operator=None):
        """The comparison, with the tightest limit that the witness meets."""
        operator = operator or self.rng.choice(["<=", ">="])
        text = "\n".join([*self.lines, f"{head} {value} {operator} 0", "maximize objective size()"])
        constraint = compile_source(text, data=self.data).problem.constraints[0]
        seen = (constraint.stated or constraint.family).left.values(self.witness)
        limit = {"<=": np.ceil(seen.max()), ">=": np.floor(seen.min()), "==": seen[0]}[operator]
        return f"{head} {value} {operator} {limit:g}"

    def quota(self):
        groups, least = self.relation(["item", "spot"], 0.7), self.numbers(["spot"], 0, 1, 0.4)
        return f"capacity quota({groups}, min = {least}, max = 2)"

    def constraint(self, kind):
        return {
            "on_union": lambda: self.compared("family", self.value(TERMS, shared=True)),
            "on_each": lambda: self.compared("capacity", self.value(TERMS, signed=self.rng.random() < 0.3)),
            "on_total": lambda: self.compared("total", self.value(TERMS)),
            "on_joint": lambda: self.compared("total", self.function("joint")),
            "on_scenes": lambda: self.compared("total for each scene:", self.value(RISING, by_scene=True)),
            "on_elements": lambda: self.compared("total for each item:", self.function("modular")),
            "on_worst": lambda: self.compared("total", f"max({self.value(RISING)}, over = who) + size()", "<="),
            "purse": lambda: self.compared("total", self.function("modular"), "<="),
            "equation": lambda: self.compared("total", self.function(self.rng.choice(["modular", "coverage"])), "=="),
            "closed_or_enough": lambda: "capacity size() >= 2 * used()",
            "few_used": lambda: f"total used() <= {max(1, self.k - 1)}",
            "quota": self.quota,
            "together": lambda: f"capacity together({self.pairs(1, 0.15)})",
            "apart": lambda: f"capacity apart({self.pairs(1, 0.2)})",
        }[kind]()


def write_general(seed, sense=None, objective=None, constraints=None, k=None, n=5):
    """The text and data of one model. What is not given is drawn."""
    rng = np.random.default_rng([seed, 2])
    sense = sense or rng.choice(["maximize", "minimize"])
    objective = rng.choice(OBJECTIVES, rng.choice([1, 1, 2])) if objective is None else objective
    constraints = rng.choice(CONSTRAINTS, rng.integers(0, 3)) if constraints is None else constraints
    writer = GeneralWriter(seed, k or int(rng.integers(1, 4)), n, bool(sense == "maximize"))
    taken = sum(map(len, writer.witness))
    statements = [f"family cardinality(max = {taken})" if writer.maximize else "family all"]
    statements += [writer.constraint(kind) for kind in constraints]
    statements += [sense, *(f"objective {writer.objective(kind)}" for kind in objective)]
    return "\n".join([*writer.lines, *statements, ""]), writer.data


def draw_general(*arguments, **keywords):
    """The compiled model. Its `_lifted` goes to `tests.support.brute`."""
    return masolang.compile(*write_general(*arguments, **keywords))
