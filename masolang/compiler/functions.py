"""The set functions, from their arguments."""

from __future__ import annotations

from collections.abc import Callable

from masolang import ir
from masolang.compiler.kernels import kernel
from masolang.compiler.matroids import matroid_argument
from masolang.compiler.operands import Operands
from masolang.compiler.pairs import directed_edges, undirected_edges
from masolang.functions.concave import SumOfConcave
from masolang.functions.determinants import LogDet, MutualInformation
from masolang.functions.fixed_cost import FixedCost
from masolang.functions.maxima import SumOfMaxima
from masolang.functions.modular import Modular
from masolang.functions.pairwise import Pairwise
from masolang.functions.rank import Rank


def _modular(operands: Operands) -> ir.Function:
    return Modular("modular", operands.by_element("w"))


def _fixed_cost(operands: Operands) -> ir.Function:
    operands.nonnegative("c")
    return FixedCost("fixed_cost", operands.scalars("c"))


def _over_targets(
    operands: Operands, key: str, as_relation: bool = False
) -> tuple[ir.Incidence, ir.PerAgent, ir.Domain]:
    """The matrix, the weights and the targets that all coverage-like functions have."""
    by_target = [name for name in ("cap", "weight") if name in operands.call.builtin.parameters]
    operands.nonnegative(key, *by_target)
    targets = operands.target(key, *by_target)
    return operands.incidence(key, targets, as_relation), operands.by_target("weight", targets), targets


def _coverage(operands: Operands) -> ir.Function:
    return SumOfMaxima("coverage", *_over_targets(operands, "covers", as_relation=True))


def _facility_location(operands: Operands) -> ir.Function:
    return SumOfMaxima("facility_location", *_over_targets(operands, "sim"))


def _probabilistic_coverage(operands: Operands) -> ir.Function:
    extent = operands.table("p").extent
    if extent.floor < 0 or extent.ceiling > 1:
        rule = "is a probability, so it cannot be negative or above 1: it must lie in [0, 1]"
        operands.require("p", rule, lambda values: (values < 0) | (values > 1))
    return SumOfConcave.probabilistic(*_over_targets(operands, "p"))


def _saturated_coverage(operands: Operands) -> ir.Function:
    amount, weight, targets = _over_targets(operands, "amount")
    return SumOfConcave(operands.name, amount, weight, targets, ir.Curve.MIN, operands.by_target("cap", targets))


def _features(operands: Operands) -> ir.Function:
    amount, weight, targets = _over_targets(operands, "amount")
    curve = ir.Curve[operands.call.option("concave").upper()]
    return SumOfConcave("features", amount, weight, targets, curve, ir.PerAgent.constant(0, len(targets)))


def _hypergraph_cut(operands: Operands) -> ir.Function:
    return SumOfConcave.hypergraph_cut(*_over_targets(operands, "member", as_relation=True))


def _rank(operands: Operands) -> ir.Function:
    return Rank("rank", matroid_argument(operands))


def _log_det(operands: Operands) -> ir.Function:
    operands.require("ridge", "must be positive", lambda values: values <= 0)
    return LogDet("log_det", kernel(operands, definite=False), operands.scalars("ridge"))


def _mutual_information(operands: Operands) -> ir.Function:
    return MutualInformation("mutual_information", kernel(operands, definite=True))


def _cut(operands: Operands) -> ir.Function:
    directed = operands.call.flag("directed")
    return Pairwise("cut", (directed_edges if directed else undirected_edges)(operands, "w"), directed)


def _redundancy(operands: Operands) -> ir.Function:
    return Pairwise("redundancy", undirected_edges(operands, "sim"))


BUILDERS: dict[str, Callable[[Operands], ir.Function]] = {
    "modular": _modular,
    "fixed_cost": _fixed_cost,
    "coverage": _coverage,
    "probabilistic_coverage": _probabilistic_coverage,
    "facility_location": _facility_location,
    "saturated_coverage": _saturated_coverage,
    "features": _features,
    "rank": _rank,
    "log_det": _log_det,
    "mutual_information": _mutual_information,
    "cut": _cut,
    "hypergraph_cut": _hypergraph_cut,
    "redundancy": _redundancy,
}
