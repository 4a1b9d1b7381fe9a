"""The manual's page of built-ins, docs/functions.md, from their own help texts. Running this module prints it."""

from __future__ import annotations

import sys
from collections.abc import Iterator

from masolang.editor.vocabulary import WORDS, Word

_OPENING = """\
# Functions and families

This page lists everything that a model can call. [The language](language.md) says how the parts fit together.
It is written by `python -m masolang.editor.reference` from the help texts that editors show.

S is the set in question, V is the ground set, and v runs over the members of S. The *target* t runs over the one
index of the data that is neither the agents' nor the ground set's. An argument marked `?` is optional, and the first
of the words in `a | b` is the default.

A function is *monotone* if adding an element never lowers it, and *decreasing* if that never raises it. It is
*submodular* if an element adds less to a larger set, *supermodular* if it adds more, and *modular* if it always adds
the same. It is *symmetric* if a set and the rest of V have the same value. A family is *downward closed* if every
part of a feasible set is feasible, and *upward closed* if every larger set is. In a *p-system*, the sets that cannot
be extended differ in size by a factor of at most p, among any candidates; a *matroid* has p = 1. A *ring family*
holds the union and the intersection of any two of its sets, and a *crossing family* does so where they overlap and
together leave something out. You need not state these properties: the compiler uses them to choose a method.
"""
_SECTIONS = (
    (
        "function",
        "Functions",
        "A function gives a set its value. It stands in an `objective` or a comparison.",
        "value",
    ),
    (
        "family",
        "Families",
        "A family says which sets are allowed. It follows `family` or `capacity`.",
        "S is allowed when",
    ),
    (
        "matroid",
        "Matroids",
        "A matroid stands inside `matroid(...)`, `bases(...)` or `rank(...)`.",
        "S is independent when",
    ),
    ("data", "Functions of data", "These work on params and relations. Some can also stand around terms.", "result"),
)


def reference_page() -> str:
    return "\n".join([_OPENING, *(line for section in _SECTIONS for line in _section(*section))]).rstrip() + "\n"


def _section(kind: str, title: str, lead: str, meaning: str) -> Iterator[str]:
    words = [word for word in WORDS.values() if word.kind == kind]
    columns = {
        "call": _call,
        "use": lambda word: word.purpose,
        meaning: lambda word: word.meaning,
        "notes": lambda word: word.properties,
    }
    shown = {name: cell for name, cell in columns.items() if any(map(cell, words))}
    yield from (f"## {title}", "", lead, "", _row(list(shown)), _row(["---"] * len(shown)))
    yield from (_row([cell(word) for cell in shown.values()]) for word in words)
    yield ""


def _call(word: Word) -> str:
    return f"`{word.signature}`"


def _row(cells: list[str]) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


if __name__ == "__main__":
    sys.stdout.buffer.write(reference_page().encode())
