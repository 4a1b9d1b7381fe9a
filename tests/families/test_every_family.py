"""Every family and matroid in the tables against brute force: what it says of itself, and solving with it."""

import pytest

from tests.support import brute
from tests.support.every_form import EVERYTHING, SETS, arguments_of, ids, model, names, statements_for

NAMES = [*names("family"), *names("matroid")]


def maximal(sets):
    return [s for s in sets if not any(s < t for t in sets)]


def check_what_it_says(family, agent):
    sets = {s for s in SETS if family.contains(agent, ids(s))}
    obeying = {s for s in SETS if not any(rows.violations(agent, ids(s)) for rows in family.rows)}
    assert sets <= obeying
    assert sets == obeying or not family.linear or family.allowed or family.required
    assert not family.downward_closed or all(s - {v} in sets for s in sets for v in s)
    assert not family.upward_closed or all(s | {v} in sets for s in sets for v in EVERYTHING)
    assert all(family.may_take(agent)[ids(s)].all() for s in sets)
    assert family.size_limit is None or all(len(s) <= family.size_limit.of(agent)[0] for s in sets)
    if (p := family.p(agent)) is not None:
        for part in SETS:
            sizes = [len(s) for s in maximal([s for s in sets if s <= part])]
            assert max(sizes) <= p * min(sizes)
    if sets and (beta := family.blocker(agent)) is not None:
        blockers = [b for b in SETS if all(b & s for s in sets)]
        assert all(len(b) <= beta for b in blockers if not any(other < b for other in blockers))


@pytest.mark.parametrize("name", NAMES)
def test_what_a_family_says_of_itself_is_true(name):
    for arguments in arguments_of(name):
        for constraint in model(statements_for(name, arguments))._lifted.problem.constraints:
            for agent in constraint.owners:
                check_what_it_says(constraint.family, agent)


@pytest.mark.parametrize("name", NAMES)
def test_an_exact_solve_finds_the_optimum(name):
    solved = model(statements_for(name, arguments_of(name)[-1]).replace("capacity ", "capacity for 1: "))
    solution, optimum = solved.solve(gap=0, threads=1), brute.optimum(solved._lifted)
    assert solution.status == ("infeasible" if optimum is None else "optimal")
    assert optimum is None or brute.close(solution.value, optimum)
