"""What only a process of its own can show: imports, pipes, signals and a terminal."""

import json
import os
import re
import select
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from tests.support.masoc import COMMAND

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes, signals and terminals")


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numba", "pyomo", "cvxpy", "numpy"}),
        (["check", "shop.maso"], {"numba", "pyomo", "cvxpy", "matplotlib"}),
        (["solve", "shop.maso"], {"pyomo", "cvxpy", "matplotlib", "dask", "pandas"}),
    ],
)
def test_commands_import_only_what_they_need(arguments, unwanted):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments], capture_output=True, text=True
    )
    imported = set(re.findall(r"\| +(\w+)$", done.stderr, re.MULTILINE))
    assert done.returncode == 0 and "typer" in imported
    assert not imported & unwanted


@posix
def test_a_closed_pipe_is_quiet_and_files_are_still_written():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "solve", "shop.maso", "-o", "a.json"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.returncode == 141 and b"Error" not in done.stderr
    assert json.loads(Path("a.json").read_text())["value"] == 26


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_an_error_with_no_traceback():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "examples"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and done.stderr.startswith("error: cannot write to standard output")


def test_names_print_in_an_ascii_locale():
    Path("größe.maso").write_text(Path("shop.maso").read_text())
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, "check", "größe.maso"], capture_output=True, env=environment)
    assert done.returncode == 0 and rb"gr\xf6\xdfe.maso is valid" in done.stdout


@posix
def test_a_terminal_shows_progress_and_ctrl_c_gives_the_best_answer():
    edges = {tuple(sorted(pair)) for pair in np.random.default_rng(0).integers(0, 400, (4000, 2)).tolist()}
    Path("edges.csv").write_text("u,v\n" + "".join(f"{u},{v}\n" for u, v in edges))
    Path("cut.maso").write_text(
        'ground node = 0..399\nrelation edge[node, node] from "edges.csv" (u, v)\nmaximize objective cut(edge)'
    )
    screen, terminal = os.openpty()
    command = [*COMMAND, "solve", "cut.maso", "--json", "--time-limit", "300"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell's background job starts by ignoring Ctrl-C
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=environment, preexec_fn=heed
    ) as process:
        os.close(terminal)
        try:
            seen = b""
            while b"gap" not in seen and select.select([screen], [], [], 200)[0]:
                seen += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            answer = json.loads(process.communicate(timeout=100)[0])
        finally:
            process.kill()
            os.close(screen)
    assert b"value" in seen and b"Traceback" not in seen
    assert (process.returncode, answer["status"], answer["interrupted"]) == (0, "feasible", True)
    assert len(edges) / 2 < answer["value"] <= answer["bound"]
