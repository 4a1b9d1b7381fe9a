"""Declarations for a table, from what its columns hold. They are a first draft that is sure to compile."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from masolang.data.keys import joined
from masolang.data.labels import BLANK
from masolang.data.leftovers import total_label
from masolang.data.members import find
from masolang.data.profiles import Kind, Profile
from masolang.data.sheet import Sheet, column_list
from masolang.errors import quoted
from masolang.ir import Domain
from masolang.syntax.lexer import RESERVED_WORDS

_MOST_KEYS = 3
_MANY_VALUES = 7  # columns; from here on they are the members of an index
_EDGE_ENDS = {("u", "v"), ("from", "to"), ("source", "target"), ("src", "dst"), ("tail", "head"), ("a", "b")}
_DEFAULT_NOTE = "  # or `default inf`, if it is a cost and a missing entry is impossible"
_NUMERIC = (Kind.INTEGERS, Kind.NUMBERS)


class Names:
    """Gives out names that a model can declare, each once."""

    def __init__(self) -> None:
        self._taken = {*RESERVED_WORDS, "inf"}

    def new(self, text: str) -> str:
        letters = (char if f"_{char}".isidentifier() else "_" for char in unicodedata.normalize("NFC", text.lower()))
        stem = re.sub("_+", "_", "".join(letters)).strip("_")[:40] or "column"
        stem = name = stem if stem.isidentifier() else f"column_{stem}"
        number = 1
        while name in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        return name


def declarations_for(sheet: Sheet, profiles: Sequence[Profile], clauses: str, stem: str) -> list[str]:
    """`clauses` says how to open the file, and `stem` is its name, for a table that no column names."""
    usable = [each for each in profiles if each.kind not in (Kind.BLANK, Kind.UNREADABLE) and _is_named(sheet, each)]
    corner = profiles[0] if profiles and not profiles[0].header and profiles[0].column is sheet.columns[0] else None
    if corner is not None and (matrix := _matrix(sheet, corner, profiles[1:], clauses, stem)):
        return matrix
    keys = _keys(usable, sheet.is_headerless)
    if not keys:
        return ["# No column has a member for every row: add one that names or numbers the rows."]
    return _Draft(sheet, keys, [each for each in usable if each not in keys], clauses, stem).lines()


def _is_named(sheet: Sheet, profile: Profile) -> bool:
    return bool(profile.header) and sheet.headers.count(profile.header) == 1


def _matrix(sheet: Sheet, corner: Profile, others: Sequence[Profile], clauses: str, stem: str) -> list[str]:
    """A table with an empty corner, whose first column labels the rows."""
    if corner.blanks or corner.distinct < len(sheet.rows) or corner.kind is Kind.UNREADABLE:
        return []
    if not others or any(each.values is None or not _is_named(sheet, each) for each in others):
        return []
    names = Names()
    is_square = {each.header for each in others} == set(corner.column.keys.labels)
    sets = [names.new(name) for name in (["node"] if is_square else ["row_item", "column_item"])]
    if any(sheet.find(name) is not None for name in sets) or (default := _default(others, False)) is None:
        return []
    return [
        *(f"set {name}" for name in sets),
        f"param {names.new(stem)}[{sets[0]}, {sets[-1]}] {clauses} wide{default}",
    ]


def _keys(profiles: Sequence[Profile], is_headerless: bool) -> list[Profile]:
    """The first columns that tell the rows apart or, failing that, all that look like members."""
    kinds = (Kind.WORDS, Kind.INTEGERS, Kind.FLAGS)
    members = [each for each in profiles if each.kind in kinds and not each.blanks]
    members = [each for at, each in enumerate(members) if each.kind is not Kind.FLAGS or (at < 2 and _is_digits(each))]
    if len(members) > 1 and members[:2] == list(profiles[:2]) and _are_ends(members[0], members[1], is_headerless):
        return members[:2]
    words = [each for each in members if each.kind is Kind.WORDS]
    members = (
        members
        if not words or members[0] is profiles[0]
        else [*words, *(each for each in members if each not in words)]
    )
    for count in range(1, min(len(members), _MOST_KEYS) + 1):
        if _tell_apart(members[:count]):
            return members[:count]
    return next(([each] for each in members if _tell_apart([each])), members[:2])


def _is_digits(profile: Profile) -> bool:
    return set(profile.column.keys.labels) <= {"0", "1"}


def _tell_apart(keys: Sequence[Profile]) -> bool:
    tuples = joined([each.column.keys for each in keys])
    return len(tuples.labels) == len(tuples.codes)


def _are_ends(first: Profile, second: Profile, is_headerless: bool) -> bool:
    """Whether two columns name members of one set, as the ends of edges do."""
    headers = first.header.casefold(), second.header.casefold()
    if headers in _EDGE_ENDS and (first.kind is Kind.WORDS) == (second.kind is Kind.WORDS):
        return True
    are_alike = re.sub(r"from|to|source|target|\d", "", headers[0]) == re.sub(
        r"from|to|source|target|\d", "", headers[1]
    )
    if Kind.WORDS not in (first.kind, second.kind):
        return is_headerless or are_alike
    return bool(np.any(find(second.column.keys.labels, Domain("", first.column.keys.labels)) >= 0))


def _default(values: Sequence[Profile], has_gaps: bool) -> str | None:
    """The clause that these columns of numbers need, or None if they hold both infinities."""
    infinities = [end for end in (np.inf, -np.inf) if any(np.any(each.values == end) for each in values)]
    if infinities:
        return f" default {infinities[0]}" if len(infinities) == 1 else None
    return f" default 0{_DEFAULT_NOTE}" if has_gaps or any(each.blanks for each in values) else ""


class _Draft:
    def __init__(
        self, sheet: Sheet, keys: Sequence[Profile], values: Sequence[Profile], clauses: str, stem: str
    ) -> None:
        self.sheet, self.keys, self.values, self.clauses, self.stem = sheet, keys, values, clauses, stem
        self.names = Names()
        self.is_graph = len(keys) == 2 and _are_ends(keys[0], keys[1], sheet.is_headerless)
        sets = [self.names.new("node")] * 2 if self.is_graph else [self._name(each, "item") for each in keys]
        self.sets, self.indices = sets, ", ".join(sets)
        total = total_label(sheet, keys[0].column)
        self.filters = [] if total is None else [sheet.filter_against(keys[0].column, total)]

    def _name(self, profile: Profile, otherwise: str) -> str:
        return self.names.new(otherwise if self.sheet.is_headerless else profile.header)

    def _source(self, columns: Sequence[Profile], wide: str = "", filters: Sequence[str] = ()) -> str:
        conditions = [each.removeprefix("where ") for each in (*self.filters, *filters)]
        where = f" where {' and '.join(conditions)}" if conditions else ""
        return f"{self.clauses} {self._list([each.header for each in columns])}{wide}{where}"

    def _list(self, headers: Sequence[str]) -> str:
        return column_list(headers, are_positions=self.sheet.is_headerless)

    def lines(self) -> list[str]:
        lines = [f"set {self.sets[0]}"]
        if not self.is_graph:
            lines = [f"set {name} {self._source([key])}" for name, key in zip(self.sets, self.keys, strict=True)]
        rest = list(self.values)
        for keyword, kinds in ("relation", (Kind.TICKS, Kind.FLAGS)), ("param", (*_NUMERIC, Kind.FLAGS)):
            group = [each for each in rest if each.kind in kinds]
            is_survey = any(each.kind is Kind.TICKS for each in group)
            if (len(group) >= _MANY_VALUES or is_survey) and (wide := self._wide(keyword, group)):
                lines, rest = [*lines, *wide], [each for each in rest if each not in group]
        if len(self.keys) > 1 and not any(each.kind in _NUMERIC for each in self.values):
            name = self.names.new("edge" if self.is_graph else self.stem)
            name = name if self.sheet.find(name) is None else self.names.new(f"in_{name}")
            lines.append(f"relation {name}[{self.indices}] {self._source(self.keys)}")
        return [*lines, *(line for profile in rest for line in self._column(profile))]

    def _has_gaps(self) -> bool:
        sizes = [key.distinct for key in self.keys]
        return self.is_graph or np.prod(sizes, dtype=float) > len(joined([key.column.keys for key in self.keys]).labels)

    def _is_function(self, profile: Profile) -> bool:
        """Whether each key has one value in this column."""
        keys = [key.column.keys for key in self.keys]
        return len(joined([*keys, profile.column.keys]).labels) == len(joined(keys).labels)

    def _wide(self, keyword: str, group: Sequence[Profile]) -> list[str]:
        default = _default(group, self._has_gaps()) if keyword == "param" else ""
        kept = {each.column for each in (*self.keys, *group)}
        pairs = zip(self.sheet.headers, self.sheet.columns, strict=True)
        others = [
            header for header, column in pairs if column not in kept and (header or set(column.keys.labels) != {BLANK})
        ]
        if (
            default is None
            or BLANK in others
            or len(set(others)) < len(others)
            or not all(map(self._is_function, group))
        ):
            return []
        last = self.names.new("option" if keyword == "relation" else "feature")
        name = self.names.new("ticked" if keyword == "relation" else self.stem)
        wide = f" wide except {self._list(others)}" if others else " wide"
        return [f"set {last}", f"{keyword} {name}[{self.indices}, {last}] {self._source(self.keys, wide)}{default}"]

    def _column(self, profile: Profile) -> list[str]:
        columns, default = [*self.keys, profile], _default([profile], self._has_gaps())
        if profile.values is None:
            name = self._name(profile, "kind")
            filled = [self.sheet.filter_against(profile.column, BLANK)] if profile.blanks else []
            relation = f"relation {self.names.new(f'has_{name}')}[{self.indices}, {name}]"
            return [f"set {name}", f"{relation} {self._source(columns, filters=filled)}"]
        if not self._is_function(profile) or default is None:
            cause = "has several values for one key" if default is not None else "holds both inf and -inf"
            return [f"# Column {quoted(profile.header)} {cause}, so no line reads it."]
        name = self._name(profile, "weight" if self.is_graph else "value")
        if profile.kind is Kind.FLAGS:
            return [f"relation {name}[{self.indices}] {self._source(columns)}"]
        return [f"param {name}[{self.indices}] {self._source(columns)}{default}"]
