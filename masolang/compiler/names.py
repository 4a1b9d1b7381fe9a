"""Checks that need no data: what each name means, and whether each call has the right arguments."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from masolang.compiler.arguments import bind
from masolang.compiler.builtins import BUILTINS
from masolang.compiler.namespace import Namespace
from masolang.errors import MasoError, did_you_mean
from masolang.syntax import tree
from masolang.syntax.lexer import STATEMENT_WORDS
from masolang.syntax.tree import Expression, Name, Statement

_NOT_DECLARING = ("maximize", "minimize", "objective", "family", "capacity", "total")


def check_names(statements: Sequence[Statement], namespace: Namespace) -> list[Statement]:
    """Declare every name in the namespace, report each misuse, and give the statements that have none."""
    later = {name.value: name for statement in statements if (name := _declared_name(statement))}
    sound = []
    for statement in statements:
        before = len(namespace.errors)
        for node in _expressions(statement):
            _check_expression(node, namespace, later)
        if isinstance(statement, tree.TableDeclaration):
            _check_indices(statement, namespace, later)
        is_sound = len(namespace.errors) == before
        name = _declared_name(statement)
        if name is not None and _declare(statement, name, namespace) and not is_sound:
            namespace.faulty.add(name.value)
        if len(namespace.errors) == before:
            sound.append(statement)
    return sound


def _declared_name(statement: Statement) -> Name | None:
    if isinstance(statement, tree.Broken) and statement.keyword in _NOT_DECLARING:
        return None
    return getattr(statement, "name", None)


def _declare(statement: Statement, name: Name, namespace: Namespace) -> bool:
    assert isinstance(statement, tree.Declaration | tree.Broken)
    earlier = namespace.declarations.get(name.value)
    if earlier is not None:
        if not isinstance(statement, tree.Broken) and getattr(earlier, "keyword", "let") in STATEMENT_WORDS:
            line = namespace.source.position(earlier.span.start)[0]
            namespace.report(name.span, f"`{name.value}` is already declared, on line {line}")
        return False
    namespace.declarations[name.value] = statement
    role = getattr(statement, "keyword", "")
    if role in namespace.roles:
        message = f"a model has only one `{role}` set, and that is `{namespace.roles[role]}`"
        namespace.report(name.span, message, "declare any other index with `set`")
    elif role in ("ground", "agents"):
        namespace.roles[role] = name.value
    return True


def _expressions(statement: Statement) -> Iterator[Expression]:
    if isinstance(statement, tree.Constraint):
        yield from (*statement.each, statement.value)
    elif isinstance(statement, tree.Let | tree.Objective):
        yield statement.value
    elif isinstance(statement, tree.SetDeclaration | tree.TableDeclaration):
        source = statement.source
        if isinstance(source, tree.Range):
            yield from (source.first, source.last)
        elif isinstance(source, tree.Braces):
            yield from _values(source) if statement.keyword == "param" else ()
        elif not isinstance(source, tree.TableSource):
            yield source
        if isinstance(statement, tree.TableDeclaration) and statement.default is not None:
            yield statement.default


def _values(braces: tree.Braces) -> Iterator[Expression]:
    for entry in braces.entries:
        if isinstance(entry.value, tree.Braces):
            yield from _values(entry.value)
        elif entry.value is not None and not isinstance(entry.value, tree.Number):
            yield entry.value


def _check_indices(statement: tree.TableDeclaration, namespace: Namespace, later: dict[str, Name]) -> None:
    if statement.keyword == "relation" and not statement.indices:
        name = statement.name
        namespace.report(
            name.span, "a relation needs at least one index", f"write {name.value}[item], or use a `param`"
        )
    for index in statement.indices:
        namespace.used.add(index.value)
        if index.value not in namespace.declarations:
            sets = [name for name in namespace.declarations if namespace.is_set(name)]
            hint = did_you_mean(index.value, sets) or f"declare it first: set {index.value}"
            _report_unknown(index, namespace, later, hint)
        elif not namespace.is_set(index.value) and not isinstance(namespace.declarations[index.value], tree.Broken):
            namespace.report(index.span, f"`{index.value}` is not a set, so it cannot be an index")


def _report_unknown(name: Name, namespace: Namespace, later: dict[str, Name], hint: str | None) -> None:
    if name.value in later:
        line = namespace.source.position(later[name.value].span.start)[0]
        namespace.report(name.span, f"`{name.value}` is used before it is declared, on line {line}", "declare it first")
    else:
        namespace.report(name.span, f"unknown name `{name.value}`", hint)


def _check_expression(root: Expression, namespace: Namespace, later: dict[str, Name]) -> None:
    pending = [root]
    while pending:
        match node := pending.pop():
            case Name() if node.value in namespace.declarations:
                namespace.used.add(node.value)
            case Name(value="inf") if "inf" not in later:
                pass
            case Name() if node.value not in BUILTINS or node.value in later:
                bare = (name for name, builtin in BUILTINS.items() if not builtin.parameters)
                _report_unknown(node, namespace, later, did_you_mean(node.value, [*bare, *namespace.declarations]))
            case tree.Call():
                pending += reversed(_checked_arguments(node, namespace))
            case tree.Unary():
                pending.append(node.operand)
            case tree.Binary():
                pending += (node.right, node.left)
            case tree.Tuple() | tree.List():
                pending += reversed(node.items)


def _checked_arguments(call: tree.Call, namespace: Namespace) -> list[Expression]:
    """The arguments that are expressions, and not option words or members."""
    name = call.function.value
    if name not in BUILTINS:
        hint = f"write `{name}` with no parentheses" if name in namespace.declarations else did_you_mean(name, BUILTINS)
        namespace.report(call.function.span, f"unknown function `{name}`", hint)
        return []
    try:
        bound = bind(call, namespace.source)
    except MasoError as fault:
        namespace.errors += fault.diagnostics
        return []
    parameters = bound.builtin.parameters
    return [
        node for key, node in bound.given.items() if not parameters[key].options and key not in bound.builtin.members
    ]
