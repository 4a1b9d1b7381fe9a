"""A model's statements and sets in a sentence."""

from __future__ import annotations

import numpy as np

from masolang.errors import printable
from masolang.ir import Ids, Origin

_LONGEST = 120


def shortened(text: str) -> str:
    """A statement may list any number of members."""
    return text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."


def cited(origin: Origin) -> str:
    return f"`{printable(shortened(origin.text))}`{lines_cited([origin.line])}"


def lines_cited(lines: Ids | list[int]) -> str:
    numbers = [str(line) for line in np.unique(lines).tolist() if line]
    return f" (line{'s' * (len(numbers) > 1)} {', '.join(numbers)})" if numbers else ""


def plural(name: str) -> str:
    if name.endswith("y") and name[-2:-1] not in "aeiou":
        return name[:-1] + "ies"
    if name.endswith(("ss", "x", "ch", "sh", "us")):
        return name + "es"
    return name if name.endswith("s") else name + "s"
