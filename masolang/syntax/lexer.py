"""Loads the grammar, and splits text into the tokens that it defines."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache

from lark import Lark

from masolang.resources import bundled
from masolang.syntax.builder import Builder
from masolang.syntax.tree import Span, Token

STATEMENT_WORDS = (
    *("ground", "agents", "set", "param", "relation", "let", "oracle"),
    *("maximize", "minimize", "objective", "family", "capacity", "total"),
)
RESERVED_WORDS = ("true", "false", "and", "or", "not")


@cache
def grammar() -> Lark:
    text = (bundled("grammar") / "maso.lark").read_text(encoding="utf-8")
    return Lark(text, parser="lalr", lexer="basic", transformer=Builder(), keep_all_tokens=True)


@cache
def spellings() -> dict[str, str]:
    """The text of each keyword and operator, by the name of its terminal."""
    return {each.name: each.pattern.value for each in grammar().terminals if each.pattern.type == "str"}


@cache
def keywords() -> dict[str, str]:
    """The terminal of each word that can be a keyword."""
    return {text: name for name, text in spellings().items() if text.isidentifier()}


@cache
def _scanner() -> re.Pattern[str]:
    terminals = [each for each in grammar().terminals if each.name not in keywords().values()]
    terminals.sort(key=lambda each: each.pattern.type == "str")  # `==` before `=`
    return re.compile("|".join([*(f"(?P<{each.name}>{each.pattern.to_regexp()})" for each in terminals), "."]))


def tokenize(text: str) -> Iterator[Token]:
    """Every token but the spaces. All words are NAMEs here, and what is no token is INVALID."""
    for match in _scanner().finditer(text):
        kind, word = match.lastgroup or "INVALID", match.group()
        if kind == "NAME" and not word.isidentifier():
            kind = "INVALID"
        if kind != "SPACE":
            yield Token(kind, word, Span(*match.span()))
