"""Faults in a model or its data, and the wording that all of them share."""

from __future__ import annotations

import difflib
import heapq
import itertools
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

_EXCERPT_WIDTH = 120
_MOST_CANDIDATES = 200_000
_INVISIBLE = ("Cc", "Cf", "Cs", "Zl", "Zp")
_JOINERS = "\u200c\u200d"  # invisible, but part of ordinary words and emoji


@dataclass(frozen=True)
class Diagnostic:
    """One error or warning. Lines and columns count from 1, and the end column is exclusive."""

    message: str
    file: str | None = None
    line: int | None = None
    column: int | None = None
    end_line: int | None = None
    end_column: int | None = None
    severity: Literal["error", "warning"] = "error"
    hint: str | None = None
    source_line: str | None = None

    def to_dict(self) -> dict[str, Any]:
        keys = ("severity", "file", "line", "column", "end_line", "end_column", "message", "hint")
        return {key: getattr(self, key) for key in keys}

    def __str__(self) -> str:
        lines = [f"{self._place()}{self.severity}: {self.message}", *self._excerpt()]
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return "\n".join(map(printable, lines))

    def _place(self) -> str:
        if self.line is None:
            return f"{self.file}: " if self.file else ""
        return f"{self.file or '<model>'}:{self.line}:{self.column or 1}: "

    def _excerpt(self) -> list[str]:
        if self.source_line is None or self.column is None:
            return []
        text, start = self.source_line.replace("\t", " "), self.column - 1
        end = self.end_column - 1 if self.end_column and self.end_line == self.line else len(text)
        first = max(0, start - _EXCERPT_WIDTH // 2) if len(text) > _EXCERPT_WIDTH else 0
        last = first + _EXCERPT_WIDTH
        before = ("..." if first else "") + text[first:start]
        shown = before + text[start:last] + ("..." if len(text) > last else "")
        carets = "^" * max(1, _width(text[start : min(end, last)]))
        number = str(self.line)
        return [f"  {number} | {shown}", f"  {' ' * len(number)} | {' ' * _width(before)}{carets}"]


class MasoError(Exception):
    """A fault in a model or its data. `diagnostics` lists every one found; `line` and `column` place the first."""

    __module__ = "masolang"

    def __init__(self, cause: str | Diagnostic | Iterable[Diagnostic], hint: str | None = None) -> None:
        if isinstance(cause, str):
            cause = Diagnostic(cause, hint=hint)
        self.diagnostics: tuple[Diagnostic, ...] = (cause,) if isinstance(cause, Diagnostic) else tuple(cause)
        super().__init__(self.diagnostics)

    @property
    def line(self) -> int | None:
        return self.diagnostics[0].line

    @property
    def column(self) -> int | None:
        return self.diagnostics[0].column

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


class MasoWarning(UserWarning):
    """A likely mistake in a model that compiles. `diagnostic` places it."""

    __module__ = "masolang"

    def __init__(self, diagnostic: Diagnostic) -> None:
        self.diagnostic = diagnostic
        super().__init__(diagnostic)


def printable(text: str) -> str:
    """`text` with control characters escaped, so that a name cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(
        char.encode("unicode_escape").decode()
        if unicodedata.category(char) in _INVISIBLE and char not in _JOINERS
        else char
        for char in text
    )


def quoted(text: object, most: int = 60) -> str:
    """A name or value from the user, cut short and safe to print."""
    shown = str(text)
    return f"`{printable(shown if len(shown) <= most else shown[:most] + '...')}`"


def listing(cases: Iterable[str], total: int | None = None, most: int = 4, separator: str = ", ") -> str:
    """The first few cases and a count of the rest. Give `total` when `cases` is lazy."""
    if total is None:
        cases = list(cases)
        total = len(cases)
    shown = separator.join(itertools.islice(cases, most))
    return shown if total <= most else f"{shown} and {total - most:,} more"


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def alternatives(words: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def nearest(word: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `word` is most likely a misspelling of."""
    folded = {other.casefold()[:100]: other for other in itertools.islice(candidates, _MOST_CANDIDATES)}
    target = word.casefold()[:100]
    letters = set(target)
    # difflib is slow, so it sees only the candidates with the most similar letters.
    likely = heapq.nsmallest(
        300, folded, key=lambda other: len(letters ^ set(other)) + abs(len(other) - len(target)) - (other == target)
    )
    matches = difflib.get_close_matches(target, likely, n=1)
    return folded[matches[0]] if matches else None


def did_you_mean(word: str, candidates: Iterable[str]) -> str | None:
    match = nearest(word, candidates)
    return None if match is None else f"did you mean {quoted(match)}?"


def _width(text: str) -> int:
    """Terminal cells that `text` takes."""
    return sum(
        0 if unicodedata.combining(char) else 1 + (unicodedata.east_asian_width(char) in "WF")
        for char in printable(text)
    )
