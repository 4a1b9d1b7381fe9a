import itertools
import math

import numpy as np
import pytest

from masolang.errors import MasoError
from tests.support.compiling import compiled, refusal, value

DATA = """
agents who = {ann, bob}
set topic = {s, t}
set other = item
param w[item] = {a: 1, b: 2, c: 4}
param fee[who] = {ann: 2, bob: 3}
param worth[topic] = {s: 10, t: 20}
relation covers[topic, item] = {s: {a, b}, t: {b, c}}
param link[item, item] = {a: {a: 9, b: 3}, b: {a: 3}, c: {b: 5}} default 0
param sides[item, other] = {a: {b: 3}} default 0
param gram[item, item] = {a: {a: 2, b: 1}, b: {a: 1, b: 2}, c: {c: 1}} default 0
maximize
"""


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        ("modular(w)", 7),
        ("modular(fee)", 7),
        ("modular(w) - coverage(covers)", 4),
        ("(fee - 3) * cut(link)", -5),
        ("redundancy(link) + dispersion(link) + size() - used()", 7),
        ("fixed_cost(fee) * 2 / 4", 2.5),
        ("coverage(covers, worth)", 50),
        ("coverage(covers, weight = worth * fee)", 120),
        ("joint(coverage(covers, worth)) * 2", 60),
        ("joint(saturated_coverage(covers * fee, cap = 4))", 8),
        ("probabilistic_coverage(covers / 2)", 1.75),
        ("facility_location(link, weight = w)", 25),
        ("facility_location(sides, weight = w)", 6),
        ("facility_location(w)", 6),
        ("saturated_coverage(w, cap = worth / 5)", 11),
        ("features(covers, log1p)", math.log(12)),
        ("rank(partition(w < 3))", 2),
        ("log_det(gram, ridge = fee)", math.log(3.75 * 4 / 3)),
        ("mutual_information(gram)", 0),
        ("cut(link)", 10),
        ("cut(link, directed = true)", 5),
        ("cut(sides) + cut(1)", 4),
        ("hypergraph_cut(covers, worth)", 40),
        ("modular(w) - (modular(1) + 2 * redundancy(link))", -2),
        ("-(redundancy(link) - fixed_cost(1))", -1),
        ("(fee - 2.5) * modular(w)", 0.5),
        ("fee * sqrt(modular(w) - modular(1))", 2 + 3 * math.sqrt(3)),
        ("min(modular(w), cap = fee) + min(1, pow(modular(w), 0.5))", 7),
        ("for bob: log1p(modular(fee - 3 + w))\nobjective for {ann, bob}: modular(1)", math.log(5) + 3),
        ("for bob: sqrt(modular(fee - 3))", 0),
    ],
)
def test_values(objective, expected):
    assert value(compiled(f"{DATA}objective {objective}"), "ab", "c") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("statement", "blamed", "words"),
    [
        ("objective modular(w) * cut(link)", "modular(w) * cut(link)", "product"),
        ("objective w * cut(link)", "w", "[agent] param"),
        ("objective cut(link) / (fee - 2)", "(fee - 2)", "division by zero"),
        ("objective cut(link) + 3", "3", "fixed_cost(3)"),
        ("objective sqrt(modular(w) + cut(link))", "cut(link)", "not monotone"),
        ("objective log1p(modular(w - fee))", "modular(w - fee)", "negative weights"),
        ("objective pow(modular(w), 2)", "2", "0 < p ≤ 1"),
        ("objective min(modular(w), -1)", "-1", "negative"),
        ("objective min(modular(w), modular(1))", "min(modular(w), modular(1))", "minimum of two"),
        ("objective exp(modular(w))", "exp(modular(w))", "cannot wrap"),
        ("objective joint(modular(w))", "modular(w)", "coverage-like"),
        ("objective joint(coverage(covers, fee))", "coverage(covers, fee)", "`weight` cannot have the agents' index"),
        ("objective fee * joint(coverage(covers))", "joint(coverage(covers))", "scalar"),
        ("objective sqrt(joint(coverage(covers)))", "joint(coverage(covers))", "cannot wrap"),
        ("objective for ann: joint(coverage(covers))", "joint(coverage(covers))", "under `for`"),
        ("objective for anne: modular(w)", "anne", "did you mean `ann`"),
        ("objective modular(covers)", "covers", "over = topic"),
        ("objective coverage(covers, weight = w)", "w", "only the indices [who, topic]"),
        ("objective coverage(covers, wieght = 1)", "wieght", "did you mean `weight`"),
        ("objective coverage(covers, 1, weight = 1)", "weight = 1", "twice"),
        ("objective saturated_coverage(covers)", "saturated_coverage(covers)", "`cap`"),
        ("objective features(covers, concave = log)", "log", "sqrt or log1p"),
        ("objective probabilistic_coverage(w)", "w", "[b] is 2"),
        ("objective fixed_cost(fee - 3)", "fee - 3", "[ann] is -1"),
        ("objective cut(w)", "w", "[item, item]"),
        ("objective cut(link + sides * 0)", "link + sides * 0", "ambiguous"),
        ("objective cut(link + transpose(link) * 2)", "link + transpose(link) * 2", "[b, c] has 5 and 10"),
        ("objective log_det(link)", "link", "symmetric"),
        ("objective log_det(gram - 1.5)", "gram - 1.5", "semidefinite"),
        ("objective log_det(gram, ridge = 0)", "0", "positive"),
        ("objective mutual_information(1)", "1", "positive definite"),
        ("objective rank(matching)", "matching", "needs a matroid"),
        ("family cardinality(max = 1.5)", "1.5", "integer"),
        ("family knapsack(w, fee)", "fee", "`capacity`"),
        ("family knapsack(-w, 1)", "-w", "negative"),
        ("family for ann: all", "ann", "capacity for"),
        ("family uniform(1)", "uniform(1)", "matroid(uniform(1))"),
        ("family matchng", "matchng", "did you mean `matching`"),
        ("family forest", "forest", "edges"),
        ("family allow({a, d})", "d", "not a member"),
        ("family matroid(partition(covers))", "covers", "b is in s, t"),
        ("family matroid(laminar(covers, 1))", "covers", "s and t only partly overlap, in b"),
        ("capacity copies(max = 2)", "copies(max = 2)", "under `family`"),
        ("family copies(2)", "2", "must be named"),
        ("family all\nfamily copies(max = 2)", "all", "beside `copies`"),
        ("let x = coverage(covers)", "coverage(covers)", "belongs in an `objective`"),
        ("let w = 1", "w", "already declared"),
        ("let x = y\nlet y = 1", "y", "before it is declared"),
        ("agents more = {x}", "more", "only one"),
        ("param x[w] = 1", "w", "not a set"),
        ("param x[item] = {a: {s: 1}}", "a: {s: 1}", "not a number"),
        ("param x[item, topic] = {a: 1}", "a: 1", "`topic`"),
        ("minimize", "minimize", "one sense"),
    ],
)
def test_a_broken_rule_is_blamed_on_the_smallest_part(statement, blamed, words):
    with pytest.raises(MasoError) as caught:
        compiled(f"{DATA}objective modular(1)\n{statement}")
    (error,) = caught.value.diagnostics
    assert error.source_line[error.column - 1 : error.end_column - 1] == blamed
    assert words in f"{error.message} {error.hint}"


