"""The algebra of each function: its Lovász extension when minimizing, an upper envelope when maximizing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from masolang import ir
from masolang.emit.algebra import Curved, Expr, Indices, Negative, Number, Ref, Rows, Total, Words, total
from masolang.emit.names import excerpt
from masolang.emit.sketch import Scope, Sketch
from masolang.emit.sketch_families import add_matroid
from masolang.families.matroids.uniform import Uniform
from masolang.functions.concave import SumOfConcave
from masolang.functions.determinants import MutualInformation
from masolang.functions.fixed_cost import FixedCost
from masolang.functions.modular import Modular
from masolang.functions.oracle import OracleFunction
from masolang.functions.pairwise import Pairwise
from masolang.functions.rank import Rank
from masolang.functions.targets import OverTargets
from masolang.functions.wrappers import Concave
from masolang.ir import Curve

_FIRST_ARGUMENT = {"coverage": "covers", "facility_location": "sim", "hypergraph_cut": "member"}


@dataclass(frozen=True)
class Groups:
    """What a function adds up: for each of `indices`, something of the pairs that are summed `over`."""

    scope: Scope
    indices: Indices
    over: Indices

    def load(self, table: Ref, weighted: bool = True) -> Expr:
        """The sum of a table, by element or by element and target, over each group's pairs."""
        held, (*agents, v) = self.scope.held, self.over
        if table.indices[-1] == v:
            return total(self.over, held.times(table))
        return total(tuple(agents), total((v,), held, table, weighted))


def add_objective(sketch: Sketch) -> None:
    sketch.objective = _added([_named(sketch, term, True) for term in sketch.problem.objective.terms])


def _added(values: list[Expr]) -> Expr:
    return reduce(lambda a, b: a - b.body if isinstance(b, Negative) else a + b, values) if values else Number(0)


def _named(sketch: Sketch, term: ir.Term, outermost: bool = False) -> Expr:
    """The term's value, for each agent or, if outermost, in all."""
    scope = Scope(sketch.catalog.part(term), sketch.own, sketch.held, sketch.x.symbol)
    value = _value(sketch, scope, term)
    subtracted = isinstance(value, Negative)
    value = value.body if isinstance(value, Negative) else value
    if not np.all(term.scale == 1):
        value = value.times(sketch.data(scope, "scale", "weight"))
    named = sketch.define(f"{term.function.name}_term", total(value.free, value) if outermost else value)
    return -named if subtracted else named


def _value(sketch: Sketch, scope: Scope, term: ir.Term) -> Expr:
    function, v, held = term.function, sketch.v, scope.held
    if isinstance(function, Concave):
        return _wrapper(sketch, scope, term, function)
    sketch.section(term.origin)
    match function:
        case Modular():
            negated = term.origin.arguments.get("w", "").startswith("-")
            weight = sketch.data(scope, "-w" if negated else "w", "weight", "v", named="w", default="weight")
            value = total((v,), held.times(weight))
            return -value if negated else value
        case FixedCost():
            cost = sketch.data(scope, "c", "weight", default="fixed_cost")
            used = sketch.variable("used", scope.own, "whether the set holds anything")
            if sketch.maximize:
                sketch.rows("used_only_if", used, "<=", total((v,), held))
            else:
                sketch.rows("used_if", held, "<=", used)
            return used.times(cost)
        case OverTargets():
            return _over_targets(sketch, scope, term, function)
        case Pairwise():
            return _pairwise(sketch, scope, function)
        case Rank() if sketch.maximize:
            basis = sketch.variable("basis", held.indices, "an independent part of the set", "binary")
            sketch.rows("basis_within", basis, "<=", held)
            add_matroid(sketch, replace(scope, held=basis, variable=basis.symbol), function.matroid)
            return total((v,), basis)
        case Rank(matroid=Uniform()):
            return _capped_cost(sketch, Groups(scope, scope.own, (v,)), None, sketch.data(scope, "r", "weight"))
    return _by_cuts(sketch, Groups(scope, scope.own, (v,)), excerpt(term.origin.text))


def _over_targets(sketch: Sketch, scope: Scope, term: ir.Term, function: OverTargets) -> Expr:
    if function.name == "facility_location" and not sketch.maximize:
        return _levels(sketch, scope, term)
    t, own = sketch.index("t", function.targets), () if term.joint else scope.own
    groups = Groups(scope, (*own, t), (*scope.own, sketch.v) if term.joint else (sketch.v,))
    weighted = "weight" in term.origin.arguments or not np.all(function.weight.dense == 1)
    weight = sketch.data(scope, "weight", "weight", "t") if weighted else None
    if isinstance(function, SumOfConcave):
        value = _of_sums(sketch, groups, function)
    elif function.name == "coverage":
        value = _coverage(sketch, groups, function)
    else:
        sim = _amounts(sketch, scope, function, "entries")
        meaning = f"whether this is the best choice for the {function.targets.name}"
        serves = sketch.variable("serves", (*scope.held.indices, t), meaning, among=sim)
        sketch.rows("serves_only_if", serves, "<=", scope.held, sim)
        sketch.rows("served_once", total(groups.over, serves, sim), "<=", 1)
        value = total(groups.over, serves, sim, weighted=True)
    return total((t,), value.times(weight))


