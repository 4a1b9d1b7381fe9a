"""The .npy and .npz formats, SciPy's sparse matrices included. Nothing is ever unpickled."""

from __future__ import annotations

import io
import math
import tokenize
from typing import IO, Any

import numpy as np
from scipy import sparse

from masolang.data.archives import DAMAGE, open_zip
from masolang.errors import MasoError, did_you_mean, listing, quoted

_FAULTS = (*DAMAGE, ValueError, TypeError, KeyError, OSError, SyntaxError, tokenize.TokenError, AttributeError)


def read_npy(stream: IO[bytes], size: int, name: str) -> np.ndarray:
    try:
        _check_header(stream, size, name)
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)
    except _FAULTS as fault:
        raise MasoError(f"{name} is not a NumPy array file, or it is damaged: {fault}") from None


def _check_header(stream: IO[bytes], size: int, name: str) -> None:
    """A header can promise any shape, and NumPy would set aside the memory before reading."""
    version = np.lib.format.read_magic(stream)
    read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise MasoError(f"{name} holds pickled objects, which a model never loads", "save an array of numbers or text")
    if math.prod(shape) * max(dtype.itemsize, 1) > size:
        raise MasoError(f"{name} is cut short: it is too small for the shape {shape} that it declares")


class ArrayArchive:
    """An .npz file: one sparse matrix, or arrays by name."""

    def __init__(self, raw: bytes, name: str) -> None:
        self.name = name
        self._arrays: dict[str, Any] = {}
        archive = open_zip(raw, name, "an .npz file")
        try:
            for member in archive.infolist():
                with archive.open(member) as stream:
                    self._arrays[member.filename.removesuffix(".npy")] = read_npy(stream, member.file_size, name)
            if {"format", "shape", "data"} <= set(self._arrays):
                matrix = sparse.load_npz(io.BytesIO(raw))
                if hasattr(matrix, "check_format"):
                    matrix.check_format(full_check=True)
                self._arrays = {"matrix": matrix}
        except _FAULTS as fault:
            raise MasoError(f"{name} is damaged: {fault}") from None

    @property
    def titles(self) -> list[str]:
        return list(self._arrays)

    def array(self, declared: str, title: str | None) -> Any:
        """The array that `sheet` names, or the one named after the declaration, or the only one."""
        wanted = declared if title is None else title
        if wanted in self._arrays:
            return self._arrays[wanted]
        if title is None and len(self._arrays) == 1:
            return next(iter(self._arrays.values()))
        message = f"{self.name} has no array {quoted(wanted)}; it has {listing(map(quoted, self._arrays), most=12)}"
        raise MasoError(message, did_you_mean(wanted, self._arrays) or 'choose one with `sheet "NAME"`')
