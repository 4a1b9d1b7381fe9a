"""Data written out member by member: a model's braces, and Python's dicts, lists and sets."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from masolang.data.columns import NUMBER_TYPES, CellColumn
from masolang.data.keys import Keys, keys_of
from masolang.data.labels import BLANK, label_of, named, show
from masolang.data.numerals import BadCells, Dialect
from masolang.data.readings import Places, Records, Request
from masolang.errors import MasoError, counted, listing, quoted
from masolang.ir import Floats
from masolang.syntax.source import Source
from masolang.syntax.tree import Span

PRESENT = object()  # the value of a member that is only listed


@dataclass(frozen=True)
class Listed:
    """Braces in a model: each entry's key, its value or PRESENT, and its place."""

    keys: Sequence[Any]
    values: Sequence[Any]
    spans: Sequence[Span]


@dataclass(frozen=True)
class _Position:
    """A key that stands for the set's n-th member."""

    at: int


class _Entries(Places):
    def __init__(self, name: str, source: Source | None, spans: Sequence[Span]) -> None:
        super().__init__(name)
        self._text, self._spans = source, spans

    def error(self, record: int, message: str, hint: str | None = None) -> MasoError:
        if self._text is not None and 0 <= record < len(self._spans):
            return self._text.error(self._spans[record], message, hint)
        return super().error(record, message, hint)


def in_order(members: Iterable[Any]) -> list[Any]:
    """A list of the members. A Python set is sorted, since its own order changes from run to run."""
    if not isinstance(members, set | frozenset):
        return members.tolist() if isinstance(members, np.ndarray) else list(members)
    try:
        return sorted(members)
    except TypeError:
        return sorted(members, key=lambda member: show(label_of(member)))


def read_nested(data: Any, request: Request, name: str, source: Source | None = None) -> Records:
    """`name` says where Python data came from, and `source` is the model's text for a `Listed`."""
    walk = _Walk(request, name, source)
    walk.visit(data, ())
    return walk.records()


