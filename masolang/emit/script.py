"""What the Pyomo and cvxpy scripts have in common: loading, the comments, and the rounding."""

from __future__ import annotations

import inspect
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from masolang.algebra.expressions import Data, Definition, Item, Rows, Section, Separated, Set, Source, Variable
from masolang.emit.layout import WIDTH, comment, indented, statement
from masolang.emit.names import literal
from masolang.emit.notation import Notation
from masolang.emit.rounding import Rounding, steps_for
from masolang.errors import MasoError
from masolang.lp.formulating import algebra_of

if TYPE_CHECKING:
    from masolang.planner.instance import Instance

_RESERVED = [
    "DATA",
    "ROUNDS",
    "build",
    "json",
    "len",
    "range",
    "scripting",
    "separate",
    "solve",
    "sum",
    "sys",
    "zip",
    "cut",
]

_TOP = '''\
"""The {kind} of a .maso model in {library}, as written by `masoc compile --emit {option}`.

`build()` returns it unsolved. Run this file to solve it, round it and print the solution as JSON.
The numbers are read from the model and its files each time. Rounding honours the .maso constraints only.{loop}
"""

import json
import sys{pathlib}

{imports}

from masolang import scripting

{load}
'''
_LOOP_NOTE = """
Some rows are too many to list, so the optimum of `build()` alone is only a bound. `solve()` adds them as needed."""

_MAIN = """
def main(seed=0):
    {subject} = build()
{relax}
        return DATA.no_answer()
{report}
    rounding = DATA.rounding({shares}, {method}seed=seed)
{steps}
    return rounding.solution()


if __name__ == "__main__":
    solution = main()
    print(json.dumps(solution.to_dict(), indent=2))
    if solution.assignment is None:
        sys.exit(3 if solution.status == "infeasible" else 4)
"""


def fetched(function: str, data: Data, by_agent: bool) -> str:
    return f"DATA.{function}({literal(data.part)}, {literal(data.argument)}{', by_agent=True' * by_agent})"


