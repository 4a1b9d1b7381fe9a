"""Reading text as editors and spreadsheets save it, and writing files without leaving half of one."""

from __future__ import annotations

import codecs
import contextlib
import itertools
import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path

from masolang import limits
from masolang.errors import MasoError, did_you_mean, quoted

WINDOWS_ENCODING = "cp1252"
_CHUNK = 1 << 20
_MARKS = (  # the UTF-32 marks begin with the UTF-16 ones, so they come first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Sound UTF-8 elsewhere in the file, or a run of letters that is all accents, as another alphabet's code page gives.
_NOT_WESTERN = re.compile(rb"[\xc2\xc3][\xa0-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}|[\xc0-\xff]{5}")


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file in one step. Text is written as UTF-8, with its line ends as they are."""
    payload = content.encode() if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(payload)  # a pipe or a device cannot be replaced
        else:
            _replace(Path(os.path.realpath(path)), payload)
    except OSError as fault:
        raise MasoError(f"cannot write {os.fspath(path)}: {fault.strerror or fault}") from None


def _replace(target: Path, payload: bytes) -> None:
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            stream.write(payload)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def reading(path: Path, name: str, limit: limits.Limit = limits.FILE_BYTES) -> Iterator[int]:
    """Check that `path` is an ordinary file within the limit, give its size, and word any fault in reading it."""
    if "\0" in str(path):
        raise MasoError(f"{quoted(name)} is not a file name")
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise MasoError(f"{name} is {'a folder' if stat.S_ISDIR(status.st_mode) else 'not an ordinary file'}")
        limit.check(status.st_size, name, "keep only the rows and columns that the model uses")
        yield status.st_size
    except FileNotFoundError:
        raise MasoError(f"cannot find the file {name}", _similar_file(path)) from None
    except (OSError, UnicodeEncodeError) as fault:
        raise MasoError(f"cannot read {name}: {getattr(fault, 'strerror', None) or fault}") from None


def _similar_file(path: Path) -> str:
    with contextlib.suppress(OSError):
        if suggestion := did_you_mean(path.name, os.listdir(path.parent)):
            return suggestion
    return f"looked in {path.absolute().parent}"


def read_text(path: Path, limit: limits.Limit = limits.FILE_BYTES) -> str:
    """The file's text, whatever its encoding, with `\\n` for every line end."""
    if os.path.exists(path) and path.is_fifo():  # such as /dev/stdin
        with path.open("rb") as stream:
            raw = b"".join(itertools.islice(iter(lambda: stream.read(_CHUNK), b""), limit.value // _CHUNK + 1))
        limit.check(len(raw), str(path))
    else:
        with reading(path, str(path), limit):
            raw = path.read_bytes()
    return as_utf8(raw, str(path))[0].decode()


def as_utf8(raw: bytes, name: str) -> tuple[bytes, str]:
    """The text as UTF-8 with no byte-order mark and `\\n` line ends, and the encoding that it had."""
    encoding = _marked_encoding(raw)
    if encoding or not raw.isascii():
        text, encoding = _decode(raw, encoding, name)
        raw = text.replace("\ufeff", "").encode()  # files joined end to end have marks in the middle
    raw = raw.rstrip(b"\x1a\0")  # old tools end a file with Ctrl-Z or padding
    if b"\0" in raw:
        raise MasoError(f"{name} is not a text file: it holds NUL bytes", "save it as UTF-8 text")
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw, encoding or "utf-8"


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 16, 4 * min(even, odd)):  # UTF-16 with no mark: every other byte is zero
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode(raw: bytes, encoding: str | None, name: str) -> tuple[str, str]:
    try:
        return raw.decode(encoding or "utf-8"), encoding or "utf-8"
    except UnicodeDecodeError as fault:
        position = fault.start
    if encoding is None and not _NOT_WESTERN.search(raw):
        with contextlib.suppress(UnicodeDecodeError):
            return raw.decode(WINDOWS_ENCODING), WINDOWS_ENCODING
    line = raw.count(b"\n", 0, position) + 1
    raise MasoError(
        f"{name}, line {line}: the text is not valid {(encoding or 'utf-8').upper()}; "
        "the file is damaged, mixes encodings, or has a code page other than Windows-1252",
        "save it again as UTF-8",
    )
