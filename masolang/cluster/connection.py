"""Reaching a Dask scheduler, or starting one on this machine."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator
from typing import Any

from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from ..errors import MasoError, quoted

_PATIENCE = 7  # seconds
_LOOPBACK = "127.0.0.1"
_MOST_LOCAL_WORKERS = 8


def local_cluster(workers: int | None = None, memory_limit: Any = "auto") -> Any:
    """Single-threaded worker processes. Everything listens on loopback only, and there is no dashboard."""
    return LocalCluster(
        n_workers=workers or min(CPU_COUNT, _MOST_LOCAL_WORKERS),
        threads_per_worker=1,
        processes=True,
        memory_limit=memory_limit,
        host=_LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
        silence_logs=logging.CRITICAL,
    )


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at that address, or of a new local cluster for "local"."""
    with contextlib.ExitStack() as stack:
        target = stack.enter_context(local_cluster()) if address == "local" else address
        yield stack.enter_context(_client(target, address))


def _client(target: Any, address: str) -> Any:
    hint = "give the address that `dask scheduler` prints, such as tcp://HOST:8786, or `local`"
    if not address.strip():  # Dask would start a cluster of its own
        raise MasoError("the scheduler's address is empty", hint)
    try:
        return Client(target, timeout=_PATIENCE, set_as_default=False)
    except (OSError, TimeoutError):
        raise MasoError(f"no Dask scheduler answered at {quoted(address)} within {_PATIENCE} seconds", hint) from None
    except (ValueError, TypeError, RuntimeError, OverflowError) as fault:
        raise MasoError(f"{quoted(address)} is not a usable scheduler address: {fault}", hint) from None
