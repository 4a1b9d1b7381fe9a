"""Every function in the table against brute force: what it says of itself, its slices, and solving with it."""

import itertools
import math

import numpy as np
import pytest

from masolang.ir.shape import FACTS
from tests.support import brute
from tests.support.every_form import EVERYTHING, SETS, K, N, arguments_of, compiles, ids, model, names, written

ANSWERS = [[ids([0, 3]), ids([1, 2, 4])], [ids([1, 2, 4]), ids([0, 3])], [ids([2]), ids([])]]
WRAPPED = ["sqrt({})", "log1p({})", "pow({}, 0.6)", "min({}, 3)", "log({})"]


def truths(f):
    gains = [f[s | {v}] - f[s] for s in f for v in EVERYTHING]
    excess = [f[s] + f[t] - f[s | t] - f[s & t] for s, t in itertools.combinations(f, 2)]
    return {
        "monotone": min(gains) > -1e-9,
        "decreasing": max(gains) < 1e-9,
        "symmetric": all(abs(f[s] - f[EVERYTHING - s]) < 1e-9 for s in f),
        "submodular": min(excess) > -1e-9,
        "supermodular": max(excess) < 1e-9,
        "modular": max(map(abs, excess)) < 1e-9 and abs(f[frozenset()]) < 1e-9,
        "nonnegative": min(f.values()) > -1e-9,
        "nonpositive": max(f.values()) < 1e-9,
        "normalized": abs(f[frozenset()]) < 1e-9,
    }


def check_what_it_says(objective):
    problem = model(f"maximize objective {objective}")._lifted.problem
    for agent in range(K):
        for term in problem.objective.terms:
            values = {s: term.function.value(agent, ids(s)) for s in SETS}
            true = truths({s: term.scale[agent] * value for s, value in values.items()})
            assert [
                fact for fact in FACTS if np.broadcast_to(getattr(term.shape, fact), K)[agent] and not true[fact]
            ] == []
            assert not term.function.whole or all(value == round(value) for value in values.values())
            assert term.function.singletons(agent, N) == pytest.approx([values[frozenset([v])] for v in range(N)])
        for s in SETS:
            stated = problem.objective.stated.value(agent, ids(s))
            allowed = all(each.family.contains(agent, ids(s)) for each in problem.constraints)
            assert not allowed or problem.objective.value(agent, ids(s)) == pytest.approx(stated)
            assert allowed or not math.isfinite(stated) or any(each.family.allowed for each in problem.constraints)


@pytest.mark.parametrize("name", names("function"))
def test_what_a_function_says_of_itself_is_true(name):
    for arguments in arguments_of(name):
        check_what_it_says(written(name, arguments))
    check_what_it_says(f"-{written(name, arguments)}")


@pytest.mark.parametrize("wrapper", WRAPPED)
def test_what_a_wrapper_says_of_itself_is_true(wrapper):
    check_what_it_says(wrapper.format("coverage(amount > 2, worth) + modular(liked)"))


@pytest.mark.parametrize("name", names("function"))
def test_a_slice_is_the_function_with_its_data_at_that_member(name):
    arguments = arguments_of(name)[-1]

    def scaled(key, factor):
        return f"{factor} * {written(name, arguments | ({key: f'{arguments[key]} * {factor}'} if key else {}))}"

    for key in [None, *(key for key in arguments if key not in ("matroid", "samples"))]:
        if not compiles(f"maximize objective {scaled(key, 0.5)}"):
            continue
        sliced = model(f"maximize objective min({scaled(key, 'boost')}, over = [who, scene])")._lifted.problem
        plain = [model(f"maximize objective {scaled(key, factor)}")._lifted.problem for factor in (1, 0.5)]
        for sets in filter(sliced.feasible, ANSWERS):
            expected = np.transpose([each.agent_values(sets) for each in plain]).ravel()
            for objective in (sliced.objective.stated, sliced.objective):
                assert objective.terms[0].function.slices.values(sets) == pytest.approx(expected)


@pytest.mark.parametrize("name", names("function"))
@pytest.mark.parametrize("sense", ["maximize", "minimize"])
def test_an_exact_solve_finds_the_optimum(name, sense):
    solved = model(f"family cardinality(min = 2, max = 4)\n{sense} objective {written(name, arguments_of(name)[-1])}")
    solution = solved.solve(gap=0, threads=1)
    assert solution.status == "optimal"
    assert brute.close(solution.value, brute.optimum(solved._lifted))
