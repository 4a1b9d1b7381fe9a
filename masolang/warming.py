"""Compiles every kernel ahead of its first use, as a container image wants."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from pathlib import Path

from masolang.errors import MasoError
from masolang.kernels.cache import can_be_stored, holds_kernels
from masolang.kernels.jit import COMPILERS


def all_kernels() -> dict[str, Callable[[], object]]:
    """For each kernel's name, a call that compiles it or loads it from the cache. Importing a kernel lists it."""
    package = Path(__file__).parent
    for path in sorted(filter(holds_kernels, package.rglob("[!_]*.py"))):
        importlib.import_module(".".join(path.relative_to(package.parent).with_suffix("").parts))
    return dict(COMPILERS)


def compile_all() -> int:
    """Returns the number of kernels."""
    kernels = all_kernels()
    if not can_be_stored():
        hint = "set NUMBA_CACHE_DIR to a writable folder, both here and where models are solved"
        raise MasoError("kernels cannot be stored: neither the package nor the home folder is writable", hint)
    for compile_kernel in kernels.values():
        compile_kernel()
    return len(kernels)
