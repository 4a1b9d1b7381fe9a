"""Matrix Market files, read by SciPy once each line is known to be what the header promises."""

from __future__ import annotations

import io
import re
from typing import Any

import numpy as np

from masolang import limits
from masolang.data.keys import Keys
from masolang.data.labels import Numbered
from masolang.data.readings import Places, Positional, Reading, Records, Request
from masolang.errors import MasoError, counted, quoted

_HEADER = re.compile(
    rb"\s*%%?MatrixMarket[ \t]+matrix[ \t]+(?P<layout>coordinate|array)[ \t]+(?P<field>\w+)[ \t]+"
    rb"(?P<symmetry>general|symmetric|skew-symmetric|hermitian)[ \t]*\n(?:[ \t]*+(?:%[^\n]*+)?\n)*+"
    rb"[ \t]*(?P<height>\d{1,30})[ \t]+(?P<width>\d{1,30})(?:[ \t]+(?P<entries>\d{1,30}))?[ \t]*(?:\n|\Z)",
    re.IGNORECASE,
)
_FORM = "it starts with a line such as `%%MatrixMarket matrix coordinate real general`, and then one with its sizes"
_NUMBER = rb"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?|(?i:inf(?:inity)?))"
_CELL = rb"\d++[ \t]++\d++"
_FORTRAN = bytes.maketrans(b"dD", b"ee")


class MatrixMarketFile:
    def __init__(self, text: bytes, name: str) -> None:
        self.name = name
        header = _HEADER.match(text)
        if header is None or (header["layout"].lower() == b"array") != (header["entries"] is None):
            raise MasoError(f"{name} is not a Matrix Market file, or its header is damaged", _FORM)
        self._layout, self._field, self._symmetry = (header[at].lower().decode() for at in (1, 2, 3))
        self.shape = int(header["height"]), int(header["width"])
        if self._field not in ("real", "double", "integer", "pattern") or (self._field, self._layout) == (
            "pattern",
            "array",
        ):
            raise MasoError(f"{name} must hold real numbers, not {quoted(self._field)} ones")
        if self._symmetry != "general" and self.shape[0] != self.shape[1]:
            raise MasoError(f"{name} is damaged: it is {self._symmetry}, but not square")
        limits.RANGE.check(max(self.shape), f"a side of {name}")
        entries = self._declared_entries(header["entries"])
        body = text[header.end() :]
        self._check_lines(body, entries, text.count(b"\n", 0, header.end()))
        self.matrix = self._read(body, entries, text.count(b"\n", 0, header.end()))

    def _declared_entries(self, written: bytes | None) -> int:
        if written is not None:
            limits.SPARSE_ENTRIES.check(int(written), self.name)
            return int(written)
        height, width = self.shape
        limits.DENSE_CELLS.check(height * width, self.name)
        diagonal = -1 if self._symmetry == "skew-symmetric" else 1
        return height * width if self._symmetry == "general" else height * (height + diagonal) // 2

    def _check_lines(self, body: bytes, entries: int, lines_above: int) -> None:
        """SciPy sets aside the memory that the header claims, and reads 3,5 as 3 with no complaint."""
        entry, form = _CELL + rb"[ \t]++" + _NUMBER, "a row, a column and a number"
        if self._field == "pattern":
            entry, form = _CELL, "a row and a column"
        elif self._layout == "array":
            entry, form = _NUMBER, "one number"
        sound = re.match(rb"(?:[ \t]*+(?:%b[ \t]*+)?(?:\n|\Z))*+" % entry, body).end()  # type: ignore[union-attr]
        if sound < len(body):
            line, text = lines_above + body.count(b"\n", 0, sound) + 1, body[sound:].partition(b"\n")[0].decode()
            raise MasoError(f"{self.name}, line {line}: {quoted(text)} is not {form}")
        if entries > body.count(b"\n") + 1 or (not entries and body.strip()):
            promise = f"its header promises {counted(entries, 'entry', 'entries')}"
            raise MasoError(f"{self.name} is damaged: {promise}, and {'fewer' if entries else 'some'} follow")

    def _read(self, body: bytes, entries: int, lines_above: int) -> Any:
        from scipy.io import mmread

        if self._layout == "array" and not entries:
            return np.zeros(self.shape)
        field = "pattern" if self._field == "pattern" else "real"
        symmetry = "symmetric" if self._symmetry == "hermitian" else self._symmetry
        sizes = " ".join(map(str, self.shape if self._layout == "array" else (*self.shape, entries)))
        comments = "%\n" * (lines_above - 2)  # so that SciPy's line numbers are the file's
        header = f"%%MatrixMarket matrix {self._layout} {field} {symmetry}\n{comments}{sizes}\n"
        try:
            return mmread(io.BytesIO(header.encode() + body.translate(_FORTRAN, b"+") + b"\n"), spmatrix=False)
        except (ValueError, OverflowError, RuntimeError) as fault:
            raise MasoError(f"{self.name} is damaged: {fault}") from None

    def reading(self, request: Request) -> Reading:
        """By position. An entry that is not listed takes the `default`, or else 0."""
        if isinstance(self.matrix, np.ndarray):
            return Positional(self.matrix, self.name)
        axes = [axis for axis in (0, 1) if len(request.indices) == 2 or self.shape[axis] != 1] or [0]
        if len(axes) != len(request.indices):
            indices = counted(len(request.indices), "index", "indices")
            raise MasoError(f"{self.name} has shape {self.shape}, but `{request.name}` has {indices}")
        sides = [range(self.shape[axis]) for axis in axes]
        keys = [
            Keys(self.matrix.coords[axis], Numbered(side), side, positional=True)
            for axis, side in zip(axes, sides, strict=True)
        ]
        values = self.matrix.data
        values = np.where(np.isfinite(values), values != 0, values) if request.is_relation else values
        return Records(keys, values, Places(self.name), implied_default=0.0)