def _amounts(sketch: Sketch, scope: Scope, function: OverTargets, role: str) -> Ref:
    return sketch.data(scope, "amount", role, "vt", named=_FIRST_ARGUMENT.get(function.name, "amount"))


def _coverage(sketch: Sketch, groups: Groups, function: OverTargets) -> Expr:
    covers = _amounts(sketch, groups.scope, function, "matrix" if sketch.maximize else "entries")
    covered = sketch.variable("covered", groups.indices, f"whether the {function.targets.name} is covered")
    if sketch.maximize:
        sketch.rows("covered_only_if", covered, "<=", groups.load(covers, weighted=False))
    else:
        sketch.rows("covered_if", groups.scope.held, "<=", covered, covers)
    return covered


def _levels(sketch: Sketch, scope: Scope, term: ir.Term) -> Expr:
    at_level, above = sketch.data(scope, "at_level", "entries", "vt"), sketch.data(scope, "above", "entries", "ts")
    (t, s), own = above.indices, () if term.joint else scope.own
    reached = sketch.variable("reached", (*own, t), "whether the set holds an amount at this level or above")
    sketch.rows("reached_if", scope.held, "<=", reached, at_level)
    sketch.rows("reached_below", reached, "<=", reached.at(t, s), above)
    return total((t,), reached.times(sketch.data(scope, "drop", "weight", "t")))


def _of_sums(sketch: Sketch, groups: Groups, function: SumOfConcave) -> Expr:
    scope, curve = groups.scope, function.curve
    if curve is Curve.SPLIT:
        return _hyperedges(sketch, groups, function)
    if curve is Curve.MIN:
        cap = sketch.data(scope, "parameter", "limit", "t", named="cap")
        if not sketch.maximize:
            return _capped_cost(sketch, groups, _amounts(sketch, scope, function, "entries"), cap)
        clipped = sketch.data(scope, "alone", "matrix", "vt", default="capped_amount")
        return _under_curve(sketch, groups, Curved(curve, groups.load(clipped), cap))
    if not sketch.maximize:
        return _by_cuts(sketch, groups, f"{function.name} at one {function.targets.name}")
    if curve is Curve.SATURATE:
        amount = sketch.data(scope, "hazard", "matrix", "vt")
    else:
        amount = _amounts(sketch, scope, function, "matrix")
    return _under_curve(sketch, groups, Curved(curve, groups.load(amount), None), "matrix", "vt")


def _hyperedges(sketch: Sketch, groups: Groups, function: SumOfConcave) -> Expr:
    scope, name = groups.scope, function.targets.name
    member = _amounts(sketch, scope, function, "matrix" if sketch.maximize else "entries")
    if sketch.maximize:
        size, inside = sketch.data(scope, "parameter", "limit", "t", default="members"), groups.load(member, False)
        split = sketch.variable("split", groups.indices, f"whether the {name} is cut")
        sketch.rows("some_inside", split, "<=", inside)
        sketch.rows("some_outside", split + inside, "<=", size)
        return split
    some = sketch.variable("some", groups.indices, f"whether any member of the {name} is in the set")
    every = sketch.variable("every", groups.indices, "whether all of them are")
    sketch.rows("some_if", scope.held, "<=", some, member)
    sketch.rows("every_only_if", every, "<=", scope.held, member)
    sketch.rows("every_needs_some", every, "<=", some)
    return some - every


def _pairwise(sketch: Sketch, scope: Scope, function: Pairwise) -> Expr:
    weight = sketch.data(scope, "w", "entries", "vu", named="w" if function.is_cut else "sim")
    v, u = weight.indices[-2:]
    first, second = scope.held, scope.held.at(v, u)
    name, meaning = ("split", "whether the pair is cut") if function.is_cut else ("both", "whether both are in the set")
    link = sketch.variable(name, (*scope.own, v, u), meaning, among=weight)
    rows: list[tuple[str, str, Expr]]
    if not function.is_cut and sketch.maximize:
        rows = [("if", ">=", first + second - 1)]
    elif not function.is_cut:
        rows = [("needs_first", "<=", first), ("needs_second", "<=", second)]
    elif not sketch.maximize:
        rows = [("if", ">=", first - second), ("if_reversed", ">=", second - first)][: 2 - function.directed]
    elif function.directed:
        rows = [("needs_inside", "<=", first), ("needs_outside", "<=", 1 - second)]
    else:
        rows = [("needs_inside", "<=", first + second), ("needs_outside", "<=", 2 - first - second)]
    for suffix, relation, limit in rows:
        sketch.rows(f"{name}_{suffix}", link, relation, limit, weight)
    value = total((v, u), link, weight, weighted=True)
    return value if function.is_cut else -value


