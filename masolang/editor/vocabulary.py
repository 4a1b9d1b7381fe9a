"""What each word of the language means, for hover, completion and highlighting."""

from __future__ import annotations

from dataclasses import dataclass

from masolang.compiler.builtins import BUILTINS, Builtin

WRAPPERS = ("sqrt", "log1p", "pow", "min")  # data functions that also wrap an objective
_LEADS = {"function": "f(S) = ", "family": "Feasible when: ", "matroid": "Independent when: ", "data": ""}


@dataclass(frozen=True)
class Word:
    kind: str  # keyword, option, or the kind of a built-in
    signature: str
    meaning: str
    properties: str = ""
    parameters: tuple[str, ...] = ()  # those that are usually given by name

    @property
    def name(self) -> str:
        return self.signature.replace("(", " ").split()[0]

    def markdown(self) -> str:
        return "\n\n".join(filter(None, [f"```maso\n{self.signature}\n```", self.meaning, self.properties]))


def _word(builtin: Builtin) -> Word:
    named = tuple(name for name, each in builtin.parameters.items() if each.named_only or each.default)
    properties = builtin.properties and f"Properties: {builtin.properties}"
    return Word(builtin.kind, builtin.signature, _LEADS[builtin.kind] + builtin.formula, properties, named)


_KEYWORDS = (
    ("ground NAME", "The ground set: the elements to choose from. A model has exactly one."),
    ("agents NAME", "The agents, each of which gets its own set. Without it there is a single agent."),
    ("set NAME", "Any other index. With no source, its members are those that the data mentions."),
    ("param NAME[INDEX, ...]", "Numbers over the indices, or a scalar."),
    ("relation NAME[INDEX, ...]", "A set of tuples. It counts as 0 or 1 in arithmetic."),
    ("let NAME = EXPRESSION", "Data derived from other data."),
    ("oracle NAME", "A set function or independence test supplied from Python."),
    ("maximize", "Make the sum of the agents' objectives as large as possible."),
    ("minimize", "Make the sum of the agents' objectives as small as possible."),
    ("objective EXPRESSION", "Adds a function to every agent's objective, or with `for` to some agents'."),
    ("family FAMILY", "Constrains the union of the agents' sets."),
    ("capacity FAMILY", "Constrains every agent's own set, or with `for` some agents'."),
    ("for AGENT:", "Limits an `objective` or `capacity` to one agent, or to those in braces."),
    ('from "FILE"', "Reads text, xlsx, Parquet, JSON, .mtx, .npy or .npz, relative to the model's folder."),
    ('encoding "CODEC"', "The code page of a text file that is not UTF-8, such as cp1250."),
    ('sheet "NAME"', "The sheet of a workbook to read."),
    ("headerless", "No row is a header. Columns are taken in order, or by a list of positions from 1."),
    ("wide", "The file's other headers are the members of the last index."),
    ("except (COLUMN, ...)", "After `wide`, skips those columns."),
    ("only", "After `wide`, reads just the columns named by the last index's members."),
    ("where CONDITION", "Keeps the rows of the file that match."),
    ("default NUMBER", "The value of a missing entry. `default inf` forbids it, as a cost. Sparse data stays sparse."),
)
_OPTIONS = (
    ("euclidean", "Straight-line distance."),
    ("manhattan", "The sum of the differences of the coordinates."),
    ("haversine", "Great-circle distance in km, from [latitude, longitude] in degrees."),
    ("cosine", "max(0, the cosine of the angle between two points)"),
    ("rbf", "exp(−d² / (2 · scale²)), for d the distance between two points"),
)
WORDS = {
    word.name: word
    for word in (
        *(Word("keyword", signature, meaning) for signature, meaning in _KEYWORDS),
        *map(_word, BUILTINS.values()),
        *(Word("option", name, meaning) for name, meaning in _OPTIONS),
    )
}


def names(*kinds: str) -> list[str]:
    return [name for name, word in WORDS.items() if word.kind in kinds]


def called() -> list[str]:
    """The built-ins that are followed by arguments."""
    return [name for name, word in WORDS.items() if word.signature.startswith(f"{name}(")]


def bare() -> list[str]:
    """The families and matroids that take no arguments."""
    return [name for name in names("family", "matroid") if name == WORDS[name].signature]
