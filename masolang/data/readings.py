"""What a source holds before its sets are known: records with labels, or an array by position."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from masolang.data.keys import Keys
from masolang.errors import Diagnostic, MasoError
from masolang.ir import Domain, Floats
from masolang.syntax.tree import Expression, SetDeclaration, TableDeclaration, TableSource


@dataclass(frozen=True)
class Index:
    """What is known of an index before the data is read. A set with no source has no size or arity yet."""

    name: str
    size: int | None = None
    arity: int | None = None
    columns: tuple[str, ...] = ()  # those that its set was read from
    domain: Domain | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Request:
    """What a declaration asks of its source."""

    name: str
    indices: tuple[Index, ...] = ()
    is_relation: bool = False
    is_set: bool = False
    encoding: str | None = None
    sheet: str | None = None
    headerless: bool = False
    columns: tuple[str, ...] | None = None
    has_numbers_for_columns: bool = False  # the list is written like positions: (1, 2)
    wide: bool = False
    wide_only: bool = False
    wide_except: tuple[str, ...] = ()
    where: Expression | None = None
    overriding: bool = False  # the source is not the file that the clauses were written for
    scalar: Callable[[str], float | None] = lambda name: None
    notes: list[Diagnostic] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        declaration: SetDeclaration | TableDeclaration,
        indices: tuple[Index, ...],
        is_supplied: bool,
        scalar: Callable[[str], float | None],
    ) -> Request:
        """`is_supplied` says that the caller gives the data, and `scalar` finds a param that `where` names."""
        source = declaration.source
        clauses = source if isinstance(source, TableSource) else TableSource(source.span)
        return cls(
            declaration.name.value,
            indices,
            is_relation=declaration.keyword == "relation",
            is_set=isinstance(declaration, SetDeclaration),
            encoding=clauses.encoding.value if clauses.encoding else None,
            sheet=clauses.sheet.value if clauses.sheet else None,
            headerless=clauses.headerless,
            columns=tuple(column.value for column in clauses.columns) if clauses.columns else None,
            has_numbers_for_columns=all(column.is_number for column in clauses.columns) if clauses.columns else False,
            wide=clauses.wide,
            wide_only=clauses.wide_only,
            wide_except=tuple(column.value for column in clauses.wide_except),
            where=clauses.where,
            overriding=is_supplied and clauses.file is not None,
            scalar=scalar,
        )

    def note(self, message: str, hint: str | None = None) -> None:
        self.notes.append(Diagnostic(message, severity="warning", hint=hint))


class Places:
    """Says where in its source each record is."""

    def __init__(self, source: str) -> None:
        self.source = source

    def of(self, record: int, axis: int | None = None) -> str:
        """The place of the record's member on that axis, or of its value; empty if there is nothing to add."""
        return ""

    def error(self, record: int, message: str, hint: str | None = None) -> MasoError:
        return MasoError(f"{self.source}: {message}" if self.source else message, hint)


@dataclass(frozen=True, eq=False)
class Records:
    """Record r has one member from each of `keys`, and `values[r]`, which is NaN if it is blank.

    A relation has no values if every record is in it, and otherwise 0 or 1 for each.
    """

    keys: Sequence[Keys]
    values: Floats | None
    places: Places
    implied_default: float | None = None

    def count_given(self) -> int | None:
        """The number of entries that have a value."""
        return None if self.values is None else int(np.count_nonzero(~np.isnan(self.values)))


@dataclass(frozen=True, eq=False)
class Positional:
    """A number, a NumPy array or a SciPy sparse array, whose axes follow the order of the sets."""

    array: Any
    source: str
    numbered: bool = False  # a pandas object whose rows are labelled 0, 1, ..., perhaps by chance

    def count_given(self) -> int | None:
        """The number of entries that a sparse array stores."""
        return int(self.array.nnz) if sparse.issparse(self.array) else None


Reading = Records | Positional
