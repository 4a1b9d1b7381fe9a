"""A model's text, and places in it."""

from __future__ import annotations

import bisect
import dataclasses
import itertools
from functools import cached_property

from masolang.errors import Diagnostic, MasoError
from masolang.syntax.tree import Span


class Source:
    def __init__(self, text: str, file: str | None = None) -> None:
        self.text = text
        self.file = file

    @cached_property
    def _lines(self) -> list[str]:
        return self.text.split("\n")

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *itertools.accumulate(len(line) + 1 for line in self._lines)]

    def position(self, offset: int) -> tuple[int, int]:
        """The line and column of an offset, both from 1."""
        line = bisect.bisect_right(self._starts, offset)
        return line, offset - self._starts[line - 1] + 1

    def excerpt(self, span: Span) -> str:
        """The text of a span, on one line."""
        return " ".join(map(str.strip, self.text[span.start : span.end].split("\n")))

    def place(self, diagnostic: Diagnostic, span: Span) -> Diagnostic:
        """The diagnostic at `span`, unless it already has a place."""
        if diagnostic.line is not None:
            return diagnostic
        (line, column), (end_line, end_column) = self.position(span.start), self.position(span.end)
        return dataclasses.replace(
            diagnostic,
            file=self.file,
            line=line,
            column=column,
            end_line=end_line,
            end_column=end_column,
            source_line=self._lines[line - 1],
        )

    def error(self, span: Span, message: str, hint: str | None = None) -> MasoError:
        return MasoError(self.place(Diagnostic(message, hint=hint), span))

    def warning(self, span: Span, message: str, hint: str | None = None) -> Diagnostic:
        return self.place(Diagnostic(message, severity="warning", hint=hint), span)
