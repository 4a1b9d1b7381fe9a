"""The table of routes. Each is the `ROUTE` of the module in `routes` with its name."""

from __future__ import annotations

from functools import cache
from importlib import import_module

from masolang.errors import MasoError, did_you_mean
from masolang.routes.route import Route

MAXIMIZING = (
    "matroid-intersection",
    "lifted-greedy",
    "lp-rounding",
    "continuous-greedy",
    "multilinear-split",
    "local-search",
    "density-greedy",
    "contention-resolution",
    "configuration-lp",
    "double-greedy",
    "measured-greedy",
    "repeated-greedy",
    "distributed-greedy",
)
MINIMIZING = (
    "matroid-intersection",
    "lovasz-exact",
    "lifted-modular",
    "threshold-rounding",
    "k-split",
    "greedy-cover",
    "ce-rounding",
    "fracture-expand-return",
    "submodular-cover",
    "makespan-rounding",
    "threshold-center",
)
EXACT, FALLBACK = "branch-and-cut", "heuristic"
NAMES = tuple(dict.fromkeys((*MAXIMIZING, *MINIMIZING, EXACT, FALLBACK)))


@cache
def _load(name: str) -> Route:
    route: Route = import_module(f"masolang.routes.{name.replace('-', '_')}").ROUTE
    return route


def route_named(name: str) -> Route:
    if name not in NAMES:
        raise MasoError(f"there is no method `{name}`", did_you_mean(str(name), NAMES) or "`masoc methods` lists them")
    return _load(name)


def all_routes() -> list[Route]:
    return [route_named(name) for name in NAMES]
