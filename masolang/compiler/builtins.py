"""Every built-in of the language by name: the forms, and the functions of data."""

from __future__ import annotations

from masolang.calls.builtin import Builtin
from masolang.families.table import FAMILIES, MATROIDS
from masolang.functions.table import FUNCTIONS

_METRIC = "metric = euclidean | manhattan | haversine"
_WRAPPER = "Around a monotone objective it is monotone, and applies to each agent."
_REDUCES = "Around terms, with `over`, it is taken among their totals for each member of that index."
_DATA = (
    ("abs", "x", "|x|, entry by entry", ""),
    ("exp", "x", "e^x, entry by entry", ""),
    ("log", "x", "ln x, entry by entry", f"{_WRAPPER} It must be above 0 there."),
    ("floor", "x", "x rounded down to a whole number, entry by entry", ""),
    ("ceil", "x", "x rounded up to a whole number, entry by entry", ""),
    ("round", "x", "the nearest whole number, entry by entry; a half goes to the even one", ""),
    ("log1p", "x", "ln(1 + x), entry by entry", _WRAPPER),
    ("sqrt", "x", "√x, entry by entry", _WRAPPER),
    ("pow", "x, p", "x^p, entry by entry", f"{_WRAPPER} It then needs 0 < p ≤ 1."),
    ("min", "x, y?, *, over?", "the smaller of x and y; with x alone, its least entry", f"{_WRAPPER} {_REDUCES}"),
    ("max", "x, y?, *, over?", "the larger of x and y; with x alone, its greatest entry", _REDUCES),
    ("sum", "x, over?", "the sum of x over some of its indices, or over all", _REDUCES),
    ("count", "set", "the number of members of a set or a relation", ""),
    ("transpose", "w", "w with its two sides swapped", ""),
    ("identity", "set, other?", "the relation of each member with itself", "sparse"),
    ("dot", "a, b?", "the inner product of each two points", "sparse if the points are"),
    ("distance", f"a, b?, *, {_METRIC}", "the distance between each two points", "dense; haversine gives km"),
    ("near", f"a, b?, *, radius, {_METRIC}", "the relation distance ≤ radius", "sparse"),
    (
        "similarity",
        "a, b?, *, metric = cosine | rbf, scale = 1, neighbors?, approximate = false, seed = 0",
        "max(0, cosine), or exp(−d² / (2 · scale²))",
        "sparse with `neighbors`; `approximate` finds most of those sooner, and a `seed` gives one graph",
    ),
)
_JOINT = Builtin(
    "function",
    "joint",
    "term",
    "a coverage-like term or `nearest`, counted once over all (agent, element) pairs",
    local=True,
)
BUILTINS = {
    each.name: each for each in (*FUNCTIONS, _JOINT, *FAMILIES, *MATROIDS, *(Builtin("data", *row) for row in _DATA))
}
