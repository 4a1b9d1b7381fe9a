"""Search under signed terms, comparisons and worst cases. All data is synthetic."""

import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment

import masolang
from masolang.incremental.state import State
from masolang.ir import Sum
from masolang.ir.lifted import Lifted
from masolang.runtime.board import Board
from masolang.runtime.run import Run
from masolang.search.annealer import Annealer
from masolang.search.construction import construct
from masolang.search.goals import CappedSlices, is_separable, worst_cases
from masolang.search.improvement import break_ties, improve
from masolang.search.sites import siting_of
from masolang.search.suitability import all_is_compiled
from masolang.search.swapping import Swapper
from masolang.search.table import searches_for
from tests.support.brute import close, optimum
from tests.support.general import CONSTRAINTS, OBJECTIVES, draw_general


def compiled_models(seed, **kinds):
    drawn = (draw_general(100 * seed + attempt, **kinds)._lifted for attempt in itertools.count())
    return (lifted for lifted in drawn if all_is_compiled(lifted) and lifted.size and not lifted.impossible)


@pytest.mark.parametrize(("objective", "constraint"), list(zip(itertools.cycle(OBJECTIVES), CONSTRAINTS)))
def test_annealing_from_nothing_reaches_the_optimum(objective, constraint):
    models = compiled_models(0, objective=[objective], constraints=[constraint], k=2, n=4)
    lifted = next(lifted for lifted in models if optimum(lifted) is not None)
    board, run = Board(lifted), Run()
    for _ in range(4):
        annealer = Annealer(lifted, lifted.forced if board.best is None else board.best, run)
        annealer.cool(5e6, agitation=0.2)
        assert annealer.best is None or lifted.feasible(annealer.best)
        board.offer(annealer.best)
    assert close(board.value, optimum(lifted))


@pytest.mark.parametrize("seed", range(12))
def test_any_general_model_of_some_size_is_built_and_improved_without_fault(seed):
    lifted = draw_general(seed, n=45)._lifted
    board = Board(lifted)
    first = None if board.infeasible else construct(lifted, Run())
    assert first is None or board.offer(first)
    improve(board, Run(), guided=False)
    assert first is None or lifted.sign * board.value >= lifted.sign * lifted.value(first)


