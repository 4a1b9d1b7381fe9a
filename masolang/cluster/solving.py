"""Chooses how a model uses a cluster."""

from __future__ import annotations

import time
from dataclasses import replace
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from masolang.cluster.deferred import Deferred
from masolang.cluster.splittable import Unsplittable
from masolang.errors import MasoError
from masolang.explain.answer import Answer, answer
from masolang.planner.instance import Instance
from masolang.routes.distributed_greedy import NAME
from masolang.routes.route import Offer
from masolang.runtime.run import Randomness, Run
from masolang.search.construction import construct
from masolang.solver.options import Options

if TYPE_CHECKING:
    from masolang.cluster.mapper import ClusterMapper


def solve_anywhere(model: Instance, options: Options, client: Any = None) -> Answer:
    return answer(model, options) if client is None else solve_on_cluster(model, options, client)


def solve_on_cluster(model: Instance, options: Options, client: Any) -> Answer:
    """Distributed greedy where it applies, unless another method is asked for. Otherwise independent seeds."""
    if find_spec("distributed") is None:
        raise MasoError("`client` needs Dask", 'install the extra: `pip install ".[dask]"` in the masolang checkout')
    from masolang.cluster.mapper import ClusterMapper

    with ClusterMapper(client) as mapper:
        if not (isinstance(model, Deferred) and model.unread):
            return _solve_whole(model, options, mapper)
        from masolang.cluster.in_parts import solve_in_parts

        try:
            return solve_in_parts(model, options, mapper.compute)
        except Unsplittable as refusal:
            solution = _solve_whole(model, options, mapper)
            solution.remark(f"the Parquet tables were read whole, because {refusal}")
            return solution


def _solve_whole(model: Instance, options: Options, mapper: ClusterMapper) -> Answer:
    from masolang.cluster.seeds import solve_with_seeds

    lifted, started = model.lifted, time.monotonic()
    if options.method == NAME or (options.method is None and isinstance(model.survey.ask(NAME), Offer)):
        if options.time_limit and options.start is None and not options.raw:  # the workers may not answer in time
            first = construct(lifted, Run(Randomness(options.seed)))
            left = max(options.time_limit - (time.monotonic() - started), 0.1 * options.time_limit)
            options = replace(options, start=None if first is None else lifted.sets(first), time_limit=left)
        return answer(model, replace(options, method=NAME, mapper=mapper))
    if options.raw or options.effort == "quick":
        return answer(model, options)
    result = solve_with_seeds(model.plan(options.method), options, mapper, started)
    return Answer(model, result, options.seed, time.monotonic() - started)
