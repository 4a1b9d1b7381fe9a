"""What each word of the language means, for hover, completion and highlighting."""

from __future__ import annotations

import inspect
from dataclasses import dataclass

from masolang.calls.builtin import Builtin
from masolang.compiler.builtins import BUILTINS
from masolang.functions.table import WRAPPERS

AROUND_TERMS = (*WRAPPERS, "max", "sum")  # the functions of data that can also stand around terms
_LEADS = {"function": "f(S) = ", "family": "Feasible when: ", "matroid": "Independent when: "}


@dataclass(frozen=True)
class Word:
    kind: str  # keyword, option, or the kind of a built-in
    signature: str
    meaning: str
    properties: str = ""
    parameters: tuple[str, ...] = ()  # those that are usually given by name
    purpose: str = ""  # what it is for, from the docstring of its builder

    @property
    def name(self) -> str:
        return self.signature.replace("(", " ").split()[0]

    def markdown(self) -> str:
        meaning, properties = (
            _LEADS.get(self.kind, "") + self.meaning,
            self.properties and f"Properties: {self.properties}",
        )
        return "\n\n".join(filter(None, [f"```maso\n{self.signature}\n```", self.purpose, meaning, properties]))


def _word(builtin: Builtin) -> Word:
    named = tuple(name for name, each in builtin.parameters.items() if each.named_only or each.default)
    purpose = " ".join((inspect.getdoc(builtin.build) or "").split()) if builtin.build else ""
    return Word(builtin.kind, builtin.signature, builtin.formula, builtin.properties, named, purpose)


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
    ("family FAMILY", "Constrains the union of the agents' sets, by a family or a comparison of terms."),
    ("capacity FAMILY", "Constrains every agent's own set, or with `for` some agents', in the same ways."),
    ("total A <= B", "Compares terms that are added up over all agents, by `<=`, `>=` or `==`."),
    ("each INDEX, ...:", "After `for`, repeats a comparison for every member of those indices."),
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
    ("cascade", "Each active member has one chance p[u, v] to activate each other."),
    ("threshold", "A member activates when p[u, v] over its active neighbours passes its random threshold."),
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
