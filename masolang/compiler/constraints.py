"""The statements that start with `family`, `capacity` or `total`."""

from __future__ import annotations

from dataclasses import replace

from masolang import ir
from masolang.calls.operands import Operands
from masolang.compiler.arguments import head
from masolang.compiler.builtins import BUILTINS
from masolang.compiler.comparisons import comparison
from masolang.compiler.expressions import belongs
from masolang.compiler.site import Site
from masolang.compiler.values import has_term
from masolang.errors import MasoError
from masolang.syntax import tree
from masolang.syntax.tree import Expression

_COMPARATORS = ("<=", ">=", "==", "<", ">", "!=")


def constraint(statement: tree.Constraint, site: Site) -> ir.Constraint | ir.Copies:
    node = statement.value
    if _is_comparison(node) and has_term(node, site):
        assert isinstance(node, tree.Binary)
        return comparison(node, statement.each, site)
    call = None if site.namespace.is_oracle(node) else site.bound(node)
    if not site.namespace.is_oracle(node) and (call is None or call.builtin.kind != "family"):
        raise _not_a_family(node, site)
    if statement.each or site.keyword == "total":
        raise _not_a_comparison(statement, site)
    scope, audience = ir.Scope.AGENT if site.per_agent else ir.Scope.UNION, site.audience
    if call is None:
        family = site.system(node)
        assert family is not None
        return ir.Constraint(family, scope, audience, site.namespace.origin(node.span, {}))
    operands = Operands(call, site)
    built = operands.built()
    origin = site.namespace.origin(node.span, operands.texts)
    return (
        replace(built, origin=origin) if isinstance(built, ir.Copies) else ir.Constraint(built, scope, audience, origin)
    )


def counts_copies(statement: tree.Constraint, built: ir.Constraint) -> bool:
    """Whether a `family` statement has a meaning where an element can be taken several times."""
    builtin = BUILTINS.get(head(statement.value) or "")
    return builtin is not None and builtin.counts_copies and built.family.linear


def _is_comparison(node: Expression) -> bool:
    return isinstance(node, tree.Binary) and node.operator in _COMPARATORS


def _not_a_comparison(statement: tree.Constraint, site: Site) -> MasoError:
    what = "`for each` repeats" if statement.each else "`total` takes"
    hint = "compare terms, as in size() <= 3 or modular(cost) <= budget; a family follows `family` or `capacity`"
    return site.error(statement.value.span, f"{what} a comparison, not a family", hint)


def _not_a_family(node: Expression, site: Site) -> MasoError:
    word = head(node) or ""
    needed = "a comparison is needed here" if site.keyword == "total" else "a family or a comparison is needed here"
    hint = "such as size() <= 3, modular(cost) <= budget" + ("" if site.keyword == "total" else " or allow(r)")
    if _is_comparison(node):
        passing = f"allow({site.for_hint(node.span)})"
        hint = f"modular(...) adds up data over the chosen elements, and {passing} keeps only those that pass"
        return site.error(node.span, "this compares only data, but one side must have a term such as size()", hint)
    if isinstance(node, tree.Binary) and node.operator == "and":
        hint = "write each in a statement of its own: statements intersect"
    elif has_term(node, site):
        return site.error(
            node.span, f"{needed}, but this is a value", f"compare it: {site.for_hint(node.span)} <= limit"
        )
    if word not in BUILTINS or (isinstance(node, tree.Name) and site.is_declared(word)):
        return site.error(node.span, needed, hint)
    if BUILTINS[word].kind == "data":
        return site.error(node.span, f"{needed}, but `{word}` gives data", hint)
    if BUILTINS[word].kind == "matroid":
        hint = f"write matroid({site.excerpt(node.span)})"
    return site.error(node.span, f"{needed}, but `{word}` {belongs(node)}", hint)
