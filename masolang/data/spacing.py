"""Columns apart by runs of spaces and tabs, rewritten with one space between cells."""

from __future__ import annotations

import re

import numpy as np

_CHUNK = 1 << 18  # bytes; small enough for the processor's cache
_SPACE, _LINE_END = b" \n"
_QUOTED_OR_GAP = re.compile(rb'((?<![^ \t\n])"(?:[^"\n]|"")*+")|^[ \t]+|[ \t]++$|([ \t]+)', re.MULTILINE)


def single_spaced(text: bytes) -> bytes:
    """The text with no space at either end of a line, and one for each run inside it. Quoted cells keep theirs."""
    if b'"' in text:
        return _QUOTED_OR_GAP.sub(lambda match: match[1] or (b" " if match[2] else b""), text)
    pieces, start = [], 0
    while start < len(text):
        end = text.find(b"\n", start + _CHUNK) + 1 or len(text)
        pieces.append(_squeezed(text[start:end].replace(b"\t", b" ")))
        start = end
    return b"".join(pieces)


def _squeezed(lines: bytes) -> bytes:
    chars = np.frombuffer(lines, np.uint8)
    is_spare = chars == _SPACE
    is_spare[:-1] &= (chars[1:] == _SPACE) | (chars[1:] == _LINE_END)
    lines = _without(lines, is_spare)
    chars = np.frombuffer(lines, np.uint8)
    is_indent = chars == _SPACE
    is_indent[1:] &= chars[:-1] == _LINE_END
    return _without(lines, is_indent)


def _without(lines: bytes, dropped: np.ndarray) -> bytes:
    """Text holds no NUL, and deleting those is quicker than indexing by a mask."""
    return (np.frombuffer(lines, np.uint8) * ~dropped).tobytes().translate(None, b"\0") if dropped.any() else lines
