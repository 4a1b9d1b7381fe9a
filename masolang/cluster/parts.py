"""Compiling a model on some of its elements, with every other set complete and in one order."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import polars as pl

from masolang.cluster.layout import Layout
from masolang.cluster.rows import Feed, ground_columns
from masolang.cluster.splittable import Unsplittable
from masolang.compiler import Compiled, compile_source
from masolang.compiler.declarations import define
from masolang.compiler.namespace import Namespace
from masolang.data.keys import Keys
from masolang.data.labels import Integers, Numbered, pick
from masolang.data.library import Library
from masolang.data.members import merged
from masolang.data.sheet import Sheet
from masolang.data.sources import open_source
from masolang.data.tabular import read_members, read_records
from masolang.distributed.splitting import domain_codes
from masolang.ir import Domain, Ids, Label, Mask
from masolang.syntax import tree

Labels = Sequence[Label]
Census = Mapping[str, Labels]  # the members of the sets that every part needs in full, in order
Wanted = Callable[[Ids], Mask]  # which of these members' codes to keep
_RANGE_STRIDE = 500_000  # members of a range that are listed at once


def _joined(*lists: Labels) -> Labels:
    return merged(
        [Keys(np.arange(len(labels)), labels) for labels in lists if len(labels)] or [Keys.positions(0)]
    ).labels


def _open_axes(layout: Layout, name: str) -> dict[int, str]:
    """The axes of a declaration whose sets take their members from rows that no part sees all of."""
    if name not in layout.split:
        is_set = isinstance(layout.declarations[name], tree.SetDeclaration) and name != layout.ground
        return {0: name} if is_set and layout.file(name) in map(layout.file, layout.split) else {}
    sets = map(layout.original, layout.indices(name))
    return {
        axis: each
        for axis, each in enumerate(sets)
        if layout.is_implicit(each) and (each != layout.ground or layout.aliases)
    }


def whole_sheet(layout: Layout, name: str) -> Sheet:
    file = layout.file(name)
    assert file is not None
    return open_source(Library(layout.folder), file, layout.request(name))[0]


def counted_declarations(layout: Layout) -> list[str]:
    """Those that give members to the sets that every part needs in full."""
    return [name for name in layout.declarations if _open_axes(layout, name)]


def count_sheet(layout: Layout, name: str, sheet: Sheet) -> Census:
    """The members that some rows of one declaration mention."""
    request, found = layout.request(name), dict[str, Labels]()
    keys = read_records(sheet, request).keys if request.indices else [read_members(sheet, request)]
    for axis, each in _open_axes(layout, name).items():
        found[each] = _joined(found.get(each, ()), keys[axis].labels)
    return found


def merged_census(counts: Sequence[Census]) -> Census:
    names = dict.fromkeys(name for count in counts for name in count)
    return {name: _joined(*(count.get(name, ()) for count in counts)) for name in names}


class _NoElements(Exception):
    """None of the wanted elements exists."""


@dataclass(frozen=True, eq=False)
class Parts:
    layout: Layout
    feeds: Sequence[Feed]
    census: Census

    def __reduce__(self) -> tuple[Any, ...]:
        return Parts, (self.layout, self.feeds, self.census)

    @cached_property
    def _unshuffled(self) -> dict[str, tuple[Sheet, Ids]]:
        """The tables with the ground index that are not Parquet, with each row's code. A worker reads each once."""
        layout, found = self.layout, {}
        for name in set(layout.split).difference(*(feed.declarations for feed in self.feeds)):
            sheet = whole_sheet(layout, name)
            keys = sheet.keys([sheet.columns[at] for at in ground_columns(sheet, layout.request(name), layout.ground)])
            found[name] = sheet, domain_codes(Domain(name, keys.labels))[keys.codes]
        return found

    def compile(self, frames: Sequence[pl.DataFrame], wanted: Wanted) -> Compiled | None:
        """The model on the wanted elements, or None if there are none. `frames` has their rows from each feed."""
        layout = self.layout
        sheets = {name: sheet.take(np.flatnonzero(wanted(codes))) for name, (sheet, codes) in self._unshuffled.items()}
        for feed, frame in zip(self.feeds, frames, strict=True):
            sheets |= dict.fromkeys(feed.declarations, feed.sheet(frame))
        data, defining = {**layout.data, **sheets}, partial(self._define, wanted)
        try:
            return compile_source(layout.source, path=layout.path, data=data, data_dir=layout.folder, define=defining)
        except _NoElements:
            if any(len(sheet.rows) and layout.request(name).where is None for name, sheet in sheets.items()):
                raise Unsplittable(f"some rows name no member of `{layout.ground}`") from None
            return None

    def _define(self, wanted: Wanted, namespace: Namespace, declaration: tree.Declaration) -> Any:
        name, layout = declaration.name.value, self.layout
        if not isinstance(declaration, tree.SetDeclaration):
            return define(namespace, declaration)
        if name in layout.aliases:
            return dataclasses.replace(self._whole(namespace, layout.ground), name=name)
        if name != layout.ground:
            return self._whole(namespace, name) if name in self.census else define(namespace, declaration)
        if not len(own := _restricted(self._whole(namespace, name), wanted)):
            raise _NoElements
        return own

    def _whole(self, namespace: Namespace, name: str) -> Domain:
        """The census comes first, so that what this part happens to mention changes no id."""
        declaration, counted = self.layout.declarations[name], self.census.get(name)
        if counted is not None and not self.layout.is_implicit(name):
            return Domain(name, counted)
        seen = define(namespace, dataclasses.replace(declaration, keyword="set"))  # a plain set may be empty
        return seen if counted is None else Domain(name, _joined(counted, seen.labels))


def _restricted(domain: Domain, wanted: Wanted) -> Domain:
    labels = domain.labels
    if isinstance(labels, Numbered) and isinstance(span := labels.values, range):  # too long to list, perhaps
        pieces = (Numbered(span[first : first + _RANGE_STRIDE]).array for first in range(0, len(span), _RANGE_STRIDE))
        kept = Integers(
            np.concatenate([np.empty(0, np.int64), *(own[wanted(own.astype(np.uint64))] for own in pieces)])
        )
        return Domain(domain.name, Numbered(kept), domain.objects and kept)
    places = np.flatnonzero(wanted(domain_codes(domain))) if len(domain) else np.empty(0, np.int64)
    return Domain(domain.name, pick(labels, places), None if domain.objects is None else pick(domain.objects, places))
