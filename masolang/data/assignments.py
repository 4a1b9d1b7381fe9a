"""Assignments of members to agents: from Python, from .json and .csv files, and back to CSV."""

from __future__ import annotations

import contextlib
import csv
import io
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from masolang.data.build import Declared, build, member_ids
from masolang.data.columns import Column
from masolang.data.json_records import unique_keys
from masolang.data.keys import Keys, joined, keys_of
from masolang.data.labels import BLANK, label_of, named, normal, show, trim
from masolang.data.library import Book, open_file
from masolang.data.members import arity, find, member_id
from masolang.data.nested import in_order
from masolang.data.readings import Places, Records
from masolang.data.sheet import Sheet
from masolang.data.tabular import CellPlaces, refuse_blanks
from masolang.errors import MasoError, counted, listing, printable, quoted
from masolang.files import read_text
from masolang.ir import NO_IDS, Domain, Ids, Label, Mask, Problem

_SHAPE = 'an assignment maps each agent to a list of members, such as {"north": ["s1", "s4"]}'
_PLAIN_NUMBER = re.compile(r"0|[1-9][0-9]{0,10}")  # a spreadsheet shows and saves these as they are
_REINTERPRETED = re.compile(
    r"[=+\-@＝＋－＠#].*|[$€£(.]?[0-9][0-9e.,/:%) +\-]*|true|false"
    r"|([0-9]+[ /-]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*(?(1)[0-9 /-]*|[ /-]?[0-9]+)",
    re.IGNORECASE,
)
_HIDDEN_FORMULA = re.compile(r';(?=[\s"\\]*[=+\-@])')  # a cell of its own where `;` is the separator


def resolve_assignment(
    assignment: Mapping[Any, Any], problem: Problem, source: str = "", dropped: list[str] | None = None
) -> list[Ids]:
    """Each agent's ground ids, sorted. An agent that is left out gets nothing.

    A name that the problem does not have is an error, unless there is a list `dropped` to add it to.
    """
    places = Places(source)
    if not isinstance(assignment, Mapping):
        raise places.error(0, f"{_SHAPE}, so it cannot be a {type(assignment).__name__}")
    sets = [NO_IDS] * problem.k
    for agent, members in assignment.items():
        where = Places(f"{source}, agent {quoted(agent)}" if source else f"agent {quoted(agent)}")
        if isinstance(members, str | bytes) or not isinstance(members, Iterable):
            raise where.error(0, f"expected a list of members, not {quoted(repr(members))}", _SHAPE)
        keys = keys_of(in_order(members))
        if dropped is not None:
            if not _known_rows(keys_of([_agent_label(agent, problem.agents)]), problem.agents, dropped).all():
                continue
            keys = keys.take(np.flatnonzero(_known_rows(keys, problem.ground, dropped)))
        owner = agent_id(agent, problem.agents, source)
        sets[owner] = np.union1d(sets[owner], member_ids(keys, problem.ground, where, 0))
    return sets


def _known_rows(keys: Keys, domain: Domain, dropped: list[str]) -> Mask:
    known = find(keys.labels, domain) >= 0
    dropped += [f"{domain.name} {named(keys.labels[code])}" for code in np.flatnonzero(~known).tolist()]
    return known[keys.codes]


def _agent_label(agent: Any, agents: Domain) -> Label:
    label = label_of(agent)
    if arity(agents) != 1:  # JSON has only text for keys
        return next((each for each in agents.labels if show(each) == label), label)
    return label


def element_id(element: Any, ground: Domain) -> int:
    """A member with several parts may be given as a tuple, or as the text `(a, b)` or `a,b`."""
    if isinstance(element, str) and arity(ground) != 1:
        element = tuple(part.strip() for part in element.removeprefix("(").removesuffix(")").split(","))
    return member_id(label_of(element), ground)


def agent_id(agent: Any, agents: Domain, source: str = "") -> int:
    label = _agent_label(agent, agents)
    try:
        return member_id(label, agents)
    except MasoError as fault:
        hint = fault.diagnostics[0].hint or f"the agents are {printable(agents.list(range(len(agents))))}"
        raise Places(source).error(0, f"{named(label)} is not an agent", hint) from None


def read_assignment(path: str | os.PathLike[str], problem: Problem, dropped: list[str] | None = None) -> list[Ids]:
    """The assignment in a JSON file, a whole solution or just the mapping, or in a table of agents and members."""
    path, name = Path(path), printable(os.fspath(path))
    if path.suffix.lower() == ".json":
        return resolve_assignment(_read_json(path, name), problem, name, dropped)
    book = open_file(path, name)
    if not isinstance(book, Book):
        raise MasoError(f"{name} is an array, but a solution is a .json or .csv file")
    return _read_table(book.sheet([*_headers(problem.agents), *_headers(problem.ground)]), problem, dropped)


def _read_json(path: Path, name: str) -> Any:
    try:
        document = json.loads(read_text(path), object_pairs_hook=lambda pairs: unique_keys(pairs, name))
    except (ValueError, RecursionError) as fault:
        raise MasoError(f"{name} is not valid JSON: {fault}") from None
    if not isinstance(document, dict) or isinstance(document.get("assignment", []), list):
        return document
    if document["assignment"] is None:
        raise MasoError(f"{name} has no assignment: its status is {quoted(document.get('status'))}")
    return document["assignment"]