def feasible_sets(problem, agent=0):
    subsets = (members for size in range(problem.n + 1) for members in itertools.combinations(range(problem.n), size))
    (constraint,) = problem.constraints
    kept = (members for members in subsets if constraint.family.contains(agent, np.array(members, np.int64)))
    return " ".join("".join("abc"[member] for member in members) or "-" for members in kept)


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        ("all()", "abc"),
        ("cardinality(min = 1, max = 0.1 * 30 - 2)", "a b c"),
        ("knapsack(w, 4)", "- a b c ab"),
        ("knapsack(covers, worth / 10)", "- a b c ac bc"),
        ("allow({a, c})", "- a c ac"),
        ("require(w > 1)", "bc abc"),
        ("independent_set(link)", "- a b c ac"),
        ("bases(independent_set(link))", "b ac"),
        ("vertex_cover(link)", "ab ac abc"),
        ("hitting_set(covers, demand = worth / 10)", "bc abc"),
        ("closure(link, proper = true)", "ab"),
        ("one_of(covers)", "ab bc"),
        ("bases(transversal(covers))", "ab ac bc"),
        ("matroid(linear(w * worth))", "- a b c"),
        ("matroid(laminar(w * 10 <= worth, limit = worth / 10 - 1))", "- b c bc"),
    ],
)
def test_families(family, expected):
    assert feasible_sets(compiled(f"{DATA}objective modular(1)\nfamily {family}").problem) == expected


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        ("spanning_tree", "ab ac bc"),
        ("bases(graphic)", "ab ac bc"),
        ("forest", "- a b c ab ac bc"),
        ("bases(matching)", "a b c"),
        ("edge_cover", "ab ac bc abc"),
        ("path(x, 7)", "c ab"),
        ('path("x", target = 7, directed = true)', "ab"),
        ("st_cut(x, 7)", "ac bc abc"),
    ],
)
def test_families_of_edges(family, expected):
    assert feasible_sets(compiled(f"ground e = {{(x, y), (y, 7), (7, x)}}\nfamily {family}").problem) == expected


def test_capacities_differ_by_agent_and_copies_intersect():
    problem = compiled(f"{DATA}objective modular(1)\ncapacity for bob: knapsack(w, fee)").problem
    assert problem.constraints[0].agents.tolist() == [False, True]
    assert feasible_sets(problem, agent=1) == "- a b ab"
    copies = compiled(
        f"{DATA}objective modular(1)\nfamily copies(max = w)\nfamily copies(min = 1, max = 1e30)"
    ).problem.copies
    assert (copies.least.tolist(), copies.most.tolist()) == ([1, 1, 1], [1, 2, 2])


def test_the_laminar_check_agrees_with_its_definition():
    rng = np.random.default_rng(0)
    for _ in range(150):
        groups = rng.random((2, 4, 3)) < 0.45
        sets = [[set(np.flatnonzero(column)) for column in agent.T] for agent in groups]
        nested = all(a <= b or b <= a or not a & b for own in sets for a in own for b in own)
        source = "agents who\nground v\nset t\nrelation g[who, v, t]\ncapacity matroid(laminar(g, 1))"
        assert compiled(source, g=groups) if nested else "partly overlap" in refusal(source, g=groups)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_a_singular_kernel_passes_and_a_slightly_indefinite_one_fails(kind):
    points = np.random.default_rng(1).normal(size=(300, 5)).astype(kind)
    source, gram = "ground v\nparam k[v, v]\nmaximize objective log_det(k)", points @ points.T
    assert compiled(source, k=gram).problem.n == 300
    assert "semidefinite" in refusal(source, k=gram - np.eye(300, dtype=kind) / 100)
    gram[290, 3] += 0.01
    assert "[3, 290]" in refusal(source, k=gram)
