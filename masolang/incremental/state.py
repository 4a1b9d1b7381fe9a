"""A changing set of pairs, with incremental values and feasibility for every function and family."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from masolang.incremental.lowering import build_engine, value_when_empty, work_per_pair
from masolang.incremental.slicing import lower_objective
from masolang.incremental.trackers import TermTracker, track
from masolang.ir import NO_IDS, Constraint, Floats, Ids, Mask, Scope, Sum
from masolang.ir.lifted import Lifted
from masolang.kernels import engine as kernels
from masolang.kernels.layout import Form
from masolang.runtime.run import Run

_WORTH_A_THREAD = 1_000_000  # matrix entries
_ENTRIES_BETWEEN_CHECKS = 100_000_000
_PAIRS_BETWEEN_CHECKS = 64  # of those that Python evaluates one by one


def _entries_read(form: Form) -> float:
    return 1 + (form.indptr[-1] / (len(form.indptr) - 1) if form.has("indptr") else form.width)


class State:
    """Starts from `chosen`. Another objective or other constraints than the model's may be given.

    Any pair can be toggled, feasible or not. `fits` knows the limits on takers, the upper limits of all
    linear rows, and the downward-closed families that have no rows (matroids, oracles, and the systems of bases).

    What has come and gone leaves no trace. In the kernels, a value or a change errs by at most about
    (4096 + members + targets) · 2^-53 times the summed sizes of the terms' values just before and after it, and a
    change under a wrapper by 64 times that. An addition to a modular, coverage or facility-location term errs only
    as a plain sum of its own row would.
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
        compiled = [term for term in self.objective.terms if term.function.compiled]
        self._general = [term for term in self.objective.terms if not term.function.compiled]
        self._program = list(lower_objective(lifted, compiled))
        self.engine = build_engine(lifted, self._program, self.constraints)
        self.engine.value = value_when_empty(compiled, lifted.k)
        self.entries_per_pair = sum(map(_entries_read, self.engine.forms))  # about so many numbers, for one evaluation
        self.batched = all(term.function.batched for term in self._general)
        self.trackers = self._fresh_trackers()
        systems = ((constraint, constraint.family.packing) for constraint in self.constraints)
        self.systems = [(rule, family) for rule, family in systems if family is not None and not family.linear]
        self._removable = False
        if len(chosen):
            self.toggle(chosen)

    def _fresh_trackers(self) -> list[TermTracker]:
        return [track(self.lifted, term) for term in self._general]

    @property
    def value(self) -> float:
        return float(self.engine.value + sum(tracker.value for tracker in self.trackers))

    @property
    def chosen(self) -> Ids:
        return np.sort(self.engine.chosen[: self.engine.count]).astype(np.int64)

    @property
    def taken(self) -> Mask:
        """A live view, by pair."""
        return self.engine.taken.view(bool)

    @cached_property
    def work_per_pair(self) -> float:
        """About the nanoseconds of one evaluation in the kernels."""
        return work_per_pair(self.lifted, self._program)

    def members(self, agent: int) -> Ids:
        """The agent's pairs."""
        first = self.lifted.start[agent]
        return self.engine.members[first : first + self.engine.size[agent]].astype(np.int64)

    def allow_removal(self) -> None:
        """Call this before handing `engine` to a kernel that removes pairs."""
        if not self._removable:
            for lowered in self._program:
                if lowered.allow_removal:
                    lowered.allow_removal()
            self._removable = True

    def changes(self, pairs: Ids | None = None, threads: int = 1, out: Floats | None = None) -> Floats:
        """For each pair alone (by default all), the change in value if it is added or, if taken, removed."""
        pairs = np.arange(self.lifted.size) if pairs is None else np.asarray(pairs, np.int64)
        if self.engine.nesting > 1 and self.taken[pairs].any():  # a loss under a wrapper may be found by trying it
            self.allow_removal()
            threads = 1
        if any(term.function.slices is not None for term in self.objective.terms):  # so is any change in slices
            threads = 1
        result = self._each(kernels.CHANGE, pairs, threads, out)
        for tracker in self.trackers:
            result += tracker.changes(pairs)
        return result

    def in_turns(self, pairs: Ids, run: Run, one_by_one: bool = False) -> Iterator[Ids]:
        """The pairs in pieces, each of so little work that the run is checked in time."""
        slow = one_by_one or not self.batched
        size = _PAIRS_BETWEEN_CHECKS if slow else int(_ENTRIES_BETWEEN_CHECKS / (10 + self.entries_per_pair)) + 1
        return run.watching(pairs[start : start + size] for start in range(0, max(len(pairs), 1), size))

    def sweep(self, pairs: Ids, run: Run) -> Floats:
        """`changes`, on the run's threads and under its deadline."""
        result, done = np.empty(len(pairs)), 0
        for some in self.in_turns(pairs, run):
            self.changes(some, run.threads, out=result[done : done + len(some)])
            done += len(some)
        return result

    def toggle_all(self, pairs: Ids, run: Run) -> Floats:
        """`toggle`, under the run's deadline."""
        return np.concatenate([self.toggle(some) for some in self.in_turns(pairs, run, bool(self.trackers))])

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
            result[place] += sum(tracker.toggle(pair) for tracker in self.trackers)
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
            self.trackers = []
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
        for rule, family in self.systems:
            own = rule.scope is Scope.AGENT
            if not own or rule.agents[agent]:
                held = self.members(agent) if own else self.engine.chosen[: self.engine.count]
                elements = self.lifted.element[np.append(held, pair)].astype(np.int64)
                if not family.contains(agent if own else 0, elements):
                    return False
        return True

    def admitter(self) -> Callable[[int], bool]:
        """A faster `fits` for a run of additions: it must be followed by adding each pair that it accepts."""
        if len(self.systems) != 1:
            return lambda pair: bool(self.fits(np.array([pair]))[0])
        (rule, family), lifted = self.systems[0], self.lifted
        own = rule.scope is Scope.AGENT
        builders = {}

        def admit(pair: int) -> bool:
            if not self.fits(np.array([pair]), rows_only=True)[0]:
                return False
            owner = int(lifted.agent[pair]) if own else 0
            if own and not rule.agents[owner]:
                return True
            if owner not in builders:
                builders[owner] = family.builder(owner)
                for element in lifted.element[self.members(owner) if own else self.chosen].tolist():
                    builders[owner](element)
            return builders[owner](int(lifted.element[pair]))

        return admit

    def _each(self, operation: int, pairs: Ids, threads: int = 1, out: Floats | None = None) -> Floats:
        pairs, result = np.ascontiguousarray(pairs, np.int64), np.empty(len(pairs)) if out is None else out
        pairs = pairs if pairs.flags.writeable else pairs.copy()  # Numba would compile anew for a read-only array
        if threads > 1 and len(pairs) * self.entries_per_pair > _WORTH_A_THREAD:
            with ThreadPoolExecutor(threads) as pool:
                parts = np.array_split(pairs, threads), np.array_split(result, threads)
                list(pool.map(lambda ids, out: kernels.each(self.engine, operation, ids, out), *parts))
        elif len(pairs):
            kernels.each(self.engine, operation, pairs, result)
        return result
