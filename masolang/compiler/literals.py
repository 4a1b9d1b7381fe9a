"""Members and data written in the model itself."""

from __future__ import annotations

from typing import Any

from masolang.compiler.expressions import number_or_infinity
from masolang.compiler.namespace import Namespace
from masolang.data.labels import label_of, normal
from masolang.data.nested import PRESENT, Listed, read_nested
from masolang.data.readings import Records, Request
from masolang.ir import Label
from masolang.syntax import tree
from masolang.syntax.builder import integer_label


def member(node: tree.Expression, namespace: Namespace) -> Label:
    """An expression read as a member: a bare word, a string, an integer or a tuple of those."""
    with namespace.at(node.span):
        match node:
            case tree.Name() | tree.String():
                return normal(node.value)
            case tree.Boolean():
                return label_of(node.value)
            case tree.Number():
                return integer_label(node.text, node.span)
            case tree.Unary(operator="-", operand=tree.Number(text=digits)):
                return integer_label(f"-{digits}", node.span)
            case tree.Tuple():
                return label_of(tuple(member(item, namespace) for item in node.items))
    raise namespace.error(
        node.span, "a member is needed here", 'put quotes around one that is not a plain word: "New York"'
    )


def inline_records(braces: tree.Braces, request: Request, namespace: Namespace) -> Records:
    if not request.indices:
        raise namespace.error(
            braces.span, f"`{request.name}` has no index, so it is one number", "give it an index: [item]"
        )
    return read_nested(_listed(braces, request, namespace, 1), request, "", namespace.source)


def _listed(braces: tree.Braces, request: Request, namespace: Namespace, depth: int) -> Listed:
    values = [_value(entry, request, namespace, depth) for entry in braces.entries]
    return Listed([entry.key.label for entry in braces.entries], values, [entry.span for entry in braces.entries])


def _value(entry: tree.Entry, request: Request, namespace: Namespace, depth: int) -> Any:
    node, key = entry.value, entry.key.label
    if node is None:
        return PRESENT
    if isinstance(node, tree.Braces):
        return _listed(node, request, namespace, depth + 1)
    if not request.is_relation:
        return node.value if isinstance(node, tree.Number) else number_or_infinity(node, namespace, "a value in braces")
    is_whole_key = isinstance(key, tuple) and len(key) == sum(
        index.arity or 1 for index in request.indices[depth - 1 :]
    )
    if (depth >= len(request.indices) or is_whole_key) and isinstance(node, tree.Number | tree.Boolean):
        return float(node.value)
    return member(node, namespace)
