"""A formulation as an LP or a free MPS file, with names made from the model's own."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from masolang.algebra.matrix import Block, Formulation, RowBlock
from masolang.algebra.names import excerpt
from masolang.emit.names import tokens
from masolang.emit.notation import Notation
from masolang.ir import Domain, Floats

_LINE = 200  # CPLEX reads no line longer than 510 characters


class _Names:
    def __init__(self) -> None:
        self._tokens: dict[Domain, list[str]] = {}

    def of(self, block: Block) -> list[str]:
        """Brackets follow every name, so that none is taken for a number or a keyword."""
        name = block.name if block.name.isascii() else f"block{block.start}"
        parts = [
            map(str, ids.tolist()) if domain is None else self._words(domain, ids.tolist())
            for _, domain, ids in block.axes
        ]
        return [f"{name}({','.join(key)})" for key in zip(*parts, strict=True)] if parts else [f"{name}()"]

    def _words(self, domain: Domain, ids: list[int]) -> Iterator[str]:
        if domain not in self._tokens:
            self._tokens[domain] = tokens(domain)
        return map(self._tokens[domain].__getitem__, ids)


def _number(value: float) -> str:
    return repr(value + 0.0).removesuffix(".0")


def _comments(mark: str, text: str) -> list[str]:
    """In ASCII, which every reader takes."""
    signs = {"≤": "<=", "≥": ">=", "·": "*", "Σ": "sum", "∈": "in", "∉": "not in", "∅": "{}", "⊆": "inside"}
    plain = text.translate(str.maketrans(signs)).encode("ascii", "backslashreplace").decode()
    return [f"{mark} {line}" for line in textwrap.wrap(plain, 110)]


def _heading(mark: str, formulation: Formulation, notes: list[str]) -> list[str]:
    blocks = [
        f"{block.name}({', '.join(axis.name for axis in block.axes)}): {block.meaning}" for block in formulation.columns
    ]
    return [line for text in (*notes, *blocks) for line in _comments(mark, text)]


def _caption(block: RowBlock) -> str:
    formulas = "; ".join(map(Notation().line, block.stated))
    return f"line {block.origin.line}: {excerpt(block.origin.text)}: {formulas}" if block.origin.line else formulas


def _columns(formulation: Formulation, names: _Names) -> list[str]:
    return [name for block in formulation.columns for name in names.of(block)]


def _wrapped(words: list[str]) -> Iterator[str]:
    line = ""
    for word in words:
        if line and len(line) + len(word) > _LINE:
            yield line
            line = " "
        line += f" {word}"
    yield line


def _terms(indices: list[int], values: list[float], columns: list[str]) -> list[str]:
    terms = [
        f"{'-' if value < 0 else '+'} {'' if abs(value) == 1 else _number(abs(value)) + ' '}{columns[index]}"
        for index, value in zip(indices, values, strict=True)
    ]
    return terms or [f"0 {columns[0]}"]


def _cost(formulation: Formulation, maximize: bool) -> Floats:
    return formulation.cost if maximize == formulation.maximize else -formulation.cost


def lp_file(formulation: Formulation, notes: list[str], maximize: bool) -> str:
    names, matrix, cost = _Names(), formulation.matrix, _cost(formulation, maximize)
    columns = _columns(formulation, names) or ["x()"]
    # CBC complains of a column that is in neither the objective nor a row.
    used = np.flatnonzero((cost != 0) | (np.bincount(matrix.indices, minlength=len(cost)) == 0))
    lines = [*_heading("\\", formulation, notes), "Maximize" if maximize else "Minimize"]
    lines += _wrapped(["objective:", *_terms(used.tolist(), cost[used].tolist(), columns)])
    lines.append("Subject To")
    for block in formulation.rows:
        lines += _comments("\\", _caption(block))
        for row, name in enumerate(names.of(block), block.start):
            span = slice(*matrix.indptr[row : row + 2])
            terms = _terms(matrix.indices[span].tolist(), matrix.data[span].tolist(), columns)
            lower, upper = float(formulation.row_lower[row]), float(formulation.row_upper[row])
            sides = [("=", upper, "")] if lower == upper else [(">=", lower, "_min"), ("<=", upper, "_max")]
            sides = [side for side in sides if np.isfinite(side[1])]
            for sign, limit, suffix in sides:  # the format has no row with two limits
                lines += _wrapped([f"{name}{suffix * (len(sides) > 1)}:", *terms, f"{sign} {_number(limit)}"])
    if not formulation.rows:  # GLPK refuses a file with none
        lines.append(f" always(): 0 {columns[0]} >= 0")
    lines.append("Bounds")
    bounds = zip(formulation.lower.tolist(), columns, formulation.upper.tolist(), strict=False)
    lines += [f" {_number(lower)} <= {name} <= {_number(upper)}" for lower, name, upper in bounds]
    if formulation.integrality.any():
        lines += [
            "Generals",
            *_wrapped([columns[column] for column in np.flatnonzero(formulation.integrality).tolist()]),
        ]
    return "\n".join([*lines, "End", ""])


def mps_file(formulation: Formulation, notes: list[str], maximize: bool) -> str:
    names, lower, upper = _Names(), formulation.row_lower, formulation.row_upper
    columns, rows = _columns(formulation, names), [name for block in formulation.rows for name in names.of(block)]
    kinds = np.select([lower == upper, np.isfinite(upper), np.isfinite(lower)], ["E", "L", "G"], "N").tolist()
    lines = [*_heading("*", formulation, notes), "NAME masolang FREE", *["OBJSENSE", "    MAX"] * maximize]
    lines += ["ROWS", " N objective"]
    for block in formulation.rows:
        lines += [*_comments("*", _caption(block)), *(f" {kinds[row]} {rows[row]}" for row in block.ids.tolist())]
    lines += ["COLUMNS", *_entries(formulation, _cost(formulation, maximize), columns, rows), "RHS"]
    limits = np.where(np.isfinite(upper), upper, np.where(np.isfinite(lower), lower, 0)).tolist()
    lines += [f" RHS {name} {_number(limit)}" for name, limit in zip(rows, limits, strict=True) if limit]
    if len(ranged := np.flatnonzero(np.isfinite(lower) & np.isfinite(upper) & (lower != upper))):
        lines += [
            "RANGES",
            *(f" RANGE {rows[row]} {_number(float(upper[row] - lower[row]))}" for row in ranged.tolist()),
        ]
    lines.append("BOUNDS")
    for name, least, most in zip(columns, formulation.lower.tolist(), formulation.upper.tolist(), strict=True):
        lines += [f" LO BOUND {name} {_number(least)}"] * bool(least) + [f" UP BOUND {name} {_number(most)}"]
    return "\n".join([*lines, "ENDATA", ""])


def _entries(formulation: Formulation, costs: Floats, columns: list[str], rows: list[str]) -> Iterator[str]:
    matrix = sparse.csc_array(formulation.matrix)
    ends, indices, values, cost = (part.tolist() for part in (matrix.indptr, matrix.indices, matrix.data, costs))
    for block in formulation.columns:
        yield from [" MARKER 'MARKER' 'INTORG'"] * block.integer
        for column in block.ids.tolist():
            yield f" {columns[column]} objective {_number(cost[column])}"
            for at in range(ends[column], ends[column + 1]):
                yield f" {columns[column]} {rows[indices[at]]} {_number(values[at])}"
        yield from [" MARKER 'MARKER' 'INTEND'"] * block.integer
