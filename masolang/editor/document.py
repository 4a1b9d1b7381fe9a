"""What the word under the cursor means, and what could be typed there. It works on text with errors too."""

from __future__ import annotations

import bisect
import re
from dataclasses import dataclass
from functools import cached_property

from masolang.editor import vocabulary
from masolang.editor.vocabulary import WORDS, Word
from masolang.syntax import parse, tree
from masolang.syntax.faults import CLAUSES
from masolang.syntax.lexer import STATEMENT_WORDS
from masolang.syntax.traversal import all_nodes
from masolang.syntax.tree import Span, Token

_SET_WORDS = ("ground", "agents", "set")
_DECLARING_WORDS = (*_SET_WORDS, "param", "relation", "let", "oracle")
_MOST_QUOTED_LINES = 8
_KINDS_AFTER: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(["family", "capacity"], ("family", "function", "matroid")),
    **dict.fromkeys(["objective", "maximize", "minimize", "total"], ("function", "matroid")),
}


@dataclass(frozen=True)
class Declared:
    keyword: str
    name: str
    name_span: Span
    span: Span
    text: str

    def markdown(self) -> str:
        lines = self.text.split("\n")
        quoted = [line[:200] for line in lines[:_MOST_QUOTED_LINES]] + ["..."] * (len(lines) > _MOST_QUOTED_LINES)
        return "\n".join(["```maso", *quoted, "```"])


@dataclass(frozen=True)
class Parameter:
    """An argument that the enclosing call takes by name."""

    name: str


class Document:
    def __init__(self, text: str) -> None:
        self.program = parse(text)
        self.text = self.program.source
        self._code = [token for token in self.program.tokens if token.type not in ("COMMENT", "_NL")]
        self._starts = [token.span.start for token in self._code]

    @cached_property
    def declarations(self) -> dict[str, Declared]:
        found: dict[str, Declared] = {}
        for statement in self.program.statements:
            keyword = self._between(*statement.span)[0].text
            if keyword in _DECLARING_WORDS and (name := getattr(statement, "name", None)):
                text = self.text[slice(*statement.span)]
                found.setdefault(name.value, Declared(keyword, name.value, name.span, statement.span, text))
        return found

    def _between(self, start: int, end: int) -> list[Token]:
        return self._code[bisect.bisect_left(self._starts, start) : bisect.bisect_left(self._starts, end)]

    def word_at(self, offset: int) -> Token | None:
        """The name or string that the cursor is in or just after."""
        at = bisect.bisect_right(self._starts, offset)
        near = reversed(self._code[max(0, at - 2) : at])
        return next((token for token in near if token.type in ("NAME", "STRING") and offset <= token.span.end), None)

    @cached_property
    def _roles(self) -> dict[int, str]:
        """The role of each name in the tree, by its offset. Keywords have none."""
        roles: dict[int, str] = {}
        for node in all_nodes(self.program):
            if isinstance(node, tree.Call):
                roles[node.function.span.start] = "call"
            elif isinstance(node, tree.Argument) and node.name:
                roles[node.name.span.start] = "label"
            elif isinstance(node, tree.Name | tree.Member | tree.String | tree.Column | tree.Broken):
                role = "name" if isinstance(node, tree.Name | tree.Broken) else "label"
                for token in self._between(node.span.start + isinstance(node, tree.Broken), node.span.end):
                    roles.setdefault(token.span.start, role)
        return roles

    def meaning(self, token: Token) -> Declared | Word | None:
        """A word is a keyword or a built-in only where the grammar has it so, since a name may spell the same."""
        role = self._roles.get(token.span.start)
        if token.type != "NAME" or role == "label":
            return None
        return (role == "name" and self.declarations.get(token.text)) or WORDS.get(token.text)

    def file_named(self, token: Token) -> str | None:
        sources = (node.file for node in all_nodes(self.program) if isinstance(node, tree.TableSource))
        return next((file.value for file in sources if file and file.span == token.span), None)

    def completions(self, offset: int) -> list[Declared | Word | Parameter]:
        typed = self._typed_before(offset)
        if typed is None or (len(typed) == 1 and typed[0].text in _DECLARING_WORDS):
            return []
        if not typed:
            return [WORDS[word] for word in STATEMENT_WORDS]
        keyword, opener = typed[0].text, _innermost_open(typed)
        if keyword in ("maximize", "minimize") and len(typed) == 1:
            return [WORDS["objective"]]
        declared = [each for each in self.declarations.values() if each.span.start < typed[0].span.start]
        if _names_an_index(typed, opener):
            return [each for each in declared if each.keyword in _SET_WORDS]
        if keyword in _DECLARING_WORDS and not any(token.text in ("=", "default") for token in typed):
            clauses = ("except", "only", "where", "default") if typed[-1].text == "wide" else CLAUSES
            return [WORDS[word] for word in clauses] if opener is None else []
        if typed[-1].text == "for" and keyword in ("family", "capacity", "total"):
            return [WORDS["each"]]
        words = vocabulary.names(*_KINDS_AFTER.get(keyword, ()))
        if opener is not None or not words:
            words += vocabulary.names("data", "option")
        else:
            words += vocabulary.AROUND_TERMS
        called = WORDS.get(typed[opener - 1].text) if opener and typed[opener].text == "(" else None
        parameters = map(Parameter, called.parameters if called else ())
        return [*declared, *parameters, *(WORDS[word] for word in words)]

    def _typed_before(self, offset: int) -> list[Token] | None:
        """The statement's tokens up to the word being typed. None in a comment or a string."""
        line = self.text[self.text.rfind("\n", 0, offset) + 1 : offset]
        if re.search('["#]', re.sub(r'"(?:[^"\\]|\\.)*"', "", line)):
            return None
        start = offset - len(re.split(r"\W", line)[-1])
        begun = [statement.span for statement in self.program.statements if statement.span.start < start]
        if not begun:
            return []
        typed = self._between(begun[-1].start, start)
        same_line = "\n" not in self.text[typed[-1].span.end : start]
        goes_on = _innermost_open(typed) is not None or typed[-1].text in ("=", ":", "+", "-", "*", "/")
        return typed if same_line or goes_on else []


def _names_an_index(typed: list[Token], opener: int | None) -> bool:
    """Whether a set comes next: among a table's indices, after `for each`, or after `over =`."""
    said = [token.text for token in typed]
    if said[0] in ("param", "relation") and opener == 2 and said[2] == "[":
        return True
    if said[1:3] == ["for", "each"] and ":" not in said:
        return True
    return (said[-2:] if opener is None or said[opener] != "[" else said[opener - 2 : opener]) == ["over", "="]


def _innermost_open(tokens: list[Token]) -> int | None:
    opened: list[int] = []
    for at, token in enumerate(tokens):
        if token.text in ("(", "[", "{"):
            opened.append(at)
        elif token.text in (")", "]", "}") and opened:
            opened.pop()
    return opened[-1] if opened else None
