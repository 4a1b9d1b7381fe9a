"""Rankings, forced choices, alternatives and limited changes, against enumeration."""

import dataclasses
import itertools
import json
import math

import numpy as np
import pytest

import masolang
from masolang.ir.symmetry import identical_agents
from masolang.runtime.board import Board, RefutedBound
from masolang.solver.solve import carry_over
from tests.support import brute
from tests.support.models import any_model

SEEDS = range(12)
HEIRS = """agents heir = {ann, bob, cy}
ground item = {car, house, piano, watch}
param worth[item] = {car: 5, house: 9, piano: 3, watch: 1}
"""
REVIEWS = """agents reviewer\nground paper\nparam bid[reviewer, paper]
family copies(min = 2, max = 2)\ncapacity cardinality(max = 5)\nmaximize objective modular(bid)"""


def answers_of(model):
    """Every feasible answer as a set of (agent, element), with its value, best first."""
    lifted = model._lifted
    agents, ground = lifted.problem.agents, lifted.problem.ground
    found = [
        ({(agents.given(lifted.agent[p]), ground.given(lifted.element[p])) for p in chosen}, value)
        for chosen, value in brute.feasible_answers(lifted)
    ]
    return sorted(found, key=lambda each: -lifted.sign * each[1])


def pairs(solution):
    return {(agent, element) for agent, elements in solution.assignment.items() for element in elements}


def as_assignment(chosen):
    return {agent: [element for owner, element in chosen if owner == agent] for agent, _ in chosen}


def solvable(seed):
    return next(m for m in (any_model(100 * seed + retry, n=4) for retry in range(100)) if len(answers_of(m)) > 3)


def apart(model, first, second):
    """The least distance over the renamings of identical agents."""
    problem = model._lifted.problem
    classes = [[problem.agents.given(agent) for agent in each] for each in identical_agents(problem)]
    renamings = (
        dict(zip(itertools.chain(*classes), itertools.chain(*orders), strict=True))
        for orders in itertools.product(*map(itertools.permutations, classes))
    )
    return min(len({(names.get(agent, agent), v) for agent, v in first} ^ second) for names in renamings)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_step_of_a_ranking_takes_the_best_of_the_rest(seed):
    model = solvable(seed)
    solution, sign, taken = model.solve(), model._lifted.sign, set()
    for agent, element, gain in solution.ranking():
        before = model.evaluate(as_assignment(taken)).value
        gains = {p: model.evaluate(as_assignment(taken | {p})).value - before for p in pairs(solution) - taken}
        if math.isfinite(before):
            assert gain == pytest.approx(gains[agent, element], abs=1e-8)
            assert sign * gain >= max(sign * each for each in gains.values()) - 1e-8
        taken.add((agent, element))
    assert taken == pairs(solution)


def test_a_ranking_from_an_infinite_start_adds_up_to_the_value():
    source = "ground site\nset town\nparam km[site, town]\nfamily cardinality(max = 2)\nminimize objective nearest(km)"
    solution = masolang.compile(source, {"km": np.array([[0.0, 9, 9], [5, 1, 2], [9, 9, 9]])}).solve()
    assert [(element, gain) for _, element, gain in solution.ranking()] == [(1, 8), (0, -5)]


def test_a_ranking_of_a_worst_case_breaks_ties_by_the_total():
    solution = masolang.compile(f"{HEIRS}family all\nmaximize objective min(modular(worth), over = heir)").solve()
    assert [(element, gain) for _, element, gain in solution.ranking()] == [
        ("house", 0),
        ("car", 0),
        ("piano", 3),
        ("watch", 1),
    ]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_true_loss_lies_between_the_proven_one_and_the_one_found(seed):
    model, rng = solvable(seed), np.random.default_rng(seed)
    solution, problem = model.solve(), model._lifted.problem
    for agent in (None, problem.agents.given(rng.integers(problem.k))):
        element = problem.ground.given(rng.integers(problem.n))
        for ask, taken in ((solution.why_not, True), (solution.why, False)):
            fitting = [
                value
                for chosen, value in answers_of(model)
                if any(v == element and agent in (None, i) for i, v in chosen) == taken
            ]
            why = ask(element, agent)
            if not fitting:
                assert (why.solution.status, why.loss) == ("infeasible", None) and "must" in str(why.conflict)
                continue
            true_loss = model._lifted.sign * (solution.value - fitting[0])
            assert why.least_loss - 1e-8 <= true_loss <= why.loss + 1e-8
            assert {change[1:] for change in why.changes} == pairs(solution) ^ pairs(why.solution)
            assert json.dumps(why.to_dict()) and model.evaluate(why.solution).feasible


def test_among_tied_answers_why_not_gives_one_with_few_changes():
    model = masolang.compile(REVIEWS, {"bid": np.random.default_rng(0).integers(0, 2, (12, 30))})
    solution = model.solve()
    paper = next(paper for paper in range(30) if paper not in solution.assignment[0])
    why = solution.why_not(paper, 0)
    assert why.loss == why.least_loss and ("added", 0, paper) in why.changes
    fewer = model.solve(start=solution, max_changes=len(why.changes) - 1, gap=0).why_not(paper, 0, gap=0)
    assert len(why.changes) <= 8 and (fewer.loss is None or fewer.solution.value <= why.solution.value)


