"""Makes a tree node for each rule of the grammar, as the parser reduces it."""

from __future__ import annotations

import dataclasses
import json
import math
import re
import unicodedata
from typing import Any, NamedTuple

from lark import Transformer

from masolang.errors import quoted
from masolang.syntax import tree
from masolang.syntax.tree import Span, Token

_INTEGER = re.compile(r"0|[1-9][0-9_]*")


class SyntaxFault(Exception):
    def __init__(self, span: Span, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.span, self.message, self.hint = span, message, hint


class _Clause(NamedTuple):
    """A part of a statement that needs no node of its own."""

    span: Span
    value: Any


def _span(parts: list[Any]) -> Span:
    spans = [part.span for part in parts if part is not None and part.span.end]
    return Span(spans[0].start, spans[-1].end) if spans else Span(0, 0)


def _nodes(parts: list[Any]) -> tuple[Any, ...]:
    return tuple(part for part in parts if isinstance(part, tree.Node))


def _value(clause: _Clause | None) -> Any:
    return None if clause is None else clause.value


def name_of(token: Token) -> tree.Name:
    return tree.Name(token.span, unicodedata.normalize("NFC", token.text))


def _decoded(token: Token) -> str:
    try:
        text: str = json.loads(token.text, strict=False)
        text.encode()
    except ValueError:
        hint = r"strings take JSON's escapes: write \\ for a backslash, or / in a path"
        raise SyntaxFault(token.span, "this string has an invalid escape", hint) from None
    return text


def _string(token: Token) -> tree.String:
    return tree.String(token.span, _decoded(token) if token.type == "STRING" else token.text)


def integer_label(text: str, span: Span) -> str:
    """The member that a number, as written, stands for."""
    if not _INTEGER.fullmatch(text.removeprefix("-")) or text == "-0":
        message = f"{quoted(text)} is not a member: only an integer without leading zeros can go unquoted"
        raise SyntaxFault(span, message, f'write "{text}"')
    return text.replace("_", "")


class Builder(Transformer):
    """One method for each rule. `parts` has every token, and None for an absent [part]."""

    def start(self, parts: list[Any]) -> tuple[tree.Statement, ...]:
        return _nodes(parts)

    def set_declaration(self, parts: list[Any]) -> tree.SetDeclaration:
        keyword, name, source = parts
        source = source.value if isinstance(source, _Clause) else source
        return tree.SetDeclaration(_span(parts), keyword.text, name_of(name), source)

    def table_declaration(self, parts: list[Any]) -> tree.TableDeclaration:
        keyword, name, indices, source, default = parts
        source = source.value if isinstance(source, _Clause) else source
        return tree.TableDeclaration(
            _span(parts), keyword.text, name_of(name), _value(indices) or (), source, _value(default)
        )

    def let(self, parts: list[Any]) -> tree.Let:
        return tree.Let(_span(parts), name_of(parts[1]), parts[3])

    def oracle(self, parts: list[Any]) -> tree.Oracle:
        return tree.Oracle(_span(parts), name_of(parts[1]))

    def indices(self, parts: list[Any]) -> _Clause:
        return _Clause(_span(parts), tuple(map(name_of, parts[1:-1:2])))

    def columns(self, parts: list[Any]) -> _Clause:
        columns = (tree.Column(each.span, _string(each).value, each.type == "NUMBER") for each in parts[1:-1:2])
        return _Clause(_span(parts), tuple(columns))

    def inline(self, parts: list[Any]) -> _Clause:
        return _Clause(_span(parts), parts[-1])

    where = default = headerless = inline

    def wide(self, parts: list[Any]) -> _Clause:
        """Its value says whether `only` follows, and which columns `except` lists."""
        return _Clause(_span(parts), (len(parts) == 2, parts[2].value if len(parts) == 3 else ()))

    def file(self, parts: list[Any]) -> _Clause:
        return _Clause(_span(parts), _string(parts[1]))

    sheet = encoding = file

    def range(self, parts: list[Any]) -> tree.Range:
        return tree.Range(_span(parts[1:]), parts[1], parts[3])

    def table_source(self, parts: list[Any]) -> tree.TableSource:
        file, encoding, sheet, headerless, columns, wide, where = map(_value, parts)
        only, skipped = wide or (False, ())
        return tree.TableSource(
            _span(parts), file, encoding, sheet, headerless is not None, columns, wide is not None, only, skipped, where
        )

    def sense(self, parts: list[Any]) -> tree.Sense:
        return tree.Sense(parts[0].span, parts[0].text)

    def objective(self, parts: list[Any]) -> tree.Objective:
        return tree.Objective(_span(parts), _value(parts[1]), parts[2])

    def constraint(self, parts: list[Any]) -> tree.Constraint:
        return tree.Constraint(_span(parts), parts[0].text, _value(parts[1]), _value(parts[2]) or (), parts[3])

    def repetition(self, parts: list[Any]) -> _Clause:
        return _Clause(_span(parts), tuple(map(name_of, parts[2::2])))

    def audience(self, parts: list[Any]) -> _Clause:
        agents = parts[1]
        if isinstance(agents, tree.Member):
            return _Clause(_span(parts), (agents,))
        if not agents.entries or any(entry.value is not None for entry in agents.entries):
            raise SyntaxFault(agents.span, "`for` takes one agent, or a list such as {ann, bob}")
        return _Clause(_span(parts), tuple(entry.key for entry in agents.entries))

    def binary(self, parts: list[Any]) -> tree.Binary:
        return tree.Binary(_span(parts), parts[1].text, parts[0], parts[2])

    def unary(self, parts: list[Any]) -> tree.Unary:
        return tree.Unary(_span(parts), parts[0].text, parts[1])

    def number(self, parts: list[Any]) -> tree.Number:
        value = float(parts[0].text)
        if math.isinf(value):
            raise SyntaxFault(parts[0].span, f"{quoted(parts[0].text)} is too large: numbers must be finite")
        return tree.Number(parts[0].span, value, parts[0].text)

    def string(self, parts: list[Any]) -> tree.String:
        return _string(parts[0])

    def name(self, parts: list[Any]) -> tree.Name:
        return name_of(parts[0])

    def boolean(self, parts: list[Any]) -> tree.Boolean:
        return tree.Boolean(parts[0].span, parts[0].text == "true")

    def call(self, parts: list[Any]) -> tree.Call:
        return tree.Call(_span(parts), name_of(parts[0]), _nodes(parts))

    def argument(self, parts: list[Any]) -> tree.Argument:
        return tree.Argument(_span(parts), name_of(parts[0]) if len(parts) > 1 else None, parts[-1])

    def parentheses(self, parts: list[Any]) -> tree.Expression:
        items = _nodes(parts)
        return tree.Tuple(_span(parts), items) if len(items) > 1 else dataclasses.replace(items[0], span=_span(parts))

    def brackets(self, parts: list[Any]) -> tree.List:
        return tree.List(_span(parts), _nodes(parts))

    def braces(self, parts: list[Any]) -> tree.Braces:
        return tree.Braces(_span(parts), _nodes(parts))

    def entry(self, parts: list[Any]) -> tree.Entry:
        return tree.Entry(_span(parts), parts[0], parts[2] if len(parts) > 1 else None)

    def member(self, parts: list[Any]) -> tree.Member:
        span = _span(parts)
        if parts[-1].type == "NUMBER":
            return tree.Member(span, integer_label("".join(part.text for part in parts), span))
        return tree.Member(span, unicodedata.normalize("NFC", _string(parts[0]).value))

    def tuple_member(self, parts: list[Any]) -> tree.Member:
        return tree.Member(_span(parts), tuple(member.label for member in _nodes(parts)))
