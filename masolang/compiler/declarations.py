"""Working out what each declaration stands for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from pathlib import Path, PurePath
from typing import Any

from masolang import limits
from masolang.compiler.expressions import evaluate_with_infinity, integer, number_or_infinity
from masolang.compiler.literals import inline_records
from masolang.compiler.namespace import Namespace, Skipped
from masolang.compiler.usage import usages_of
from masolang.data import arithmetic
from masolang.data.build import Declared, advice_on_infinity, build
from masolang.data.keys import Keys, keys_of
from masolang.data.labels import Numbered
from masolang.data.members import arity, domain_of, interleaved, merged
from masolang.data.readings import Index, Positional, Reading, Request
from masolang.data.sources import members_from, open_source, reading_from
from masolang.data.table import Table, signature
from masolang.data.usage import Usage
from masolang.errors import Diagnostic, MasoError
from masolang.ir import Domain
from masolang.syntax import tree
from masolang.syntax.tree import SetDeclaration, TableDeclaration, TableSource


def define(namespace: Namespace, declaration: tree.Declaration) -> Any:
    name = declaration.name.value
    match declaration:
        case SetDeclaration():
            domain = _define_set(declaration, namespace)
            if not len(domain) and declaration.keyword != "set":
                hint = next(
                    (note.message + f"; {note.hint}" * bool(note.hint) for note in namespace.latest_notes), None
                )
                raise MasoError(f"`{name}` has no members: it is empty", hint)
            return domain
        case TableDeclaration():
            return _define_table(declaration, namespace)
        case tree.Let():
            return _define_let(declaration, namespace)
    if namespace.data.get(name) is None:
        hint = f'pass it from Python: data={{"{name}": masolang.SetFunction(...)}}, or an IndependenceSystem'
        raise MasoError(f"the oracle `{name}` is not supplied", hint)
    return namespace.data[name]


def _define_set(declaration: SetDeclaration, namespace: Namespace) -> Domain:
    name, source = declaration.name.value, declaration.source
    if name in namespace.data or (isinstance(source, TableSource) and source.file is not None):
        request = _request(declaration, (), namespace)
        return domain_of(name, _read(declaration, request, namespace, members_from))
    match source:
        case TableSource():
            return _gathered(name, namespace)
        case tree.Range():
            return Domain(name, Numbered(_range(source, namespace)))
        case tree.Name() if source.value in namespace.declarations:
            original = namespace.domain(source)
            return Domain(name, original.labels, original.objects)
        case tree.Braces():
            if valued := [entry for entry in source.entries if entry.value is not None]:
                raise namespace.error(
                    valued[0].span, "a set lists members with no values", "values belong in a `param`"
                )
            return domain_of(name, keys_of([entry.key.label for entry in source.entries]).as_text())
    hint = 'a set is {a, b}, a range 1..4, another set\'s name, or from "file.csv"'
    raise namespace.error(source.span, f"this cannot give the members of `{name}`", hint)


def _range(node: tree.Range, namespace: Namespace) -> range:
    first, last = (integer(end, namespace, "the end of a range") for end in (node.first, node.last))
    with namespace.at(node.span):
        limits.RANGE.check(last - first + 1, "this range")
    if max(abs(first), abs(last)) >= 2**53:
        raise namespace.error(node.span, "the ends of a range must be below 2^53", "list such members in braces")
    return range(first, last + 1)


def _original(name: str, namespace: Namespace) -> str:
    """The set that `name` is a second name for, or else `name`."""
    while isinstance(each := namespace.declarations[name], SetDeclaration) and name not in (
        *namespace.data,
        *namespace.faulty,
    ):
        if not (isinstance(each.source, tree.Name) and namespace.is_set(each.source.value)):
            break
        name = each.source.value
    return name


def _index(name: str, namespace: Namespace) -> Index:
    original = _original(name, namespace)
    source = getattr(namespace.declarations[original], "source", None)
    clauses = source if isinstance(source, TableSource) else None
    columns = tuple(column.value for column in clauses.columns) if clauses and clauses.columns else (original,)
    if clauses and clauses.file is None and original not in namespace.data:
        return Index(name, None, len(columns) if clauses.columns else None, columns)
    domain = namespace.value(name)
    return Index(name, len(domain), arity(domain) or len(columns), columns, domain)


def _gathered(name: str, namespace: Namespace) -> Domain:
    """A set with no source: every member that any data mentions or, with no labels at all, 0..n-1."""
    labelled, numbered, is_index = [], [], False
    for declaration, axes in _indexed_by(name, namespace):
        is_index = True
        if not _has_reading(declaration, namespace):
            continue
        reading = _reading(declaration, namespace)
        if isinstance(reading, Positional):
            shape = reading.array.shape
            numbered += [shape[min(axes[0], len(shape) - 1)]] if shape else []
            continue
        numbered += [len(reading.keys[axis].labels) for axis in axes if reading.keys[axis].positional]
        if columns := [reading.keys[axis] for axis in axes if not reading.keys[axis].positional]:
            labelled.append(interleaved(columns))
    if labelled:
        return domain_of(name, merged(labelled))
    if not numbered and (is_index or name in namespace.used or name in namespace.roles.values()):
        hint = f'list them as = {{a, b}}, read them with from "file.csv", or pass data["{name}"]'
        raise MasoError(f"`{name}` has no source, and no data mentions its members", hint)
    members = range(numbered[0] if numbered else 0)
    limits.RANGE.check(len(members), f"`{name}`")
    return Domain(name, Numbered(members), members)


def _indexed_by(name: str, namespace: Namespace) -> Iterator[tuple[TableDeclaration, list[int]]]:
    for declaration in namespace.declarations.values():
        if isinstance(declaration, TableDeclaration):
            sets = [
                _original(each.value, namespace) if namespace.is_set(each.value) else "" for each in declaration.indices
            ]
            if axes := [axis for axis, each in enumerate(sets) if each == name]:
                yield declaration, axes
        elif isinstance(declaration, tree.Broken) and name in namespace.source.excerpt(declaration.span):
            raise Skipped  # it may have had members to add


def _has_reading(declaration: TableDeclaration, namespace: Namespace) -> bool:
    return declaration.name.value in namespace.data or isinstance(declaration.source, TableSource | tree.Braces)


def _reading(declaration: TableDeclaration, namespace: Namespace) -> Reading:
    def read() -> Reading:
        request = _request(declaration, tuple(_index(each.value, namespace) for each in declaration.indices), namespace)
        if request.name not in namespace.data and isinstance(declaration.source, tree.Braces):
            return inline_records(declaration.source, request, namespace)
        return _read(declaration, request, namespace, reading_from)

    return namespace.once("reading", declaration.name.value, read)


def _request(
    declaration: SetDeclaration | TableDeclaration, indices: tuple[Index, ...], namespace: Namespace
) -> Request:
    name, source = declaration.name.value, declaration.source
    if isinstance(source, TableSource) and source.wide and isinstance(declaration, SetDeclaration):
        raise namespace.error(source.span, "`wide` is for a param or a relation", "leave this set without a source")

    def scalar(word: str) -> float | None:
        other = namespace.declarations.get(word)
        if other is None and word == "inf":
            return math.inf
        if not isinstance(other, TableDeclaration | tree.Let) or other.span.start >= declaration.span.start:
            return None
        namespace.used.add(word)
        return None if getattr(other, "indices", ()) or namespace.value(word).dims else namespace.value(word).item()

    return Request.of(declaration, indices, name in namespace.data, scalar)


def _read(declaration: tree.Declaration, request: Request, namespace: Namespace, read: Callable[..., Any]) -> Any:
    """Apply `read` to the declaration's source: what `data` gives for it, or else its file."""
    name, span, source = request.name, declaration.name.span, getattr(declaration, "source", None)
    file: str | Path | None
    if name in namespace.data:
        data, label = namespace.data[name], f'data["{name}"]'
        file = Path(data) if isinstance(data, PurePath) else None
    elif isinstance(source, TableSource) and source.file is not None:
        file, span = source.file.value, source.span
    else:
        option = f"--data {name}=FILE" if request.indices else f"--set {name}=VALUE"
        hint = f"give it a source here, or pass it with {option} or in `data` from Python"
        raise namespace.error(span, f"no data is given for `{name}`", hint)
    with namespace.at(span):
        if file is not None:
            data, label = open_source(namespace.library, file, request)
        result = read(data, request, label)
    namespace.note(span, request.notes)
    return result.as_text() if file is not None and isinstance(result, Keys) else result


