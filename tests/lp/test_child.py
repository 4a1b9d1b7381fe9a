"""The child process ends when the run stops, when the solve is interrupted and when its parent is killed."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import masolang
from masolang.lp import highs
from masolang.lp.exact.branch_and_cut import branch_and_cut
from masolang.runtime.board import Board
from masolang.runtime.run import Run

HARD = "ground node\nparam w[node, node]\nmaximize objective cut(w)"


@pytest.fixture
def children(monkeypatch):
    started, start = [], subprocess.Popen

    def noting(*arguments, **keywords):
        started.append(start(*arguments, **keywords))
        return started[-1]

    monkeypatch.setattr(highs.subprocess, "Popen", noting)
    return started


def search_until_an_answer_from_highs(children, run, then):
    weights = np.triu(np.random.default_rng(0).random((170, 170)) < 0.1, 1).astype(float)
    lifted = masolang.compile(HARD, data={"w": weights})._lifted

    class Watched(Board):
        def offer(self, chosen, source):
            if children:
                then()
            return super().offer(chosen, source)

    board = Watched(lifted)
    branch_and_cut(board, run)
    return board


def test_a_stop_ends_the_child_and_keeps_the_results(children):
    run, boards = Run(), []
    thread = threading.Thread(
        target=lambda: boards.append(search_until_an_answer_from_highs(children, run, run.stop.set))
    )
    thread.start()
    thread.join(120)
    assert boards[0].value < boards[0].bound
    assert children and all(child.poll() is not None for child in children)


def test_ctrl_c_ends_the_child(children):
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        search_until_an_answer_from_highs(children, Run(), interrupt)
    assert children and all(child.poll() is not None for child in children)


def test_a_child_that_dies_is_reported_and_proves_nothing(children):
    run = Run()
    board = search_until_an_answer_from_highs(children, run, lambda: children[-1].kill())
    assert board.value is not None and not board.closed
    assert [note.startswith("HiGHS died: its process") for note in run.notes] == [True]


def test_odd_search_paths_and_hooks_that_print_do_no_harm(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import os\nprint('late')\nos.write(1, b'no line end \\xff')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(sys, "path", [tmp_path, None, b"bytes", "a\0b", f"c{os.pathsep}d", *sys.path, "e" * 200_000])
    with highs.Highs(Run()) as solver:
        solver.isolate()
        assert solver.call("solve_linear", {})[0] == "optimal"


@pytest.mark.parametrize("cause", ["No such file", "a library is missing", "no Python interpreter"])
def test_a_child_that_cannot_start_leaves_the_answer_and_a_note(cause, tmp_path, monkeypatch):
    weights = np.triu(np.random.default_rng(0).random((170, 170)) < 0.1, 1).astype(float)
    board, run = Board(masolang.compile(HARD, data={"w": weights})._lifted), Run()
    board.offer(np.arange(50))
    if cause == "a library is missing":
        monkeypatch.setattr(highs, "__file__", str(tmp_path / "highs.py"))
        (tmp_path / "worker.py").write_text("raise ImportError('a library is missing')")
    else:
        monkeypatch.setattr(sys, "executable", str(tmp_path / "missing") if cause == "No such file" else "")
    branch_and_cut(board, run)
    assert board.value > 0 and board.bound > board.value
    assert len(run.notes) == 1 and run.notes[0].startswith("HiGHS could not start") and cause in run.notes[0]


@pytest.mark.skipif(os.name != "posix", reason="passes a file descriptor on")
def test_the_child_does_not_outlive_a_killed_parent(tmp_path: Path):
    """The script has no main guard. The pipe reaches its end only when the child, which inherits it, is gone."""
    reader, writer = os.pipe()
    script = tmp_path / "parent.py"
    script.write_text(
        "import functools, os, signal, subprocess\n"
        "from masolang.lp.highs import Highs\n"
        "from masolang.runtime.run import Run\n"
        f"subprocess.Popen = functools.partial(subprocess.Popen, pass_fds=[{writer}])\n"
        "highs = Highs(Run())\n"
        "highs.isolate()\n"
        "highs.call('solve_linear', {})\n"
        "os.kill(os.getpid(), signal.SIGKILL)\n"
    )
    assert subprocess.run([sys.executable, script], pass_fds=[writer], timeout=120).returncode == -9
    os.close(writer)
    waiting = threading.Thread(target=os.read, args=(reader, 1), daemon=True)
    waiting.start()
    waiting.join(60)
    assert not waiting.is_alive()
    os.close(reader)
