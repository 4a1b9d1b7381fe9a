"""From a model's text and its data to an IR problem, or to all of its errors."""

from masolang.compiler.pipeline import Compiled, compile_source, read_model

__all__ = ["Compiled", "compile_source", "read_model"]