def _define_table(declaration: TableDeclaration, namespace: Namespace) -> Table:
    is_relation, default = declaration.keyword == "relation", None
    if declaration.default is not None:
        default = number_or_infinity(declaration.default, namespace, "`default`")
        if is_relation and default:
            raise namespace.error(
                declaration.default.span, "a relation has no `default`: what it does not list is not in it"
            )
    reading = _reading(declaration, namespace) if _has_reading(declaration, namespace) else None
    name, dims = declaration.name.value, [namespace.domain(each) for each in declaration.indices]
    declared = Declared(name, dims, is_relation, default, lambda: Usage.of_all(usages_of(name, namespace)))
    if reading is not None:
        table = build(reading, declared)
        _note_default(declaration, reading, declared, namespace)
        return table
    assert not isinstance(declaration.source, TableSource)
    table = evaluate_with_infinity(declaration.source, namespace)
    if not table.dims and not table.is_finite and table.item() != default:
        raise namespace.error(
            declaration.source.span, "this must be finite", advice_on_infinity(table.item(), declared)
        )
    if not set(table.dims) <= set(declared.dims):
        message = f"this has the indices {signature(table.dims)}, but `{declared.name}` has {signature(declared.dims)}"
        raise namespace.error(declaration.source.span, message, "`let` takes its indices from the expression")
    table = arithmetic.truth(table) if is_relation else table
    return arithmetic.arrange(table, declared.dims, arithmetic.axes_in(declared.dims, table.dims))


