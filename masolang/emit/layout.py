"""Lays out generated Python: long lines are broken inside their brackets, as a formatter would."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Iterator

WIDTH = 120
_STEP = "    "


def indented(lines: Iterable[str], depth: int = 1) -> list[str]:
    return [_STEP * depth * bool(line) + line for line in lines]


def comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(text, WIDTH - 10)]


def statement(code: str, remark: str = "", depth: int = 1) -> list[str]:
    """A statement that will be indented `depth` times. Its remark goes beside it if there is room, and else above."""
    room = WIDTH - depth * len(_STEP)
    if remark and len(beside := f"{code}  # {remark}") <= room:
        return [beside]
    return [*comment(remark), *_broken(code, room)]


def _groups(code: str) -> Iterator[tuple[int, int]]:
    """Where each outermost bracket opens and closes. No string in generated algebra holds a bracket."""
    depth = start = 0
    for place, char in enumerate(code):
        if char in "([":
            start, depth = start if depth else place, depth + 1
        elif char in ")]":
            depth -= 1
            if not depth:
                yield start, place


def _split(code: str, pattern: str) -> list[str]:
    """At each match outside brackets."""
    groups = list(_groups(code))
    gaps = [gap.start() for gap in re.finditer(pattern, code) if not any(a < gap.start() < b for a, b in groups)]
    return [code[start + 1 : stop] for start, stop in zip([-1, *gaps], [*gaps, len(code)], strict=True)]


def _broken(code: str, room: int) -> list[str]:
    groups = list(_groups(code))
    if len(code) <= room:
        return [code]
    start, stop = max(groups, key=lambda group: group[1] - group[0], default=(0, 0))
    if groups and start < room and len(code) - stop < room and code[start] == "(":
        return [code[: start + 1], *_inside(code[start + 1 : stop], room), code[stop:]]
    target, equals, value = code.partition(" = ")
    return [f"{target} = (", *_inside(value, room), ")"] if equals else [code]


def _inside(code: str, room: int) -> list[str]:
    room, pieces = room - len(_STEP), [code]
    for pattern in (r" (?=for )", r"(?<=,) ", r" (?=[<>=]= |[-+] )"):
        if len(code) > room and len(pieces) == 1:
            pieces = _split(code, pattern)
    return indented(line for piece in pieces for line in _broken(piece, room))
