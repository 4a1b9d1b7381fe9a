"""Visits a whole tree, without recursion, so that a sum of any length is fine."""

from __future__ import annotations

from collections.abc import Iterator

from masolang.syntax.tree import Node, Program


def all_nodes(program: Program) -> Iterator[Node]:
    """Every node in the order of the source, each before its parts."""
    pending: list[object] = [program.statements]
    while pending:
        item = pending.pop()
        if isinstance(item, Node):
            yield item
            pending += reversed(vars(item).values())
        elif type(item) is tuple:
            pending += reversed(item)
