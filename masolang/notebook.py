"""`%load_ext masolang` gives the `%%maso` cell magic."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from masolang.errors import MasoError, did_you_mean, quoted
from masolang.model import Model, compile
from masolang.syntax import parse, tree


class CellError(MasoError):
    """IPython shows the diagnostics alone, with no traceback."""

    def _render_traceback_(self) -> list[str]:
        return str(self).split("\n")


def load_ipython_extension(shell: Any) -> None:
    def maso(line: str, cell: str) -> Model:
        """Compile the cell as a model: `%%maso [MODEL] [NAME=VARIABLE ...]`.

        A declaration with no source takes the notebook's variable of its name, and NAME=VARIABLE gives any
        declaration a variable. The model is the cell's result, and is also stored as MODEL.
        """
        try:
            return _run_cell(line, cell, shell.user_ns)
        except MasoError as fault:
            raise CellError(fault.diagnostics) from None

    shell.register_magic_function(maso, "cell")


def _run_cell(line: str, cell: str, variables: dict[str, Any]) -> Model:
    target, bindings = _arguments(line)
    source = "\n" + cell  # so that line numbers count the `%%maso` line, as the notebook's do
    data = {name: variables[name] for name in _unsourced(source) if name in variables}
    model = compile(source, data | {name: _variable(bound, variables) for name, bound in bindings.items()})
    if target:
        variables[target] = model
    return model


def _arguments(line: str) -> tuple[str | None, dict[str, str]]:
    words = [word.split("=") for word in line.partition("#")[0].split()]
    targets = [parts[0] for parts in words if len(parts) == 1]
    if len(targets) > 1 or not all(len(parts) <= 2 and all(map(str.isidentifier, parts)) for parts in words):
        raise MasoError(f"cannot read {quoted(line)}", "write `%%maso [MODEL] [NAME=VARIABLE ...]`")
    return next(iter(targets), None), {parts[0]: parts[1] for parts in words if len(parts) == 2}


def _variable(name: str, variables: Mapping[str, Any]) -> Any:
    if name not in variables:
        raise MasoError(f"the notebook has no variable {quoted(name)}", did_you_mean(name, variables))
    return variables[name]


def _unsourced(source: str) -> list[str]:
    return [
        statement.name.value
        for statement in parse(source).statements
        if isinstance(statement, tree.Oracle)
        or (
            isinstance(statement, tree.SetDeclaration | tree.TableDeclaration)
            and isinstance(statement.source, tree.TableSource)
            and statement.source.file is None
        )
    ]
