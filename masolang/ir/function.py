"""The questions that stages may ask a set function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from masolang.ir.arrays import NO_ENTRIES, Floats, Ids, Incidence, Mask, PerAgent, Sets
from masolang.ir.curves import Curve
from masolang.ir.domain import Domain
from masolang.ir.oracles import CachedOracle
from masolang.ir.rows import Rows
from masolang.ir.shape import Shape
from masolang.ir.tracker import Tracker

if TYPE_CHECKING:
    from masolang.ir.lifted import Lifted
    from masolang.ir.matroid import Matroid
    from masolang.ir.planes import PlaneContext, Planes
    from masolang.ir.slices import Slices
    from masolang.ir.sums import Term

# A term's multilinear extension. Called with x, a gradient and some pairs or None, it adds its derivatives at x to the
# gradient and returns its value. Given some pairs, it owes only their derivatives.
Extension = Callable[[Floats, Floats, Ids | None], float]


@dataclass(frozen=True, eq=False)
class Links:
    """Weights on pairs of elements. Each is paid if the set parts its pair or else, negated, if the set holds both."""

    weights: Incidence
    parted: bool
    directed: bool  # paid only from inside the set to outside

    @cached_property
    def penalty(self) -> Incidence:
        """The symmetric matrix by which the value is a modular one, less this for each pair inside the set."""
        if not self.parted:
            return self.weights
        n = self.weights.n
        blocks = [self.weights.of(agent) for agent in range(self.weights.values.shape[0] // n)]
        return Incidence(sparse.csr_array(sparse.vstack([block + block.T for block in blocks])), n)


@dataclass(frozen=True, eq=False)
class Function:
    """A set function for each agent. `name` is its name in the language.

    A form must give `value`. Every other answer has a sound default, under which the general methods serve.
    """

    name: str

    # What it is

    def value(self, agent: int, members: Ids) -> float:
        raise NotImplementedError

    def values(self, sets: Sets, wanted: Mask) -> Floats:
        """Each agent's value of its own set. Those of the agents not `wanted` may be any finite number."""
        return np.array([self.value(agent, members) if wanted[agent] else 0.0 for agent, members in enumerate(sets)])

    def joint_value(self, agents: Ids, members: Ids) -> float:
        """The value of all these (agent, element) pairs at once, for a function that can stand under `joint`."""
        raise NotImplementedError

    def singletons(self, agent: int, n: int) -> Floats:
        """The value of each of the n elements alone."""
        return np.array([self.value(agent, np.array([element])) for element in range(n)])

    @property
    def shape(self) -> Shape:
        """What is proven of the function. By default that is nothing."""
        return Shape()

    @property
    def whole(self) -> bool:
        """Whether its data and all its values are whole numbers, so that it is worked out without rounding."""
        return False

    @property
    def same_for_all(self) -> bool:
        """Whether all agents are known to have the same function."""
        return False

    @property
    def callbacks(self) -> Sequence[CachedOracle]:
        """The user's Python functions that it calls."""
        return ()

    # From the form that a model states to those that stages see

    def expanded(self, term: Term) -> tuple[Term, ...]:
        """A term of this function in core forms, which are finite everywhere and equal to it on every feasible set."""
        return (term,)

    def finite_if(self, k: int, n: int) -> Rows | None:
        """Demands on 0/1 rows that a set meets exactly if the function is finite on it. None if it always is."""
        return None

    def negated(self, agents: Mask) -> Function | None:
        """The function with its sign turned for these agents, if its form can hold that."""
        return None

    def clipped(self, least: float, most: float) -> Function:
        """The function with each datum cut back that would, by itself, take the value past one of these limits.

        One limit is infinite. Cutting back to `most` never raises a value, and to `least` never lowers one.
        If nothing changes, the result is this very function.
        """
        return self

    def fresh_estimate(self, agent: int, members: Ids) -> tuple[float, float] | None:
        """If it is worked out on a sample: its value on an independent one, and the standard error of that."""
        return None

    # Its structure, which special methods look for

    @property
    def modular_weights(self) -> PerAgent | None:
        """The weight of each element, if the function is nothing but their sum."""
        return None

    @property
    def fixed_charge(self) -> PerAgent | None:
        """The value of every set but the empty one, if they all have the same."""
        return None

    @property
    def maxima(self) -> tuple[Incidence, PerAgent] | None:
        """The matrix and the targets' weights, if each target counts the best entry that it has in the set."""
        return None

    @property
    def hyperedges(self) -> tuple[Incidence, PerAgent, PerAgent] | None:
        """Members, weights and sizes, if it pays for each target that has members both inside and outside the set."""
        return None

    @property
    def links(self) -> Links | None:
        """The weights, if the function is nothing but a sum over pairs of elements."""
        return None

    @property
    def ranked_matroid(self) -> Matroid | None:
        """The matroid, if the function is its rank."""
        return None

    @property
    def inner_terms(self) -> Sequence[Term]:
        """The terms that the function is built from, such as those inside a wrapper."""
        return ()

    @property
    def outer_curve(self) -> tuple[Curve, PerAgent] | None:
        """The curve and its parameter, if the value is that curve of the sum of `inner_terms`."""
        return None

    @property
    def slices(self) -> Slices | None:
        """The slices that it is taken over. Of the core forms only a worst case has them."""
        return None

    @property
    def takes_least(self) -> bool | None:
        """Whether it is the least of its slices or the greatest. None if it is not a worst case."""
        return None

    @property
    def target_sum(self) -> TargetSum | None:
        """Itself, if it is a sum over targets."""
        return None

    @property
    def stored(self) -> Incidence:
        """Its matrix by element, if it has one. The work of a gain follows the entries in a row."""
        return NO_ENTRIES

    # Search and rounding

    @property
    def compiled(self) -> bool:
        """Whether the kernels can evaluate it. Otherwise a `tracker` follows it, in Python."""
        return self.modular_weights is not None

    def lower(self, k: int, pooled: bool) -> Any:
        """A kernels.lowered.Lowered for k agents, who share one state if `pooled`. This may load Numba.

        A modular function needs none, and neither does one whose value never changes.
        """
        return None

    def tracker(self, agent: int) -> Tracker:
        return Tracker(partial(self.value, agent))

    @property
    def batched(self) -> bool:
        """Whether its tracker finds the gains of all elements at about the cost of one."""
        return False

    def multilinear(self, lifted: Lifted, term: Term) -> Callable[[], Extension] | None:
        """How to build the term's multilinear extension, if it has a closed form. Otherwise it is listed or sampled."""
        return None

    # Bounds

    def planes(self, context: PlaneContext, term: Term, direction: int) -> Planes | None:
        """Planes above `direction` times a term of this function, whose scale is nonnegative. The direction is 1 or -1.

        Without any, bounds come from marginal gains, or from what else the shape tells.
        """
        return None

    @property
    def plane_entries(self) -> float:
        """About how many numbers its planes hold for each pair."""
        return self.stored.entries_per_row

    def cancelling(self, agents: Ids, elements: Ids) -> Floats | None:
        """For each pair, the size of any numbers far larger than the values that may cancel while its gain is found."""
        return None

    # Formulation

    def tables(self, ground: Domain) -> dict[str, Any]:
        """Its numbers, as algebra.tables.LazyTable. Emitted scripts ask for them by name, so none may be withdrawn."""
        return {}

    def formulate(self, site: Any) -> Any:
        """Write its algebra at an algebra.site.Site, and return its value. Without one, its values alone serve."""
        return NotImplemented

    @property
    def formulated_as_stated(self) -> bool:
        """Whether its own algebra is better than that of its core forms."""
        return False


