"""The paper's routes, forced and raw, on 10 agents and 1,000 elements. All data is synthetic.

A route has earned its factor if it reports one as good as the plan's. The peer is HiGHS on the same relaxation.
"""

import time

import numpy as np
from scipy import sparse

import masolang
from tests.benchmarks.measuring import header, row, timed

AGENTS, ELEMENTS, SECONDS = 10, 1000, 10
HEAD = "agents a\nground v\nparam price[a, v]\n"
COVERS = "set t\nrelation covers[a, v, t]\nparam weight[a, t]\n"
COSTS = "minimize objective modular(price) + coverage(covers, weight)"
GAINS = "maximize objective coverage(covers, weight)"
MINIMIZING = ["ce-rounding", "fracture-expand-return", "k-split"]
JOBS = {
    "vertex cover": (f"{HEAD}{COVERS}relation edge[v, v]\nfamily vertex_cover(edge)\n{COSTS}", MINIMIZING),
    "labelling, coverage": (f"{HEAD}{COVERS}family all\n{COSTS}", MINIMIZING),
    "labelling, cut": (
        f"{HEAD}relation edge[v, v]\nfamily all\nminimize objective modular(price) + cut(edge)",
        ["ce-rounding"],
    ),
    "shared count": (
        f"agents a\nground v\n{COVERS}family cardinality(max = {ELEMENTS // 3})\n{GAINS}",
        ["lp-rounding", "continuous-greedy", "multilinear-split"],
    ),
    "shared purse": (
        f"agents a\nground v\nparam size[v]\n{COVERS}family knapsack(size, {ELEMENTS})\n{GAINS}",
        ["multilinear-split"],
    ),
    "shared purse, cut": (
        f"agents a = 1..{AGENTS}\nground v\nparam size[v]\nrelation edge[v, v]\n"
        f"family knapsack(size, {ELEMENTS})\nmaximize objective cut(edge)",
        ["multilinear-split"],
    ),
}


def instance(text, seed=0):
    """Each pair covers five of 300 targets, and each element has about ten neighbours."""
    rng, targets = np.random.default_rng(seed), 300
    covers = np.zeros((AGENTS, ELEMENTS, targets), bool)
    np.put_along_axis(covers, rng.integers(0, targets, (AGENTS, ELEMENTS, 5)), True, axis=2)
    ends = rng.integers(0, ELEMENTS, (2, 5 * ELEMENTS))
    data = {
        "price": rng.uniform(1, 10, (AGENTS, ELEMENTS)),
        "size": rng.uniform(1, 10, ELEMENTS),
        "covers": covers,
        "weight": rng.uniform(1, 10, (AGENTS, targets)),
        "edge": sparse.csr_array((np.ones(5 * ELEMENTS), ends), (ELEMENTS, ELEMENTS)) > 0,
    }
    return masolang.compile(text, {name: values for name, values in data.items() if f" {name}[" in text})


def exact_relaxation(model):
    """The seconds that HiGHS's interior-point method takes, or None if a minute is not enough."""
    from scipy.optimize import linprog

    from masolang.lp.formulating import formulate

    form = formulate(model._lifted)
    above, below = np.isfinite(form.row_upper), np.isfinite(form.row_lower)
    matrix = sparse.vstack([form.matrix[above], -form.matrix[below]])
    limits = np.append(form.row_upper[above], -form.row_lower[below])
    bounds, started = np.column_stack([form.lower, form.upper]), time.perf_counter()
    cost = -model._lifted.sign * form.cost
    result = linprog(cost, matrix, limits, bounds=bounds, method="highs-ipm", options={"time_limit": 60})
    return time.perf_counter() - started if result.success else None


def main(options):
    header("job", "route", "planned", "earned", "gap", "seconds", "over an exact LP")
    for job, (text, routes) in JOBS.items():
        if not (routes := [route for route in routes if options.only in f"{job} {route}"]):
            continue
        model = instance(text)
        peer = exact_relaxation(model)
        for route in routes:
            options_of_route = {"method": route, "raw": True, "time_limit": SECONDS}
            seconds, solution = timed(lambda model=model, given=options_of_route: model.solve(**given))
            planned, earned = (each.to_dict()["guarantee"] for each in (model.plan(route), solution))
            gap = "none" if solution.gap is None else f"{solution.gap:.1%}"
            ratio = f"under {seconds / 60:.2g}" if peer is None else seconds / peer
            row(job, route, planned["factor"], earned["factor"] if earned else "none", gap, seconds, ratio)
