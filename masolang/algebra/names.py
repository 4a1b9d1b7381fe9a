"""Names and text from a model, made fit to stand in its algebra."""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections.abc import Iterable

from masolang.errors import printable

LONGEST_NAME, _LONGEST_TEXT = 40, 90  # characters
_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')


class Names:
    """Hands out Python identifiers, each one once."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._reserved, self._taken = set(reserved), set[str]()
        self._numbers: dict[str, int] = {}

    def new(self, wanted: str) -> str:
        # Python itself reads identifiers in NFKC, so two spellings could otherwise be one name.
        letters = unicodedata.normalize("NFKC", wanted)[:LONGEST_NAME]
        stem = "".join(char if f"a{char}".isidentifier() else "_" for char in letters).lstrip("_")
        stem = stem if stem.isidentifier() else f"n{stem}"
        name, number = stem + "_" * (keyword.iskeyword(stem) or stem in self._reserved), self._numbers.get(stem, 1)
        while name in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        self._numbers[stem] = number
        return name


def excerpt(text: str) -> str:
    """A piece of a model on one short line, without its lists of members."""
    if "{" in text:
        text = _STRING.sub(lambda found: re.sub("[{}]", "_", found[0]), text)
        text = re.sub(r"\{[^{}]*\}", "{...}", text)
    text = printable(" ".join(text.split()))
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 3] + "..."
