"""Finding labels in a set, and gathering a set from the data that mentions its members."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

import numpy as np

from masolang.data.keys import Keys, keys_of, keys_of_array
from masolang.data.labels import Numbered, Tuples, arity_of, named, pick, show
from masolang.data.sorting import first_rows
from masolang.errors import MasoError, did_you_mean
from masolang.ir import Domain, Graph, Ids, Label

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
WHOLE_DECIMAL = re.compile(r"(0|-?[1-9][0-9]*)[.,]0")  # how a number column writes the id 7


def fold(header: str) -> str:
    """A header without its case, spaces and word separators."""
    return re.sub(r"[\s_\-]+", "", header).casefold()


def arity(domain: Domain) -> int | None:
    return arity_of(domain.labels[0]) if len(domain) else None


def domain_of(name: str, keys: Keys) -> Domain:
    """The set of the members that `keys` mentions. They must all have the same number of parts."""
    labels = keys.labels
    if not isinstance(labels, Numbered | Tuples) and set(map(type, labels)) - {str}:
        odd = next((label for label in labels if arity_of(label) != arity_of(labels[0])), None)
        if odd is not None:
            raise MasoError(
                f"the members of `{name}` differ in their number of parts: {named(labels[0])}, {named(odd)}"
            )
    return Domain(name, labels, keys.objects)


def find(labels: Sequence[Label], domain: Domain, headers: bool = False) -> Ids:
    """The id of each of these distinct labels, or -1 for one that is not a member."""
    if labels is domain.labels:
        return np.arange(len(labels))
    ids = _find_exactly(labels, domain)
    absent = np.flatnonzero(ids < 0)
    if len(absent) and len(absent) <= len(domain):
        others = _other_spellings(pick(labels, absent), domain, headers)
        found = _find_exactly(others, domain)
        ids[absent] = np.where(np.isin(found, ids), -1, found)  # a table that has both spellings means two members
    return ids


def _find_exactly(labels: Sequence[Label], domain: Domain) -> Ids:
    members = domain.labels
    if isinstance(members, Numbered) and isinstance(labels, Numbered):
        return _find_numbers(labels.array, members)
    if isinstance(members, Numbered) and len(members) > 4 * len(labels):
        is_number = [isinstance(label, str) and bool(_INTEGER.fullmatch(label)) for label in labels]
        numbers = np.array([label if fits else 0 for label, fits in zip(labels, is_number, strict=True)], np.int64)
        return np.where(is_number, _find_numbers(numbers, members), -1)
    if isinstance(labels, list) and labels == members:
        return np.arange(len(labels))
    return np.fromiter(map(domain.ids.get, labels, itertools.repeat(-1)), np.int64, len(labels))


def _find_numbers(numbers: Ids, members: Numbered) -> Ids:
    if not len(members):
        return np.full(len(numbers), -1)
    if isinstance(members.values, range) and members.values.step == 1:
        ids = numbers - members.values.start
        return np.where((ids >= 0) & (ids < len(members)), ids, -1)
    known = members.array
    order = np.argsort(known)
    ids = order[np.minimum(np.searchsorted(known[order], numbers), len(known) - 1)]
    return np.where(known[ids] == numbers, ids, -1)


def _other_spellings(labels: Sequence[Label], domain: Domain, headers: bool) -> list[Label]:
    if not headers:
        return [_respelled(label) if isinstance(label, str) else label for label in labels]
    folded: dict[str, list[Label]] = {}
    for member in domain.labels:
        folded.setdefault(fold(show(member)), []).append(member)
    matches = [folded.get(fold(show(label)), []) for label in labels]
    return [match[0] if len(match) == 1 else label for label, match in zip(labels, matches, strict=True)]


def _respelled(label: str) -> str:
    """7.0 for 7, and 7 for 7.0."""
    if whole := WHOLE_DECIMAL.fullmatch(label):
        return whole[1]
    return f"{label}.0" if _INTEGER.fullmatch(label) else label


def suggestion(label: Label, domain: Domain) -> str | None:
    """Advice on a label that is not a member."""
    if not len(domain):
        return f"`{domain.name}` is empty"
    if arity_of(label) != arity(domain):
        return f"the members of `{domain.name}` look like {named(domain.labels[0])}"
    if isinstance(label, tuple) and label[::-1] in domain.ids:
        return f"did you mean {named(label[::-1])}? The parts of a member keep their order"
    return did_you_mean(show(label), map(show, domain.labels))


def member_id(label: Label, domain: Domain) -> int:
    found = int(find([label], domain)[0])
    if found < 0:
        raise MasoError(f"{named(label)} is not a member of `{domain.name}`", suggestion(label, domain))
    return found


def union(columns: Sequence[Keys]) -> Keys:
    """The labels of each column in turn. Its codes number those labels, end to end."""
    if all(isinstance(keys.labels, Numbered) for keys in columns):
        merged = keys_of_array(np.concatenate([keys.labels.array for keys in columns]))  # type: ignore[attr-defined]
    else:
        merged = keys_of([label for keys in columns for label in keys.labels])
    if all(keys.objects is None for keys in columns):
        return merged.as_text()
    objects = list(merged.labels)
    starts = itertools.accumulate((len(keys.labels) for keys in columns), initial=0)
    for keys, start in reversed(list(zip(columns, starts, strict=False))):
        for code, given in zip(merged.codes[start:].tolist(), keys.objects or (), strict=False):
            objects[code] = given
    return Keys(merged.codes, merged.labels, objects)


def merged(tables: Sequence[Keys]) -> Keys:
    """The members that several tables mention, in order."""
    members = tables[0]
    for keys in tables[1:]:
        new = np.flatnonzero(find(keys.labels, Domain("", members.labels)) < 0)
        if len(new):
            members = union([members, keys.with_codes(np.arange(len(keys.labels))).take(new)])
    return members


def interleaved(columns: Sequence[Keys]) -> Keys:
    """The labels of the columns of one table, in the order that reading it row by row meets them."""
    if all(keys.labels is columns[0].labels for keys in columns):
        return columns[0]
    met = [
        first_rows(keys.codes, len(keys.labels)).astype(np.int64) * len(columns) + place
        for place, keys in enumerate(columns)
    ]
    return union(columns).take(np.argsort(np.concatenate(met), kind="stable"))


def graph_of(edges: Domain) -> Graph:
    """The graph of a set whose members are tuples that start with two nodes."""
    if isinstance(edges.labels, Tuples):
        ends = [Keys(codes, values).take(np.arange(len(edges))) for values, codes in edges.labels.parts[:2]]
    else:
        ends = [keys_of([label[side] for label in edges.labels]) for side in (0, 1)]
    nodes = Domain("node", interleaved(ends).labels)
    tail, head = (_find_exactly(keys.labels, nodes)[keys.codes] for keys in ends)
    return Graph(nodes, tail, head)
