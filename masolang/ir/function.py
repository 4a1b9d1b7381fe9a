"""The questions that stages may ask a set function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from masolang.ir.arrays import Floats, Ids, Incidence, Mask, PerAgent, Sets
from masolang.ir.curves import Curve
from masolang.ir.domain import Domain
from masolang.ir.oracles import CachedOracle
from masolang.ir.rows import Rows
from masolang.ir.shape import Shape
from masolang.ir.tracker import Tracker

if TYPE_CHECKING:
    from masolang.ir.curves import Curve
    from masolang.ir.lifted import Lifted
    from masolang.ir.matroid import Matroid
    from masolang.ir.planes import PlaneContext, Planes
    from masolang.ir.slices import Slices
    from masolang.ir.sums import Term

# A term's multilinear extension. Called with x, a gradient and some pairs or None, it adds its derivatives at x to the
# gradient and returns its value. Given some pairs, it owes only their derivatives.
Extension = Callable[[Floats, Floats, Ids | None], float]


class Links(NamedTuple):
    """Weights on pairs of elements. Each is paid if the set parts its pair or else, negated, if the set holds both."""

    weights: Incidence
    parted: bool
    directed: bool  # paid only from inside the set to outside


@dataclass(frozen=True, eq=False)
class Function:
    """A set function for each agent. `name` is its name in the language."""

    name: str

    @property
    def shape(self) -> Shape:
        """What is proven of the function. By default that is nothing."""
        return Shape()

    @property
    def modular_weights(self) -> PerAgent | None:
        """The weight of each element, if the function is nothing but their sum."""
        return None

    @property
    def inner_terms(self) -> Sequence[Term]:
        """The terms that the function is built from, such as those inside a wrapper."""
        return ()

    @property
    def whole(self) -> bool:
        """Whether its data and all its values are whole numbers, so that it is worked out without rounding."""
        return False

    @property
    def slices(self) -> Slices | None:
        """The slices that it is taken over. Of the core forms only a worst case has them."""
        return None

    @property
    def takes_least(self) -> bool:
        """Whether a worst case is the least of its slices, and not the greatest."""
        return False

    @property
    def loads(self) -> Incidence | None:
        """The matrix, if each target's value is just the sum of its column over the set."""
        return None

    def expanded(self, term: Term) -> tuple[Term, ...]:
        """A term of this function in core forms, which are finite everywhere and equal to it on every feasible set."""
        return (term,)

    def finite_if(self, k: int, n: int) -> Rows | None:
        """Demands on 0/1 rows that a set meets exactly if the function is finite on it. None if it always is."""
        return None

    def fresh_estimate(self, agent: int, members: Ids) -> tuple[float, float] | None:
        """If it is worked out on a sample: its value on an independent one, and the standard error of that."""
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

    def singletons(self, agent: int, n: int) -> Floats:
        """The value of each of the n elements alone."""
        return np.array([self.value(agent, np.array([element])) for element in range(n)])

    def by_target(self, agents: Ids | int, members: Ids) -> Floats:
        """Each target's unweighted value, for a sum over targets. For pairs, `agents` has one for each member."""
        raise NotImplementedError

    def weighted(self, weight: PerAgent) -> Function:
        """A sum over targets with other weights."""
        raise NotImplementedError

    def value(self, agent: int, members: Ids) -> float:
        raise NotImplementedError

    def values(self, sets: Sets, wanted: Mask) -> Floats:
        """Each agent's value of its own set. Those of the agents not `wanted` may be any finite number."""
        return np.array([self.value(agent, members) if wanted[agent] else 0.0 for agent, members in enumerate(sets)])

    def joint_value(self, agents: Ids, members: Ids) -> float:
        """The value of all these (agent, element) pairs at once, for a function that can stand under `joint`."""
        raise NotImplementedError

    @property
    def maxima(self) -> tuple[Incidence, PerAgent] | None:
        """The matrix and the targets' weights, if each target counts the best entry that it has in the set."""
        return None

    @property
    def pair_penalty(self) -> Incidence | None:
        """The symmetric matrix, if the value is a modular one less this for each pair of elements inside the set."""
        return None

    @property
    def fixed_charge(self) -> PerAgent | None:
        """The value of every set but the empty one, if they all have the same."""
        return None

    def multilinear(self, lifted: Lifted, term: Term) -> Callable[[], Extension] | None:
        """How to build the term's multilinear extension, if it has a closed form. Otherwise it is listed or sampled."""
        return None

    @property
    def outer_curve(self) -> tuple[Curve, PerAgent] | None:
        """The curve and its parameter, if the value is that curve of the sum of `inner_terms`."""
        return None

    def planes(self, context: PlaneContext, term: Term, direction: int) -> Planes | None:
        """Planes above `direction` times a term of this function, whose scale is nonnegative. The direction is 1 or -1.

        Without any, bounds come from marginal gains, or from what else the shape tells.
        """
        return self.target_planes(context, term, direction)

    def target_planes(self, context: PlaneContext, term: Term, direction: int) -> Any:
        """The same as a planes.targets.TargetPlanes, for a sum over targets that stands in slices."""
        return None

    @property
    def plane_entries(self) -> float:
        """About how many numbers its planes hold for each pair."""
        return 0.0

    @property
    def target_count(self) -> int:
        """How many targets its value is summed over."""
        return 0

    def cancelling(self, agents: Ids, elements: Ids) -> Floats | None:
        """For each pair, the size of any numbers far larger than the values that may cancel while its gain is found."""
        return None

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

    def tables(self, ground: Domain) -> dict[str, Any]:
        """Its numbers, as algebra.tables.LazyTable. Emitted scripts ask for them by name, so none may be withdrawn."""
        return {}

    def formulate(self, site: Any) -> Any:
        """Write its algebra at an algebra.site.Site, and return its value. Without one, its values alone serve."""
        return NotImplemented

    def formulate_targets(self, site: Any, wanted: PerAgent) -> Any:
        """The same for each target's unweighted value, of a sum over targets. Only those `wanted` need be right."""
        raise NotImplementedError

    @property
    def formulated_as_stated(self) -> bool:
        """Whether its own algebra is better than that of its core forms."""
        return False

    @property
    def formulates_greatest(self) -> bool:
        """Whether it has `formulate_greatest`."""
        return False

    def formulate_greatest(self, site: Any, wanted: PerAgent, piece: Any, constant: Floats) -> Any:
        """The algebra of the greatest slice, from above, where each is a constant and one target of this piece."""
        raise NotImplementedError

    def worst(self, values: Floats) -> float | None:
        """Of its slices' values, the one that a worst case takes."""
        return None

    def is_over(self, targets: Domain) -> bool:
        """Whether it is a sum over the members of this set."""
        return False

    def links(self, ground: Domain) -> Incidence | None:
        """The pairs of elements that it relates, for drawing them as a graph."""
        return None

    @property
    def callbacks(self) -> Sequence[CachedOracle]:
        """The user's Python functions that it calls."""
        return ()

    @property
    def link_weights(self) -> Links | None:
        """The weights, if the function is nothing but a sum over pairs of elements."""
        return None

    @property
    def hyperedges(self) -> tuple[Incidence, PerAgent, PerAgent] | None:
        """Members, weights and sizes, if it pays for each target that has members both inside and outside the set."""
        return None

    @property
    def ranked_matroid(self) -> Matroid | None:
        """The matroid, if the function is its rank."""
        return None

    @property
    def same_for_all(self) -> bool:
        """Whether all agents are known to have the same function."""
        return False

    @property
    def entries(self) -> int:
        """How many numbers its matrix stores, if it has one by element."""
        return 0

    @property
    def entries_per_element(self) -> float:
        """About how many of them one gain reads."""
        return 0.0

    @property
    def distances(self) -> Floats | None:
        """Elements by targets, if each target pays its distance to the nearest member, and those form a metric."""
        return None