def _headers(domain: Domain) -> list[str]:
    parts = arity(domain) or 1
    return [domain.name] if parts == 1 else [f"{domain.name}_{part + 1}" for part in range(parts)]


def _read_table(sheet: Sheet, problem: Problem, dropped: list[str] | None) -> list[Ids]:
    agents, members = _solution_columns(sheet, problem)
    numbered = [sheet.columns[at] for at in map(sheet.find, ("alternative", "alternative_")) if at is not None]
    if any(column not in (*agents, *members) and len(column.keys.labels) > 1 for column in numbered):
        raise MasoError(f"{sheet.name} holds several alternatives, and one answer is needed", "keep the rows of one")
    blank = np.array([column.keys.rows_with(BLANK) for column in (*agents, *members)])
    if len(idle := np.flatnonzero(blank[len(agents) :].all(axis=0))):  # an agent listed with nothing
        return _read_table(sheet.take(np.setdiff1d(np.arange(len(sheet.rows)), idle)), problem, dropped)
    refuse_blanks(sheet, [*agents, *members], blank, "fill it in")
    owners = (
        _unescaped(agents, problem.agents) if agents else Keys(np.zeros(len(sheet.rows), int), problem.agents.labels)
    )
    elements = _unescaped(members, problem.ground)
    if dropped is not None:
        known = _known_rows(owners, problem.agents, dropped) & _known_rows(elements, problem.ground, dropped)
        owners, elements = owners.take(np.flatnonzero(known)), elements.take(np.flatnonzero(known))
    records = Records([owners, elements], None, CellPlaces(sheet, [agents, members], []))
    taken = build(records, Declared("assignment", [problem.agents, problem.ground], True)).matrix()
    return np.split(taken.indices.astype(np.int64), taken.indptr[1:-1])


def _solution_columns(sheet: Sheet, problem: Problem) -> tuple[Sequence[Column], Sequence[Column]]:
    """The columns named after the two sets or, in a table with no others, the first ones and the rest."""
    agent_names, member_names = _headers(problem.agents), _headers(problem.ground)
    agents, members = ([sheet.find(name) for name in names] for names in (agent_names, member_names))
    titled = [at for at, header in enumerate(sheet.headers) if header]
    if None in members and None not in agents:
        members = [at for at in titled if at not in agents]
    elif None in agents and None not in members:
        agents = [at for at in titled if at not in members]
    elif None in members and sheet.find("agent") is not None:
        agents, members = [sheet.find("agent")], [at for at in titled if at != sheet.find("agent")]
    agents = [] if problem.k == 1 and len(agents) != len(agent_names) else agents
    if (
        None in (*agents, *members)
        or len(members) != len(member_names)
        or (problem.k > 1 and len(agents) != len(agent_names))
    ):
        wanted = ", ".join(map(quoted, [*agent_names, *member_names]))
        found = f"{counted(len(titled), 'column')}: {listing(map(quoted, filter(None, sheet.headers)))}"
        raise MasoError(f"{sheet.name} needs a header row with the columns {wanted}, but it has {found}")
    return [sheet.columns[at] for at in agents if at is not None], [
        sheet.columns[at] for at in members if at is not None
    ]


def _unescaped(columns: Sequence[Column], domain: Domain) -> Keys:
    if len(columns) > 1:
        return joined([each.keys.relabelled([_plain(show(label)) for label in each.keys.labels]) for each in columns])
    keys = columns[0].keys  # a name typed by hand may start with an apostrophe of its own
    plain = [_plain(show(label)) for label in keys.labels]
    known = find(plain, domain) >= 0
    return keys.relabelled(
        [text if fits else label for text, fits, label in zip(plain, known, keys.labels, strict=True)]
    )


def _plain(cell: str) -> str:
    if cell.startswith("'\""):
        with contextlib.suppress(ValueError):
            return normal(json.loads(cell[1:]))
    return cell.removeprefix("'")


def _escaped(name: str, header: str) -> str:
    """The name as a cell that a spreadsheet keeps as text: behind an apostrophe, and as JSON if need be."""
    if not name.isprintable() or name != trim(name) or name[:1] in "'\"" or _HIDDEN_FORMULA.search(name):
        return "'" + json.dumps(name, ensure_ascii=not name.isprintable()).replace(";", "\\u003b")
    needs_mark = name == header or (_REINTERPRETED.fullmatch(name) and not _PLAIN_NUMBER.fullmatch(name))
    return f"'{name}" if needs_mark else name


def assignment_csv(problem: Problem, rows: Iterable[Sequence[Any]], extras: Sequence[str] = ()) -> str:
    """Each row is an agent's id, an element's id, and a number for each of `extras`. A tuple has a column a part."""
    headers = [*_headers(problem.agents), *_headers(problem.ground)]
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow([*headers, *(f"{extra}_" if extra in headers else extra for extra in extras)])
    for agent, member, *numbers in rows:
        labels = problem.agents.labels[int(agent)], problem.ground.labels[int(member)]
        names = [part for label in labels for part in ([label] if isinstance(label, str) else label)]
        writer.writerow([*map(_escaped, names, headers), *numbers])
    text = out.getvalue()
    return text if text.isascii() else f"\ufeff{text}"  # Excel needs the mark to read UTF-8
