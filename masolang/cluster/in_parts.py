"""Solves a deferred Parquet model by distributed greedy, without ever compiling it whole."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from masolang.cluster.deferred import Deferred
from masolang.cluster.graph import Graph, Key
from masolang.cluster.layout import Layout
from masolang.cluster.parts import Census, Parts, count_sheet, counted_declarations, merged_census, whole_sheet
from masolang.cluster.rounds import (
    Merged,
    bound_from_reports,
    greedy_factor,
    pick_among_picks,
    pick_in_part,
    report_on_part,
)
from masolang.cluster.rows import Feed, feeds_of
from masolang.cluster.shuffle import shuffled
from masolang.cluster.splittable import Unsplittable, check_splittable
from masolang.compiler import Compiled, compile_source
from masolang.compiler.declarations import define
from masolang.compiler.namespace import Namespace
from masolang.data.library import Library
from masolang.distributed.splitting import Split, default_parts
from masolang.explain.answer import Answer
from masolang.planner.instance import Instance
from masolang.routes.distributed_greedy import NAME, halved
from masolang.runtime.board import Board
from masolang.runtime.run import Interrupted, Randomness, Run
from masolang.solver.options import Options
from masolang.solver.promise import Promise
from masolang.solver.solve import Result, conclude
from masolang.syntax.source import Source

_NO_DATA = "ground element = {unread}\nmaximize objective modular(0)"

Compute = Callable[[Graph, list[Key], Run], Iterator[Any]]  # starts the tasks, and gives these results in turn


def solve_in_parts(model: Deferred, options: Options, compute: Compute) -> Answer:
    """The answer's own instance has only the elements that the parts picked."""
    if options.method not in (None, NAME) or options.gap is not None or options.start is not None:
        raise Unsplittable("another method, a gap and a start each need the whole model")
    check_splittable(model.layout)
    started, count = time.monotonic(), options.parts or default_parts(model.rows)
    deadline, stop = started + (options.time_limit or math.inf), options.stop or threading.Event()
    run = Run(Randomness(options.seed), deadline, stop=stop)
    merged, bound, interrupted = None, None, False
    try:
        with contextlib.suppress(Interrupted):
            run.check()
            graph = Graph()
            searched = not (options.raw or options.effort == "quick")
            wanted = _rounds(graph, model.layout, Split.draw(count, run.rng), options.seed if searched else None)
            results = compute(graph, wanted, run)
            _announce(options, f"greedy on {count} parts")
            merged = next(results)
            model.report(merged.notes)
            _announce(options, "gathering the bound")
            bound = next(results)
    except KeyboardInterrupt:
        interrupted = True
    picked, result = _concluded(model.layout, merged, bound, count)
    # As raw, since the picked elements alone would misprice the limits.
    return Answer(picked, replace(result, interrupted=interrupted), options.seed, time.monotonic() - started, raw=True)


def _announce(options: Options, stage: str) -> None:
    if options.watch:
        options.watch(stage, None)  # type: ignore[arg-type]


def _rounds(graph: Graph, layout: Layout, split: Split, seed: int | None) -> list[Key]:
    """One scan of the tables, a shuffle, and the three rounds. The results are the merged answer and the bound."""
    shared, counted = graph.share(layout), counted_declarations(layout)
    feeds, by_feed, counts = [], [], dict[str, list[Key]]()
    for feed, slices in feeds_of(layout):
        names = [name for name in counted if layout.file(name) == feed.path and name not in counts]
        pieces, found = shuffled(graph, feed, slices, split, graph.add(counter, shared, feed=feed, names=names))
        counts |= {name: [graph.item(each, place) for each in found] for place, name in enumerate(names)}
        feeds.append(feed)
        by_feed.append(pieces)
    listed = [each for name in counted for each in counts.get(name) or [graph.add(count_whole, shared, name=name)]]
    parts = graph.add(Parts, shared, graph.share(feeds), graph.add(merged_census, listed))
    rows = [graph.add(list, list(pieces)) for pieces in zip(*by_feed, strict=True)]
    picks = [graph.add(pick_in_part, parts, own, split=split, part=part) for part, own in enumerate(rows)]
    second = graph.add(pick_among_picks, parts, picks, seed=seed)
    greedy = graph.item(second, 1)
    reports = [graph.add(report_on_part, parts, own, greedy, split=split, part=part) for part, own in enumerate(rows)]
    return [graph.item(second, 0), graph.add(bound_from_reports, reports)]


def counter(layout: Layout, feed: Feed, names: Sequence[str]) -> Callable[[pl.DataFrame], list[Census]]:
    return partial(_count_slice, layout, feed, names)


def _count_slice(layout: Layout, feed: Feed, names: Sequence[str], frame: pl.DataFrame) -> list[Census]:
    sheet = feed.sheet(frame)
    return [count_sheet(layout, name, sheet) for name in names]


def count_whole(layout: Layout, name: str) -> Census:
    return count_sheet(layout, name, whole_sheet(layout, name))


def _concluded(layout: Layout, merged: Merged | None, bound: float | None, count: int) -> tuple[Instance, Result]:
    if merged is None:
        promise = Promise(NAME, None, None, "there is no answer")
        return Instance(compile_source(_NO_DATA), partial=True), Result("unknown", None, None, None, promise, [])
    namespace = Namespace(Source(layout.program.source, layout.path), layout.data, Library(layout.folder), define)
    text, statements = layout.program.source, layout.program.statements
    compiled = Compiled(merged.problem, text, layout.path, merged.sets, merged.tables, namespace, statements)
    picked = Instance(compiled, partial=True)
    board = Board(picked.lifted)
    board.offer(merged.chosen, NAME)
    board.prove(bound, "the marginal gains that the parts reported")
    note = f"{NAME} ran on {count} parts, each read by a worker"
    return picked, conclude(board, Promise(NAME, halved(greedy_factor(merged.problem)), "route", note))
