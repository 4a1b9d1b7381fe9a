"""Submodular functions. Each states its local facts, and `Sum` derives the rest."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from masolang.ir.arrays import NO_IDS, Floats, Ids, Incidence, PerAgent, densify, mask_of
from masolang.ir.curves import CERTAIN, Curve
from masolang.ir.domain import Domain, Origin
from masolang.ir.matroids import Matroid
from masolang.ir.oracles import CachedOracle


@dataclass(frozen=True, eq=False)
class Shape:
    """What is proven of a function. Each fact is a bool, or an array of them by agent."""

    monotone: Any = False
    symmetric: Any = False
    modular: Any = False
    nonnegative: Any = False


MONOTONE = Shape(monotone=True, nonnegative=True)
SYMMETRIC = Shape(symmetric=True, nonnegative=True)


@dataclass(frozen=True, eq=False)
class Function:
    """A set function for each agent. `name` is its name in the language. All but oracles are 0 on the empty set."""

    name: str

    @property
    def shape(self) -> Shape:
        return MONOTONE

    def value(self, agent: int, members: Ids) -> float:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Modular(Function):
    weight: PerAgent  # by element, any sign

    @cached_property
    def shape(self) -> Shape:
        return _modular_shape(self.weight.values)

    def value(self, agent: int, members: Ids) -> float:
        return float(self.weight.of(agent)[members].sum())


def _modular_shape(weights: Any) -> Shape:
    if weights.shape[1] == 0:
        return Shape(True, True, True, True)
    least, most = (np.ravel(densify(extreme(axis=1))) for extreme in (weights.min, weights.max))
    return Shape(monotone=least >= 0, symmetric=(least == 0) & (most == 0), modular=True, nonnegative=least >= 0)


@dataclass(frozen=True, eq=False)
class FixedCost(Function):
    cost: PerAgent  # of width 1

    def value(self, agent: int, members: Ids) -> float:
        return float(self.cost.of(agent)[0]) if len(members) else 0.0


@dataclass(frozen=True, eq=False)
class OverTargets(Function):
    """Σ_t weight[t] · g_t(column t of the chosen rows of `matrix`)."""

    matrix: Incidence
    weight: PerAgent
    targets: Domain

    def by_target(self, agents: Ids | int, members: Ids) -> Floats:
        """Each g_t. `agents` is an array, one for each member, under `joint`."""
        raise NotImplementedError

    def value(self, agent: int, members: Ids) -> float:
        return float((self.weight.of(agent) * self.by_target(agent, members)).sum()) if len(members) else 0.0

    def joint_value(self, agents: Ids, members: Ids) -> float:
        return float((self.weight.of(0) * self.by_target(agents, members)).sum())


@dataclass(frozen=True, eq=False)
class SumOfMaxima(OverTargets):
    """`coverage` (a 0/1 matrix) and `facility_location`."""

    def by_target(self, agents: Ids | int, members: Ids) -> Floats:
        return self.matrix.maxima(agents, members)


@dataclass(frozen=True, eq=False)
class SumOfConcave(OverTargets):
    """`saturated_coverage`, `features`, `probabilistic_coverage` and `hypergraph_cut`: a curve of each column's sum."""

    curve: Curve
    parameter: PerAgent  # by target

    @classmethod
    def probabilistic(cls, chance: Incidence, weight: PerAgent, targets: Domain) -> SumOfConcave:
        """1 - Π(1 - p) is 1 - exp(-Σ a) for a = -ln(1 - p)."""
        amounts = chance.csr.copy()
        with np.errstate(divide="ignore"):
            amounts.data = np.minimum(-np.log1p(-amounts.data), CERTAIN)
        unused = PerAgent.constant(0, chance.width)
        return cls("probabilistic_coverage", Incidence(amounts, chance.n), weight, targets, Curve.SATURATE, unused)

    @classmethod
    def hypergraph_cut(cls, member: Incidence, weight: PerAgent, targets: Domain) -> SumOfConcave:
        agents = range(1 if member.shared else member.values.shape[0] // member.n)
        sizes = np.array([member.totals(agent, np.arange(member.n)) for agent in agents])
        return cls("hypergraph_cut", member, weight, targets, Curve.SPLIT, PerAgent(sizes))

    @property
    def shape(self) -> Shape:
        return SYMMETRIC if self.curve is Curve.SPLIT else MONOTONE

    def by_target(self, agents: Ids | int, members: Ids) -> Floats:
        owner = 0 if np.ndim(agents) else int(agents)
        return self.curve(self.matrix.totals(agents, members), self.parameter.of(owner))


@dataclass(frozen=True, eq=False)
class Pairwise(Function):
    """`cut`, and `redundancy` with its minus sign included.

    `weights` is an n by n CSR block with an empty diagonal, symmetric unless `directed`.
    """

    weights: Incidence
    directed: bool = False

    @property
    def is_cut(self) -> bool:
        return self.name == "cut"

    @property
    def shape(self) -> Shape:
        return Shape(symmetric=self.is_cut and not self.directed, nonnegative=self.is_cut)

    @cached_property
    def linear(self) -> PerAgent:
        """The value is `linear` summed over S, less `penalty` summed over the pairs {u, v} inside S."""
        degree = np.asarray(self.weights.csr.sum(axis=1)).reshape(-1, self.weights.n)
        return PerAgent(degree * self.is_cut)

    @cached_property
    def penalty(self) -> Incidence:
        if not self.is_cut:
            return self.weights
        blocks = [self.weights.of(agent) for agent in range(len(self.linear.values))]
        return Incidence(sparse.csr_array(sparse.vstack([block + block.T for block in blocks])), self.weights.n)

    def value(self, agent: int, members: Ids) -> float:
        others, weights = self.weights.stored(agent, members)
        inside = mask_of(members, self.weights.n)[others]
        return float(weights[~inside].sum() if self.is_cut else -weights[inside].sum() / 2)


@dataclass(frozen=True, eq=False)
class Rank(Function):
    matroid: Matroid

    def value(self, agent: int, members: Ids) -> float:
        return float(self.matroid.rank(agent, members))


def _minor(kernel: Floats, members: Ids) -> Floats:
    return np.asarray(kernel[np.ix_(members, members)], np.float64)


@dataclass(frozen=True, eq=False)
class LogDet(Function):
    kernel: Incidence  # dense
    ridge: PerAgent  # of width 1

    def value(self, agent: int, members: Ids) -> float:
        scaled = _minor(self.kernel.of(agent), members) / self.ridge.of(agent)[0]
        return float(np.log1p(np.maximum(np.linalg.eigvalsh(scaled), 0)).sum())


@dataclass(frozen=True, eq=False)
class MutualInformation(Function):
    kernel: Incidence  # dense

    @property
    def shape(self) -> Shape:
        return SYMMETRIC

    @cached_property
    def precision(self) -> Incidence:
        """K⁻¹. As det K_(V∖S) = det K · det (K⁻¹)_S, the value is ½ (ln det K_S + ln det (K⁻¹)_S)."""
        n = self.kernel.n
        inverse = np.linalg.inv(np.asarray(self.kernel.values, np.float64).reshape(-1, n, n))
        return Incidence(((inverse + inverse.transpose(0, 2, 1)) / 2).reshape(-1, n), n)

    def value(self, agent: int, members: Ids) -> float:
        if 2 * len(members) > self.kernel.n:
            members = np.flatnonzero(~mask_of(members, self.kernel.n))
        parts = (np.linalg.slogdet(_minor(side.of(agent), members))[1] for side in (self.kernel, self.precision))
        return float(sum(parts) / 2)


@dataclass(frozen=True, eq=False)
class OracleFunction(Function):
    """A user's SetFunction: one for all agents, or one each. None stands for f = 0."""

    oracles: Sequence[CachedOracle | None]

    @cached_property
    def shape(self) -> Shape:
        def holds(fact: str) -> Any:
            return np.array([oracle is None or getattr(oracle.declared, fact) for oracle in self.oracles])

        monotone, symmetric = holds("monotone"), holds("symmetric")
        starts_nonnegative = np.array([oracle is None or oracle(NO_IDS) >= 0 for oracle in self.oracles])
        return Shape(monotone, symmetric, False, holds("nonnegative") | ((monotone | symmetric) & starts_nonnegative))

    def value(self, agent: int, members: Ids) -> float:
        oracle = self.oracles[agent if len(self.oracles) > 1 else 0]
        return 0.0 if oracle is None else float(oracle(members))


@dataclass(frozen=True, eq=False)
class Concave(Function):
    """`sqrt`, `log1p`, `pow` or `min` of a monotone, nonnegative sum."""

    inner: Sum
    curve: Curve
    parameter: PerAgent  # of width 1

    def value(self, agent: int, members: Ids) -> float:
        return float(self.curve(self.inner.value(agent, members), self.parameter.of(agent)[0]))


@dataclass(frozen=True, eq=False)
class Term:
    """`scale[i] · function`, with scale ≥ 0, of length k, and 0 for the agents that `for` leaves out.

    A `joint` term is an OverTargets function, counted once over all pairs with `scale[0]`.
    """

    function: Function
    scale: Floats
    joint: bool = False
    origin: Origin = field(default_factory=Origin)


@dataclass(frozen=True, eq=False)
class Sum:
    terms: tuple[Term, ...]

    def value(self, agent: int, members: Ids) -> float:
        """One agent's value. Joint terms belong to no agent."""
        own = (term for term in self.terms if not term.joint and term.scale[agent])
        return float(sum(term.scale[agent] * term.function.value(agent, members) for term in own))

    def joint_value(self, agents: Ids, members: Ids) -> float:
        total = 0.0
        for term in self.terms:
            if term.joint and isinstance(term.function, OverTargets):
                total += term.scale[0] * term.function.joint_value(agents, members)
        return float(total)

    def walk(self) -> Iterator[Term]:
        """Every term, those inside wrappers too."""
        for term in self.terms:
            yield term
            if isinstance(term.function, Concave):
                yield from term.function.inner.walk()

    @cached_property
    def shape(self) -> Shape:
        """A fact holds for an agent if it holds for each of its terms, with the modular ones netted first."""
        linear = [(term.scale, term.function) for term in self.terms if isinstance(term.function, Modular)]
        parts = [
            (term.scale == 0, term.function.shape) for term in self.terms if not isinstance(term.function, Modular)
        ]
        if len(linear) > 1 and not all(np.all(function.shape.monotone) for _, function in linear):
            net = sum(scale[:, None] * function.weight.dense for scale, function in linear)
            parts.append((np.False_, _modular_shape(net)))
        else:
            parts += [(scale == 0, function.shape) for scale, function in linear]

        def holds(fact: str) -> Any:
            result = np.True_
            for absent, shape in parts:
                result = result & (absent | getattr(shape, fact))
            return result

        return Shape(holds("monotone"), holds("symmetric"), holds("modular"), holds("nonnegative"))
