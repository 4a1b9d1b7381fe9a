"""A modelling language for multi-agent submodular optimization."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from masolang.errors import MasoError, MasoWarning
    from masolang.ir.oracles import IndependenceSystem, SetFunction
    from masolang.model import Model, compile, load
    from masolang.solution import Solution

__all__ = ["IndependenceSystem", "MasoError", "MasoWarning", "Model", "SetFunction", "Solution", "compile", "load"]

# Loaded on first use, so that `masoc --help` starts at once.
_HOMES = {
    "IndependenceSystem": "ir.oracles",
    "MasoError": "errors",
    "MasoWarning": "errors",
    "Model": "model",
    "SetFunction": "ir.oracles",
    "Solution": "solution",
    "compile": "model",
    "load": "model",
    "load_ipython_extension": "notebook",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
