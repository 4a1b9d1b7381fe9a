"""The configuration LP of the separable assignment problem (Example 2)."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from masolang.algorithms.roundoff import allowance, sum_above
from masolang.combinatorial.costs import modular_costs
from masolang.combinatorial.pricing import Pricer, pricing_factor
from masolang.ir import NO_IDS, Floats, Ids, Scope
from masolang.ir.lifted import Lifted
from masolang.lp.packing_lp import as_columns, solve_packing
from masolang.multilinear.ascent import ratio
from masolang.routes import maximizing as rules
from masolang.routes import needs
from masolang.routes.route import Inapplicable, Offer, Outcome, Route, Step
from masolang.runtime.run import Run
from masolang.structure.derived import structure_of

SOURCE = "Example 2; Fleischer, Goemans, Mirrokni and Sviridenko"
_ROUNDS = 20  # after these, columns are added only while the factor is unproven
_SUBGRADIENT_STEPS = 3  # in each round
_GAP = 1e-9


@dataclass(frozen=True, eq=False)
class Configurations:
    """Agent `agents[j]` draws the pairs `sets[j]` with probability `shares[j]`."""

    agents: Ids
    sets: list[Ids]
    shares: Floats

    def expected_value(self, lifted: Lifted) -> float:
        """Of the rounding: an element is worth a pair's weight if that pair is drawn and no better one is."""
        chance = np.minimum(as_columns(self.sets, lifted.size) @ self.shares, 1)
        pairs = np.flatnonzero(chance)
        missed, total = np.ones(lifted.n), 0.0
        for pair in pairs[np.argsort(-lifted.linear[pairs])].tolist():
            total += lifted.linear[pair] * chance[pair] * missed[lifted.element[pair]]
            missed[lifted.element[pair]] *= 1 - chance[pair]
        return total


def _only_capacities(lifted: Lifted) -> needs.Objection:
    structure = structure_of(lifted)
    for part in structure.limits + structure.knapsacks:
        if part.scope is not Scope.AGENT and part.constraint:
            return Inapplicable(f"{part} constrains the union, and the LP knows only capacities", part.origin)
    return None


def propose(lifted: Lifted) -> Offer:
    alpha = pricing_factor(lifted)
    steps = (
        Step(generate_columns, f"solve the LP over each agent's feasible sets, with pricing within α = {alpha:.3g}"),
        Step(draw_configurations, "each agent draws a set, and an element goes to the agent that values it most"),
    )
    work = _ROUNDS * (3e6 + lifted.k * 20 * rules.PYTHON_CALL + 2e4 * lifted.size)
    guarantee = rules.expected(alpha * rules.ONE_MINUS_1_OVER_E, SOURCE)
    return Offer(
        guarantee, "separable assignment: one variable for each agent's feasible set", "configuration", steps, work
    )


def generate_columns(pricer: Pricer) -> tuple[Configurations, float]:
    """A solution, and a bound on what the free pairs can add, from the elements' prices."""
    lifted, run = pricer.lifted, pricer.run
    wanted = pricer.factor * rules.ONE_MINUS_1_OVER_E
    columns: dict[tuple[int, bytes], Ids] = {}
    solution, bound = Configurations(NO_IDS, [], np.zeros(0)), np.inf
    prices = explorer = np.zeros(lifted.n)
    value = 0.0
    for rounds in itertools.count():
        known = len(columns)
        for trial in range(_SUBGRADIENT_STEPS + 1):
            total, excess = _price(pricer, explorer if trial else prices, columns)
            bound = min(bound, total)
            if trial:  # the LP's own prices swing widely, so a second set moves by small steps and finds better sets
                excess[(explorer <= 0) & (excess < 0)] = 0
                step = (total - value) / (1 + rounds / 2) / max(float(excess @ excess), 1)
                explorer = np.maximum(explorer + step * excess, 0)
        if len(columns) == known or (rounds >= _ROUNDS and solution.expected_value(lifted) >= wanted * bound):
            break
        agents, sets = np.array([agent for agent, _ in columns]), list(columns.values())
        uses = [np.append(lifted.element[pairs], lifted.n + agent) for agent, pairs in zip(agents, sets, strict=True)]
        profit, height = lifted.linear @ as_columns(sets, lifted.size), lifted.n + lifted.k
        shares, duals = solve_packing(profit, as_columns(uses, height), np.ones(height), run)
        solution, prices, value = Configurations(agents, sets, shares), duals[: lifted.n], float(profit @ shares)
        if value >= (1 - _GAP) * bound:
            break
    return solution, bound


def _price(pricer: Pricer, prices: Floats, columns: dict[tuple[int, bytes], Ids]) -> tuple[float, Floats]:
    """Add each agent's best set at these prices. Returns their bound, and each element's takers less one."""
    lifted = pricer.lifted
    weights, total, excess = lifted.linear - prices[lifted.element], prices.sum(), np.full(lifted.n, -1.0)
    for agent in range(lifted.k):
        pairs, best = pricer.best_set(agent, weights)
        columns[agent, pairs.tobytes()], total = pairs, total + best
        excess[lifted.element[pairs]] += 1
    return float(total + allowance(total, 2 * (lifted.n + lifted.k))), excess


def draw_configurations(lifted: Lifted, solution: Configurations, run: Run) -> Ids:
    left, drawn = run.rng.random(lifted.k), [NO_IDS]
    for agent, pairs, share in zip(solution.agents, solution.sets, solution.shares, strict=True):
        if 0 <= left[agent] < share:
            drawn.append(pairs)
        left[agent] -= share
    pairs = np.concatenate(drawn)
    pairs = pairs[np.argsort(-lifted.linear[pairs], kind="stable")]
    return pairs[np.unique(lifted.element[pairs], return_index=True)[1]]


@rules.checked
def run_configuration(lifted: Lifted, run: Run) -> Outcome:
    forced, pricer = structure_of(lifted).forced, Pricer(lifted, run)
    solution, ceiling = generate_columns(pricer)
    guarantee = rules.expected(min(rules.ONE_MINUS_1_OVER_E, ratio(solution.expected_value(lifted), ceiling)), SOURCE)
    chosen = np.union1d(forced, draw_configurations(lifted, solution, run))
    if not pricer.certifies:
        return rules.with_first_gains(lifted, chosen, guarantee, run)
    bound = sum_above(np.append(-modular_costs(lifted)[forced], ceiling))
    return Outcome(chosen, guarantee, bound, proof="the prices of the elements")


ROUTE = Route(
    name="configuration-lp",
    senses=rules.MAXIMIZE,
    applies_to="a modular objective, no family, and downward-closed capacities that can be priced within α",
    factor="α(1 − 1/e), in expectation",
    source=SOURCE,
    needs=(
        needs.modular,
        needs.nonnegative,
        needs.limits_and_counts,
        needs.downward_closed,
        needs.known_p,
        _only_capacities,
        needs.disjoint_sets,
    ),
    propose=propose,
    run=run_configuration,
)
