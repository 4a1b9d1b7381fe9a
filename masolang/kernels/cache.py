"""The disk cache of compiled kernels: what makes an entry stale, and what a damaged one means."""

from __future__ import annotations

import contextlib
import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, NullCache

_KERNELS = Path(__file__).parent
_IMPORT = re.compile(r"^from (\.|masolang\.)([\w.]+) import", re.MULTILINE)


def holds_kernels(path: Path) -> bool:
    """Compiled code lies in this package, or beside a form in a file named kernel.py."""
    return path.parent == _KERNELS or path.name == "kernel.py"


@cache
def digest(path: Path) -> str:
    """A hash of a module and of all compiled code that it imports, directly or not."""
    text = path.read_text(encoding="utf-8")
    parts = [text]
    for prefix, name in _IMPORT.findall(text):
        root = path.parent if prefix == "." else _KERNELS.parent
        imported = root.joinpath(*name.split(".")).with_suffix(".py")
        if holds_kernels(imported) and imported.is_file():
            parts.append(digest(imported))
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:10]


class _ForgivingCache(FunctionCache):
    """A crash or a full disk can leave an empty or truncated file. That is a miss, and the next save mends it."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise nearly anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):  # the kernel is compiled, so it runs whether or not it is stored
            super().save_overload(sig, data)


def cache_for(function: Callable[..., Any]) -> Any:
    # Numba notices edits to a function's own file only. It names cache files after the qualified name.
    function.__qualname__ = f"{function.__name__}_{digest(Path(function.__code__.co_filename))}"
    try:
        return _ForgivingCache(function)
    except RuntimeError as fault:
        if "cannot cache" not in str(fault):
            raise
        return NullCache()  # no folder is writable


def can_be_stored() -> bool:
    try:
        _ForgivingCache(can_be_stored)
    except RuntimeError:
        return False
    return True
