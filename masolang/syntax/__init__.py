"""From a model's text to a tree with source spans."""

from masolang.syntax.parser import parse

__all__ = ["parse"]
