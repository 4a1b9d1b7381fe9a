"""Reading text as editors and spreadsheets save it, and writing files without leaving half of one."""

from __future__ import annotations

import codecs
import contextlib
import encodings.aliases
import itertools
import os
import stat
from collections.abc import Iterator
from pathlib import Path

from masolang import code_pages, limits
from masolang.errors import MasoError, did_you_mean, listing, printable, quoted

_MOST_ENCODINGS = 6  # named in a hint
_CHUNK = 1 << 20
_MARKS = (  # the UTF-32 marks begin with the UTF-16 ones, so they come first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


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


def as_utf8(raw: bytes, name: str, stated: str | None = None, takes_clause: bool = False) -> tuple[bytes, str]:
    """The text as UTF-8 with no byte-order mark and `\\n` line ends, and the encoding that it had.

    A byte-order mark wins over the `stated` encoding. `takes_clause` says that a model can state one for this file.
    """
    if stated is not None:
        _check_codec(stated)
    marked = next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), None)
    encoding = marked or stated or _unmarked_utf16(raw)
    if encoding or not raw.isascii():
        raw, encoding = _decode(raw, encoding, name, takes_clause)
    raw = raw.rstrip(b"\x1a\0")  # old tools end a file with Ctrl-Z or padding
    if b"\0" in raw:
        raise MasoError(f"{name} is not a text file: it holds NUL bytes", "save it as UTF-8 text")
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw, encoding or "utf-8"


def _check_codec(name: str) -> None:
    try:
        "a".encode(name)  # a codec that is not for text, such as zlib, fails too
    except (LookupError, ValueError):
        known = {*encodings.aliases.aliases.values(), "utf-8", "windows-1250", "windows-1251", "windows-1252"}
        hint = did_you_mean(name, sorted(known)) or 'it takes the name of a codec of Python, such as "cp1250"'
        raise MasoError(f"{quoted(name)} is not a known text encoding", hint) from None


def _unmarked_utf16(raw: bytes) -> str | None:
    head = raw[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 16, 4 * min(even, odd)):  # UTF-16 with no mark: every other byte is zero
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode(raw: bytes, encoding: str | None, name: str, takes_clause: bool) -> tuple[bytes, str]:
    try:
        text = raw.decode(encoding or "utf-8")
        return text.replace("\ufeff", "").encode(), encoding or "utf-8"  # files joined end to end have more marks
    except ValueError as fault:
        position = getattr(fault, "start", 0)
    if encoding is None and code_pages.is_western(raw):
        return raw.decode(code_pages.WESTERN).encode(), code_pages.WESTERN
    line = raw.count(b"\n", 0, position) + 1
    raise MasoError(
        f"{name}, line {line}: the text is not valid {printable(encoding or 'utf-8').upper()}; "
        "the file has another code page, mixes encodings, or is damaged",
        _advice_on_encoding(raw, takes_clause),
    )


def _advice_on_encoding(raw: bytes, takes_clause: bool) -> str:
    likely = code_pages.likely_encodings(raw)[:_MOST_ENCODINGS]
    if not takes_clause:
        return "save it again as UTF-8" + (f"; it may be in {listing(each[0] for each in likely)}" if likely else "")
    if not likely:
        return 'save it again as UTF-8, or name its code page after the file, as in `encoding "cp1252"`'
    choices = (f'`encoding "{codec}"` ({script}) for {quoted(word, 20)}' for codec, script, word in likely)
    return f"after the file's name, write the clause that gives the right word: {'; '.join(choices)}"
