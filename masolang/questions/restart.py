"""A solve from an earlier answer, perhaps with a limit on how much may change."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from masolang.cluster.solving import solve_anywhere
from masolang.errors import MasoError, listing
from masolang.explain.answer import Answer
from masolang.planner.instance import FilePath, Instance
from masolang.solver.options import Options, demand_count


def solve_from(
    instance: Instance,
    options: Options,
    start: Mapping[Any, Any] | FilePath | None = None,
    max_changes: int | None = None,
    client: Any = None,
) -> Answer:
    """Agents and elements that the data no longer has are left out of the start, and count as no change."""
    demand_count("max_changes", max_changes, least=0)
    if start is None:
        if max_changes is not None:
            raise MasoError("`max_changes` counts changes from an earlier answer", "give that answer as `start`")
        return solve_anywhere(instance, options, client)
    sets, dropped = instance.surviving_sets(start)
    options = replace(options, start=sets)
    if max_changes is None:
        found = solve_anywhere(instance, options, client)
    else:
        from masolang.questions.nearest import with_needless_changes_undone
        from masolang.rewrites.distance import within

        deadline = options.deadline(time.monotonic())
        found = solve_anywhere(instance.constrained(within(instance.lifted, sets, max_changes)), options, client)
        found = with_needless_changes_undone(found, sets, deadline)
    found.start, found.dropped = sets, dropped
    if dropped:
        found.remark(f"dropped from the start, since the data no longer has them: {listing(dropped, most=10)}")
    return found
