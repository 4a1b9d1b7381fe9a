"""Matching the arguments of a call to the parameters of a built-in."""

from __future__ import annotations

from masolang.calls.builtin import Bound, Builtin, Parameter, word_of
from masolang.compiler.builtins import BUILTINS
from masolang.errors import alternatives, counted, did_you_mean
from masolang.syntax.source import Source
from masolang.syntax.tree import Argument, Call, Expression, Name

_SYNONYMS = {"e": "x", "cap": "y"}  # as wrappers of an objective, sqrt(e) and min(e, cap)


def head(node: Expression) -> str | None:
    """The word that a call or a bare name starts with."""
    return node.function.value if isinstance(node, Call) else node.value if isinstance(node, Name) else None


def bind(node: Call | Name, source: Source) -> Bound:
    builtin = BUILTINS[head(node) or ""]
    given: dict[str, Expression] = {}
    arguments = node.arguments if isinstance(node, Call) else ()
    for position, argument in enumerate(arguments):
        if argument.name is None and position and arguments[position - 1].name is not None:
            raise source.error(argument.span, "an argument without a name cannot follow a named one")
        parameter = _parameter_for(argument, position, builtin, source)
        if parameter.name in given:
            raise source.error(argument.span, f"`{parameter.name}` is given twice")
        if parameter.options and word_of(argument.value) not in parameter.options:
            message = f"`{parameter.name}` must be {alternatives(parameter.options)}"
            raise source.error(argument.value.span, message, did_you_mean(word_of(argument.value), parameter.options))
        given[parameter.name] = argument.value
    for parameter in builtin.parameters.values():
        if parameter.required and parameter.name not in given:
            needed = (
                f"`{parameter.name} = ...`, by name" if parameter.named_only else f"the argument `{parameter.name}`"
            )
            raise source.error(node.span, f"`{builtin.name}` needs {needed}", f"its form is {builtin.signature}")
    return Bound(node, builtin, given)


def _parameter_for(argument: Argument, position: int, builtin: Builtin, source: Source) -> Parameter:
    parameters, form = builtin.parameters, f"its form is {builtin.signature}"
    if argument.name is not None:
        name = argument.name.value
        if found := parameters.get(name) or parameters.get(_SYNONYMS.get(name, "")):
            return found
        hint = did_you_mean(name, parameters) or form
        raise source.error(argument.name.span, f"`{builtin.name}` has no argument `{name}`", hint)
    positional = [each for each in parameters.values() if not each.named_only]
    if position < len(positional):
        return positional[position]
    if named := [f"`{each.name} = ...`" for each in parameters.values() if each.named_only]:
        raise source.error(
            argument.span, f"this argument of `{builtin.name}` must be named: {alternatives(named)}", form
        )
    raise source.error(argument.span, f"`{builtin.name}` takes {counted(len(positional), 'argument')}", form)
