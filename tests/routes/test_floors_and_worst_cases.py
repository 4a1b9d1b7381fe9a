"""`submodular-cover`, `makespan-rounding` and `threshold-center`, against brute force. All data is synthetic."""

import math

import numpy as np
import pytest

import masolang
from masolang.planner.table import route_named
from masolang.routes.route import Inapplicable
from masolang.runtime.run import Run
from tests.support.brute import optimum

FLOORS = [
    "family coverage(sees, weight = people) >= 0.8 * sum(people)",
    "family for each district: coverage(sees, weight = lives) >= 0.5 * sum(lives, over = spot)",
    "family sqrt(modular(pull)) + facility_location(km) >= 14",
    "family modular(pull) >= 0.6 * sum(pull)\nfamily size() >= 2",
    "family nearest(km) <= 14\nfamily require({2})",
    "family hitting_set(sees)\nfamily allow({0, 1, 2, 3, 5})",
    "total probabilistic_coverage(km / 10) >= 3.3",
]


def checked(name, text, data):
    """Runs the route, and returns the factor that it planned and the one that it earned. None if it is infeasible."""
    lifted = masolang.compile(text, data)._lifted
    route, best = route_named(name), optimum(lifted)
    offer, outcome = route.offer(lifted), route.run(lifted, Run())
    assert outcome.infeasible == (best is None)
    if best is None:
        return None
    value, earned = lifted.value(outcome.chosen), outcome.guarantee.factor
    assert lifted.feasible(outcome.chosen) and outcome.bound <= best * (1 + 1e-15)
    assert value <= earned * outcome.bound * (1 + 1e-8) and earned <= offer.guarantee.factor * (1 + 1e-8)
    return offer.guarantee.factor, earned


@pytest.mark.parametrize("floor", FLOORS)
def test_submodular_cover_proves_its_factor(floor):
    head = "ground v\nset spot\nset district\nrelation sees[v, spot]\nparam km[v, spot]\nparam people[spot]\n"
    head += "param lives[district, spot]\nparam pull[v]\nparam cost[v]\n"
    factors = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        cost = rng.integers(0, 9, 6) * rng.choice([1, 1, 0.1, 1e15], 6)
        data = {"sees": rng.random((6, 5)) < 0.45, "km": rng.integers(0, 9, (6, 5)), "people": rng.integers(1, 9, 5)}
        data |= {"lives": rng.random((2, 5)), "pull": rng.random(6), "cost": cost}
        factors.append(checked("submodular-cover", f"{head}{floor}\nminimize objective modular(cost)", data))
    assert sum(map(bool, factors)) >= 3


def test_wolseys_ratios_are_those_of_the_run():
    """Greedy takes 4, 2 and then the last 2 of 8 spots, where two sets of 4 would do. No gain falls below a quarter."""
    sees = np.zeros((5, 8))
    sees[0, :4] = sees[1, 4:6] = sees[2, 6:] = sees[3, ::2] = sees[4, 1::2] = 1
    text = "ground v\nset spot\nrelation sees[v, spot]\nparam cost[v]\nfamily coverage(sees) >= need\n"
    text = f"param need\n{text}minimize objective modular(cost)"
    data = {"sees": sees, "cost": [1, 1, 1, 1.01, 1.01]}
    assert checked("submodular-cover", text, data | {"need": 8}) == pytest.approx((1 + math.log(4), 1 + math.log(2)))
    assert checked("submodular-cover", text, data | {"need": 0})[1] == 1


@pytest.mark.parametrize("seed", range(16))
def test_makespan_rounding_is_within_two_deadlines(seed):
    rng, k = np.random.default_rng(seed), 1 + seed % 3
    hours = rng.integers(1, 10, (k, 5)) * rng.choice([1, 1, 1, 1e16], (k, 5)) * [1, 1e-11][seed % 2]
    if seed % 4 == 0:  # one machine is the quickest at everything
        hours = np.outer(1 + np.arange(k) / 10, rng.random(5))
    extra = ["", "capacity allow(may)", "capacity for 0: require({1})"][seed // 3 % 3]
    start = " + setup" * (seed % 5 == 1 and k > 1)
    text = "agents machine\nground job\nparam hours[machine, job]\nparam setup[machine]\nrelation may[machine, job]\n"
    text += f"family all\n{extra}\nminimize objective max(modular(hours){start}, over = machine)"
    may = (rng.random((k, 5)) < 0.5) | (np.arange(k)[:, None] == np.arange(5) % k)
    planned, earned = checked("makespan-rounding", text, {"hours": hours, "may": may, "setup": rng.random(k)})
    assert 2 <= earned <= planned == 2.1


CENTER = "ground site\nset town\nset axis\nparam x[site, axis]\nparam y[town, axis]\nparam people[town]\n"


@pytest.mark.parametrize("seed", range(18))
def test_threshold_center_is_within_two_or_three_radii(seed):
    rng, same = np.random.default_rng(seed), seed % 2 == 0
    x = rng.integers(0, 60, (7, 2)) * rng.choice([1, 1e-9, 1e9], (7, 1) if seed % 5 == 0 else 1)
    y = x if same else x[:6] + rng.random((6, 2)) * x.std()
    metric, weight = ["euclidean", "manhattan"][seed // 2 % 2], ["1", "people", "1"][seed % 3]
    text = f"{CENTER}let km = distance(x, y, metric = {metric})\n"
    text += f"family cardinality(min = {seed % 3}, max = {1 + seed % 4})\n"
    text += f"minimize objective max(nearest(km, weight = {weight}), over = town)"
    factors = checked("threshold-center", text, {"x": x, "y": y, "people": rng.integers(0, 9, len(y))})
    assert factors == (None if seed % 3 > 1 + seed % 4 else (2, 2) if same else (3, 3))


@pytest.mark.parametrize(
    ("name", "statements", "reason"),
    [
        ("threshold-center", "minimize objective max(nearest(pow(distance(x, y), 2)), over = town)", "`distance`"),
        (
            "threshold-center",
            "minimize objective max(nearest(distance(x, y), otherwise = 1), over = town)",
            "`distance`",
        ),
        (
            "threshold-center",
            "family require({1})\nminimize objective max(nearest(distance(x, y)), over = town)",
            "required",
        ),
        (
            "submodular-cover",
            "family dispersion(distance(x)) >= 1\nminimize objective size()",
            "dispersion.* not a floor",
        ),
        ("submodular-cover", "family size() <= 2\nminimize objective size()", "not a floor"),
        ("makespan-rounding", "family all\nminimize objective max(modular(x), over = axis)", "agents' nonnegative"),
        ("lifted-greedy", "maximize objective min(modular(x), over = axis)", "min.* is a worst case"),
        ("repeated-greedy", "maximize objective size() + dispersion(distance(x))", "dispersion.* not submodular"),
        ("k-split", "family sqrt(size()) >= 1.2\nminimize objective size()", "no threshold"),
    ],
)
def test_a_refusal_points_at_its_cause(name, statements, reason):
    rng = np.random.default_rng(0)
    lifted = masolang.compile(
        CENTER + statements, {"x": rng.random((4, 2)), "y": rng.random((3, 2)), "people": [1] * 3}
    )._lifted
    with pytest.raises(Inapplicable, match=reason):
        route_named(name).offer(lifted)
