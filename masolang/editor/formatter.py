"""The standard layout of a model. Only spaces and blank lines change, so comments and meaning cannot."""

from __future__ import annotations

import bisect
import dataclasses
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from rich.cells import cell_len

from masolang.errors import MasoError
from masolang.syntax import parse, tree
from masolang.syntax.traversal import all_nodes
from masolang.syntax.tree import Token

_INDENT = "    "
_OPENERS = ("(", "[", "{")
_CLOSERS = (")", "]", "}")


def format_source(text: str, file: str | None = None) -> str:
    """The model in the standard layout. Text with a syntax error is refused."""
    program = parse(text)
    if program.errors:
        raise MasoError(dataclasses.replace(error, file=file) for error in program.errors)
    lines = list(_Layout(program).lines())
    _align_sources(lines)
    _align_comments(lines)
    return "".join(f"{line.code}{line.comment}\n" for line in _without_extra_blanks(lines))


@dataclass
class _Line:
    code: str = ""
    comment: str = ""
    source_at: int | None = None  # where in `code` a declaration's `from` begins

    @property
    def blank(self) -> bool:
        return not self.code.strip() and not self.comment


class _Layout:
    """Spaces the tokens of each line. The tree tells a call from a column list, and a sign from a subtraction."""

    def __init__(self, program: tree.Program) -> None:
        self._tokens = program.tokens
        self._code = [token for token in program.tokens if token.type not in ("COMMENT", "_NL")]
        self._starts = [token.span.start for token in self._code]
        self._heads: set[Token] = set()  # names that their bracket follows with no space
        self._operators: set[Token] = set()
        self._sources: set[Token] = set()
        self._statements = {self._token_from(statement.span.start) for statement in program.statements}
        self._open: list[int] = []  # for each open bracket, the indentation of its line
        for node in all_nodes(program):
            self._learn(node)

    def _token_from(self, offset: int, step: int = 0) -> Token:
        return self._code[bisect.bisect_left(self._starts, offset) + step]

    def _learn(self, node: tree.Node) -> None:
        if isinstance(node, tree.Call):
            self._heads.add(self._token_from(node.function.span.start))
        elif isinstance(node, tree.TableDeclaration) and node.indices:
            self._heads.add(self._token_from(node.name.span.start))
        elif isinstance(node, tree.Binary):
            self._operators.add(self._token_from(node.left.span.end))
        elif isinstance(node, tree.TableSource) and node.file:
            self._sources.add(self._token_from(node.file.span.start, -1))

    def lines(self) -> Iterator[_Line]:
        tokens: list[Token] = []
        for token in self._tokens:
            if token.type == "_NL":
                yield self._line(tokens)
                tokens = []
            else:
                tokens.append(token)
        yield self._line(tokens)

    def _line(self, tokens: list[Token]) -> _Line:
        if not tokens:
            return _Line()
        depth = self._depth(tokens[0])
        line = _Line(_INDENT * depth)
        for before, token in zip([None, *tokens], tokens, strict=False):
            if token.type == "COMMENT":
                line.comment = token.text.rstrip()
                break
            line.code += " " * (before is not None and self._spaced(before, token))
            if token in self._sources:
                line.source_at = len(line.code)
            line.code += token.text
            if token.text in _OPENERS:
                self._open.append(depth)
            elif token.text in _CLOSERS:
                self._open.pop()
        return line

    def _depth(self, first: Token) -> int:
        if self._open:
            return self._open[-1] + (first.text not in _CLOSERS)
        if first.span.start > (self._starts[-1] if self._starts else -1):
            return 0
        return int(self._token_from(first.span.start) not in self._statements)

    def _spaced(self, before: Token, after: Token) -> bool:
        if before.text in _OPENERS or after.text in (*_CLOSERS, ",", ":") or before in self._heads:
            return False
        if ".." in (before.text, after.text):
            return before.text.endswith(".") and after.text.startswith(".")  # `1...5` would read as `1 .. .5`
        return before.text not in ("+", "-") or before in self._operators


def _align_sources(lines: list[_Line]) -> None:
    for has_source, group in itertools.groupby(lines, lambda line: line.source_at is not None):
        if has_source:
            run = list(group)
            widths = [cell_len(line.code[: line.source_at]) for line in run]
            widest = max(widths)
            for line, width in zip(run, widths, strict=True):
                line.code = line.code[: line.source_at] + " " * (widest - width) + line.code[line.source_at :]


def _align_comments(lines: list[_Line]) -> None:
    for is_trailing, group in itertools.groupby(lines, lambda line: bool(line.comment and line.code.strip())):
        if is_trailing:
            run = list(group)
            widest = max(cell_len(line.code) for line in run)
            for line in run:
                line.code += " " * (widest + 2 - cell_len(line.code))


def _without_extra_blanks(lines: list[_Line]) -> list[_Line]:
    kept: list[_Line] = []
    for line in lines:
        if not line.blank or (kept and not kept[-1].blank):
            kept.append(line)
    return kept[:-1] if kept and kept[-1].blank else kept