class Script:
    """A subclass writes each kind of item, and the functions around `build`, in its own library."""

    library: str
    imports: str
    subject: str  # what the script calls the object that `build` returns
    value: str  # the solved objective's value
    relaxing: tuple[str, ...]  # lines that solve it, and open the branch for failure
    continuous_greedy: str

    def __init__(self, model: Instance, integer: bool, reserved: list[str]) -> None:
        self.model, self.integer = model, integer
        self.algebra = algebra_of(model.lifted, integer, any_data=True, reserved=[*_RESERVED, *reserved])
        self.separated: list[tuple[Source, Separated]] = [
            (source, item) for source, item in self.algebra.items(Separated) if item.required and not self.states(item)
        ]

    def states(self, item: Separated) -> bool:
        """Whether the library can state these rows as they are."""
        return False

    def declare_set(self, members: Set) -> list[str]:
        raise NotImplementedError

    def declare_data(self, data: Data) -> list[str]:
        raise NotImplementedError

    def declare_variable(self, variable: Variable) -> list[str]:
        raise NotImplementedError

    def define(self, definition: Definition) -> list[str]:
        raise NotImplementedError

    def constrain(self, rows: Rows) -> list[str]:
        raise NotImplementedError

    def around(self, body: list[str]) -> list[str]:
        """The whole of `build`, given the sets and the sections."""
        raise NotImplementedError

    def solving(self) -> str:
        raise NotImplementedError

    def text(self, given: Mapping[str, Any], data_dir: Path | None) -> str:
        top = _TOP.format(
            kind="integer formulation" if self.integer else "relaxation",
            library=self.library,
            option=self.library.lower(),
            loop=_LOOP_NOTE * bool(self.separated),
            pathlib="\nfrom pathlib import Path" * any(isinstance(value, os.PathLike) for value in given.values()),
            imports=self.imports,
            load=_loading(self.model, given, data_dir)
            + "\nROUNDS = 200  # of cutting planes, at most" * bool(self.separated),
        )
        sets = [line for members in self.algebra.sets.values() for line in self.declare_set(members)]
        body = [*sets, *(line for section in self.algebra.sections for line in self._section(section))]
        build = "\n".join(["", "def build():", *indented(self.around(body)), ""])
        return "\n".join([top, build, self.solving(), *[self.continuous_greedy] * self._climbs, self._main()])

    @property
    def _climbs(self) -> bool:
        """Cuts bound a function without a compact form only loosely, so its shares come from continuous greedy."""
        lifted, loose = self.model.lifted, any(item.loose for _, item in self.separated)
        return loose and lifted.problem.maximize and lifted.submodular and not self.integer

    def _section(self, section: Section) -> Iterator[str]:
        yield ""
        line, text = section.source.origin.line, section.source.text
        yield f"# line {line}: {text}" if line else f"# {text}"
        for item in section.items:
            yield from self._item(item)

    def _item(self, item: Item) -> list[str]:
        match item:
            case Data():
                return self.declare_data(item)
            case Variable():
                return self.declare_variable(item)
            case Definition():
                return self.define(item)
            case Rows():
                return self.constrain(item)
        assert isinstance(item, Separated)
        if self.states(item):
            return self.constrain(item.rows)
        return ["# (separate() adds the rows that are too many to list.)"] if item.required else []

    def separating(self, name: Any) -> list[str]:
        """The lines that gather every statement's cuts. `name` spells a variable."""
        lines = ["cuts = []"]
        for source, item in self.separated:
            lines += comment(f"line {source.origin.line}: {Notation().line(item.rows)}")
            arguments = ", ".join([literal(item.part), *(name(variable.name) for variable in item.variables)])
            lines.append(f"cuts += DATA.{item.call}({arguments})")
        return list(dict.fromkeys(lines))

    def _main(self) -> str:
        method, steps = steps_for(self.model, self.integer)
        calls = (
            statement(f"rounding.{step}()", inspect.getdoc(getattr(Rounding, step)) or "")
            for step in (*steps, "repair")
        )
        subject = self.subject
        if self._climbs:
            relax, shares = [f"shares = continuous_greedy({subject})", "if shares is None:"], "shares"
        else:
            relax, shares = list(self.relaxing), f"DATA.shares({subject})"
        return _MAIN.format(
            subject=subject,
            relax="\n".join(indented(relax)),
            report=""
            if self._climbs
            else f'    print(f"the solver\'s objective is {{{self.value}:.8g}}", file=sys.stderr)\n',
            shares=shares,
            method=f"{literal(method)}, " if method else "",
            steps="\n".join(indented(line for lines in calls for line in lines)),
        )


def _loading(model: Instance, given: Mapping[str, Any], data_dir: Path | None) -> str:
    if (path := model.compiled.path) is None:
        raise MasoError("a script loads its model from a file, and this model has none", "use `to_pyomo` or `to_cvxpy`")
    arguments = [literal(_absolute(path))]
    if given:
        values = (f"{literal(name)}: {_given(value)}" for name, value in given.items())
        arguments.append(f"data={{{', '.join(values)}}}")
    if data_dir is not None:
        arguments.append(f"data_dir={literal(_absolute(data_dir))}")
    if len(line := f"DATA = scripting.load({', '.join(arguments)})") <= WIDTH:
        return line
    return "\n".join(["DATA = scripting.load(", *indented(f"{argument}," for argument in arguments), ")"])


def _absolute(path: str | os.PathLike[str]) -> str:
    """A path that holds in any folder. Only the system knows where `..` leads after a symbolic link.

    Links that no `..` follows stay, as the data is looked for beside the model's link and not beside its target.
    """
    parts = Path(path).absolute().parts
    climbed = max((place + 1 for place, part in enumerate(parts) if part == os.pardir), default=1)
    return str(Path(*parts[:climbed]).resolve().joinpath(*parts[climbed:]))


def _given(value: Any) -> str:
    return f"Path({literal(_absolute(value))})" if isinstance(value, os.PathLike) else repr(value)
