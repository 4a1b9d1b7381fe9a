"""Indexed algebra as a cvxpy script, in which a sum over an index becomes a matrix product."""

from __future__ import annotations

from typing import TYPE_CHECKING

from masolang.algebra.expressions import (
    Curved,
    Data,
    Definition,
    Expr,
    Indices,
    Negative,
    Number,
    Op,
    Ref,
    Rows,
    Separated,
    Set,
    Total,
    Variable,
    precedence,
    role_of,
)
from masolang.emit.layout import indented, statement
from masolang.emit.names import literal
from masolang.emit.script import Script, fetched
from masolang.ir import Curve

if TYPE_CHECKING:
    from masolang.planner.instance import Instance

_ATOMS = {
    Curve.SQRT: "cp.sqrt({0})",
    Curve.LOG1P: "cp.log1p({0})",
    Curve.POW: "cp.power({0}, {1})",
    Curve.SATURATE: "1 - cp.exp(-({0}))",
}
_RANGES = {"binary": ", boolean=True", "share": ", bounds=[0, 1]", "nonnegative": ", nonneg=True", "free": ""}

_SOLVE_ONCE = '''
def solve(problem):
    """The problem, solved, or None if it has no optimum."""
    problem.solve(solver=cp.{solver}, canon_backend="SCIPY")
    return problem if problem.status in cp.settings.SOLUTION_PRESENT else None
'''

_SOLVE_BY_CUTS = '''
def separate(problem):
    """The rows that the current values break."""
    variables = problem.var_dict
{cuts}
    return cuts


def solve(problem):
    """Cutting planes: solve, add the rows that the solution breaks, and solve again. None if there is no optimum."""
    cuts = []
    for _ in range(ROUNDS):
        problem = cp.Problem(problem.objective, problem.constraints + cuts)
        problem.solve(solver=cp.{solver}, canon_backend="SCIPY")
        if problem.status not in cp.settings.SOLUTION_PRESENT:
            return None
        if not (cuts := separate(problem)):
            return problem
    print("some rows are still broken; raise ROUNDS to go on", file=sys.stderr)
    return problem
'''

_CONTINUOUS_GREEDY = '''
def continuous_greedy(problem, steps=25):
    """Climb the multilinear extension from 0, each step towards the feasible point that its gradient likes best."""
    x, shares = problem.var_dict["x"], 0
    for _ in range(steps):
        ascent = cp.Maximize(cp.sum(cp.multiply(DATA.gradient(shares), x)))
        problem = solve(cp.Problem(ascent, problem.constraints))
        if problem is None:
            return None
        shares += DATA.shares(problem) / steps
    return shares
'''


