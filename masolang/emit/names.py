"""Names and text from a model, made safe for the languages that it is rendered in."""

from __future__ import annotations

import json
import keyword
import re
import unicodedata
from collections.abc import Iterable

from masolang.errors import printable
from masolang.ir import Domain, Label

_LONGEST_NAME, _LONGEST_TEXT = 40, 90
_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')


class Names:
    """Hands out Python identifiers, each one once."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._reserved, self._taken = set(reserved), set[str]()

    def new(self, wanted: str) -> str:
        # Python itself reads identifiers in NFKC, so two spellings could otherwise be one name.
        letters = unicodedata.normalize("NFKC", wanted)[:_LONGEST_NAME]
        stem = "".join(char if f"a{char}".isidentifier() else "_" for char in letters).lstrip("_")
        stem = stem if stem.isidentifier() else f"n{stem}"
        name, number = stem + "_" * (keyword.iskeyword(stem) or stem in self._reserved), 1
        while name in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        return name


def excerpt(text: str) -> str:
    """A piece of a model on one short line, without its lists of members."""
    if "{" in text:
        text = _STRING.sub(lambda found: re.sub("[{}]", "_", found[0]), text)
        text = re.sub(r"\{[^{}]*\}", "{...}", text)
    text = printable(" ".join(text.split()))
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 3] + "..."


def literal(text: str) -> str:
    """A Python string literal."""
    return json.dumps(text, ensure_ascii=False) if text.isprintable() else ascii(text)


def tokens(domain: Domain) -> list[str]:
    """A distinct word for each member, in the few characters that every LP and MPS reader takes."""
    words = [_word(label) for label in domain.labels]
    seen: set[str] = set()
    for position, word in enumerate(words):
        if word in seen:
            words[position] = f"{word}#{position}"
        seen.add(word)
    return words


def _word(label: Label) -> str:
    text = unicodedata.normalize("NFKD", label if isinstance(label, str) else "_".join(label))
    plain = "".join(char for char in text if not unicodedata.combining(char))
    return re.sub(r"[^A-Za-z0-9_.]", "_", plain)[:_LONGEST_NAME] or "_"
