"""Text and members from a model, made safe for the languages that it is rendered in."""

from __future__ import annotations

import json
import re
import unicodedata

from masolang.algebra.names import LONGEST_NAME
from masolang.ir import Domain, Label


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
    return re.sub(r"[^A-Za-z0-9_.]", "_", plain)[:LONGEST_NAME] or "_"
