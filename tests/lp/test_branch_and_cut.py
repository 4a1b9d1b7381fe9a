"""Branch-and-cut against brute force, by each of its engines."""

import numpy as np
import pytest

import masolang
from masolang.lp import program
from masolang.lp.exact.branch_and_cut import branch_and_cut
from masolang.lp.exact.feasibility import find_feasible
from masolang.lp.exact.integer import search_with_highs
from masolang.lp.exact.neighbourhoods import Neighbourhoods
from masolang.lp.exact.region import Region
from masolang.lp.highs import Highs
from masolang.lp.solving import solve_relaxation
from masolang.runtime import effort
from masolang.runtime.board import Board, Guide, RefutedBound
from masolang.runtime.run import Run
from tests.support import brute, models
from tests.support.general import draw_general

ASSIGNMENT = """
agents machine
ground job
param cost[machine, job]
param size[machine, job]
param limit[machine]
family all
capacity knapsack(size, limit)
minimize objective modular(cost)
"""


def assignment(seed, k, n, tightness=0.8):
    rng = np.random.default_rng(seed)
    size = rng.integers(5, 26, (k, n))
    data = {"cost": rng.integers(10, 51, (k, n)), "size": size, "limit": np.floor(tightness * size.sum(1) / k)}
    return masolang.compile(ASSIGNMENT, data=data)._lifted


def solved(lifted, board=None, nodes=None):
    board = board or Board(lifted)
    branch_and_cut(board, Run(), nodes)
    return board


def assert_settled(board):
    """Relative tolerances only, so that tiny optima are checked as closely as large ones."""
    best = brute.optimum(board.lifted)
    assert board.infeasible == (best is None)
    if best is not None:
        assert board.gap <= 1e-6 and board.value == pytest.approx(best, rel=1e-6, abs=1e-18)
        assert all(b is None or board.lifted.sign * (b - best) >= -1e-8 * abs(best) - 1e-18 for *_, b in board.history)


@pytest.mark.parametrize("seed", range(20))
def test_any_model_is_solved_or_refuted(seed):
    assert_settled(solved(models.any_model(seed)._lifted))


@pytest.mark.parametrize("seed", range(100, 104))
def test_so_it_is_when_highs_branches(seed, monkeypatch):
    monkeypatch.setattr(effort, "OWN_TREE_PAIRS", 0)
    assert_settled(solved(models.any_model(seed)._lifted))


@pytest.mark.parametrize("seed", range(18))
def test_signed_terms_worst_cases_and_comparisons(seed, monkeypatch):
    if seed % 9 == 0:
        monkeypatch.setattr(effort, "OWN_TREE_PAIRS", 0)
    assert_settled(solved(draw_general(seed)._lifted))


@pytest.mark.parametrize("unit", [1, 0.1])
def test_highs_counts_a_worst_case_in_steps(unit, monkeypatch):
    monkeypatch.setattr(effort, "OWN_TREE_PAIRS", 0)
    text = "agents who\nground item\nparam w[who, item]\nfamily all\nmaximize objective 3 * min(modular(w), over = who)"
    worth = np.random.default_rng(0).integers(100, 999, (3, 6)) * unit
    assert_settled(solved(masolang.compile(text, {"w": worth})._lifted))


@pytest.mark.parametrize("sense", ["maximize", "minimize"])
def test_copies_and_joint_terms(sense):
    assert_settled(solved(models.draw(0, sense, ["joint", "concave"], ["knapsack"], k=3, n=3, copies=(1, 2))._lifted))


