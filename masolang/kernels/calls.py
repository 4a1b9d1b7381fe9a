"""How kernels ask the engine. The calls go by address, so no kernel compiles the engine again."""

from __future__ import annotations

from .jit import call, inner
from .layout import Engine


@inner
def change(engine: Engine, pair: int) -> float:
    """The change in value if the pair is added or, if it is taken, removed."""
    return call(engine.change, (engine, pair, 0))


@inner
def toggle(engine: Engine, pair: int) -> float:
    """Add the pair or, if it is taken, remove it. Returns the change in value."""
    return call(engine.toggle, (engine, pair, 0))


@inner
def fits(engine: Engine, pair: int) -> bool:
    """Whether the pair is free, and adding it passes no upper limit."""
    return call(engine.fits, (engine, pair, 1)) > 0


@inner
def pair_of(engine: Engine, agent: int, element: int) -> int:
    """The pair's id, or -1 if it is not allowed."""
    low, high = engine.agent_start[agent], engine.agent_start[agent + 1]
    if high - low == engine.n:
        return low + element
    end = high
    while low < high:
        middle = (low + high) >> 1
        if engine.element[middle] < element:
            low = middle + 1
        else:
            high = middle
    return low if low < end and engine.element[low] == element else -1
