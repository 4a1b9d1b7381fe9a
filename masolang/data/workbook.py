"""Excel workbooks, read by calamine."""

from __future__ import annotations

import dataclasses
import io
import itertools
import posixpath
from collections.abc import Collection, Sequence
from typing import Any
from xml.etree import ElementTree
from xml.parsers.expat import ExpatError

import python_calamine as calamine

from masolang import limits
from masolang.data.archives import DAMAGE, open_zip
from masolang.data.formulas import FormulaCell, FormulaColumn, WorksheetScan, has_placeholders
from masolang.data.labels import normal
from masolang.data.members import fold
from masolang.data.sheet import HEAD_ROWS, Sheet, filled_width, find_header, headers_of, sheet_of_rows
from masolang.errors import MasoError, did_you_mean, listing, quoted

_FAULTS = (*DAMAGE, calamine.CalamineError, ElementTree.ParseError, ExpatError, LookupError, ValueError, OSError)


class Workbook:
    def __init__(self, raw: bytes, name: str) -> None:
        self.name = name
        self._archive = open_zip(raw, name, "an .xlsx workbook")
        self._grids: dict[str, list[list[Any]]] = {}
        self._sheets: dict[tuple[str, int], Sheet] = {}
        self._with_formulas: set[str] = set()  # the worksheets that hold a FormulaCell
        try:
            self._index = ElementTree.fromstring(self._archive.read("xl/workbook.xml"))
            self._parts = self._part_names()
            self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        except _FAULTS as fault:
            raise MasoError(f"{name} is not an .xlsx workbook, or it is damaged: {fault}") from None

    def sheet(self, wanted: Collection[str], title: str | None = None) -> Sheet:
        """The named worksheet, or else the first visible one that has the wanted columns."""
        titles = self._visible() if title is None else [self._titled(title)]
        headers = {each: find_header(self._grid(each)[:HEAD_ROWS], wanted) for each in titles}
        chosen = max(titles, key=lambda each: headers[each][0][0])
        (matched, *_), header = headers[chosen]
        if (chosen, header) not in self._sheets:
            sheet = sheet_of_rows(self._sheet_name(chosen), self._grid(chosen), header, None)
            if chosen in self._with_formulas:
                sheet = _guarding_formulas(sheet, self._grid(chosen)[header])
            self._sheets[chosen, header] = sheet
        sheet = self._sheets[chosen, header]
        if rivals := [each for each in titles if each != chosen and headers[each][0][0] == matched]:
            note = f"{sheet.name} is read, but {quoted(rivals[0])} has the same columns; choose one with `sheet`"
            return dataclasses.replace(sheet, notes=(note,))
        return sheet

    def headerless(self, width: int, is_listed: bool, title: str | None = None) -> Sheet:
        """The named worksheet, or else the first visible one."""
        visible = self._visible()
        chosen = visible[0] if title is None else self._titled(title)
        grid = self._grid(chosen)
        top = next((at for at, row in enumerate(grid) if filled_width(row) and not _is_comment(row)), len(grid))
        sheet = sheet_of_rows(
            self._sheet_name(chosen), grid[top:], None, None, top + 1, max(map(filled_width, grid), default=0)
        )
        if chosen in self._with_formulas:
            sheet = _guarding_formulas(sheet, sheet.headers)
        if title is None and len(visible) > 1:
            note = f"{sheet.name} is read, but there is also {quoted(visible[1])}; choose one with `sheet`"
            return dataclasses.replace(sheet, notes=(note,))
        return sheet

    @property
    def titles(self) -> list[str]:
        return self._book.sheet_names

    def main_title(self) -> str:
        """The visible worksheet with the most rows."""
        return max(self._visible(), key=lambda title: len(self._grid(title)))

    def likely_headers(self, title: str | None = None) -> list[str]:
        head = self._grid(self._visible()[0] if title is None else self._titled(title))[:HEAD_ROWS]
        return list(filter(None, headers_of(head[find_header(head, ())[1]]))) if head else []

    def _sheet_name(self, title: str) -> str:
        return f"{self.name}, sheet {quoted(title)}"

    def _visible(self) -> list[str]:
        sheets = [each for each in self._book.sheets_metadata if each.typ == calamine.SheetTypeEnum.WorkSheet]
        if not sheets:
            raise MasoError(f"{self.name} has no worksheet")
        return [each.name for each in sheets if each.visible == calamine.SheetVisibleEnum.Visible] or [sheets[0].name]

    def _titled(self, title: str) -> str:
        titles = self._book.sheet_names
        matches = [title] if title in titles else [each for each in titles if fold(normal(each)) == fold(normal(title))]
        if len(matches) != 1:
            message = f"{self.name} has no sheet {quoted(title)}; it has {listing(map(quoted, titles), most=12)}"
            raise MasoError(message, did_you_mean(title, titles))
        return matches[0]

    def _part_names(self) -> dict[str, str]:
        """The member of the archive that holds each worksheet."""
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
        sheets = self._index.iterfind(".//{*}sheet")
        return {
            sheet.get("name", ""): posixpath.normpath(targets[link])[1:]
            for sheet in sheets
            for attribute, link in sheet.items()
            if attribute.endswith("}id")
        }

    def _grid(self, title: str) -> list[list[Any]]:
        if title not in self._grids:
            try:
                self._grids[title] = self._read(title)
            except _FAULTS as fault:
                raise MasoError(f"{self._sheet_name(title)} is damaged: {fault}") from None
        return self._grids[title]

    def _read(self, title: str) -> list[list[Any]]:
        with self._archive.open(self._parts[title]) as xml:
            scan = WorksheetScan(xml, has_placeholders(self._index))
        advice = "delete the stray cells far from the table, or save it as CSV"
        covered = sum(len(rows) * len(columns) for rows, columns, *_ in scan.faults)
        limits.SHEET_CELLS.check(max(scan.height * scan.width, covered), self._sheet_name(title), advice)
        sheet = self._book.get_sheet_by_name(title)
        grid: list[list[Any]] = sheet.to_python(skip_empty_area=False) if sheet.height else []
        for rows, columns, text, is_computed in scan.faults:
            for at in itertools.product(rows, columns):
                _put(grid, *at, FormulaCell.at(*at, text, is_computed))
        if scan.faults:
            self._with_formulas.add(title)
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
            for row in grid[top + 1 : bottom + 1]:
                row[left : left + 1] = grid[top][left : left + 1]
        return grid


def _is_comment(row: Sequence[Any]) -> bool:
    return filled_width(row) == 1 and type(row[0]) is str and row[0].startswith(("#", "%"))


def _guarding_formulas(sheet: Sheet, header: Sequence[Any]) -> Sheet:
    columns = [
        FormulaColumn([column.cell(row) for row in range(len(sheet.rows))], title, sheet.name)
        for column, title in zip(sheet.columns, header, strict=True)
    ]
    return dataclasses.replace(sheet, columns=columns)


def _put(grid: list[list[Any]], row: int, column: int, text: str) -> None:
    grid.extend([] for _ in range(row + 1 - len(grid)))
    grid[row].extend([""] * (column + 1 - len(grid[row])))
    grid[row][column] = text
