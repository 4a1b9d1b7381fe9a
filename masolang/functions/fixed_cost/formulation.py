"""The algebra of whether a set holds anything."""

from __future__ import annotations

import numpy as np

from masolang.algebra.expressions import Expr, Ref, Support
from masolang.algebra.site import Site
from masolang.algebra.tables import by_agent, single_column
from masolang.ir import PerAgent, Scope
from masolang.ir.arrays import is_whole


def whether_used(site: Site, cost: PerAgent) -> Expr:
    sets = site.support(site.own, site.size, wanted=cost)
    is_used = site.variable("used", sets, "whether the set holds anything", "share" if site.under else "binary")
    if site.under:
        site.rows("used_only_if", is_used, "<=", site.size, within=sets)
    else:
        site.rows("used_if", site.held, "<=", is_used, within=sets)
        if site.integer and site.own:
            _close_capacities(site, is_used, sets)
    return is_used


def _close_capacities(site: Site, is_used: Ref, sets: Support) -> None:
    """An agent that is a share open has only that share of each capacity."""
    problem = site.algebra.problem
    shared = [c for c in problem.constraints if c.scope is Scope.AGENT and c.agents.all()]
    for number, rows in enumerate(rows for constraint in shared for rows in constraint.family.rows):
        limit = rows.upper.dense[:, 0] if rows.index is None else np.array([np.inf])
        if not np.all((limit > 0) & (limit < np.inf)):
            continue
        most = rows.ceiling(limit, np.zeros(len(limit), np.int64), share=1.001)
        sizes, room = (
            single_column(rows.matrix, problem.ground),
            by_agent(np.floor(most) if is_whole(rows.matrix.values) else most),
        )
        size = site.table(f"size {number}", sizes, "weight", (*(site.own if sizes.by_agent else ()), site.v), "size")
        capacity = site.table(f"capacity {number}", room, "weight", site.own if room.by_agent else (), "capacity")
        site.rows("within_open_capacity", site.load(size), "<=", is_used.times(capacity), within=sets)
