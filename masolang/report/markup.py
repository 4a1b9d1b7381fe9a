"""Builds HTML. Any text that is not already `Html` is escaped, so a member's name can never become markup."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from importlib.resources import files

from masolang.errors import printable


class Html(str):
    """Text that is known to be markup."""


def join(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else _escaped(part) for part in parts))


def _escaped(text: str) -> str:
    return "\n".join(html.escape(printable(line)) for line in text.split("\n"))


def tag(selector: str, *children: str, **attributes: str) -> Html:
    """`tag("p.note", text, aria_live="polite")`. The selector is an element's name and its classes."""
    name, *classes = selector.split(".")
    if classes:
        attributes["class"] = " ".join(classes)
    written = "".join(f' {key.replace("_", "-")}="{_escaped(value)}"' for key, value in attributes.items())
    return Html(f"<{name}{written}>" + ("" if name in ("input", "meta") else f"{join(children)}</{name}>"))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[int] = ()) -> Html:
    def row(kind: str, cells: Sequence[str]) -> Html:
        return tag("tr", *(tag(kind + ".number" * (at in numeric), cell) for at, cell in enumerate(cells)))

    head = [tag("thead", row("th", header))] if header else []
    return tag("div.scroll", tag("table", *head, tag("tbody", *(row("td", cells) for cells in rows))))


def definitions(pairs: Iterable[tuple[str, str]]) -> Html:
    return tag("dl", *(part for term, meaning in pairs for part in (tag("dt", term), tag("dd", meaning))))


def asset(name: str) -> Html:
    return Html(files(__package__).joinpath(name).read_text(encoding="utf-8"))
