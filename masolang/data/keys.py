"""A column of members, as integer codes and the distinct labels that they stand for."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from masolang.data.labels import BLANK, Integers, Numbered, Tuples, label_of, pick, show
from masolang.data.sorting import factorize
from masolang.errors import MasoError
from masolang.ir import Ids, Label, Mask


@dataclass(frozen=True, eq=False)
class Keys:
    """Row r holds `labels[codes[r]]`. The labels are distinct, and in order of first mention."""

    codes: Ids
    labels: Sequence[Label]
    objects: Sequence[Any] | None = None  # as Python gave them, by label
    positional: bool = False  # the codes are positions in the set, whatever its members are called
    numbered: bool = False  # the positions are pandas' default labels, which may have been meant as members
    headers: bool = False  # the labels are a table's headers, which match in any case

    @classmethod
    def positions(cls, count: int, numbered: bool = False) -> Keys:
        return cls(np.arange(count), Numbered(range(count)), range(count), positional=True, numbered=numbered)

    def with_codes(self, codes: Ids) -> Keys:
        return dataclasses.replace(self, codes=codes)

    def as_text(self) -> Keys:
        return dataclasses.replace(self, objects=None)

    def take(self, rows: Ids) -> Keys:
        """Those rows, and only the labels that they mention."""
        chosen = self.codes[rows]
        codes, first = factorize(chosen)
        objects = None if self.objects is None else pick(self.objects, chosen[first])
        return Keys(codes, pick(self.labels, chosen[first]), objects)

    def rows_with(self, label: Label) -> Mask:
        if isinstance(self.labels, Numbered) and label == BLANK or label not in self.labels:
            return np.zeros(len(self.codes), bool)
        return self.codes == self.labels.index(label)

    def relabelled(self, labels: Sequence[Label]) -> Keys:
        """With new text for each label. Those that now agree become one member."""
        if len(set(labels)) == len(labels):
            return dataclasses.replace(self, labels=labels)
        merged, distinct = _coded(labels)
        objects = None if self.objects is None else pick(self.objects, factorize(merged)[1])
        return dataclasses.replace(self, codes=merged[self.codes], labels=distinct, objects=objects)


def _coded(items: Sequence[Any]) -> tuple[Ids, list[Any]]:
    distinct = list(dict.fromkeys(items))
    if len(distinct) == len(items):
        return np.arange(len(items)), distinct
    code_of = dict(zip(distinct, range(len(distinct)), strict=True))
    return np.fromiter(map(code_of.__getitem__, items), np.int64, len(items)), distinct


def keys_of(members: Sequence[Any]) -> Keys:
    """Keys for any Python objects."""
    try:
        codes, distinct = _coded(members)
    except TypeError:
        codes, distinct = _coded([_hashable(member) for member in members])
    kinds = set(map(type, distinct))
    if kinds <= {str} and "".join(distinct).isascii():
        return Keys(codes, distinct)
    if kinds == {int} and max(map(abs, distinct)) < 2**62:
        return Keys(codes, Numbered(Integers(np.array(distinct))), distinct)
    return Keys(codes, distinct, distinct).relabelled(list(map(label_of, distinct)))


def _hashable(member: Any) -> Any:
    if isinstance(member, list | tuple | np.ndarray):
        return tuple(map(_hashable, member))
    if type(member).__hash__ is None:
        raise MasoError(f"a {type(member).__name__} cannot be a member of a set")
    return member


def keys_of_array(array: np.ndarray) -> Keys:
    """Keys for a one-dimensional array, with no Python loop if it holds whole numbers."""
    if array.dtype.kind == "f" and np.all(np.abs(array) < 2.0**53) and np.all(array == np.floor(array)):
        array = array.astype(np.int64)
    if array.dtype.kind == "M":
        array = array.astype("datetime64[us]")  # finer units would read as integers
    if array.dtype.kind not in "iu" or (len(array) and int(array.max()) >= 2**62):
        return keys_of(list(array) if array.dtype == np.float32 else array.tolist())
    codes, first = factorize(array)
    values = Integers(array[first].astype(np.int64))
    return Keys(codes, Numbered(values), values)


def joined(parts: Sequence[Keys]) -> Keys:
    """Keys whose members are tuples, with one part from each column."""
    if len(parts) == 1:
        return parts[0]
    codes = parts[0].codes
    for part in parts[1:]:
        codes, first = factorize(codes.astype(np.int64) * len(part.labels) + part.codes)
    texts = [part.labels if isinstance(part.labels, Numbered) else list(map(show, part.labels)) for part in parts]
    chosen = [part.codes[first] for part in parts]
    labels = Tuples(list(zip(texts, chosen, strict=True)))
    if all(part.objects is None for part in parts):
        return Keys(codes, labels)
    given = [part.labels if part.objects is None else part.objects for part in parts]
    return Keys(codes, labels, Tuples(list(zip(given, chosen, strict=True))))