class _Walk:
    """Gathers records in runs that share all members but the last."""

    def __init__(self, request: Request, name: str, source: Source | None) -> None:
        self.request, self.source = request, source
        self.depth = len(request.indices)
        self.prefixes: list[tuple[Any, ...]] = []
        self.lengths: list[int] = []
        self.last: list[Any] = []
        self.values: list[Any] = []
        self.spans: list[Span] = []
        self.places = _Entries(name, source, self.spans)

    def visit(self, node: Any, prefix: tuple[Any, ...], span: Span | None = None) -> None:
        keys, values, spans = self._entries(node, prefix, span)
        if len(prefix) == self.depth - 1:
            self._add(prefix, keys, values, spans)
            return
        if not keys and prefix:
            self._add(prefix, [], [], [])
        for key, value, place in itertools.zip_longest(keys, values, spans):
            members = prefix + self._split(key, value, len(prefix), place)
            if len(members) < self.depth:
                self.visit(value, members, place)
            else:
                self._add(members[:-1], members[-1:], [value], [place] if place else [])

    def _add(self, prefix: tuple[Any, ...], keys: Sequence[Any], values: Sequence[Any], spans: Sequence[Span]) -> None:
        self.prefixes.append(prefix)
        self.lengths.append(len(keys))
        self.last += keys
        self.values += values
        self.spans += spans

    def _entries(
        self, node: Any, prefix: tuple[Any, ...], span: Span | None
    ) -> tuple[Sequence[Any], Sequence[Any], Sequence[Span]]:
        if isinstance(node, Listed):
            return node.keys, node.values, node.spans
        if isinstance(node, Mapping) or (hasattr(node, "items") and hasattr(node, "index")):
            return list(node.keys()), [value for _, value in node.items()], []
        remaining = self.request.indices[len(prefix) :]
        parts = sum(index.arity or 1 for index in remaining)
        is_one_tuple = isinstance(node, tuple) and self.request.is_relation and (span or 1 < parts == len(node))
        if isinstance(node, Collection) and not isinstance(node, str | bytes) and not is_one_tuple:
            items = in_order(node)
            lists_members = self.request.is_relation and (isinstance(node, Set) or not _are_positions(items, parts))
            if lists_members:
                return items, [PRESENT] * len(items), []
            if not isinstance(node, Set):
                return [_Position(at) for at in range(len(items))], items, []
        elif self.request.is_relation and node is not PRESENT and prefix:
            return [node], [PRESENT], [span] if span else []
        under = f" under {listing(named(label_of(member)) for member in prefix)}" if prefix else ""
        expected = "members of" if self.request.is_relation else "a value for each member of"
        raise self._error(span, f"expected {expected} `{remaining[0].name}`{under}", self._example())

    def _example(self) -> str:
        inner = "{b, c}" if self.request.is_relation else "{b: 1, c: 2}"
        for _ in self.request.indices[1:]:
            inner = f"{{a: {inner}}}"
        return f"`{self.request.name}` has {counted(self.depth, 'index', 'indices')}, so write it as {inner}"

    def _split(self, key: Any, value: Any, start: int, span: Span | None) -> tuple[Any, ...]:
        """The members that a key gives. A tuple may be one member, or one for each of several indices."""
        indices = self.request.indices[start:]
        if not isinstance(key, tuple | list):
            return (key,)
        widths = [index.arity or 1 for index in indices]
        if indices[0].arity is None:  # a set with no source takes the parts that the other indices leave
            is_whole_key = value is None or value is PRESENT or isinstance(value, NUMBER_TYPES)
            spare = len(key) - sum(widths) + (0 if is_whole_key else sum(widths[1:]) * (len(key) >= len(indices)))
            widths[0] += max(spare, 0)
        parts, members = list(key), []
        for width in widths:
            width = 1 if parts and isinstance(parts[0], tuple) else width
            if len(parts) >= width:
                members.append(parts[0] if width == 1 else tuple(parts[:width]))
                del parts[:width]
        if parts or not members:
            names = ", ".join(index.name for index in indices)
            raise self._error(span, f"the key {named(label_of(key))} does not fit [{names}]")
        return tuple(members)

    def _error(self, span: Span | None, message: str, hint: str | None = None) -> MasoError:
        return self.source.error(span, message, hint) if self.source and span else self.places.error(-1, message, hint)

    def records(self) -> Records:
        lengths, keys = np.array(self.lengths, np.int64), []
        for axis in range(self.depth - 1):
            runs = [at for at, prefix in enumerate(self.prefixes) if len(prefix) > axis]
            members = self._keys([self.prefixes[at][axis] for at in runs], axis)
            keys.append(members.with_codes(np.repeat(members.codes, lengths[runs])))
        keys.append(self._keys(self.last, self.depth - 1))
        return Records(keys, self._numbers(keys), self.places)

    def _keys(self, members: Sequence[Any], axis: int) -> Keys:
        kinds, name = set(map(type, members)), self.request.indices[axis].name
        if kinds == {_Position}:
            codes = np.array([member.at for member in members])
            return dataclasses.replace(Keys.positions(int(codes.max()) + 1), codes=codes)
        if _Position in kinds:
            raise self._error(None, f"`{name}` is given both by position and by member")
        keys = keys_of(members)
        if self.source is None and keys.rows_with(BLANK).any():
            raise self._error(None, f"a member of `{name}` is None, NaN or blank")
        return keys if self.source is None else keys.as_text()

    def _numbers(self, keys: Sequence[Keys]) -> Floats | None:
        if self.request.is_relation and set(map(type, self.values)) <= {object}:
            return None
        is_relation = self.request.is_relation
        cells = [1.0 if cell is PRESENT and is_relation else cell for cell in self.values]
        try:
            if odd := [at for at, c in enumerate(cells) if c is PRESENT or isinstance(c, Listed | Collection)]:
                raise BadCells(odd, "is not a number", self._example())
            values = CellColumn(cells, False).numbers(Dialect(), self.request.note)
        except BadCells as fault:
            cases = (self._case(keys, at) for at in fault.positions)
            message = f"the value {fault.cause}: {listing(cases, len(fault.positions))}"
            raise self.places.error(fault.positions[0], message, fault.hint) from None
        return np.where(np.isfinite(values), values != 0, values) if is_relation else values

    def _case(self, keys: Sequence[Keys], record: int) -> str:
        members = ", ".join(show(each.labels[each.codes[record]]) for each in keys)
        value = self.values[record]
        found = (
            "has no value" if value is PRESENT else "has braces" if isinstance(value, Listed) else f"is {quoted(value)}"
        )
        return f"{quoted(f'{self.request.name}[{members}]')} {found}"


def _are_positions(items: Sequence[Any], parts: int) -> bool:
    """Whether a relation's list has a flag, or a collection of members, for each position in a set."""
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        return True
    if parts == 1 or not items or isinstance(items[0], (str, tuple, *NUMBER_TYPES)):
        return False
    return any(
        isinstance(item, Set | Mapping) or (isinstance(item, Collection) and len(item) != parts) for item in items
    )
