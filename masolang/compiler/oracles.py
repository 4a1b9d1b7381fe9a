"""Binding an oracle's name to the Python functions that it was given."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from masolang import ir
from masolang.compiler.scope import Scope
from masolang.compiler.spot_checks import check_set_function, check_system
from masolang.data.labels import label_of
from masolang.data.members import member_id
from masolang.errors import MasoError, printable
from masolang.families.oracle import OracleFamily
from masolang.functions.oracle import OracleFunction
from masolang.syntax.tree import Name


def set_function(name: Name, scope: Scope, audience: ir.Mask | None) -> OracleFunction:
    return OracleFunction(name.value, _oracles(name, ir.SetFunction, scope, audience))


def independence_system(name: Name, scope: Scope, audience: ir.Mask | None) -> OracleFamily:
    return OracleFamily(name.value, scope.ground, _oracles(name, ir.IndependenceSystem, scope, audience))


def _oracles(name: Name, kind: type, scope: Scope, audience: ir.Mask | None) -> list[ir.CachedOracle | None]:
    """One oracle for all agents, or one for each; an agent outside the audience may have none."""
    given = scope.value(name.value)
    if not isinstance(given, Mapping):
        return [_checked(name.value, given, kind, scope)]
    if audience is None:
        message = f"`{name.value}` differs by agent, but `family` constrains the union of all agents' sets"
        raise scope.error(name.span, message, "write `capacity` to constrain each agent's own set")
    by_agent = {member_id(label_of(agent), scope.agents): declared for agent, declared in given.items()}
    if lacking := [agent for agent in np.flatnonzero(audience) if agent not in by_agent]:
        message = f"the oracle `{name.value}` has nothing for {printable(scope.agents.list(lacking))}"
        raise scope.error(name.span, message, "give every agent one, or name the agents with `for`")
    return [
        _checked(name.value, by_agent[agent], kind, scope) if takes else None for agent, takes in enumerate(audience)
    ]


def _checked(name: str, declared: Any, kind: type, scope: Scope) -> ir.CachedOracle:
    if not isinstance(declared, kind):
        hint = f"wrap the function: masolang.{kind.__name__}(fn)" if callable(declared) else None
        raise MasoError(f"here `{name}` must be a masolang.{kind.__name__}, not a {type(declared).__name__}", hint)
    return scope.once(f"oracle {id(declared)}", name, lambda: _spot_checked(name, declared, scope.ground))


def _spot_checked(name: str, declared: Any, ground: ir.Domain) -> ir.CachedOracle:
    if not callable(declared.fn):
        raise MasoError(f"the oracle `{name}` needs a function, not a {type(declared.fn).__name__}")
    oracle = ir.CachedOracle(name, declared, ground)
    if isinstance(declared, ir.SetFunction):
        check_set_function(oracle)
    elif isinstance(declared.p, Real) and 1 <= float(declared.p) < np.inf:
        check_system(oracle)
    else:
        raise MasoError(f"the oracle `{name}` needs a finite p of at least 1, not {declared.p!r}")
    return oracle