@dataclass(frozen=True, eq=False)
class TargetSum(Function):
    """A weighted sum over targets. Slices can take its targets one by one, so one term serves them all."""

    @property
    def target_sum(self) -> TargetSum:
        return self

    def by_target(self, agents: Ids | int, members: Ids) -> Floats:
        """Each target's unweighted value. For a set of pairs, `agents` has one for each member."""
        raise NotImplementedError

    def weighted(self, weight: PerAgent) -> Function:
        """The sum with other weights."""
        raise NotImplementedError

    def is_over(self, targets: Domain) -> bool:
        """Whether its targets are the members of this set."""
        return False

    @property
    def loads(self) -> Incidence | None:
        """The matrix, if each target's value is just the sum of its column over the set."""
        return None

    @property
    def distances(self) -> Floats | None:
        """Elements by targets, if each target pays its distance to the nearest member, and those form a metric."""
        return None

    def target_planes(self, context: PlaneContext, term: Term, direction: int) -> Any:
        """As `planes`, but a planes.targets.TargetPlanes, which keeps the targets apart."""
        return None

    def formulate_targets(self, site: Any, wanted: PerAgent) -> Any:
        """As `formulate`, for each target's unweighted value. Only those `wanted` need be right."""
        raise NotImplementedError

    @property
    def formulate_greatest(self) -> Callable[..., Any] | None:
        """From (site, wanted, piece, constant), the greatest of slices that are a constant and one target each."""
        return None
