"""The cells of a worksheet whose formulas failed, or were never worked out.

Calamine gives a blank or a 0 for these, so they are found in the worksheet's XML.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import IO, Any
from xml.etree import ElementTree
from xml.parsers import expat

from masolang.data.columns import CellColumn, Note
from masolang.data.keys import Keys
from masolang.data.numerals import BadCells, Dialect
from masolang.errors import MasoError, quoted
from masolang.ir import Floats, Ids

_ADDRESS = re.compile(r"\$?([A-Za-z]{1,3})\$?([0-9]{1,9})")
_XLSXWRITER_CALC_ID = "124519"
_RECALCULATE = "open the workbook in a spreadsheet, recalculate it and save it, or write values and not formulas"


class FormulaCell(str):
    """Stands in a grid for a cell with no usable value. Its text is the error, or else the formula."""

    address: str
    is_computed: bool

    @classmethod
    def at(cls, row: int, column: int, text: str, is_computed: bool) -> FormulaCell:
        cell = cls(text)
        cell.address, cell.is_computed = f"{_column_letters(column)}{row + 1}", is_computed
        return cell

    @property
    def cause(self) -> str:
        return "is a formula that failed" if self.is_computed else "is a formula that no spreadsheet has worked out"

    @property
    def hint(self) -> str:
        return "mend the formula, or clear the cell for a missing value" if self.is_computed else _RECALCULATE


class FormulaColumn(CellColumn):
    """A worksheet's column that holds a FormulaCell. It is an error only if the model reads that cell."""

    def __init__(self, cells: Sequence[Any], header: Any, sheet_name: str) -> None:
        super().__init__(cells, from_file=True)
        self._header, self._sheet_name = header, sheet_name

    def take(self, rows: Ids) -> FormulaColumn:
        return FormulaColumn([self.cells[row] for row in rows.tolist()], self._header, self._sheet_name)

    def raw_keys(self) -> Keys:
        self._refuse_uncomputed(self.cells)  # a failure such as #N/A is text that `where` can leave out
        return super().raw_keys()

    def numbers(self, dialect: Dialect, note: Note) -> Floats:
        self._refuse_formulas()
        return super().numbers(dialect, note)

    def flags(self) -> Floats:
        self._refuse_formulas()
        return super().flags()

    def _refuse_uncomputed(self, cells: Sequence[Any]) -> None:
        for cell in cells:
            if isinstance(cell, FormulaCell) and not cell.is_computed:
                raise MasoError(f"{self._sheet_name}, cell {cell.address}: {quoted(cell)} {cell.cause}", cell.hint)

    def _refuse_formulas(self) -> None:
        self._refuse_uncomputed([self._header])
        if rows := [row for row, cell in enumerate(self.cells) if isinstance(cell, FormulaCell)]:
            first = self.cells[rows[0]]
            raise BadCells(rows, f"in cell {first.address} {first.cause}", first.hint)


def has_placeholders(workbook: ElementTree.Element) -> bool:
    """Whether a library wrote the workbook, with 0 for each formula's result. A spreadsheet drops these marks."""
    settings = workbook.find("{*}calcPr")
    if settings is None:
        return False
    is_manual = settings.get("calcOnSave") in ("0", "false") and settings.get("calcId") == _XLSXWRITER_CALC_ID
    return is_manual or settings.get("fullCalcOnLoad") in ("1", "true")


class WorksheetScan:
    """One pass over a worksheet: how far its filled cells reach, and which formulas have no usable result."""

    def __init__(self, xml: IO[bytes], placeholders: bool) -> None:
        self.height = self.width = 0
        self.faults: list[tuple[range, range, str, bool]] = []  # rows, columns, text, and whether it was computed
        self._placeholders = placeholders
        self._row = self._column = -1
        self._type: str | None = None  # None outside a cell
        self._texts: dict[str, str] = {}  # of the cell's children, by tag
        self._child = ""
        self._array = ""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.ParseFile(xml)

    def _start(self, tag: str, attributes: Mapping[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if self._type is not None:
            self._child, self._texts[tag] = tag, ""
            if tag == "f" and attributes.get("t") == "array":
                self._array = attributes.get("ref", "")
        elif tag == "c":  # a cell or a row with no address follows the one before it
            address = attributes.get("r")
            self._row, self._column = _position(address) if address else (self._row, self._column + 1)
            self._type, self._texts, self._array = attributes.get("t", "n"), {}, ""
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1

    def _text(self, text: str) -> None:
        if self._child:
            self._texts[self._child] += text

    def _end(self, tag: str) -> None:
        self._child = ""
        if self._type is None or tag.rpartition(":")[2] != "c":
            return
        if self._texts:
            self.height, self.width = max(self.height, self._row + 1), max(self.width, self._column + 1)
        if self._type == "e" and self._texts:
            self._add_fault(self._texts.get("v", "").strip() or "#ERROR", is_computed=True)
        elif "f" in self._texts and not self._has_result():
            self._add_fault(f"={self._texts['f'].strip() or '...'}", is_computed=False)
        self._type = None

    def _has_result(self) -> bool:
        if "is" in self._texts or (self._type == "str" and "v" in self._texts):
            return True
        result = self._texts.get("v", "").strip()
        return bool(result) and not (self._placeholders and self._type == "n" and result == "0")

    def _add_fault(self, text: str, is_computed: bool) -> None:
        bottom, right = self._row, self._column
        if self._array and not is_computed:  # the other cells of its range have no formula of their own
            bottom, right = _position(self._array.rpartition(":")[2])
        self.height, self.width = max(self.height, bottom + 1), max(self.width, right + 1)
        self.faults.append((range(self._row, bottom + 1), range(self._column, right + 1), text, is_computed))


def _position(address: str) -> tuple[int, int]:
    """The row and the column of an address such as B3, from 0."""
    match = _ADDRESS.fullmatch(address)
    if match is None:
        raise ValueError(f"{quoted(address)} is not a cell's address")
    column = 0
    for letter in match[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]) - 1, column - 1


def _column_letters(column: int) -> str:
    higher, last = divmod(column, 26)
    return (_column_letters(higher - 1) if higher else "") + chr(ord("A") + last)
