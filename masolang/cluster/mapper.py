"""Runs independent tasks on a Dask cluster. Dask schedules them, moves their data, and reruns what a worker loses."""

from __future__ import annotations

import contextlib
import time
import uuid
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

from distributed import Client, KilledWorker

from masolang.cluster.graph import Graph, Key, same
from masolang.errors import MasoError
from masolang.runtime.run import Run, Task

_POLL = 0.01  # seconds


class ClusterMapper:
    """A Mapper. Leaving its `with` block cancels whatever is left, and frees the workers' memory."""

    def __init__(self, client: Any) -> None:
        if not isinstance(client, Client) or client.asynchronous:
            raise MasoError(f"`client` must be a synchronous dask.distributed.Client, not {type(client).__name__}")
        if client.status != "running":
            raise MasoError(f"the Dask client is {client.status}")
        self.client = client
        self._shared: tuple[Any, Any] | None = None
        self._futures: list[Any] = []

    def __enter__(self) -> ClusterMapper:
        return self

    def __exit__(self, *fault: object) -> None:
        for future in self._futures:
            future.release()

    def __call__(self, task: Task, shared: Any, items: Sequence[Any], run: Run) -> list[Any]:
        futures = self.start(task, shared, items)
        wait(futures, run)
        return list(map(outcome, futures))

    def compute(self, graph: Graph, wanted: list[Key], run: Run) -> Iterator[Any]:
        """Start the tasks, and give the wanted results in turn."""
        with _large_graphs():
            futures = self.client.get(graph.tasks, wanted, sync=False)
        self._futures += futures
        for future in futures:
            wait([future], run)
            yield outcome(future)

    def start(self, task: Task, shared: Any, items: Sequence[Any]) -> list[Any]:
        # Scattered data would be lost with its worker. The result of a task is made again.
        if self._shared is None or self._shared[0] is not shared:
            self._shared = shared, self._submit("share", partial(same, shared))
        return [self._submit(task.__name__, partial(_perform, task, item), self._shared[1]) for item in items]

    def _submit(self, name: str, call: partial[Any], *futures: Any) -> Any:
        key = f"{name.strip('_')}-{uuid.uuid4().hex}"
        with _large_graphs():
            self._futures.append(self.client.submit(call, *futures, key=key))
        return self._futures[-1]


@contextlib.contextmanager
def _large_graphs() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        yield


def _perform(task: Task, item: Any, shared: Any) -> Any:
    return task(shared, item, Run())


def wait(futures: Sequence[Any], run: Run) -> None:
    """Until all have finished. The first failure is raised at once."""
    while futures := [future for future in futures if future.status != "finished"]:
        for future in futures:
            if future.status in ("error", "cancelled"):
                outcome(future)
        run.check()
        time.sleep(_POLL)


def outcome(future: Any) -> Any:
    """The task's result or its own exception. The cluster's faults become plain errors."""
    try:
        return future.result()
    except KilledWorker:
        hint = "the usual cause is too little memory: give the workers more, or ask for more `parts`"
        raise MasoError("one task ended every worker that tried it", hint) from None
    except CancelledError:
        raise MasoError("the Dask scheduler was lost, or it cancelled the work") from None
    except ModuleNotFoundError as fault:
        raise MasoError(f"a worker lacks the module `{fault.name}`", "install the same packages everywhere") from None