def test_an_unknown_name_gets_the_nearest_spelling():
    solution = masolang.compile(f"{HEIRS}maximize objective sqrt(modular(worth))").solve()
    for names, meant in ((["hose"], "house"), (["car", "bobb"], "bob")):
        with pytest.raises(masolang.MasoError, match=f"did you mean `{meant}`"):
            solution.why_not(*names)


def check_alternatives(model, count, distance):
    left, found = answers_of(model), model.alternatives(count, distance, gap=0)
    for solution in found:
        assert solution.value == pytest.approx(left[0][1], abs=1e-6) and solution.status == "optimal"
        assert pairs(solution) in [chosen for chosen, _ in left]
        left = [each for each in left if apart(model, pairs(solution), each[0]) >= distance]
    assert len(found) == count or not left


@pytest.mark.parametrize("seed", SEEDS)
def test_each_alternative_is_the_best_that_keeps_its_distance(seed):
    check_alternatives(solvable(seed), 3, 1 + seed % 3)


@pytest.mark.parametrize("distance", [1, 3])
@pytest.mark.parametrize(
    "rest",
    [
        "family all\nmaximize objective sqrt(modular(worth))",
        "family all\nminimize objective max(modular(worth), over = heir)",
        "family copies(max = 2)\ncapacity modular(worth) <= 9\nmaximize objective sqrt(modular(worth))",
    ],
)
def test_renaming_identical_agents_gives_no_alternative(rest, distance):
    model = masolang.compile(HEIRS + rest)
    assert [each.tolist() for each in identical_agents(model._lifted.problem)] == [[0, 1, 2]]
    check_alternatives(model, 4, distance)


@pytest.mark.parametrize(
    "difference",
    [
        "capacity for cy: size() <= 1",
        "objective for cy: modular(worth)",
        "param least[heir] = {ann: 1, bob: 1, cy: 2}\ncapacity modular(worth) >= least * used()",
        "param has[heir] = {ann: 1, bob: 1, cy: 2}\nobjective min(modular(worth) + has, over = heir)",
    ],
)
def test_any_difference_tells_agents_apart(difference):
    model = masolang.compile(f"{HEIRS}maximize objective sqrt(modular(worth))\n{difference}")
    assert [each.tolist() for each in identical_agents(model._lifted.problem)] == [[0, 1]]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_best_answer_within_a_number_of_changes(seed):
    model = solvable(seed)
    answers, most = answers_of(model), seed % 4
    start = answers[-1][0]
    solution = model.solve(start=as_assignment(start), max_changes=most, gap=0)
    best = next(value for chosen, value in answers if len(chosen ^ start) <= most)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(best, abs=1e-6))
    assert len(solution.changes) == len(pairs(solution) ^ start) <= most


@pytest.mark.parametrize("as_file", [False, True])
def test_a_start_may_name_what_the_data_no_longer_has(as_file, tmp_path):
    model = masolang.compile(f"{HEIRS}family all\nmaximize objective sqrt(modular(worth))")
    start = {"ann": ["house", "yacht"], "bob": ["car", "watch"], "dee": ["piano"]}
    if as_file:
        rows = (f"{heir},{item}\n" for heir, items in start.items() for item in items)
        (start := tmp_path / "old.csv").write_text("heir,item\n" + "".join(rows))
    solution = model.solve(start=start, max_changes=1)
    assert solution.changes == [("added", "cy", "piano")]
    assert sorted(solution.dropped) == ["heir `dee`", "item `yacht`"] and "`yacht`" in solution.note
    assert model.solve(start=start, max_changes=0).status == "infeasible"
    with pytest.raises(masolang.MasoError, match="not a member"):
        model.solve(start={"ann": ["yacht"]})
    with pytest.raises(masolang.MasoError, match="`start`"):
        model.solve(max_changes=2)


def test_a_question_keeps_the_source_of_the_bound_and_runs_a_forced_method():
    rng = np.random.default_rng(0)
    source = "ground v\nset t\nrelation covers[v, t]\nfamily size() <= 4\nmaximize objective coverage(covers)"
    model = masolang.compile(source, {"covers": rng.random((30, 60)) < 0.2})
    solution = model.solve()
    absent = next(v for v in range(30) if v not in solution.assignment["agent"])
    assert solution.why_not(absent, effort="quick").solution.proved_by == solution.proved_by
    forced = solution.why_not(absent, method="continuous-greedy").solution
    assert forced.method == "continuous-greedy" and "continuous-greedy ran" in forced.note


def test_a_later_answer_that_beats_the_bound_withdraws_it_with_the_guarantee():
    model = masolang.compile("ground v = {a, b}\nmaximize objective size()")
    solved, board = model.solve()._answer.result, Board(model._lifted)
    false = dataclasses.replace(solved, chosen=solved.chosen[:1], value=1.0, bound=1.0)
    board.offer(solved.chosen)
    with pytest.warns(RefutedBound):
        result = carry_over(false, board)
    assert (result.status, result.value, result.bound, result.promise.guarantee) == ("feasible", 2, None, None)
    assert "withdrawn" in result.promise.note
