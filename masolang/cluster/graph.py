"""A Dask graph, built one task at a time."""

from __future__ import annotations

import operator
import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

Key = tuple[str, int]  # stands for a task's result


class Graph:
    def __init__(self) -> None:
        self.tasks: dict[Key, Any] = {}
        self._token = uuid.uuid4().hex

    def add(self, function: Callable[..., Any], /, *inputs: Key | list[Any], **constants: Any) -> Key:
        """Call the function on the results of other tasks, which may stand in nested lists, and on constants."""
        key = f"{function.__name__}-{self._token}", len(self.tasks)
        self.tasks[key] = (partial(function, **constants), *inputs)
        return key

    def share(self, value: Any) -> Key:
        """A value that is sent once. As the result of a task, it can be made again when a worker is lost."""
        return self.add(same, value=value)

    def item(self, key: Key, place: int) -> Key:
        """One item of a task's result, which can then move without the others."""
        own = f"item-{self._token}", len(self.tasks)
        self.tasks[own] = operator.itemgetter(place), key
        return own


def same(value: Any) -> Any:
    return value
