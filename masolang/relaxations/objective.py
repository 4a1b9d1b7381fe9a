"""Sends each term of an objective to the rows of its core form."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from masolang.families.matroids.laminar import Laminar
from masolang.families.matroids.uniform import Uniform
from masolang.functions.concave import SumOfConcave
from masolang.functions.fixed_cost import FixedCost
from masolang.functions.maxima import SumOfMaxima
from masolang.functions.modular import Modular
from masolang.functions.pairwise import Pairwise
from masolang.functions.rank import Rank
from masolang.functions.wrappers import Concave
from masolang.ir import Curve, Floats, Sum, Term
from masolang.relaxations.builder import Builder, Entries, Value, common_step, each, entries, joined, summed, written
from masolang.relaxations.curved_forms import Curved, above_curve, lovasz_of_curve, under_curve
from masolang.relaxations.families import independent
from masolang.relaxations.general_forms import Marginals, general
from masolang.relaxations.linear_forms import capped, hyperedges, maxima, pairwise
from masolang.relaxations.loads import Loads, agent_loads, scale_text, target_loads
from masolang.relaxations.scope import Scope


def value_of(builder: Builder, term: Term) -> Value:
    function, lifted = term.function, builder.lifted
    match function:
        case Modular():
            pairs, over = np.arange(lifted.size), summed(builder.pair_axes(lifted.forced))
            formula = f"{over}{scale_text(term)}{written(term.origin, 'w')} · {builder.x}"
            return Value(entries(lifted.agent, pairs, lifted.weights(Sum((term,)))), formula)
        case FixedCost():
            loads = agent_loads(builder, term, np.ones(lifted.size))
            return maxima(builder, loads, "open", "whether the agent gets anything")
        case SumOfMaxima():
            name = "covered" if function.name == "coverage" else "served"
            loads = target_loads(builder, term, function)
            return maxima(builder, loads, name, f"whether the {function.targets.name} is {name}")
        case SumOfConcave():
            loads = target_loads(builder, term, function)
            return _of_sums(builder, loads, function.curve, function.parameter.at(loads.agent, loads.target))
        case Pairwise():
            return pairwise(builder, term, function)
        case Concave():
            return _wrapper(builder, term, function)
        case Rank():
            return _rank(builder, term, function)
    return general(builder, term)[0]


def _of_sums(builder: Builder, loads: Loads, curve: Curve, parameter: Floats) -> Value:
    if curve is Curve.SPLIT:
        return hyperedges(builder, loads, parameter)
    if curve is Curve.MIN:
        return capped(builder, loads, parameter, written(loads.origin, "cap"))
    step, text = common_step(loads.amounts.value), loads.text(builder)
    curved = Curved(loads, curve, parameter, loads.amounts, text, loads.most, step, np.zeros(loads.size))
    return (under_curve if builder.maximize else lovasz_of_curve)(builder, curved)


def _wrapper(builder: Builder, term: Term, function: Concave) -> Value:
    parts = function.inner.terms
    if all(isinstance(part.function, Modular) for part in parts):
        name = written(parts[0].origin, "w") if len(parts) == 1 else "weight"
        loads = agent_loads(builder, term, builder.lifted.weights(function.inner), f"{name} · ")
        return _of_sums(builder, loads, function.curve, function.parameter.at(loads.agent, loads.target))
    if not builder.maximize:
        value, charge, cuts = general(builder, term)
        if builder.integer and all(map(_is_piecewise_linear, function.inner.walk())):
            cuts.required = not above_curve(builder, _curved_inner(builder, term, function), charge)
        return value
    curved = _curved_inner(builder, term, function)
    if curved.curve is not Curve.MIN:
        return under_curve(builder, curved)
    loads, cap = curved.loads, curved(curved.most)
    step = common_step(np.append(cap, curved.step)) if curved.step else 0.0
    meaning = "the part of the value up to the cap"
    counted = builder.columns("counted", meaning, term.origin, loads.axes, loads.size, upper=cap, step=step)
    formula = f"{builder.at(counted)} ≤ {curved.load_text}"
    builder.rows("counted_only_if", formula, term.origin, loads.axes, loads.size, each(counted.ids), -curved.load)
    return loads.worth(builder, counted)


def _is_piecewise_linear(term: Term) -> bool:
    function = term.function
    if isinstance(function, SumOfConcave | Concave):
        return function.curve is Curve.MIN
    return isinstance(function, Modular | FixedCost | SumOfMaxima)


def _curved_inner(builder: Builder, term: Term, function: Concave) -> Curved:
    """The wrapper's curve, with the inner sum's own formulation as each agent's load."""
    lifted, agents = builder.lifted, np.flatnonzero(term.scale)
    marginals = Marginals(lifted, function.inner, agents)
    values = [value_of(builder, part) for part in marginals.total.terms if part.scale.any()]
    agent, column, value = joined(*(value.by_agent for value in values))
    used = value != 0
    load = Entries(np.searchsorted(agents, agent[used]), column[used], value[used])
    alone = Entries(marginals.owner, marginals.pairs, np.maximum(marginals.first_gains(builder.run), 0))
    axes, zeros, over = builder.agent_axes(agents), np.zeros(len(agents), np.int64), f"Σ_{builder.element} "
    room = lifted.room[1][agents]
    loads = Loads(term.origin, axes, agents, zeros, term.scale[agents], alone, room, "", scale_text(term), over)
    most = np.minimum(marginals.values(marginals.pairs), marginals.empty + loads.most)
    text = " + ".join(value.formula.removeprefix(summed(axes)) for value in values) or "0"
    parameter = function.parameter.at(agents, zeros)
    return Curved(loads, function.curve, parameter, load, text, most, builder.step_of(load), marginals.empty)


def _rank(builder: Builder, term: Term, function: Rank) -> Value:
    lifted, matroid, origin = builder.lifted, function.matroid, term.origin
    if not builder.maximize:
        if not isinstance(matroid, Uniform):
            return general(builder, term)[0]
        loads = agent_loads(builder, term, np.ones(lifted.size))
        return capped(builder, loads, matroid.limit.at(loads.agent, loads.target), "r")
    pairs = np.flatnonzero(term.scale[lifted.agent])
    axes, agents, counting = builder.pair_axes(pairs), lifted.agent[pairs], isinstance(matroid, Uniform | Laminar)
    meaning = "whether the element is in an independent part of the set"
    basis = builder.columns("basis", meaning, origin, axes, len(pairs), binary=not counting)
    this = builder.at(basis)
    builder.rows("basis_only_if", f"{this} ≤ {builder.x}", origin, axes, len(pairs), each(basis.ids), each(pairs, -1))
    scope = Scope.of_agents(builder, origin, term.scale > 0)
    independent(builder, replace(scope, column=basis.ids, text=this), matroid)
    return Value(entries(agents, basis.ids, term.scale[agents]), f"{summed(axes)}{scale_text(term)}{this}")