def _note_default(declaration: TableDeclaration, reading: Reading, declared: Declared, namespace: Namespace) -> None:
    """Warn where the entries that the data lacks are unlikely to mean what they come to."""
    given = None if declared.is_relation else reading.count_given()
    size = math.prod(declared.shape)
    if given is None or given >= size:
        return
    span = (declaration.default or declaration.name).span
    if isinstance(reading, Positional) and declared.default and math.isfinite(declared.default):
        message = f"the `default` of `{declared.name}` is not used: a sparse matrix is 0 where it stores nothing"
        namespace.note(span, [Diagnostic(message, severity="warning")])
    elif not declared.default and 2 * given < size and Usage.COST in usages_of(declared.name, namespace):
        cause = "`default 0`" if declared.default == 0 else "0"
        share = f"{size - given:,} of the {size:,} entries of `{declared.name}`"
        message = f"{cause} fills in {share}, a cost that is minimized, so they are free"
        hint = "if they are impossible, write `default inf`"
        namespace.note(span, [Diagnostic(message, severity="warning", hint=hint)])


def _define_let(declaration: tree.Let, namespace: Namespace) -> Table:
    table, name = evaluate_with_infinity(declaration.value, namespace), declaration.name.value
    if name not in namespace.data:
        return table
    request = Request(name, tuple(Index(dim.name, len(dim), arity(dim)) for dim in table.dims), table.is_relation)
    infinity = None if table.is_finite else max(table.extent, key=abs)  # what replaces it may forbid entries too
    declared = Declared(name, table.dims, table.is_relation, infinity)
    return build(_read(declaration, request, namespace, reading_from), declared)
