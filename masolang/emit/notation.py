"""Indexed algebra as mathematics, in plain text and in LaTeX."""

from __future__ import annotations

import unicodedata

from masolang.algebra.expressions import (
    Curved,
    Data,
    Definition,
    Expr,
    Index,
    Indices,
    Negative,
    Number,
    Op,
    Ref,
    Rows,
    Total,
    Variable,
    Words,
    is_union,
    precedence,
)
from masolang.ir import Curve


class Notation:
    """Plain text. The terms of the objective are written out where they are used."""

    signs = {"<=": "≤", ">=": "≥", "==": "=", "*": "·", "in": "∈"}
    ranges = {"binary": "∈ {0, 1}", "share": "∈ [0, 1]", "nonnegative": "≥ 0", "free": "∈ ℝ"}
    curves = {
        Curve.SQRT: "sqrt({0})",
        Curve.LOG1P: "log(1 + {0})",
        Curve.POW: "({0})^{1}",
        Curve.SATURATE: "1 - exp(-({0}))",
        Curve.LOG: "1 + log({0} / {1})",
    }

    def name(self, name: str) -> str:
        return name

    def words(self, text: str) -> str:
        return text

    def mathematics(self, text: str) -> str:
        return text

    def subscripted(self, name: str, letters: list[str]) -> str:
        return f"{name}[{', '.join(letters)}]" if letters else name

    def sum_sign(self, below: str) -> str:
        return f"Σ_{below}" if len(below) == 1 else f"Σ_{{{below}}}"

    def bracketed(self, text: str) -> str:
        return f"({text})"

    def shown(self, indices: Indices) -> Indices:
        return tuple(index for index in indices if not index.is_agent or len(index.set.domain) > 1)

    def expr(self, expr: Expr, least: int = 0) -> str:
        """In brackets, if it binds less tightly than `least`."""
        expr = self.written_out(expr)
        text = self._bare(expr)
        return self.bracketed(text) if precedence(expr) < least else text

    def written_out(self, expr: Expr) -> Expr:
        if not isinstance(expr, Ref) or not isinstance(expr.symbol, Definition):
            return expr
        body = expr.symbol.body
        if not is_union(expr):
            return self.written_out(body)
        assert isinstance(body, Total) and isinstance(body.body, Ref)
        return expr if self.shown(body.over) else Ref(body.body.symbol, expr.indices)  # one agent's set is the union

    def _bare(self, expr: Expr) -> str:
        match expr:
            case Number():
                return str(expr.value)
            case Words():
                return self.mathematics(expr.text)
            case Ref(symbol=Data(number=float(number))):
                return f"{number:.12g}"
            case Ref():
                return self.subscripted(
                    self.name(expr.symbol.name), [index.letter for index in self.shown(expr.indices)]
                )
            case Negative():
                return f"-{self.expr(expr.body, 2)}"
            case Op(operator="*"):
                return f"{self.expr(expr.left, 2)} {self.signs['*']} {self.expr(expr.right, 2)}"
            case Op():
                return f"{self.expr(expr.left)} {expr.operator} {self.expr(expr.right, 2 * (expr.operator == '-'))}"
            case Curved():
                return self.curves[expr.curve].format(
                    self.expr(expr.body), expr.parameter and self.expr(expr.parameter)
                )
        assert isinstance(expr, Total)
        below = ",".join(index.letter for index in self.shown(expr.over))
        if expr.condition:
            below += f" {self.mathematics(expr.condition)}"
        elif expr.among and not expr.weighted:
            below += f": {self.expr(expr.among)}"
        return f"{self.sum_sign(below)} {self.expr(expr.summand, 2)}" if below else self.expr(expr.summand, 2)

    def member(self, index: Index) -> str:
        return f"{index.letter} {self.signs['in']} {self.name(index.set.name)}"

    def relation(self, rows: Rows) -> str:
        return f"{self.expr(rows.left)} {self.signs[rows.relation]} {self.expr(rows.right)}"

    def quantifier(self, rows: Rows) -> str:
        free = self.shown(rows.free)
        parts = [self.words("for each ") + ", ".join(map(self.member, free))] if free else []
        parts += [self.words(" with ") + self.expr(rows.among)] if rows.among else []
        parts += [self.words(", " * bool(free) + rows.note)] if rows.note else []
        return "".join(parts)

    def line(self, rows: Rows) -> str:
        return f"{self.relation(rows)} {self.quantifier(rows)}".strip()

    def declaration(self, variable: Variable) -> str:
        return f"{self.expr(Ref(variable, variable.indices))} {self.ranges[variable.range]}"

    def definition(self, definition: Definition) -> str:
        name = self.subscripted(self.name(definition.name), [index.letter for index in definition.indices])
        return f"{name} = {self.expr(definition.body)}"


_ESCAPES = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
}
_SYMBOLS = {"∈": r"\in ", "∉": r"\notin ", "⊆": r"\subseteq ", "∅": r"\emptyset ", "Σ": r"\Sigma ", "Π": r"\Pi "}


def escaped(text: str) -> str:
    """Text that pdfLaTeX sets as it is. A letter outside its fonts is spelled as its code point."""
    return "".join(map(_escaped, unicodedata.normalize("NFC", text)))


def _escaped(char: str) -> str:
    if char in _SYMBOLS:
        return f"\\ensuremath{{{_SYMBOLS[char]}}}"
    if " " <= char <= "~" or ("À" <= char <= "ÿ" and char.isalpha()):
        return _ESCAPES.get(char, char)
    return f"[U+{ord(char):04X}]"


class Latex(Notation):
    signs = {"<=": r"\le", ">=": r"\ge", "==": "=", "*": r"\cdot", "in": r"\in"}
    ranges = {"binary": r"\in \{0, 1\}", "share": r"\in [0, 1]", "nonnegative": r"\ge 0", "free": r"\in \mathbb{R}"}
    curves = {
        Curve.SQRT: r"\sqrt{{{0}}}",
        Curve.LOG1P: r"\log\left(1 + {0}\right)",
        Curve.POW: r"\left({0}\right)^{{{1}}}",
        Curve.SATURATE: r"1 - \exp\left(-{0}\right)",
        Curve.LOG: r"1 + \log\left({0} / {1}\right)",
    }

    def name(self, name: str) -> str:
        return name if name == "x" else f"\\textit{{{escaped(name)}}}"

    def words(self, text: str) -> str:
        return f"\\text{{{escaped(text)}}}"

    def mathematics(self, text: str) -> str:
        for word in ("rank", "gain", "loss"):
            text = text.replace(word, f"\\operatorname{{{word}}}")
        return "".join(_SYMBOLS.get(char, char) for char in text)

    def subscripted(self, name: str, letters: list[str]) -> str:
        return f"{name}_{{{','.join(letters)}}}" if letters else name

    def sum_sign(self, below: str) -> str:
        return f"\\sum_{{{below}}}"

    def bracketed(self, text: str) -> str:
        return f"\\left({text}\\right)"
