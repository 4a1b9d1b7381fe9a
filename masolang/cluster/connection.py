"""Reaching a Dask scheduler, or starting one on this machine."""

from __future__ import annotations

import asyncio
import contextlib
import logging
from collections.abc import Iterator
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security, comm

from masolang.errors import MasoError, quoted

_PATIENCE = 7  # seconds
_LOOPBACK = "127.0.0.1"
_MOST_LOCAL_WORKERS = 8
_HELD_SHARE = 0.15  # of a worker's memory for rows that wait for their round; the rest of them go to disk


def local_cluster(workers: int | None = None, memory_limit: Any = "auto") -> Any:
    """Single-threaded worker processes. Everything listens on loopback only, and there is no dashboard."""
    with dask.config.set({"distributed.worker.memory.target": _HELD_SHARE}):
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
        client = Client(stack.enter_context(local_cluster()), set_as_default=False) if address == "local" else None
        yield stack.enter_context(client or _reach(address))


def _reach(address: str) -> Any:
    hint = "give the address that `dask scheduler` prints, such as tcp://HOST:8786, or `local`"
    if not address.strip():
        raise MasoError("the scheduler's address is empty", hint)
    try:
        asyncio.run(asyncio.wait_for(_shake_hands(address), _PATIENCE))
        return Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, TimeoutError):
        raise MasoError(f"no Dask scheduler answered at {quoted(address)} within {_PATIENCE} seconds", hint) from None
    except (ValueError, TypeError, RuntimeError, OverflowError) as fault:
        raise MasoError(f"{quoted(address)} is not a usable scheduler address: {fault}", hint) from None


async def _shake_hands(address: str) -> None:
    """A Client would wait for ever on a port that accepts and says nothing, and one that failed is slow to close."""
    link = await comm.connect(address, _PATIENCE, **Security().get_connection_args("client"))
    await link.close()
