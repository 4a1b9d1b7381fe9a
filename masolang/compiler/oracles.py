"""Binding an oracle's name to the Python functions that it was given."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from masolang import ir
from masolang.compiler.namespace import Namespace
from masolang.compiler.spot_checks import check_set_function, check_system
from masolang.data.labels import label_of
from masolang.data.members import member_id
from masolang.errors import MasoError, printable
from masolang.families.oracle import OracleFamily
from masolang.functions.oracle import OracleFunction
from masolang.syntax.tree import Name


def set_function(name: Name, namespace: Namespace, audience: ir.Mask | None) -> OracleFunction:
    return OracleFunction(name.value, _oracles(name, ir.SetFunction, namespace, audience))


def independence_system(name: Name, namespace: Namespace, audience: ir.Mask | None) -> OracleFamily:
    return OracleFamily(name.value, namespace.ground, _oracles(name, ir.IndependenceSystem, namespace, audience))


def _oracles(name: Name, kind: type, namespace: Namespace, audience: ir.Mask | None) -> list[ir.CachedOracle | None]:
    """One oracle for all agents, or one for each; an agent outside the audience may have none."""
    given = namespace.value(name.value)
    if not isinstance(given, Mapping):
        return [_checked(name.value, given, kind, namespace)]
    if audience is None:
        message = f"`{name.value}` differs by agent, but `family` constrains the union of all agents' sets"
        raise namespace.error(name.span, message, "write `capacity` to constrain each agent's own set")
    by_agent = {member_id(label_of(agent), namespace.agents): declared for agent, declared in given.items()}
    if lacking := [agent for agent in np.flatnonzero(audience) if agent not in by_agent]:
        message = f"the oracle `{name.value}` has nothing for {printable(namespace.agents.list(lacking))}"
        raise namespace.error(name.span, message, "give every agent one, or name the agents with `for`")
    return [
        _checked(name.value, by_agent[agent], kind, namespace) if takes else None
        for agent, takes in enumerate(audience)
    ]


def _checked(name: str, declared: Any, kind: type, namespace: Namespace) -> ir.CachedOracle:
    if not isinstance(declared, kind):
        hint = f"wrap the function: masolang.{kind.__name__}(fn)" if callable(declared) else None
        raise MasoError(f"here `{name}` must be a masolang.{kind.__name__}, not a {type(declared).__name__}", hint)
    return namespace.once(f"oracle {id(declared)}", name, lambda: _spot_checked(name, declared, namespace.ground))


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
