"""Reads a fractional assignment from a solved Pyomo model, a solved cvxpy problem or a mapping."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from masolang.errors import MasoError, did_you_mean, quoted
from masolang.ir import Domain, Floats
from masolang.ir.lifted import Lifted

_SLACK = 1e-3  # first-order solvers overshoot their bounds by about this much
_FOREIGN = "make it with this model's `to_pyomo` or `to_cvxpy`"


def library_of(thing: Any) -> str:
    """The package that an object's class comes from, found without importing any."""
    return next(
        (name for kind in type(thing).__mro__ if (name := kind.__module__.partition(".")[0]) in ("pyomo", "cvxpy")), ""
    )


def read_fractional(lifted: Lifted, thing: Any) -> Floats:
    """A share in [0, 1] for each pair."""
    library = library_of(thing)
    if library == "cvxpy":
        table = _of_cvxpy(lifted, thing)
        agent, element = np.nonzero(table)
        return _by_pair(lifted, agent, element, table[agent, element])
    if library == "pyomo":
        triples = list(_of_pyomo(lifted, thing))
    elif isinstance(thing, Mapping):
        triples = list(_of_mapping(lifted, thing))
    else:
        wanted = "a solved Pyomo model, a solved cvxpy problem or a mapping such as {agent: {member: share}}"
        raise MasoError(f"`round` takes {wanted}, not {type(thing).__name__}")
    columns = np.array(triples, np.float64).reshape(-1, 3).T
    return _by_pair(lifted, columns[0].astype(np.int64), columns[1].astype(np.int64), columns[2])


def _by_pair(lifted: Lifted, agent: Any, element: Any, share: Floats) -> Floats:
    problem, pairs = lifted.problem, lifted.pair(agent, element)
    repeated = np.ones(len(share), bool)
    repeated[np.unique(agent * lifted.n + element, return_index=True)[1]] = False
    faults = (
        (~((share >= -_SLACK) & (share <= 1 + _SLACK)), "but it must lie between 0 and 1"),
        ((pairs < 0) & (share > _SLACK), "but `allow` rules that pair out"),
        (repeated, "but that pair already has one"),
    )
    for marked, fault in faults:
        for place in np.flatnonzero(marked)[:1]:
            who, what = quoted(problem.agents.show(agent[place])), quoted(problem.ground.show(element[place]))
            raise MasoError(f"the share of {who} in {what} is {share[place]:g}, {fault}")
    x = np.zeros(lifted.size)
    x[pairs[pairs >= 0]] = np.clip(share[pairs >= 0], 0, 1)
    return x


def assignment_variable(problem: Any) -> Any:
    """The variable "x" of a cvxpy problem, or that variable itself."""
    found = [variable for variable in getattr(problem, "variables", list)() if variable.name() == "x"]
    if len(found) != 1:
        raise MasoError('that cvxpy problem must have exactly one variable named "x"', _FOREIGN)
    return found[0]


def _of_cvxpy(lifted: Lifted, problem: Any) -> Floats:
    x = assignment_variable(problem)
    if x.shape != (lifted.k, lifted.n):
        raise MasoError(f'its "x" has the shape {x.shape}, but this model\'s has {(lifted.k, lifted.n)}', _FOREIGN)
    if x.value is None:
        if status := getattr(problem, "status", None):
            raise MasoError(f"that cvxpy problem has no solution to round: its status is {status}")
        raise MasoError("that cvxpy problem has not been solved", "call its `solve()` first")
    return np.asarray(x.value, np.float64)


def _of_pyomo(lifted: Lifted, block: Any) -> Iterator[tuple[int, int, float]]:
    x: Any = getattr(block, "x", None)
    if not hasattr(x, "extract_values") or not x.is_indexed():
        raise MasoError("that Pyomo model has no indexed variable `x`", _FOREIGN)
    values = x.extract_values()
    if not _is_solved(block):
        raise MasoError("that Pyomo model has not been solved", 'solve it first: SolverFactory("appsi_highs").solve(m)')
    agents, ground = _Finder(lifted.problem.agents), _Finder(lifted.problem.ground)
    first = next(x.index_set().subsets()).dimen or 1  # Pyomo flattens members that are tuples
    for key, value in values.items():
        if not isinstance(key, tuple) or len(key) <= first:
            raise MasoError("that Pyomo model's `x` is not indexed by agent and element", _FOREIGN)
        agent, element = (part[0] if len(part) == 1 else part for part in (key[:first], key[first:]))
        # A solver leaves a variable that is in no row without a value.
        yield agents.id(agent), ground.id(element), (x[key].lb or 0.0) if value is None else value


def _is_solved(block: Any) -> bool:
    """Whether a variable that the solver had to decide has a value."""
    from pyomo.environ import Var

    undecided = [one for one in block.component_data_objects(Var) if not one.fixed and one.ub != 0]
    return not undecided or any(variable.value is not None for variable in undecided)


def _of_mapping(lifted: Lifted, shares: Mapping[Any, Any]) -> Iterator[tuple[int, int, float]]:
    agents, ground = _Finder(lifted.problem.agents), _Finder(lifted.problem.ground)
    for key, value in shares.items():
        if isinstance(value, Mapping):
            yield from ((agents.id(key), ground.id(member), _number(share, member)) for member, share in value.items())
        elif isinstance(value, list | tuple | set | frozenset):
            yield from ((agents.id(key), ground.id(member), 1.0) for member in value)
        elif lifted.k == 1 and ground.find(key) is not None:
            yield 0, ground.id(key), _number(value, key)
        elif isinstance(key, tuple) and len(key) > 1:
            yield agents.id(key[0]), ground.id(key[1] if len(key) == 2 else key[1:]), _number(value, key)
        else:
            raise MasoError(f"{quoted(key)} is no (agent, member) pair", "or give {agent: {member: share}}")


def _number(share: Any, key: Any) -> float:
    if not isinstance(share, Real | np.bool_):
        raise MasoError(f"the share for {quoted(key)} must be a number, not {quoted(repr(share))}")
    return float(share)


class _Finder:
    """Finds a member by the object that was given for it, or by its text."""

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        self.known = {} if domain.objects is None else {given: place for place, given in enumerate(domain.objects)}

    def find(self, member: Any) -> int | None:
        if isinstance(member, list):
            member = tuple(member)
        if (place := self.known.get(member)) is not None:
            return place
        return self.domain.ids.get(tuple(map(str, member)) if isinstance(member, tuple) else str(member))

    def id(self, member: Any) -> int:
        if (place := self.find(member)) is None:
            hint = did_you_mean(str(member), map(self.domain.show, range(len(self.domain))))
            raise MasoError(f"{quoted(member)} is not a member of `{self.domain.name}`", hint)
        return place
