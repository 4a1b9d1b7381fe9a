"""How independent tasks are run: here one after another, or on a cluster."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from masolang.runtime.run import Run

# A task takes what all tasks share, its own item and a run. Its result depends on the first two alone.
Task = Callable[[Any, Any, "Run"], Any]
Mapper = Callable[[Task, Any, Sequence[Any], "Run"], list[Any]]


def in_turn(task: Task, shared: Any, items: Sequence[Any], run: Run) -> list[Any]:
    return [task(shared, item, run) for item in items]
