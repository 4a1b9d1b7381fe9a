"""A conflict is infeasible by itself, and feasible without any one statement or clause that it names."""

import json

import numpy as np
import pytest

import masolang
from masolang.explain import conflict as conflicts
from masolang.explain.arguments import argue
from masolang.explain.conflict import explain_infeasibility
from masolang.explain.rules import with_clauses, with_statements
from masolang.ir.lifted import Lifted
from masolang.runtime.run import Run
from tests.support import models
from tests.support.brute import optimum
from tests.support.general import draw_general


def explained(source, **data):
    return explain_infeasibility(masolang.compile(source, data)._lifted, Run())


def lines(conflict):
    return [culprit.origin.line for culprit in conflict.culprits]


def feasible(problem):
    return optimum(Lifted(problem)) is not None


def crowded(seed):
    rng = np.random.default_rng(seed)
    if seed % 4 == 0:
        family, capacity = (
            rng.choice(["at_most", "knapsack"], 1),
            rng.choice(["at_most", "allow", "require", "at_least"], 3),
        )
        return models.draw(seed, "maximize", ["modular"], family, capacity, k=3, n=3, copies=(seed // 4 % 3, 2))
    family, capacity = rng.choice(models.FAMILIES, 2), rng.choice(models.FAMILIES, 1 + seed % 2)
    return models.draw(seed, "maximize", ["modular"], family, capacity, k=1 + seed % 2, n=4)


@pytest.mark.parametrize("seed", range(14))
def test_conflicts_are_infeasible_and_minimal(seed, monkeypatch):
    lifted = crowded(seed)._lifted
    problem = lifted.problem
    if optimum(lifted) is not None:
        assert argue(lifted) is None
        return
    selections = []
    search = conflicts._fewest_clauses
    monkeypatch.setattr(conflicts, "_fewest_clauses", lambda *given: selections.append(search(*given)) or selections[0])
    conflict = explain_infeasibility(lifted, Run())
    statements = [one for one in (*problem.constraints, problem.copies) if one and one.origin.line in lines(conflict)]
    assert conflict.minimal
    assert not feasible(with_statements(problem, statements))
    for statement in statements:
        assert feasible(with_statements(problem, [other for other in statements if other is not statement]))
    for selection in selections:
        assert not feasible(with_clauses(problem, selection))
        for rule, kept in selection.items():
            for place in range(len(kept) * (rule.origin.text[:5] != "allow")):
                assert feasible(with_clauses(problem, {**selection, rule: np.delete(kept, place)}))


REVIEWS = """\
agents reviewer = 1..{reviewers}
ground paper = 1..{papers}
relation bid[reviewer, paper]
family cardinality(max = 100000)
family copies(min = 3, max = 3)
capacity cardinality(max = {load})
capacity allow(bid)
maximize objective modular(1)
"""


def test_totals():
    conflict = explained(REVIEWS.format(reviewers=11, papers=33, load=5), bid=np.ones((11, 33)))
    assert conflict.reason == "the 33 papers need 99 assignments (line 5), but the 11 reviewers can take 55 (line 6)"
    assert (lines(conflict), conflict.minimal) == ([5, 6], True)


def test_papers_whose_only_reviewers_are_full():
    bid = np.ones((200, 300))
    bid[3:, 10:16] = 0
    conflict = explained(REVIEWS.format(reviewers=200, papers=300, load=5), bid=bid)
    assert (lines(conflict), conflict.minimal) == ([5, 6, 7], True)
    assert [clause.member for clause in conflict.culprits[0].clauses] == ["11", "12", "13", "14", "15", "16"]
    assert "papers 11, 12, 13, 14 and 2 more need 18 assignments (line 5)" in conflict.reason
    assert len(json.dumps(conflict.to_dict())) < 3000


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ("family spanning_tree", "must join a to c, d"),
        ("family path(a, d)", "must join a to d"),
        ("family all\ncapacity knapsack(4, 3)", "fits no who that may take it"),
        ("family all\ncapacity knapsack(4, 5)", "takes at least 12 of room, but the whos can take 10"),
        ("capacity cardinality(min = 2)", "need 4 assignments (line 3), but the 3 roads can give 3"),
        ("capacity require({(a, b)})", "road (a, b) needs 2 assignments (line 3), but can have at most 1"),
        ("family all\nfamily forest", "no answer meets these statements together"),
    ],
)
def test_reasons(statements, words):
    source = "agents who = {ann, bob}\nground road = {(a, b), (b, a), (c, d)}\n"
    assert words in str(explained(f"{source}{statements}\nmaximize objective modular(1)"))


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(conflicts, "_WORK", 0)
    conflict = explained(REVIEWS.format(reviewers=11, papers=33, load=5), bid=np.ones((11, 33)))
    assert not conflict.minimal
    assert lines(conflict) == [4, 5, 6, 7]
    assert "cut short" in str(conflict)


CLASS = """\
agents team = 1..3
ground student = 1..7
set gender = {f, m}
set skill = {art, maths, music}
relation is[student, gender] = {1: {f}, 2: {f}, 3: {f}, 4: {m}, 5: {m}, 6: {m}, 7: {m}}
relation has[student, skill] = {1: {art}, 2: {maths}}
param fee[team, student] = {1: {1: 2}} default 3
param km[student, skill] = {1: {art: 1}, 2: {maths: 1}} default inf
"""


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ("capacity quota(is, min = 2)", ["need 4 of gender f between them (line 9)", "team 1 needs 2 of gender f"]),
        ("capacity for each gender: modular(is) >= 2", ["can have only 3", "team 2 needs 2 of gender f"]),
        (
            "family all\ncapacity quota(is, max = 1)",
            ["at least 4 of gender m", "3 can have at most 1 of gender m"],
        ),
        ("family all\ntotal modular(fee) <= 19", ["at most 19 (line 10), but what must be taken makes it 20"]),
        ("family coverage(has) + size() >= 10", ["at least 10 (line 9), but is 9 even with everything taken"]),
        ("total for each skill: coverage(has) >= 1", ["the value for skill music must", "(line 9): for skill music"]),
        ("objective -joint(nearest(km))", ["nothing can serve skill music", "must be finite: skill music must be"]),
        (
            "family all\ncapacity size() <= 3\ntotal used() <= 2",
            ["`used() <= 2` (line 11)", "at most 3 students", "3 more"],
        ),
    ],
)
def test_the_new_forms_are_explained_by_line_and_member(statements, words):
    conflict = explained(f"{CLASS}{statements}\nmaximize objective size()")
    assert conflict.minimal and all(word in str(conflict) for word in words), conflict
    json.dumps(conflict.to_dict())


@pytest.mark.parametrize("seed", range(12))
def test_no_short_proof_is_found_against_a_feasible_model_of_the_new_forms(seed):
    lifted = draw_general(seed, k=1 + seed % 2, n=4)._lifted
    if optimum(lifted) is not None:
        assert argue(lifted) is None
        return
    conflict = explain_infeasibility(lifted, Run())
    origins = [culprit.origin for culprit in conflict.culprits]
    kept = [one for one in (*lifted.problem.constraints, lifted.problem.copies) if one and one.origin in origins]
    assert not feasible(with_statements(lifted.problem, kept))
