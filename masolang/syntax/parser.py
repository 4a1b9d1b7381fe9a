"""Drives the LALR parser one statement at a time, so that one error does not hide the next."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from lark.exceptions import UnexpectedToken

from masolang import limits
from masolang.errors import Diagnostic
from masolang.syntax import faults
from masolang.syntax.builder import SyntaxFault, name_of
from masolang.syntax.lexer import RESERVED_WORDS, STATEMENT_WORDS, grammar, keywords, tokenize
from masolang.syntax.source import Source
from masolang.syntax.tree import Broken, Program, Span, Statement, Token

_CONTINUING = {"+", "-", "*", "/", "<", "<=", ">", ">=", "==", "!=", "=", ":", "..", "and", "or", "not"}
_LONGEST_CACHED = 100_000


def parse(text: str) -> Program:
    """The tree of `text`. Syntax errors are listed in its `errors`, and leave `Broken` statements."""
    limits.MODEL_BYTES.check(len(text), "the model's text", "move its data to files")
    return (_parse_cached if len(text) <= _LONGEST_CACHED else _parse)(text, limits.NESTING.value)


def _parse(text: str, deepest: int) -> Program:
    source = Source(text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))
    tokens = tuple(tokenize(source.text))
    code = _code(tokens)
    statements: list[Statement] = []
    errors: list[Diagnostic] = []
    start = 0
    while start < len(code):
        reader = _StatementReader(code, start, deepest)
        try:
            statements += reader.read()
            start = reader.position + 1
        except SyntaxFault as fault:
            errors += source.error(fault.span, fault.message, fault.hint).diagnostics
            start = reader.next_statement()
            statements.append(_broken(code[reader.start : start]))
    return Program(tuple(statements), source.text, tokens, tuple(errors))


_parse_cached = lru_cache(maxsize=64)(_parse)


def _code(tokens: Sequence[Token]) -> list[Token]:
    """The tokens with no comments, and one line end right after each line that has code."""
    code: list[Token] = []
    for token in (*tokens, Token("_NL", "\n", Span(0, 0))):
        if token.type not in ("COMMENT", "_NL"):
            code.append(token)
        elif code and code[-1].type != "_NL":
            code.append(Token("_NL", "\n", Span(code[-1].span.end, code[-1].span.end)))
    return code


def _broken(tokens: Sequence[Token]) -> Broken:
    name = name_of(tokens[1]) if len(tokens) > 1 and tokens[1].type == "NAME" else None
    return Broken(Span(tokens[0].span.start, tokens[-1].span.end), tokens[0].text, name)


class _StatementReader:
    """Feeds the parser the tokens of one statement, deciding on line ends and keywords as it goes."""

    def __init__(self, code: list[Token], start: int, deepest: int) -> None:
        self.code = code
        self.start = self.position = start
        self._deepest = deepest
        self._parser: Any = grammar().parse_interactive("")
        self._fed: list[Token] = []
        self._open: list[Token] = []
        self._prefixes = 0

    def read(self) -> tuple[Statement, ...]:
        while True:
            token = self.code[self.position]
            if token.type != "_NL":
                self._feed(self._classified(token))
            elif not self._continues():
                self._feed(token)
                return self._parser.feed_token(Token("$END", "", token.span))
            self.position += 1

    def next_statement(self) -> int:
        """Where to go on after an error: past this statement, or at a keyword that an open bracket ran into."""
        depth = len(self._open)
        for at in range(self._line_start(), len(self.code) - 1):
            if at > self.start and self._starts_statement(at):
                return at
            text = self.code[at].text
            if at >= self.position:
                depth += (text in faults.CLOSERS) - (text in faults.CLOSERS.values())
                if text == "\n" and depth <= 0 and not self._joins_lines(at):
                    return at + 1
        return len(self.code)

    def _line_start(self) -> int:
        at = self.position
        while at > self.start and self.code[at - 1].type != "_NL":
            at -= 1
        return at

    def _starts_statement(self, at: int) -> bool:
        if self.code[at - 1].type != "_NL" or self.code[at].text not in STATEMENT_WORDS:
            return False
        return self.code[at + 1].text not in (",", ":", "=", "}", ")", "]", "*", "/", "+")

    def _continues(self) -> bool:
        return self.position + 1 < len(self.code) and (bool(self._open) or self._joins_lines(self.position))

    def _joins_lines(self, line_end: int) -> bool:
        return self.code[line_end - 1].text in _CONTINUING or self.code[line_end + 1].text in ("+", "-")

    def _classified(self, token: Token) -> Token:
        """The token, as a keyword if it is one here."""
        if token.type == "INVALID":
            raise faults.invalid(token)
        keyword = keywords().get(token.text)
        if keyword is None:
            return token
        expected = self._parser.choices()
        if keyword in expected:
            following = self.code[self.position + 1]
            is_operand = token.text == "for" and (
                following.text in ("*", "/", "+", "\n") or following.type == "COMPARATOR"
            )
            is_agent = token.text == "each" and following.type != "NAME"
            return token if is_operand or is_agent else token._replace(type=keyword)
        is_member_or_column = self._open and "STRING" in expected and "LSQB" not in expected
        if token.text in RESERVED_WORDS and "NAME" in expected and not is_member_or_column:
            raise faults.reserved(token)
        return token

    def _feed(self, token: Token) -> None:
        try:
            self._parser.feed_token(token)
        except UnexpectedToken:
            raise self._refusal(token) from None
        self._fed.append(token)
        if token.text in faults.CLOSERS:
            self._open.append(token)
        elif token.text in faults.CLOSERS.values():
            self._open.pop()
        self._prefixes = self._prefixes + 1 if token.type in ("PLUS", "MINUS", "NOT") else 0
        if len(self._open) + self._prefixes > self._deepest:
            (cause,) = limits.NESTING.refusal("the nesting is too deep", "name the inner parts with `let`").diagnostics
            raise SyntaxFault(token.span, cause.message, cause.hint)

    def _refusal(self, token: Token) -> SyntaxFault:
        line = self._line_start()
        ran_on = line > self.start and self._starts_statement(line)
        if self._open and (token.type == "_NL" or ran_on):
            return faults.unclosed(self._open[-1])
        if ran_on:
            last = self.code[line - 2]
            return SyntaxFault(last.span, f"the statement ends too soon: expected an expression after `{last.text}`")
        return faults.unexpected(token, self._accepted(), self._fed)

    def _accepted(self) -> set[str]:
        """The terminals that can follow. The failed parser has already reduced too far to tell."""
        table = self._parser.parser_state.parse_conf
        stack = [table.start_state]
        for token in self._fed:
            _advance(table.states, stack, token.type)
        terminals = [name for name in table.states[stack[-1]] if name.isupper() and name != "$END"]
        return {name for name in terminals if _advance(table.states, stack.copy(), name)}


def _advance(states: Any, stack: list[int], terminal: str) -> bool:
    """Run the parse table over one terminal, building nothing. False if it cannot come next."""
    while terminal in states[stack[-1]]:
        action, target = states[stack[-1]][terminal]
        if action.name == "Shift":
            stack.append(target)
            return True
        del stack[len(stack) - len(target.expansion) :]
        stack.append(states[stack[-1]][target.origin.name][1])
    return False
