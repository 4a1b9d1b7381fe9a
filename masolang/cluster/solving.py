"""Chooses how a model uses a cluster."""

from __future__ import annotations

import time
from dataclasses import replace
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import MasoError
from ..model import Model
from ..routes.distributed_greedy import NAME
from ..routes.route import Offer
from ..runtime.run import Run
from ..search.construction import construct
from ..solution import Solution
from ..solver.options import Options
from .deferred import Deferred
from .splittable import Unsplittable

if TYPE_CHECKING:
    from .mapper import ClusterMapper


def solve_on_cluster(model: Model, options: Options, client: Any) -> Solution:
    """Distributed greedy where it applies, unless another method is asked for. Otherwise independent seeds."""
    if find_spec("distributed") is None:
        raise MasoError("`client` needs Dask", 'install the extra: `pip install ".[dask]"` in the masolang checkout')
    from .mapper import ClusterMapper

    with ClusterMapper(client) as mapper:
        if not isinstance(model, Deferred):
            return _solve_whole(model, options, mapper)
        from .in_parts import solve_in_parts

        try:
            return solve_in_parts(model, replace(options, mapper=mapper))
        except Unsplittable as refusal:
            solution = _solve_whole(model, options, mapper)
            solution.note += f"; the Parquet tables were read whole, because {refusal}"
            return solution


def _solve_whole(model: Model, options: Options, mapper: ClusterMapper) -> Solution:
    from .seeds import solve_with_seeds

    lifted, started = model._lifted, time.monotonic()
    if options.method == NAME or (options.method is None and isinstance(model._survey.ask(NAME), Offer)):
        if options.time_limit and options.start is None and not options.raw:  # the workers may not answer in time
            first = construct(lifted, Run(np.random.default_rng(options.seed)))
            left = max(options.time_limit - (time.monotonic() - started), 0.1 * options.time_limit)
            options = replace(options, start=None if first is None else lifted.sets(first), time_limit=left)
        return model._solve(replace(options, method=NAME, mapper=mapper))
    if options.raw:
        return model._solve(options)
    result = solve_with_seeds(model.plan(options.method), options, mapper, started)
    return Solution(model, result, options.seed, time.monotonic() - started)
