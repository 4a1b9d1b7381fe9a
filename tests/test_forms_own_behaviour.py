"""A form owns its behaviour: stages ask it, and a new one is defined in one place."""

import ast
import importlib
import math
import pkgutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import masolang
from masolang import families, functions
from masolang.calls.builtin import builtin
from masolang.compiler.builtins import BUILTINS
from masolang.ir import Curve, Family, Function, Matroid, PerAgent, Shape
from tests.support import brute

PACKAGE = Path(masolang.__file__).parent
HOMES = ("ir", "functions", "families")
MOST_LINES = 19
FORM_WORDS = ("function", "family", "matroid", "system", "packing")


def form_classes():
    for package in (functions, families):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith(".kernel"):
                importlib.import_module(module.name)
    pending, found = [Function, Family, Matroid], set()
    while pending:
        for each in pending.pop().__subclasses__():
            found.add(each.__name__)
            pending.append(each)
    return found


def is_test_of_a_form(node, classes):
    """A test of a class, or a comparison or look-up of a form's name or its curve."""

    def mentions(part, names):
        return any(getattr(each, "id", getattr(each, "attr", None)) in names for each in ast.walk(part))

    def is_tag(part):
        if not isinstance(part, ast.Attribute):
            return False
        owner = getattr(part.value, "id", getattr(part.value, "attr", None))
        is_curve = owner == "Curve" and part.attr in Curve.__members__
        return is_curve or (part.attr == "name" and owner in FORM_WORDS) or part.attr == "is_cut"

    match node:
        case ast.Call(func=ast.Name(id="isinstance" | "issubclass"), args=[_, kinds]) | ast.MatchClass(cls=kinds):
            return mentions(kinds, classes)
        case ast.Call(func=ast.Name(id="type"), args=[subject]):
            return mentions(subject, FORM_WORDS)
        case ast.Compare():
            return any(
                is_tag(part) for side in (node.left, *node.comparators) for part in (side, *getattr(side, "elts", ()))
            )
        case ast.Subscript(slice=key) | ast.Call(func=ast.Attribute(attr="get"), args=[key, *_]):
            return is_tag(key)
        case ast.Match(subject=subject) | ast.MatchValue(value=subject):
            return is_tag(subject)
    return False


def lines_that_test_a_form():
    classes, found = form_classes(), []
    for path in sorted(PACKAGE.rglob("*.py")):
        if (name := path.relative_to(PACKAGE)).parts[0] not in HOMES:
            text = path.read_text("utf-8")
            meant = classes - {"Path"} if "from pathlib import" in text else classes
            lines = {node.lineno for node in ast.walk(ast.parse(text)) if is_test_of_a_form(node, meant)}
            found += (f"{name.as_posix()}:{line}: {text.splitlines()[line - 1].strip()}" for line in sorted(lines))
    return found


@pytest.mark.parametrize(
    "line",
    [
        "isinstance(f, ir.Matroid | Knapsack)",
        "term.function.name == 'cut'",
        "TABLE[c.family.name]",
        "curve in (Curve.POW, 1)",
        "match f:\n case Modular(): pass",
    ],
)
def test_the_count_sees_each_way_to_test_a_form(line):
    assert any(is_test_of_a_form(node, form_classes()) for node in ast.walk(ast.parse(line)))


def test_stages_ask_a_form_and_do_not_test_its_class_or_tag():
    found = lines_that_test_a_form()
    assert len(found) <= MOST_LINES, "\n".join(found)


@dataclass(frozen=True, eq=False)
class Length(Function):
    weight: PerAgent

    @property
    def shape(self):
        return Shape(monotone=True, submodular=True, nonnegative=True, normalized=True)

    def value(self, agent, members):
        return math.hypot(*self.weight.of(agent)[members])


@builtin("function", "length(w)", "√(Σ_v w[v]²)", "monotone, submodular")
def length(operands):
    operands.nonnegative("w")
    return Length("length", operands.by_element("w"))


@dataclass(frozen=True, eq=False)
class Within(Family):
    place: PerAgent
    reach: PerAgent

    @property
    def linear(self):
        return False

    def violations(self, agent, members):
        spread = np.ptp(self.place.of(agent)[members]) if len(members) else 0
        return [f"the members lie {spread:g} apart"] if spread > self.reach.of(agent)[0] else []


@builtin("family", "within(place, reach)", "no two members of S lie more than `reach` apart")
def within(operands):
    return Within("within", operands.ground, operands.by_element("place"), operands.scalars("reach"))


@pytest.mark.filterwarnings("ignore:the rows for")
@pytest.mark.parametrize("objective", ["length(w)", "min(length(w), over = who)"])
def test_a_new_function_and_a_new_family_are_solved_bounded_and_emitted(objective, monkeypatch):
    pyo = pytest.importorskip("pyomo.environ")
    for form in (length, within):
        monkeypatch.setitem(BUILTINS, form.name, form)
    source = f"agents who\nground v\nparam w[who, v]\nparam x[v]\ncapacity within(x, 2)\nmaximize objective {objective}"
    model = masolang.compile(source, {"w": np.array([[3, 4, 1, 6, 2], [5, 1, 4, 2, 7]]), "x": [0, 1, 3, 4, 9]})
    optimum = brute.optimum(model._lifted)
    assert "lie 9 apart" in model.evaluate({0: [0, 4]}).violations[0]
    plain, exact = model.solve(), model.solve(gap=0)
    assert plain.value <= optimum + 1e-9 and optimum - 1e-9 <= plain.bound < math.inf
    assert exact.status == "optimal" and exact.value == pytest.approx(optimum)
    emitted = model.to_pyomo()
    pyo.SolverFactory("appsi_highs").solve(emitted)
    assert pyo.value(next(emitted.component_data_objects(pyo.Objective))) >= optimum - 1e-6
    assert model.evaluate(model.round(emitted)).feasible