class CvxpyScript(Script):
    library, imports, subject, value = "cvxpy", "import cvxpy as cp", "problem", "problem.value"
    relaxing, continuous_greedy = ("problem = solve(problem)", "if problem is None:"), _CONTINUOUS_GREEDY

    def __init__(self, model: Instance, integer: bool) -> None:
        super().__init__(model, integer, ["cp", "constraints", "objective", "problem", "list", "name"])
        self._bound: Ref | None = None  # the table whose entries the letters now list
        self._pending: list[str] = []
        self._conic = False
        self._whole: Expr | None = None  # the value of the statement being written

    def states(self, item: Separated) -> bool:
        """The solvers that come with cvxpy take integers or cones, but not both."""
        return isinstance(item.rows.right, Curved) and item.rows.right.curve in _ATOMS and not self.integer

    def around(self, body: list[str]) -> list[str]:
        objective = statement(
            f"objective = cp.{self.algebra.problem.sense.title()}({self._expr(self.algebra.objective, ())})"
        )
        problem = "cp.Problem(objective, list(constraints.values()))"
        end = [f"problem = {problem}", "return cp.Problem(objective, problem.constraints + separate(problem))"]
        return ["constraints = {}", *body, "", *objective, *(end if self.separated else [f"return {problem}"])]

    def solving(self) -> str:
        cuts = "\n".join(indented(self.separating(lambda name: f"variables[{literal(name)}]")))
        template = _SOLVE_BY_CUTS if self.separated else _SOLVE_ONCE
        return template.format(cuts=cuts, solver="CLARABEL" if self._conic else "HIGHS")

    def declare_set(self, members: Set) -> list[str]:
        names = f"DATA.members({literal(members.key)})"
        if members.within:
            return [f"{members.name} = [{members.within.name}.index(name) for name in {names}]"]
        return [f"{members.name} = {names}"]

    def declare_data(self, data: Data) -> list[str]:
        if data.role == "entries":  # fetched where it is first used
            return []
        indices = ", ".join(index.set.name for index in data.indices)
        remark = ": ".join(filter(None, [indices and f"by {indices}", data.meaning]))
        return statement(f"{data.name} = {fetched('array', data, data.by_agent)}", remark)

    def declare_variable(self, variable: Variable) -> list[str]:
        if variable.among:
            self._list(variable.among, variable.indices)
        shape = f"len({variable.among.symbol.name})" if variable.among else _shape(variable.indices)
        kind = _RANGES[variable.range]
        if variable.range == "binary" and any(index.set.about is not None for index in variable.indices):
            kind = f", boolean={shape} > 0"  # a set that the formulation makes up can be empty, and then cvxpy fails
        arguments = f"{shape}, " * bool(variable.indices) + f"name={literal(variable.name)}{kind}"
        lines = [*self._taken(), *statement(f"{variable.name} = cp.Variable({arguments})", variable.meaning)]
        # cvxpy knows only the variables that a constraint or the objective uses.
        return lines + ['constraints["x"] = x <= 1'] * (variable is self.algebra.assignment)

    def define(self, definition: Definition) -> list[str]:
        self._whole = definition.body
        value = self._expr(definition.body, definition.indices)
        return [*self._taken(), *statement(f"{definition.name} = {value}")]

    def constrain(self, rows: Rows) -> list[str]:
        if rows.among:
            self._list(rows.among, rows.free)
        left, right = (self._expr(side, None if rows.among else rows.free) for side in (rows.left, rows.right))
        return [*self._taken(), *statement(f"constraints[{literal(rows.name)}] = {left} {rows.relation} {right}")]

    def _list(self, table: Ref, indices: Indices) -> None:
        """Have the index letters hold the positions of this table's entries, repeated for each agent if need be."""
        data = table.symbol
        assert isinstance(data, Data)
        if table != self._bound:
            agents = ["i"] if any(index.is_agent for index in (*indices, *table.indices)) else []
            self._bound, letters = table, [*agents, *(index.letter for index in table.indices if not index.is_agent)]
            numbers = fetched("entries", data, "i" in letters)
            self._pending += statement(f"{', '.join(letters)}, {data.name} = {numbers}", data.meaning or "its nonzeros")

    def _taken(self) -> list[str]:
        lines, self._pending = self._pending, []
        return lines

    def _expr(self, expr: Expr, axes: Indices | None, least: int = 0) -> str:
        """An array that broadcasts to `axes`, or with `axes` None, a vector by the listed entries."""
        text = self._bare(expr, None if axes is None else expr.free)
        if axes is not None and len(axes) == 2 and expr.free == axes[:1]:
            return f"({text})[:, None]" if _binds(expr) < 3 else f"{text}[:, None]"
        return f"({text})" if _binds(expr) < least else text

    def _bare(self, expr: Expr, axes: Indices | None) -> str:
        match expr:
            case Number():
                return str(expr.value)
            case Ref():
                return self._reference(expr, listed=axes is None)
            case Negative():
                return f"-{self._expr(expr.body, axes, 3)}"
            case Op(operator="*") if expr.left.free:
                return f"cp.multiply({self._expr(expr.left, axes)}, {self._expr(expr.right, axes)})"
            case Op():
                left, right = (2, 3) if expr.operator == "*" else (0, 2 * (expr.operator == "-"))
                return f"{self._expr(expr.left, axes, left)} {expr.operator} {self._expr(expr.right, axes, right)}"
            case Curved():
                return self._atom(expr)
        assert isinstance(expr, Total)
        if expr.among is None:
            return self._dense_sum(expr)
        return (
            self._listed_sum(expr, expr.among) if role_of(expr.among) == "entries" else self._product(expr, expr.among)
        )

    def _reference(self, ref: Ref, listed: bool) -> str:
        symbol, name = ref.symbol, ref.symbol.name
        if role_of(ref) == "entries" or (isinstance(symbol, Variable) and symbol.among):
            return name
        if ref.indices and ref.indices[0].set.within and not symbol.indices[0].set.within:
            name += f"[{ref.indices[0].set.name}]"
        return f"{name}[{', '.join(index.letter for index in ref.indices)}]" if listed and ref.indices else name

    def _atom(self, curved: Curved) -> str:
        self._conic = True
        body, parameter = self._expr(curved.body, curved.free), curved.parameter
        if curved.curve is Curve.POW and parameter and parameter.free:
            return (
                f"cp.hstack([cp.power(({body})[i], {parameter.symbol.name}[i]) for i in {_positions(parameter.free)}])"
            )
        return _ATOMS[curved.curve].format(body, parameter and self._expr(parameter, curved.free))

    def _dense_sum(self, total: Total) -> str:
        body, over = total.body, total.over
        if _is_dot(total):
            assert isinstance(body, Op)
            return f"{self._expr(body.right, body.free, 3)} @ {self._expr(body.left, over, 3)}"
        axis = f", axis={body.free.index(over[0])}" if total.free else ""
        return f"cp.sum({self._expr(body, body.free)}{axis})"

    def _product(self, total: Total, table: Ref) -> str:
        vectors, flip = self._expr(total.body, total.body.free, 3), ".T" * (table.indices[-1] in total.over)
        if len(table.indices) == 2:
            return f"{vectors} @ {table.symbol.name}{flip}"
        return f"cp.vstack([{vectors}[i] @ {table.symbol.name}[i]{flip} for i in {_positions(table.indices)}])"

    def _listed_sum(self, total: Total, table: Ref) -> str:
        """A sum that is only part of a statement gets its own, as another table may take over the letters."""
        self._list(table, total.body.free)
        if total is self._whole:
            return self._over_entries(total, table)
        name = self.algebra.names.new(f"{table.symbol.name}_sum")
        self._pending += statement(f"{name} = {self._over_entries(total, table)}")
        return name

    def _over_entries(self, total: Total, table: Ref) -> str:
        if not total.free and total.weighted:
            return f"{table.symbol.name} @ {self._expr(total.body, None, 3)}"
        values, letters = self._expr(total.summand, None), [index.letter for index in total.free]
        if not total.free:
            return f"cp.sum({values})"
        comma = "," * (len(letters) == 1)
        sizes = ", ".join(f"len({index.set.name})" for index in total.free)
        return f"scripting.sum_by({values}, ({', '.join(letters)}{comma}), ({sizes}{comma}))"


def _is_dot(total: Total) -> bool:
    """Whether a dense sum runs over the last index only, with a vector of weights."""
    body = total.body
    return isinstance(body, Op) and body.operator == "*" and body.left.free == total.over == body.right.free[-1:]


def _binds(expr: Expr) -> int:
    if not isinstance(expr, Total):
        return 3 if isinstance(expr, Op) and expr.operator == "*" and expr.left.free else precedence(expr)
    if expr.among is None:
        return 2 if _is_dot(expr) else 3
    return 2 if role_of(expr.among) == "matrix" and len(expr.among.indices) == 2 else 3


def _shape(indices: Indices) -> str:
    sizes = ", ".join(f"len({index.set.name})" for index in indices)
    return f"({sizes})" if len(indices) > 1 else sizes


def _positions(indices: Indices) -> str:
    return f"range(len({indices[0].set.name}))"
