"""Words for a token that the parser cannot take."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Sequence

from masolang.errors import alternatives, did_you_mean, quoted
from masolang.syntax.builder import SyntaxFault
from masolang.syntax.lexer import RESERVED_WORDS, STATEMENT_WORDS, keywords, spellings
from masolang.syntax.tree import Span, Token

CLOSERS = {"(": ")", "[": "]", "{": "}"}
CLAUSES = ("from", "encoding", "sheet", "headerless", "wide", "where", "default")
_OPERATORS = {"PLUS", "MINUS", "STAR", "SLASH", "COMPARATOR", "AND", "OR"}
_WORDS = {"NAME": "a name", "NUMBER": "a number", "STRING": "a quoted string", "_NL": "the end of the line"}
_CONSTRAINT_WORDS = ("subject", "subject_to", "subjectto", "subto", "such", "st", "s", "constraint", "constraints")
_CONSTRAINT_HINT = (
    "start a constraint with `family` if it limits all that is chosen, "
    "or with `capacity` if it limits each agent's own set"
)
_CHARACTER_HINTS = {
    "'“”„‘’«»": 'strings take straight double quotes: "like this"',
    "−–—": "write a minus as -",
    "≤≥≠": "write <=, >= or !=",
    "×·": "multiply with *",
    "…": "write a range as 1..4",
    "^": "write a power as pow(x, p)",
    ";": "a statement ends with its line",
    "&|!~": "combine relations with `and`, `or` and `not`",
    ".": "put quotes around a file name, or a member that is not a plain word",
}


def invalid(token: Token) -> SyntaxFault:
    if token.text == '"':
        return SyntaxFault(token.span, 'this string has no closing "')
    offset = next(at for at, char in enumerate(token.text) if not ("_" * bool(at) + char).isidentifier())
    char, start = token.text[offset], token.span.start + offset
    hint = next((hint for chars, hint in _CHARACTER_HINTS.items() if char in chars), None)
    described = "" if char.isascii() else f" ({unicodedata.name(char, 'no name').lower()})"
    return SyntaxFault(Span(start, start + 1), f"unexpected character {quoted(char)}{described}", hint)


def unclosed(opener: Token) -> SyntaxFault:
    return SyntaxFault(
        opener.span, f"this `{opener.text}` is never closed", f"add the missing `{CLOSERS[opener.text]}`"
    )


def reserved(token: Token) -> SyntaxFault:
    return SyntaxFault(token.span, f"`{token.text}` is a reserved word and cannot be a name")


def unexpected(token: Token, accepted: Collection[str], before: Sequence[Token]) -> SyntaxFault:
    """`accepted` has the terminals that could have come here, and `before` the statement so far."""
    if not before and token.text.casefold() in _CONSTRAINT_WORDS:
        return SyntaxFault(token.span, f"{quoted(token.text)} does not start a statement", _CONSTRAINT_HINT)
    if not before:
        hint = did_you_mean(token.text, STATEMENT_WORDS) or f"one starts with {alternatives(STATEMENT_WORDS)}"
        return SyntaxFault(token.span, f"{quoted(token.text)} does not start a statement", hint)
    if token.type == "_NL":
        return SyntaxFault(token.span, f"the statement ends too soon: expected {_expectation(accepted)}")
    message = f"expected {_expectation(accepted)}, not {quoted(token.text)}"
    return SyntaxFault(token.span, message, _hint(token, accepted, before))


def _expectation(accepted: Collection[str]) -> str:
    if {"NUMBER", "LSQB"} <= set(accepted):
        return "an expression"
    if {"NUMBER", "MINUS", "NAME"} <= set(accepted):
        return "a member"
    after_operand = "STAR" in accepted
    shown = set(accepted) - _OPERATORS - ({"LPAR"} if after_operand else set()) - {"$END"}
    words = sorted(_WORDS.get(name) or f"`{spellings()[name]}`" for name in shown)
    return alternatives(["an operator"] * after_operand + words)


def _hint(token: Token, accepted: Collection[str], before: Sequence[Token]) -> str | None:
    last, said = before[-1], [each.text for each in before]
    if token.type == "COMPARATOR" and any(each.type == "COMPARATOR" for each in before):
        return "comparisons don't chain: write `a < b and b < c`"
    if token.text.casefold() in _CONSTRAINT_WORDS and "objective" in said and "_NL" in accepted:
        return f"on a new line, {_CONSTRAINT_HINT}"
    if token.text == "=" and "where" in said:
        return "compare with `==`"
    if token.text == "*" and last.text == "*":
        return _CHARACTER_HINTS["^"]
    if token.text == "[" and last.type == "NAME" and "STAR" in accepted:
        return "data is not subscripted: operations line up on the names of its indices"
    if last.text in ("maximize", "minimize") and len(before) == 1:
        return f"write `{last.text} objective ...`"
    if last.text == "except" and "LPAR" in accepted:
        return f"put the columns in parentheses: wide except ({token.text})"
    if last.text == "encoding" and "STRING" in accepted:
        return 'put its name in double quotes: encoding "cp1250"'
    if token.text in ("only", "except") and "WIDE" in accepted:
        return f"write `wide {token.text}`"
    if token.text in CLAUSES or (token.text == "(" and "from" in said):
        return "clauses come in the order from, encoding, sheet, headerless, (columns), wide, where, default"
    if last.text == "from":
        return "put the file's name in double quotes"
    if "RBRACE" in accepted and token.type in ("NAME", "NUMBER", "STRING", "MINUS"):
        return 'separate members with commas, and quote one that is not a plain word: "New York"'
    words = [word for word, name in keywords().items() if name in accepted and word not in RESERVED_WORDS]
    return did_you_mean(token.text, words) if token.type == "NAME" else None