@pytest.mark.parametrize("kind", OBJECTIVES)
@pytest.mark.parametrize("seed", range(2))
def test_signed_terms_and_worst_cases_follow_any_walk(kind, seed):
    problem = draw_general(seed, objective=[kind], constraints=[])._lifted.problem
    lifted = Lifted(replace(problem, objective=Sum(problem.objective.terms)))  # in core forms, which are finite
    state = State(lifted)
    for pair in np.random.default_rng(seed).integers(lifted.size, size=20):
        before, predicted = state.value, state.change(pair)
        state.toggle(pair)
        assert state.value == pytest.approx(before + predicted, abs=1e-7)
        assert state.value == pytest.approx(lifted.value(state.chosen), abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_capped_slices_follow_any_walk(seed):
    lifted = next(compiled_models(seed, objective=[["worst_agent", "worst_scene"][seed % 2]], constraints=[], k=2))
    (worst,), rng = worst_cases(lifted), np.random.default_rng(seed)
    count = len(worst.slices)
    term = CappedSlices.term(worst.slices, rng.normal(0, 9, count), rng.random(count), slope=0.1, band=4.0 * (seed > 1))
    state = State(lifted, objective=Sum((term,)), constraints=())
    assert is_separable(state.objective) == (seed % 2 == 0)
    for pair in rng.integers(lifted.size, size=30):
        before, predicted = state.value, state.change(pair)
        state.toggle(pair)
        assert state.value == pytest.approx(before + predicted)
        assert state.value == pytest.approx(term.joint_value(lifted.agent[state.chosen], lifted.element[state.chosen]))


SITES = "ground v\nset t\nparam d[v, t]\nparam c[v]\nrelation r[v, t]\nparam e[v, v]\n"
PICK_THREE = {
    "swapping sites": [
        "family cardinality(max = 3)\nminimize objective nearest(d) + modular(c)",
        "family cardinality(max = 3)\nmaximize objective facility_location(d) - modular(c)",
        "family cardinality(min = 3, max = 3)\nfamily require({4})\nmaximize objective coverage(r) - 9 * modular(c)",
        "family cardinality(max = 3)\nfamily coverage(r) >= 15\nminimize objective modular(c)",
    ],
    "covering within a shrinking radius": ["family cardinality(max = 3)\nminimize objective max(nearest(d), over = t)"],
    "tabu swaps": ["family cardinality(max = 3)\nmaximize objective dispersion(e) - modular(c)"],
    "refilling with multipliers on the slices": [
        "family cardinality(max = 3)\nmaximize objective min(coverage(r, w), over = s)"
    ],
}


@pytest.mark.parametrize(("name", "text"), [(name, text) for name, texts in PICK_THREE.items() for text in texts])
def test_each_structure_gets_its_search_which_finds_the_optimum(name, text):
    rng = np.random.default_rng(1)
    data = {"d": rng.random((41, 30)), "c": rng.random(41), "r": rng.random((41, 30)) < 0.2}
    data |= {"e": np.triu(rng.random((41, 41)), 1), "w": rng.random((3, 30))}
    lifted = masolang.compile(SITES + "set s\nparam w[s, t]\n" + text, data)._lifted
    (search,) = searches_for(lifted)
    assert search.name == name
    board = Board(lifted)
    board.offer(construct(lifted, Run()))
    search.improve(board, board.best, Run(), 2e7)
    # Every answer is two pairs and at most one more, and a state prices all the third ones at once.
    state = State(lifted, constraints=())
    for two in itertools.combinations(range(41), 2):
        state.reset(np.array(two))
        values = state.value + state.changes()
        for third in np.flatnonzero(lifted.sign * (values - board.value) > 1e-9):
            assert not lifted.feasible(np.setxor1d(two, [third]))


def test_a_partial_cover_drops_the_columns_that_it_can_spare():
    covers = np.hstack([np.eye(50, dtype=bool), np.zeros((50, 10), bool)])
    covers[:3] = np.arange(60) // 20 == np.arange(3)[:, None]
    source = "ground v\nset t\nrelation r[v, t]\nfamily coverage(r) >= 40\nminimize objective size()"
    board = Board(masolang.compile(source, {"r": covers})._lifted)
    board.offer(np.arange(3, 43))
    search = searches_for(board.lifted)[0]
    search.improve(board, board.best, Run(), 1e6)
    assert (board.found_by, board.value) == ("covering in part by weighted rows", 3)


def test_the_first_answer_spreads_the_jobs_of_identical_machines():
    hours = np.random.default_rng(0).integers(1, 100, 200)
    source = "agents m = 1..7\nground j\nparam p[j]\nfamily all\nminimize objective max(modular(p), over = m)"
    lifted = masolang.compile(source, {"p": hours})._lifted
    assert lifted.value(construct(lifted, Run())) <= 1.02 * hours.sum() / 7


def test_whole_agents_move_under_a_limit_on_their_number():
    points = np.repeat([0, 100, 200], 15) + np.tile(np.arange(15), 3)
    source = "agents s\nground c\nparam d[s, c]\nfamily all\ntotal used() <= 3\nminimize objective modular(d)"
    board = Board(masolang.compile(source, {"d": np.abs(points[:, None] - points)})._lifted)
    board.offer(construct(board.lifted, Run()))
    improve(board, Run(), guided=True)
    assert board.value == 3 * 56


@pytest.mark.parametrize("papers", [5, 30])
def test_a_hard_paper_leaves_no_reviewer_idle(papers):
    score = np.ones((4, papers)) * np.append(1, np.full(papers - 1, 5))
    source = f"""agents r\nground p\nparam s[r, p]\nfamily copies(max = 2)\ncapacity cardinality(max = {papers})
        maximize objective min(modular(s), over = p)"""
    board = Board(lifted := masolang.compile(source, {"s": score})._lifted)
    board.offer(np.append(lifted.pairs_of(0), lifted.pairs_of(1)[0]))
    break_ties(board, Run())
    assert (board.value, len(board.best)) == (2, 2 * papers)


@pytest.mark.parametrize(
    "text",
    [
        "family knapsack(c, 2)\nmaximize objective facility_location(d)",
        "family hitting_set(r)\nminimize objective modular(c)",
        "family coverage(r) >= 25\nminimize objective modular(c)",
        "family bases(uniform(9))\nmaximize objective dispersion(e)",
    ],
)
def test_a_stopped_run_still_builds_an_answer_and_no_search_goes_on(text):
    rng, stop = np.random.default_rng(0), threading.Event()
    data = {"d": rng.random((80, 30)), "c": rng.random(80), "r": rng.random((80, 30)) < 0.2}
    board = Board(masolang.compile(SITES + text, data | {"e": np.triu(rng.random((80, 80)), 1)})._lifted)
    stop.set()
    assert board.offer(construct(board.lifted, Run(stop=stop)))
    for search in searches_for(board.lifted):
        search.improve(board, board.best, Run(stop=stop), 1e18)  # it would never end if it missed the stop
    assert len(board.best)


@pytest.mark.parametrize("term", ["coverage(r, w)", "joint(coverage(r))", "coverage(r, w) - modular(w)"])
def test_agents_that_compete_for_sites_reach_the_optimum(term):
    rng = np.random.default_rng(0)
    source = f"""agents a\nground v\nrelation r[v, v]\nparam w[a, v]
        total size() <= 3\ncapacity size() <= 2\nmaximize objective {term}"""
    data = {"r": sparse.csr_array(rng.random((5, 5)) < 0.35), "w": rng.random((2, 5))}
    lifted = masolang.compile(source, data)._lifted
    swapper = Swapper(lifted, siting_of(lifted), lifted.forced, np.arange(lifted.size), Run())
    swapper.cool(2e6, agitation=0.1)
    assert lifted.feasible(swapper.best)
    assert close(lifted.value(swapper.best), optimum(lifted))


def test_one_deal_solves_the_assignment_of_agents_that_hold_one_element_each():
    cost = np.random.default_rng(0).random((20, 20))
    source = "agents a\nground v\nparam c[a, v]\nfamily all\ncapacity size() == 1\nminimize objective modular(c)"
    lifted = masolang.compile(source, {"c": cost})._lifted
    annealer = Annealer(lifted, lifted.pair(np.arange(20), np.arange(20)), Run())
    annealer.walk.dealing = 1.0
    assert annealer.hold(1e-9, work=0)[1] == 1
    assert close(lifted.value(annealer.best), cost[linear_sum_assignment(cost)].sum())
