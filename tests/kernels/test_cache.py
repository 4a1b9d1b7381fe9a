"""The disk cache, in fresh processes, and the list of kernels that `masoc warm` compiles."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import masolang
from masolang.kernels import cache
from masolang.kernels.jit import declared_types
from masolang.warming import all_kernels

SCAN = """
import numpy as np
from masolang.kernels.scan import scan
kept = np.zeros(2, np.uint8)
scan(np.zeros((2, 1), np.int32), np.ones(1), np.arange(2), kept)
print(kept)
"""


def run_with_cache_in(folder):
    """Returns whether anything was compiled."""
    place = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator", "NUMBA_CACHE_DIR": str(folder)}
    done = subprocess.run([sys.executable, "-c", SCAN], env=os.environ | place, capture_output=True, text=True)
    assert done.stdout == "[1 0]\n", done.stderr
    return done.stderr.count("compiling kernels") == 1


def test_kernels_compile_and_say_so_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    assert run_with_cache_in(tmp_path / "file" / "folder")


def test_a_damaged_file_is_a_miss_and_is_mended(tmp_path):
    assert run_with_cache_in(tmp_path)
    (index,), (code,) = tmp_path.rglob("*.nbi"), tmp_path.rglob("*.nbc")
    index.write_bytes(b"")
    assert run_with_cache_in(tmp_path)
    code.write_bytes(code.read_bytes()[:1000])
    assert run_with_cache_in(tmp_path)
    assert not run_with_cache_in(tmp_path)


def test_a_forms_digest_follows_the_engines_files(monkeypatch):
    kernel, read = Path(masolang.__file__).parent / "functions" / "concave" / "kernel.py", Path.read_text
    before = cache.digest(kernel)
    monkeypatch.setattr(Path, "read_text", lambda path, **how: read(path, **how) + "#" * (path.name == "structs.py"))
    monkeypatch.setattr(cache, "digest", cache.digest.__wrapped__)
    assert cache.digest(kernel) != before


def test_all_compiled_code_is_where_warming_looks_for_it():
    sources = Path(masolang.__file__).parent.rglob("*.py")
    decorated = [path for path in sources if {"@kernel", "@callback", "@inner"} & set(path.read_text("utf-8").split())]
    assert decorated
    assert all(map(cache.holds_kernels, decorated))


def test_kernels_have_been_called_only_with_the_types_that_they_declare():
    masolang.compile("ground item = 1..3\nmaximize objective modular(2)").solve(method="lifted-greedy", raw=True)
    for name in all_kernels():
        module, _, function = name.rpartition(".")
        kernel = getattr(importlib.import_module(module), function)
        if hasattr(kernel, "signatures"):
            assert set(kernel.signatures) <= {declared_types(kernel.py_func)}, name
