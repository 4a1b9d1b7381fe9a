"""Solves a deferred Parquet model by distributed greedy, without ever compiling it whole."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from dataclasses import replace

import numpy as np

from masolang.cluster.deferred import Deferred
from masolang.cluster.parts import Parts, census
from masolang.cluster.rounds import Merged, greedy_factor, pick_among_picks, pick_in_part, report_on_part
from masolang.cluster.splittable import Unsplittable, check_splittable
from masolang.compiler import Compiled, compile_source
from masolang.compiler.declarations import define
from masolang.compiler.scope import Scope
from masolang.data.library import Library
from masolang.distributed.gain_bound import gathered_bound
from masolang.distributed.splitting import Split, default_parts
from masolang.explain.answer import Answer
from masolang.planner.instance import Instance
from masolang.routes.distributed_greedy import NAME, halved
from masolang.runtime.board import Board
from masolang.runtime.run import Interrupted, Run
from masolang.solver.options import Options
from masolang.solver.promise import Promise
from masolang.solver.solve import Result, conclude
from masolang.syntax.source import Source

_NO_DATA = "ground element = {unread}\nmaximize objective modular(0)"


def solve_in_parts(model: Deferred, options: Options) -> Answer:
    """Tasks go through `options.mapper`. The solution's own model has only the elements that the parts picked."""
    if options.method not in (None, NAME) or options.gap is not None or options.start is not None:
        raise Unsplittable("another method, a gap and a start each need the whole model")
    check_splittable(model.layout)
    started, rounds, interrupted = time.monotonic(), _Rounds(model, options), False
    deadline, stop = started + (options.time_limit or math.inf), options.stop or threading.Event()
    try:
        with contextlib.suppress(Interrupted):
            rounds.run(Run(np.random.default_rng(options.seed), deadline, stop=stop, mapper=options.mapper))
    except KeyboardInterrupt:
        interrupted = True
    picked, result = rounds.conclude()
    result = replace(result, interrupted=interrupted)
    # As raw, since the picked elements alone would misprice the limits.
    return Answer(picked, result, options.seed, time.monotonic() - started, raw=True)


class _Rounds:
    """Keeps what has been found, in case time runs out."""

    def __init__(self, model: Deferred, options: Options) -> None:
        self.layout, self.options, self.count = model.layout, options, options.parts or default_parts(model.rows)
        self.merged: Merged | None = None
        self.bound: float | None = None

    def run(self, run: Run) -> None:
        run.check()
        split = Split.draw(self.count, run.rng)
        self._announce("listing the targets")
        parts = Parts(self.layout, census(self.layout, run))
        self._announce(f"greedy on {self.count} parts")
        answers = run.mapper(pick_in_part, parts, [(split, part) for part in range(self.count)], run)
        filled = {part: answer for part, answer in enumerate(answers) if answer}
        if not filled:
            raise Unsplittable("the ground set is empty")
        self._announce("greedy on the parts' picks")
        item = list(filled.values()), None if self.options.raw else self.options.seed
        [merged] = run.mapper(pick_among_picks, parts, [item], run)
        self.merged = merged
        self._announce("gathering the bound")
        reports = run.mapper(report_on_part, parts, [(split, part, merged.greedy) for part in filled], run)
        self.bound = gathered_bound(reports)

    def _announce(self, stage: str) -> None:
        if self.options.watch:
            self.options.watch(stage, None)  # type: ignore[arg-type]

    def conclude(self) -> tuple[Instance, Result]:
        layout, merged = self.layout, self.merged
        if merged is None:
            promise = Promise(NAME, None, None, "there is no answer")
            return Instance(compile_source(_NO_DATA)), Result("unknown", None, None, None, promise, [])
        scope = Scope(Source(layout.program.source, layout.path), layout.data, Library(layout.folder), define)
        model = Instance(
            Compiled(merged.problem, layout.program.source, layout.path, merged.sets, merged.tables, scope)
        )
        board = Board(model.lifted)
        board.offer(merged.chosen)
        board.prove(self.bound)
        note = f"{NAME} ran on {self.count} parts, each read by a worker"
        return model, conclude(board, Promise(NAME, halved(greedy_factor(merged.problem)), "route", note))
