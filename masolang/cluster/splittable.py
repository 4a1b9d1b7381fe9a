"""Whether a model on some of its elements is the restriction of the whole, judged from its text."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

from masolang.cluster.layout import Layout
from masolang.compiler.builtins import BUILTINS
from masolang.syntax import tree
from masolang.syntax.tree import SetDeclaration, TableDeclaration, TableSource


class Unsplittable(Exception):
    """The message completes "the tables were read whole, because ..."."""


def check_splittable(layout: Layout) -> None:
    """A model with faults may pass: compiling any part reports them."""
    varying = {layout.ground}  # the names whose data differs from part to part
    for statement in layout.program.statements:
        match statement:
            case tree.Sense(word="minimize"):
                raise Unsplittable("distributed greedy only maximizes")
            case tree.Oracle():
                raise Unsplittable(f"the oracle `{statement.name.value}` may need any element")
            case SetDeclaration() | TableDeclaration():
                _check_declaration(layout, statement)
                if layout.ground in layout.indices(statement.name.value):
                    varying.add(statement.name.value)
            case tree.Let() if _mentions(statement.value, varying):
                if statement.name.value in layout.data:
                    raise Unsplittable(f"`{statement.name.value}` is given from outside")
                varying.add(statement.name.value)
            case tree.Constraint(value=tree.Binary()) if statement.each or not _only_counts(statement.value):
                raise Unsplittable("a comparison of anything but sizes can't be worked out part by part")
            case tree.Constraint(value=tree.Name(value=name)):
                _check_builtin(name)
        for node in _walk(statement):
            if isinstance(node, tree.Call):
                _check_call(node)
                _check_reach(node, varying, layout.ground)


def _check_declaration(layout: Layout, declaration: SetDeclaration | TableDeclaration) -> None:
    name, source = declaration.name.value, declaration.source
    if not all(isinstance(layout.declarations.get(index), SetDeclaration) for index in layout.indices(name)):
        raise Unsplittable(f"an index of `{name}` is not a set")
    for node in _walk(source.where if isinstance(source, TableSource) else None):
        if isinstance(node, tree.Binary) and isinstance(node.right, tree.Name) and _is_derived(layout, node.right):
            raise Unsplittable(f"the `where` of `{name}` needs `{node.right.value}`, which is not a plain number")
    if isinstance(declaration, TableDeclaration):
        _check_table(layout, name)


def _is_derived(layout: Layout, name: tree.Name) -> bool:
    data = (each for each in layout.program.statements if isinstance(each, TableDeclaration | tree.Let))
    is_scalar = any(each.name == name and not getattr(each, "indices", ()) for each in data)
    return is_scalar and layout.scalar(name.value) is None


def _check_table(layout: Layout, name: str) -> None:
    indices, file, ground = layout.indices(name), layout.file(name), layout.ground
    has_rows = file is not None and file.suffix.lower() not in (".npy", ".npz") and ".mtx" not in file.name.lower()
    given = layout.data.get(name, layout.declarations[name].source)
    if file is not None and (layout.request(name).headerless or layout.request(name).wide_only):
        raise Unsplittable(f"`{name}` is read with `headerless` or `wide only`")
    default = getattr(layout.declarations[name], "default", None)
    if any(isinstance(node, tree.Name) and node.value == "inf" for node in _walk(default)):
        raise Unsplittable(f"`{name}` has forbidden entries")
    if indices.count(ground) > 1:
        raise Unsplittable(f"`{name}` has the ground index twice; name the targets with `set other = {ground}`")
    if isinstance(given, Real | tree.Expression) and not isinstance(given, tree.Braces):
        return
    if ground in indices and (not has_rows or (layout.request(name).wide and indices[-1] == ground)):
        raise Unsplittable(f"`{name}` has the ground index, and is not a file with rows for each element")
    is_labelled = has_rows or isinstance(given, tree.Braces | Mapping)
    if not is_labelled and any(layout.is_implicit(layout.original(index)) for index in indices):
        raise Unsplittable(f"`{name}` may go by position in a set whose order the whole data decides")


def _check_builtin(name: str) -> None:
    if name in BUILTINS and BUILTINS[name].kind != "data" and not BUILTINS[name].local:
        raise Unsplittable(f"`{name}` can't be worked out part by part")


def _check_call(call: tree.Call) -> None:
    name = call.function.value
    _check_builtin(name)
    if name not in BUILTINS:
        return
    builtin, given = BUILTINS[name], _arguments(call)
    if "over" in given and any(map(_is_term, _walk(call.arguments))):
        raise Unsplittable(f"`{name}` around a term can't be worked out part by part")
    if builtin.kind == "data":
        return
    for key, value in given.items():
        if isinstance(value, tree.Name) and value.value in BUILTINS and BUILTINS[value.value].kind == "matroid":
            _check_builtin(value.value)
        if isinstance(value, tree.Braces | tree.List):
            raise Unsplittable(f"`{name}` lists elements")
        if key == "min" and not (isinstance(value, tree.Number) and value.value == 0):
            raise Unsplittable(f"`{name}` has a lower bound")


def _arguments(call: tree.Call) -> dict[str, tree.Expression]:
    slots = zip(BUILTINS[call.function.value].parameters, call.arguments, strict=False)
    return {argument.name.value if argument.name else slot: argument.value for slot, argument in slots}


def _is_term(node: tree.Node) -> bool:
    builtin = BUILTINS.get(node.function.value) if isinstance(node, tree.Call) else None
    return builtin is not None and builtin.kind == "function"


def _only_counts(comparison: tree.Node) -> bool:
    """Terms with no data come to the same family in every part. With data, each part might find another."""
    return not any(isinstance(node, tree.Call) and _is_term(node) and node.arguments for node in _walk(comparison))


def _check_reach(call: tree.Call, varying: set[str], ground: str) -> None:
    """No number may depend on elements other than its own."""
    name = call.function.value
    if name not in BUILTINS or BUILTINS[name].kind != "data" or not _mentions(call.arguments, varying):
        return
    parameters, given = BUILTINS[name].parameters, _arguments(call)
    if "over" in parameters:  # a reduction, unless it has two operands
        reaches = "y" not in given and ("over" not in given or _mentions(given["over"], {ground}))
    elif "b" in parameters:  # between each two points
        reaches = "neighbors" in given or all(_mentions(given[side], varying) for side in "ab" if side in given)
    else:
        reaches = "set" in parameters
    if reaches:
        raise Unsplittable(f"`{name}` ranges over all of `{ground}`")


def _walk(node: Any) -> Iterator[tree.Node]:
    stack = [node]
    while stack:
        if isinstance(node := stack.pop(), tree.Node):
            yield node
            stack += (getattr(node, field.name) for field in dataclasses.fields(node))
        elif isinstance(node, tuple):
            stack += node


def _mentions(node: Any, names: set[str]) -> bool:
    return any(isinstance(part, tree.Name) and part.value in names for part in _walk(node))
