import os
import subprocess
import sys


def test_kernels_compile_and_say_so_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    nowhere = {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": str(tmp_path / "file" / "folder"),
    }
    source = "ground item = 1..3\nmaximize objective fixed_cost(2)"
    code = f"import masolang; print(masolang.compile({source!r}).solve(method='lifted-greedy', raw=True).value)"
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | nowhere, capture_output=True, text=True)
    assert done.stdout == "2.0\n", done.stderr
    assert done.stderr.count("compiling kernels") == 1
