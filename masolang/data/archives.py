"""Compressed files, opened only as far as the limits allow."""

from __future__ import annotations

import gzip
import io
import zipfile
import zlib

from masolang import limits
from masolang.errors import MasoError

DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)
_HARMLESS = 128 << 20  # bytes; up to here a file may expand by any factor
_CHUNK = 16 << 20
_ADVICE = "decompress it yourself if it is meant to be so large"


def _check_size(size: int, packed: int, name: str) -> None:
    limits.DECOMPRESSED_BYTES.check(size, name, _ADVICE)
    if size > _HARMLESS:
        limits.EXPANSION.check(size // max(packed, 1), name, _ADVICE)


def gunzip(raw: bytes, name: str) -> bytes:
    packed, text = io.BytesIO(raw), io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=packed) as stream:
            while chunk := stream.read(_CHUNK):
                text.write(chunk)
                _check_size(text.tell(), packed.tell(), name)
    except DAMAGE as fault:
        raise MasoError(f"{name} is a damaged gzip file: {fault}") from None
    return text.getvalue()


def open_zip(raw: bytes, name: str, kind: str) -> zipfile.ZipFile:
    """The archive, whose members stop at the sizes that it declares."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
    except (*DAMAGE, ValueError, OSError):
        raise MasoError(f"{name} is not {kind}, or it is damaged or has a password") from None
    _check_size(sum(member.file_size for member in archive.infolist()), len(raw), name)
    return archive
