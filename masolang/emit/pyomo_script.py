"""Indexed algebra as a Pyomo script."""

from __future__ import annotations

from typing import TYPE_CHECKING

from masolang.algebra.expressions import (
    Data,
    Definition,
    Expr,
    Indices,
    Negative,
    Number,
    Op,
    Ref,
    Rows,
    Set,
    Total,
    Variable,
    precedence,
)
from masolang.emit.layout import indented, statement
from masolang.emit.names import literal
from masolang.emit.pyomo_model import RESERVED
from masolang.emit.script import Script, fetched

if TYPE_CHECKING:
    from masolang.planner.instance import Instance

_RANGES = {
    "binary": "within=pyo.Binary",
    "share": "bounds=(0, 1)",
    "nonnegative": "within=pyo.NonNegativeReals",
    "free": "within=pyo.Reals",
}

_SOLVE_ONCE = '''
def solve(m):
    """Whether HiGHS found the optimum."""
    result = pyo.SolverFactory("appsi_highs").solve(m, load_solutions=False)
    if pyo.check_optimal_termination(result):
        m.solutions.load_from(result)
    return pyo.check_optimal_termination(result)
'''

_SOLVE_BY_CUTS = '''
def separate(m):
    """Add the rows that the current values break, and return how many there were."""
{cuts}
    for cut in cuts:
        m.cuts.add(cut)
    return len(cuts)


def solve(m):
    """Cutting planes: solve, add the rows that the solution breaks, and solve again. False if there is no optimum."""
    solver = pyo.SolverFactory("appsi_highs")
    for _ in range(ROUNDS):
        if not pyo.check_optimal_termination(solver.solve(m, load_solutions=False)):
            return False
        solver.load_vars()
        if not separate(m):
            return True
    print("some rows are still broken; raise ROUNDS to go on", file=sys.stderr)
    return True
'''

_CONTINUOUS_GREEDY = '''
def continuous_greedy(m, steps=25):
    """Climb the multilinear extension from 0, each step towards the feasible point that its gradient likes best."""
    shares = 0
    for _ in range(steps):
        slopes = DATA.gradient(shares).ravel().tolist()
        m.objective.set_value(sum(slope * x for slope, x in zip(slopes, m.x.values())))
        if not solve(m):
            return None
        shares += DATA.shares(m) / steps
    return shares
'''


class PyomoScript(Script):
    library, imports, subject, value = "Pyomo", "import pyomo.environ as pyo", "m", "pyo.value(m.objective)"
    relaxing, continuous_greedy = ("if not solve(m):",), _CONTINUOUS_GREEDY

    def __init__(self, model: Instance, integer: bool) -> None:
        super().__init__(model, integer, [*RESERVED, "m", "pyo"])

    def around(self, body: list[str]) -> list[str]:
        sense = f"pyo.{self.algebra.problem.sense}"
        objective = statement(f"m.objective = pyo.Objective(expr={_expr(self.algebra.objective)}, sense={sense})")
        cuts = ["m.cuts = pyo.ConstraintList()", "separate(m)"] * bool(self.separated)
        return ["m = pyo.ConcreteModel()", *body, "", *objective, *cuts, "return m"]

    def solving(self) -> str:
        if not self.separated:
            return _SOLVE_ONCE
        return _SOLVE_BY_CUTS.format(cuts="\n".join(indented(self.separating("m.{}".format))))

    def declare_set(self, members: Set) -> list[str]:
        return [f"m.{members.name} = pyo.Set(initialize=DATA.members({literal(members.key)}))"]

    def declare_data(self, data: Data) -> list[str]:
        numbers = fetched("table", data, data.by_agent)
        if data.role in ("matrix", "entries"):
            indices = ", ".join(index.name for index in data.indices)
            return statement(f"{data.name} = {numbers}", f"by {indices}" + f": {data.meaning}" * bool(data.meaning))
        options = [
            f"initialize={numbers}",
            *["default=0"] * bool(data.indices),
            *["mutable=True"] * (data.role == "limit"),
        ]
        return _component(data.name, "Param", data.indices, options, data.meaning)

    def declare_variable(self, variable: Variable) -> list[str]:
        options = [_RANGES[variable.range], *["dense=False"] * bool(variable.among)]
        return _component(variable.name, "Var", variable.indices, options, variable.meaning)

    def define(self, definition: Definition) -> list[str]:
        return _filled(
            definition.name, "Expression", definition.indices, _expr(definition.body), _loops(definition.indices)
        )

    def constrain(self, rows: Rows) -> list[str]:
        loops = _loops(rows.free, rows.among)
        if rows.excludes:
            return _nested([*loops, f"if not {_expr(rows.right)}"], [f"{_expr(rows.left)}.setub(0)"])
        if (
            isinstance(rows.left, Total)
            and rows.left.among
            and rows.relation == "<="
            and isinstance(rows.right, Number)
        ):
            loops.append(f"if {_matches(rows.left.among, rows.left.over)}")  # Pyomo takes no row without a variable
        return _filled(
            rows.name, "Constraint", rows.free, f"{_expr(rows.left)} {rows.relation} {_expr(rows.right)}", loops
        )


def _component(name: str, kind: str, indices: Indices, options: list[str], remark: str = "") -> list[str]:
    arguments = ", ".join([*(f"m.{index.set.name}" for index in indices), *options])
    return statement(f"m.{name} = pyo.{kind}({arguments})", remark)


def _filled(name: str, kind: str, indices: Indices, value: str, loops: list[str]) -> list[str]:
    if not indices:
        return statement(f"m.{name} = pyo.{kind}(expr={value})")
    entry = statement(f"m.{name}{_subscript(indices)} = {value}", depth=1 + len(loops))
    return [*_component(name, kind, indices, []), *_nested(loops, entry)]


def _nested(heads: list[str], body: list[str]) -> list[str]:
    return [*(f"{'    ' * depth}{head}:" for depth, head in enumerate(heads)), *indented(body, len(heads))]


def _subscript(indices: Indices) -> str:
    return f"[{', '.join(index.name for index in indices)}]" if indices else ""


def _matches(table: Ref, over: Indices) -> str:
    if set(table.indices) <= set(over):
        return table.symbol.name
    return f"{table.symbol.name}.where({', '.join('...' if index in over else index.name for index in table.indices)})"


def _loops(over: Indices, among: Ref | None = None) -> list[str]:
    listed = [index for index in among.indices if index in over] if among else []
    loops = [f"for {index.name} in m.{index.set.name}" for index in over if index not in listed]
    return loops + [f"for {', '.join(index.name for index in listed)} in {_matches(among, over)}"] if among else loops


def _expr(expr: Expr, least: int = 0) -> str:
    text = _bare(expr)
    return f"({text})" if precedence(expr) < least else text


def _bare(expr: Expr) -> str:
    match expr:
        case Number():
            return str(expr.value)
        case Ref(symbol=Data(role="matrix" | "entries")):
            return expr.symbol.name + _subscript(expr.indices)
        case Ref():
            return f"m.{expr.symbol.name}{_subscript(expr.indices)}"
        case Negative():
            return f"-{_expr(expr.body, 2)}"
        case Op():
            left, right = (2, 2) if expr.operator == "*" else (0, 2 * (expr.operator == "-"))
            return f"{_expr(expr.left, left)} {expr.operator} {_expr(expr.right, right)}"
    assert isinstance(expr, Total)
    loops = _loops(expr.over, expr.among)
    while isinstance(expr.body, Total) and not expr.weighted:
        expr = expr.body
        loops += _loops(expr.over, expr.among)
    return f"sum({_expr(expr.summand)} {' '.join(loops)})"
