"""A changing set of pairs, with incremental values and feasibility for every function and family."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from masolang.families.bases import Bases
from masolang.incremental.lowering import allow_removal, build_engine, is_core
from masolang.incremental.trackers import Tracker, is_batched, track
from masolang.ir import NO_IDS, Constraint, Floats, Ids, Mask, Packing, Sum
from masolang.ir.lifted import Lifted
from masolang.kernels import engine as kernels

_WORTH_A_THREAD = 1_000_000  # matrix entries


class State:
    """Starts from `chosen`. Another objective or other constraints than the model's may be given.

    Any pair can be toggled, feasible or not. `fits` knows the limits on takers, the upper limits of all
    linear rows, and the downward-closed families that have no rows (matroids, oracles, and the systems of bases).
    """

    def __init__(
        self,
        lifted: Lifted,
        chosen: Ids = NO_IDS,
        *,
        objective: Sum | None = None,
        constraints: tuple[Constraint, ...] | None = None,
    ) -> None:
        self.lifted = lifted
        self.objective = lifted.problem.objective if objective is None else objective
        self.constraints = lifted.constraints if constraints is None else constraints
        self.engine = build_engine(lifted, self.objective, self.constraints)
        general = [term for term in self.objective.terms if not is_core(term)]
        self.batched = all(is_batched(term.function) for term in general)
        self._general = general
        self.trackers = self._fresh_trackers()
        systems = ((c.agents, c.family.system if isinstance(c.family, Bases) else c.family) for c in self.constraints)
        self.systems = [
            (agents, family) for agents, family in systems if isinstance(family, Packing) and not family.linear
        ]
        self._removable = False
        self.toggle(chosen)

    def _fresh_trackers(self) -> dict[int, list[tuple[float, Tracker]]]:
        return {
            agent: [(term.scale[agent], track(term.function, agent)) for term in self._general if term.scale[agent]]
            for agent in range(self.lifted.k if self._general else 0)
        }

    @property
    def value(self) -> float:
        general = sum(scale * tracker.value for own in self.trackers.values() for scale, tracker in own)
        return float(self.engine.value + general)

    @property
    def chosen(self) -> Ids:
        return np.sort(self.engine.chosen[: self.engine.count]).astype(np.int64)

    @property
    def taken(self) -> Mask:
        """A live view, by pair."""
        return self.engine.taken.view(bool)

    @property
    def entries_per_pair(self) -> float:
        """About how many numbers one evaluation reads."""
        stored = (vars(form).get("indptr") for form in self.engine.forms)
        widths = (form.width for form in self.engine.forms)
        return sum(1 + (w if ptr is None else ptr[-1] / (len(ptr) - 1)) for ptr, w in zip(stored, widths, strict=True))

    @cached_property
    def work_per_pair(self) -> float:
        """About the nanoseconds of one evaluation in the kernels, from a sample of the pairs."""
        sample = np.linspace(0, self.lifted.size - 1, min(self.lifted.size, 500)).astype(np.int64)
        agents, elements, work = self.lifted.agent[sample].astype(np.int64), self.lifted.element[sample], 15.0
        for form in self.engine.forms:
            arrays = vars(form)
            if "indptr" not in arrays:
                work += 5 + 0.6 * form.width
            elif "second" in arrays or "count" in arrays:
                rows = agents * form.row_stride + elements
                length = (form.indptr[rows + 1] - form.indptr[rows]).sum() / max(len(rows), 1)
                work += 15 + length * (8 if "parameter" in arrays else 1.5)
        return work

    def members(self, agent: int) -> Ids:
        """The agent's pairs."""
        first = self.lifted.start[agent]
        return self.engine.members[first : first + self.engine.size[agent]].astype(np.int64)

    def allow_removal(self) -> None:
        """Call this before handing `engine` to a kernel that removes pairs."""
        if not self._removable:
            allow_removal(self.engine, self.objective)
            self._removable = True

    def changes(self, pairs: Ids | None = None, threads: int = 1) -> Floats:
        """For each pair alone (by default all), the change in value if it is added or, if taken, removed."""
        pairs = np.arange(self.lifted.size) if pairs is None else np.asarray(pairs, np.int64)
        result = self._each(kernels.CHANGE, pairs, threads)
        if self.trackers:
            agents, elements = self.lifted.agent[pairs], self.lifted.element[pairs]
            for agent in np.unique(agents).tolist() if self.lifted.k > 1 else [0]:
                own = np.flatnonzero(agents == agent)
                for scale, tracker in self.trackers[agent]:
                    result[own] += scale * tracker.changes(elements[own])
        return result

    def change(self, pair: int) -> float:
        return float(self.changes(np.array([pair]))[0])

    def toggle(self, pairs: Ids | int) -> Floats:
        """Add or remove each pair in turn, and return each one's change in value.

        From the empty set, that is the greedy vector of this order: a vertex of the base polytope.
        """
        pairs = np.atleast_1d(np.asarray(pairs, np.int64))
        if not self._removable and (self.taken[pairs].any() or len(np.unique(pairs)) < len(pairs)):
            self.allow_removal()
        result = self._each(kernels.TOGGLE, pairs)
        for place, pair in enumerate(pairs.tolist() if self.trackers else ()):
            for scale, tracker in self.trackers[int(self.lifted.agent[pair])]:
                before = tracker.value
                tracker.toggle(int(self.lifted.element[pair]))
                result[place] += scale * (tracker.value - before)
        return result

    def add_fitting(self, pairs: Ids) -> None:
        """Add each pair in turn if it fits."""
        if not self.systems and not self.trackers:
            self._each(kernels.ADD_FITTING, pairs)
            return
        admit = self.admitter()
        for pair in pairs.tolist():
            if admit(pair):
                self.toggle(pair)

    def reset(self, chosen: Ids = NO_IDS) -> None:
        current = self.engine.chosen[: self.engine.count][::-1]
        leaving = current[~np.isin(current, chosen)]
        if self.trackers and len(leaving) > 8:  # trackers add much faster than they remove
            self.trackers = {}
            self.toggle(current.copy())
            self.trackers = self._fresh_trackers()
        else:
            self.toggle(leaving)
        self.toggle(np.asarray(chosen, np.int64)[~self.taken[chosen]])

    def fits(self, pairs: Ids, rows_only: bool = False) -> Mask:
        """For each pair alone, whether it is free and can be added."""
        pairs = np.atleast_1d(np.asarray(pairs, np.int64))
        result = self._each(kernels.FITS, pairs) != 0
        if self.systems and not rows_only:
            for place in np.flatnonzero(result):
                result[place] = self._independent_with(int(pairs[place]))
        return result

    def spare(self, pairs: Ids) -> Mask:
        """For each pair alone, whether it is taken and its removal breaks no linear row or least number of takers."""
        return self._each(kernels.SPARE, np.atleast_1d(np.asarray(pairs, np.int64))) != 0

    def _independent_with(self, pair: int) -> bool:
        agent = int(self.lifted.agent[pair])
        for agents, family in self.systems:
            if agents is None or agents[agent]:
                held = self.engine.chosen[: self.engine.count] if agents is None else self.members(agent)
                elements = self.lifted.element[np.append(held, pair)].astype(np.int64)
                if not family.contains(0 if agents is None else agent, elements):
                    return False
        return True

    def admitter(self) -> Callable[[int], bool]:
        """A faster `fits` for a run of additions: it must be followed by adding each pair that it accepts."""
        if len(self.systems) != 1:
            return lambda pair: bool(self.fits(np.array([pair]))[0])
        (agents, family), lifted = self.systems[0], self.lifted
        builders = {}

        def admit(pair: int) -> bool:
            if not self.fits(np.array([pair]), rows_only=True)[0]:
                return False
            owner = 0 if agents is None else int(lifted.agent[pair])
            if agents is not None and not agents[owner]:
                return True
            if owner not in builders:
                builders[owner] = family.builder(owner)
                for element in lifted.element[self.chosen if agents is None else self.members(owner)].tolist():
                    builders[owner](element)
            return builders[owner](int(lifted.element[pair]))

        return admit

    def _each(self, operation: int, pairs: Ids, threads: int = 1) -> Floats:
        pairs, result = np.require(pairs, np.int64, ["C", "W"]), np.empty(len(pairs))
        if threads > 1 and len(pairs) * self.entries_per_pair > _WORTH_A_THREAD:
            with ThreadPoolExecutor(threads) as pool:
                parts = np.array_split(pairs, threads), np.array_split(result, threads)
                list(pool.map(lambda ids, out: kernels.each(self.engine, operation, ids, out), *parts))
        elif len(pairs):
            kernels.each(self.engine, operation, pairs, result)
        return result