def badly_scaled(seed):
    """A random model whose numbers, entry by entry, lie anywhere from 1e-9 to 1e12."""
    rng = np.random.default_rng(seed)

    def numbers(*shape):
        return rng.uniform(1, 9, shape) * rng.choice([1e-9, 1e-9, 1e-3, 1, 1e5, 1e12], shape)

    terms = ["modular(w)", "fixed_cost(c)", "facility_location(a)", "sqrt(modular(w))", "features(a)"]
    terms += ["saturated_coverage(a, cap)", "min(modular(w), c)", "log1p(facility_location(a))"]
    sense, limits = ("maximize", "") if seed % 2 else ("minimize", "family cardinality(min = 3)")
    text = f"""
    agents who
    ground item
    set spot
    param w[who, item]
    param c[who]
    param a[item, spot]
    param cap[spot]
    param size[who, item]
    param limit[who]
    capacity knapsack(size, limit)
    {limits}
    {sense} objective {" + ".join(rng.choice(terms, rng.integers(1, 3)))}
    """
    size = numbers(2, 5)
    limit = (size * (rng.random((2, 5)) < 0.5)).sum(axis=1)
    data = {"w": numbers(2, 5), "c": numbers(2), "a": numbers(5, 2), "cap": numbers(2), "size": size, "limit": limit}
    return masolang.compile(text, data=data)._lifted


@pytest.mark.parametrize("seed", range(18))
def test_badly_scaled_data(seed, monkeypatch):
    lifted = badly_scaled(seed)
    if seed % 9 == 0:
        monkeypatch.setattr(effort, "OWN_TREE_PAIRS", 0)
    assert_settled(solved(lifted))
    if (best := brute.optimum(lifted)) is not None:
        assert lifted.sign * (solve_relaxation(lifted, Run()).bound - best) >= -1e-9 * abs(best)


@pytest.mark.parametrize("sense", ["maximize", "minimize"])
def test_oracles(sense):
    worth = masolang.SetFunction(lambda s: 2 + len(s) * (6 - len(s)) + sum(s) ** 0.5 - 3 * (2 in s))
    apart = masolang.IndependenceSystem(lambda s: not any(v + 1 in s for v in s), p=2)
    text = f"ground item\noracle worth\noracle apart\nfamily bases(apart)\n{sense} objective worth"
    assert_settled(solved(masolang.compile(text, data={"item": range(6), "worth": worth, "apart": apart})._lifted))


@pytest.mark.parametrize("seed", range(4))
def test_fixing_by_a_guide_keeps_the_optimum(seed):
    lifted = assignment(seed, 2, 8, tightness=1.0)
    board, relaxed = Board(lifted), solve_relaxation(lifted, Run())
    board.steer(Guide(relaxed.x, relaxed.reduced, relaxed.bound, "a relaxation"))
    board.offer(sorted(brute.feasible_answers(lifted), key=lambda answer: answer[1])[seed % 2][0])
    assert_settled(solved(lifted, board))


def test_a_node_budget_gives_a_valid_bound_and_the_same_result_each_time():
    lifted = assignment(1, 4, 30)
    first, second, final = solved(lifted, nodes=40), solved(lifted, nodes=40), solved(lifted)
    assert not first.closed and (first.value, first.bound) == (second.value, second.bound)
    assert first.bound <= final.value == final.bound


def test_no_bound_comes_from_completing_a_start():
    """The start gives only x, and the binaries of the outer cap are left for HiGHS to find."""
    rng, run = np.random.default_rng(2), Run()
    data = {name: rng.integers(1, 40, (3, 9)) for name in "hqu"}
    head = "agents w\nground s\nparam h[w, s]\nparam q[w, s]\nparam u[w, s]\nfamily all\n"
    text = f"{head}minimize objective modular(h) + min(min(modular(q), 50) + min(modular(u), 60), 90)"
    board, heard = Board(masolang.compile(text, data)._lifted), []
    board.offer(board.lifted.pair(np.arange(9) % 3, np.arange(9)))
    region, start = Region(board), board.value
    with Highs(run) as highs:
        found = search_with_highs(region, region.program(highs), start, {}, lambda bound, _: heard.append(-bound))
    assert found.finished and board.value < start
    assert max(heard) <= board.value and -found.bound == pytest.approx(board.value, abs=1)


