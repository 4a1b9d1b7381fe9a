"""Functions and families that write no algebra of their own, and cuts on numbers of very different sizes."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import masolang
from masolang.algebra.size import size_of
from masolang.ir import Constraint, Family, Function, Scope, Sum, Term
from masolang.ir.lifted import Lifted
from masolang.ir.shape import Shape
from masolang.lp.formulating import formulate
from masolang.runtime.run import Run
from tests.algebra.test_lowering import assert_true_optimum
from tests.support import brute


def noise(*numbers):
    return float(np.random.default_rng([int(number) for number in numbers]).normal())


@dataclass(frozen=True, eq=False)
class Erratic(Function):
    def value(self, agent, members):
        return noise(agent, *sorted(members))

    def joint_value(self, agents, members):
        return noise(0, *sorted(10 * agents + members))


@dataclass(frozen=True, eq=False)
class Squared(Function):
    @property
    def shape(self):
        return Shape(supermodular=True, monotone=True, nonnegative=True, normalized=True)

    def value(self, agent, members):
        return float((members + 1).sum() ** 2) / 10


@dataclass(frozen=True, eq=False)
class EvenSum(Family):
    @property
    def linear(self):
        return False

    def violations(self, agent, members):
        return ["odd"] if (members + 1).sum() % 2 else []


def plain(sense, n=4):
    source = f"agents who = 1..2\nground item\nparam w[item]\n{sense} objective modular(w)"
    return masolang.compile(source, {"w": np.resize([1.5, -2.0, 0.5, -1.0], n)})._instance.problem


def with_term(problem, function, scope=Scope.AGENT):
    return Lifted(replace(problem, objective=Sum((*problem.objective.terms, Term(function, np.ones(2), scope)))))


@pytest.mark.parametrize("sense", ["maximize", "minimize"])
@pytest.mark.parametrize("scope", list(Scope))
def test_a_function_of_no_known_shape_has_its_true_optimum(sense, scope):
    assert_true_optimum(formulate(with_term(plain(sense), Erratic("erratic"), scope), integer=True))


def test_too_many_sets_to_list_are_foreseen_and_refused():
    lifted = with_term(plain("maximize", n=40), Erratic("erratic"))
    assert size_of(lifted).nonzeros > 1e12
    with pytest.raises(masolang.MasoError, match="too many sets"):
        formulate(lifted)


@pytest.mark.parametrize("sense", ["maximize", "minimize"])
def test_a_supermodular_function_has_its_true_optimum_by_cuts(sense):
    formulation = formulate(with_term(plain(sense), Squared("squared")), integer=True)
    assert not formulation.exact
    assert_true_optimum(formulation)


@pytest.mark.parametrize("scope", [Scope.UNION, Scope.AGENT])
def test_a_family_known_only_by_its_test_has_its_true_optimum(scope):
    problem = plain("maximize", n=3)
    problem = replace(problem, objective=Sum((replace(problem.objective.terms[0], scale=np.array([1.0, -1.0])),)))
    agents = {"agents": np.ones(2, bool)} if scope is Scope.AGENT else {}
    constraint = Constraint(EvenSum("even_sum", problem.ground), scope, **agents)
    assert_true_optimum(formulate(Lifted(replace(problem, constraints=(constraint,))), integer=True))


@pytest.mark.parametrize("sense", ["maximize", "minimize"])
@pytest.mark.parametrize(
    "term",
    ["sqrt(modular(w))", "log1p(modular(w))", "pow(modular(w), 0.1)", "sqrt(facility_location(s))", "log_det(k)"],
)
@pytest.mark.parametrize("seed", range(3))
def test_no_cut_removes_an_answer_on_ugly_numbers(seed, term, sense):
    rng = np.random.default_rng(seed)
    sizes = rng.random(5) * 10.0 ** rng.choice([-12, -6, 0, 0, 9, 15], 5)
    data = {"w": sizes, "s": sizes[:, None] * rng.random((5, 3)), "k": np.diag(sizes)}
    source = f"ground item\nset spot\nparam w[item]\nparam s[item, spot]\nparam k[item, item]\n{sense} objective {term}"
    lifted = masolang.compile(source, data)._lifted
    formulation, inner = (
        formulate(lifted, integer=True),
        Sum(tuple(lifted.problem.objective.terms[0].function.inner_terms)),
    )
    (separator,), blocks = formulation.separators, {block.name: block for block in formulation.columns}
    value = next(block for block in formulation.columns if formulation.cost[block.span].any())
    points = formulation.upper * rng.random((6, len(formulation.cost))) ** 4
    cuts = [separator.first(len(formulation.cost), Run()), *(separator.candidates(point, Run()) for point in points)]
    for chosen, worth in brute.feasible_answers(lifted):
        point = np.zeros(len(formulation.cost))
        point[chosen], point[value.span] = 1, worth
        if "level" in blocks:
            point[blocks["level"].span] = inner.value(0, chosen)
        assert np.all(point <= formulation.upper * (1 + 2**-50))
        for matrix, upper in cuts:
            assert np.all(matrix @ point - upper <= 2**-50 * (abs(matrix) @ point))
