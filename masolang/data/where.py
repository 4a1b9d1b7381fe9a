"""The `where` clause: which rows of a table a declaration reads."""

from __future__ import annotations

import functools
import operator
import unicodedata

import numpy as np

from masolang.data.columns import Column
from masolang.data.labels import label_of, named, normal, show
from masolang.data.leftovers import note_failed_formula
from masolang.data.readings import Request
from masolang.data.sheet import Sheet
from masolang.errors import MasoError, did_you_mean, listing
from masolang.ir import Mask
from masolang.syntax.tree import Binary, Boolean, Expression, Name, Number, String, Unary

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_FEW_CATEGORIES = 10_000
_FORM = 'write a condition as column == "text", and join conditions with `and` and `or`'


def columns_in(condition: Expression | None) -> list[str]:
    """The columns that a condition tests."""
    match condition:
        case None:
            return []
        case Unary(operator="not"):
            return columns_in(condition.operand)
        case Binary(operator="and" | "or"):
            first, steps = condition.chain("and", "or")
            return [name for part in (first, *(step.right for step in steps)) for name in columns_in(part)]
        case Binary(operator="==" | "!=" | "<" | "<=" | ">" | ">=", left=Name(value=name) | String(value=name)):
            return [normal(name)]
        case Binary(operator="==" | "!=" | "<" | "<=" | ">" | ">=", left=Number(text=position)):
            return [position]
    raise MasoError("`where` compares a column with a value", _FORM)


def filtered(sheet: Sheet, request: Request) -> Sheet:
    if request.where is None:
        return sheet
    if request.overriding and all(sheet.find(name) is None for name in columns_in(request.where)):
        request.note(f"`where` is not applied to {sheet.name}, which has none of its columns")
        return sheet
    return sheet.take(np.flatnonzero(_matches(request.where, sheet, request)))


def _matches(condition: Expression, sheet: Sheet, request: Request) -> Mask:
    if isinstance(condition, Unary):
        return ~_matches(condition.operand, sheet, request)
    assert isinstance(condition, Binary)
    if condition.operator not in ("and", "or"):
        return _compare(condition, sheet, request)
    first, steps = condition.chain(condition.operator)
    parts = (_matches(part, sheet, request) for part in (first, *(step.right for step in steps)))
    return functools.reduce(operator.and_ if condition.operator == "and" else operator.or_, parts)


def _compare(test: Binary, sheet: Sheet, request: Request) -> Mask:
    column = sheet.columns[sheet.require(columns_in(test)[0], _FORM)]
    value = _value(test.right)
    if isinstance(test.right, Name) and (test.operator in _ORDERINGS or value not in column.keys.labels):
        number = request.scalar(test.right.value)
        value = value if number is None else number
    if test.operator in _ORDERINGS:
        if not isinstance(value, float):
            raise MasoError(
                f"`{test.operator}` in `where` needs a number or a scalar param, not {named(label_of(value))}"
            )
        return _ORDERINGS[test.operator](sheet.numbers(column, request), value)
    if isinstance(value, bool):
        equal = sheet.checked(column, column.flags) == value
    elif isinstance(value, float) and not value.is_integer():
        equal = sheet.numbers(column, request) == value
    else:
        label = show(label_of(value))
        equal = column.keys.rows_with(label)
        if isinstance(value, float):
            equal |= column.keys.rows_with(f"{label}.0")
        note_failed_formula(sheet, column, request, "the tested cell", label)
        _note_misspellings(label, bool(equal.any()), sheet, column, request)
    return equal if test.operator == "==" else ~equal


def _note_misspellings(label: str, occurs: bool, sheet: Sheet, column: Column, request: Request) -> None:
    labels = column.keys.labels
    if label and not occurs:
        hint = did_you_mean(label, map(show, labels))
        request.note(f"no row of {sheet.name} has {named(label)} in {sheet.title(column)}", hint)
    elif label and len(labels) <= _FEW_CATEGORIES:
        alike = [named(other) for other in labels if other != label and _letters(show(other)) == _letters(label)]
        if alike:
            where = f"{sheet.name}, {sheet.title(column)}"
            request.note(f"{where} also has {listing(alike)}, which `where` tells apart from {named(label)}")


def _letters(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().rstrip(". ")


def _value(node: Expression) -> str | float | bool:
    match node:
        case Number() if node.text[0] == "0" and node.text[1:2].isdigit():
            return node.text  # an id such as 007
        case Name() | String():
            return normal(node.value)
        case Number() | Boolean():
            return node.value if abs(node.value) < 2**53 else node.text  # type: ignore[union-attr]
        case Unary(operator="-", operand=Number(value=number)):
            return -number
    raise MasoError("`where` compares a column with one text, number or scalar param", _FORM)