def test_a_refuted_guide_takes_what_rests_on_it_along():
    lifted = assignment(5, 2, 8, tightness=1.0)
    answers = sorted(brute.feasible_answers(lifted), key=lambda answer: answer[1])
    board, (poor, value) = Board(lifted), answers[-1]
    reduced = np.where(np.arange(lifted.size) == np.setdiff1d(answers[0][0], poor)[0], -1e6, 0.0)
    board.offer(poor)
    board.steer(Guide(np.zeros(lifted.size), reduced, value - 1, "a faulty bound"))
    board.prove(value - 1, "a faulty bound")
    with pytest.warns(RefutedBound):
        solved(lifted, board)
    assert board.value == answers[0][1] == board.bound


def test_the_search_for_any_answer_gives_up_after_its_work(monkeypatch):
    """Cornuéjols and Dawande's market split is out of reach for branching."""
    sizes = np.random.default_rng(0).integers(0, 100, (30, 4))
    text = "ground v\nset t\nparam s[v, t]\nparam half[t]\nparam rest[t]\nfamily cardinality(min = 15, max = 15)\n"
    text += "family knapsack(s, half)\nfamily knapsack(100 - s, rest)\nminimize objective modular(1)"
    half = sizes.sum(axis=0) // 2
    monkeypatch.setattr(effort, "FEASIBILITY_WORK", 1e7)
    lifted = masolang.compile(text, {"s": sizes, "half": half, "rest": 1500 - half})._lifted
    assert find_feasible(lifted, Run()) == (None, False)


def test_a_loose_gap_is_proven_and_true():
    lifted = assignment(2, 3, 16)
    loose = solved(lifted, Board(lifted, 0.03))
    assert loose.gap <= 0.03 and loose.bound <= solved(lifted).value


def test_sifting_reaches_the_same_root(monkeypatch):
    lifted = assignment(3, 12, 100)
    start, expected = find_feasible(lifted, Run())[0], solve_relaxation(lifted, Run()).bound
    monkeypatch.setattr(program, "_IN_PROCESS_ENTRIES", 0)
    with Highs(Run()) as highs:
        wide = program.Program(solve_relaxation(lifted, Run()).formulation, highs, np.isin(range(lifted.size), start))
        assert -wide.solve().bound == pytest.approx(expected)


def test_a_first_order_solve_gives_a_near_point_and_a_true_bound(monkeypatch):
    lifted = models.draw(0, "minimize", ["modular", "coverage"], ["vertex_cover"], k=3, n=20)._lifted
    exact = solve_relaxation(lifted, Run())
    monkeypatch.setattr(program, "_IN_PROCESS_ENTRIES", 0)
    near = solve_relaxation(lifted, Run())
    assert near.status == "stopped" and near.value == pytest.approx(exact.value, rel=1e-3)
    assert 0.999 * exact.value <= near.bound <= exact.value * (1 + 1e-12)


def test_neighbourhoods_improve_a_poor_answer():
    lifted, run = assignment(4, 5, 40, tightness=1.0), Run()
    board = Board(lifted)
    board.offer(find_feasible(lifted, run)[0])
    with Highs(run) as highs:
        assert Neighbourhoods(board, highs, run).improve(1)
    assert board.value <= 1.02 * solved(lifted).value


@pytest.mark.parametrize("seed", range(200, 214))
def test_find_feasible(seed):
    lifted = models.any_model(seed)._lifted
    chosen, infeasible = find_feasible(lifted, Run())
    assert infeasible == (brute.optimum(lifted) is None)
    assert infeasible or lifted.feasible(chosen)


@pytest.mark.parametrize("sense", ["maximize", "minimize"])
@pytest.mark.parametrize("kind", models.FUNCTIONS)
def test_a_model_with_no_pairs(kind, sense):
    text, data = models.write(0, sense, [kind], ["at_least"] if kind == "coverage" else ["forest"])
    lifted = masolang.compile(f"{text}relation none[item]\nfamily allow(none)", {**data, "none": np.zeros(5)})._lifted
    assert_settled(solved(lifted))
    assert solve_relaxation(lifted, Run()).status == ("infeasible" if kind == "coverage" else "optimal")