def _wrapper(sketch: Sketch, scope: Scope, term: ir.Term, function: Concave) -> Expr:
    groups, curve, parts = Groups(scope, scope.own, (sketch.v,)), function.curve, function.inner.terms
    modular = all(isinstance(part.function, Modular) for part in parts)
    inner = [] if modular or not sketch.maximize else [_named(sketch, part) for part in parts]
    sketch.section(term.origin)
    if not sketch.maximize and not (modular and curve is Curve.MIN):
        return _by_cuts(sketch, groups, excerpt(term.origin.text))
    named = {Curve.MIN: "cap", Curve.POW: "p"}.get(curve)
    parameter = sketch.data(scope, "parameter", "limit", named=named) if named else None
    if not modular:
        return _under_curve(sketch, groups, Curved(curve, _added(inner), parameter), "weight", "v")
    if sketch.maximize and curve is Curve.MIN:
        clipped = sketch.data(scope, "alone", "weight", "v", default="capped_weight")
        return _under_curve(sketch, groups, Curved(curve, groups.load(clipped), parameter))
    if len(parts) == 1 and np.all(parts[0].scale == term.scale.astype(bool)):
        amount = sketch.data(replace(scope, part=sketch.catalog.part(parts[0])), "w", "weight", "v", default="weight")
    else:
        amount = sketch.data(scope, "amount", "weight", "v")
    if not sketch.maximize and parameter is not None:
        return _capped_cost(sketch, groups, amount, parameter)
    return _under_curve(sketch, groups, Curved(curve, groups.load(amount), parameter), "weight", "v")


def _under_curve(sketch: Sketch, groups: Groups, curved: Curved, role: str = "", letters: str = "") -> Expr:
    """`role` and `letters` say how to read the table of single values, for a curve that is not a cap."""
    scope = groups.scope
    if curved.curve is Curve.MIN and curved.parameter is not None:
        if Curve.MIN in sketch.atoms:
            return curved
        counted = sketch.variable("counted", groups.indices, "the part of the sum up to the cap", "nonnegative")
        sketch.rows("counted_only_if", counted, "<=", curved.body)
        sketch.rows("counted_up_to_cap", counted, "<=", curved.parameter)
        return counted
    gain = sketch.variable("gain", groups.indices, "the value under the concave curve", "nonnegative")
    if curved.curve in sketch.atoms:
        sketch.rows("under_curve", gain, "<=", curved)
    else:
        load = sketch.variable("level", groups.indices, "what the curve is applied to", "nonnegative")
        sketch.rows("level_is", load, "<=" if sketch.atoms else "==", curved.body)  # a cap inside is concave
        rows = Rows("", gain, "<=", replace(curved, body=load), note="by its tangents")
        sketch.separated(scope, rows, load.symbol, gain.symbol, call="tangents")
    sketch.rows("subadditive", gain, "<=", groups.load(sketch.data(scope, "alone", role, letters)))
    return gain


def _capped_cost(sketch: Sketch, groups: Groups, amount: Ref | None, cap: Ref) -> Expr:
    """Pay the cap, or else pay for each element."""
    held = groups.scope.held
    among = amount if amount is not None and amount.indices[-1] != sketch.v else None
    indices = (*held.indices, *(among.indices[-1:] if among else ()))
    full = sketch.variable("full", groups.indices, "whether the cap is paid in place of the sum")
    paid = sketch.variable("paid", indices, "whether the element is paid for by itself", among=among)
    sketch.rows("paid_or_full", held, "<=", full + paid, among)
    one_by_one = total(groups.over, paid, among, True) if among else total(groups.over, paid.times(amount))
    return full.times(cap) + one_by_one


def _by_cuts(sketch: Sketch, groups: Groups, function: str) -> Expr:
    held, v, term = groups.scope.held, sketch.v, groups.scope.part.subject
    monotone = isinstance(term, ir.Term) and not isinstance(term.function, OracleFunction | MutualInformation)
    if sketch.maximize:
        value = sketch.variable("worth", groups.indices, f"the value of f = {function}", "free")
        gains = Total((v,), held.times(Words("gain(v, S)")), condition="∉ S")
        losses = Total((v,), (1 - held).times(Words("loss(v, S)")), condition="∈ S")
        rows = Rows("", value, "<=", Words("f(S)") + gains - losses, note="for every set S (Nemhauser and Wolsey)")
    else:
        kind = "nonnegative" if monotone else "free"
        value = sketch.variable("charge", groups.indices, f"the Lovász extension of f = {function}", kind)
        below = Words("f(∅)") + total(groups.over, held.times(Words("g(v)")))
        rows = Rows("", value, ">=", below, note="for every vector g of f's marginal gains along an order")
    sketch.separated(groups.scope, rows, sketch.x.symbol, value.symbol)
    return value
