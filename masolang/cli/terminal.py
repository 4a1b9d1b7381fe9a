"""Results go to standard output and all else to standard error. No text is ever read as Rich markup."""

from __future__ import annotations

import io
import os
import re
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TextIO

from masolang.cli.exits import Exit
from masolang.errors import Diagnostic, MasoError, printable

if TYPE_CHECKING:
    from rich.console import Console, RenderableType
    from rich.text import Text

_UNWRAPPED = 10_000  # the width of a pipe or a file, where a line is better left whole
_TRAILING_SPACE = re.compile(r"(?<! ) +((?:\x1b\[[0-9;]*m)*)$", re.MULTILINE)


def write(text: str) -> None:
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as fault:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes again as it exits
        if isinstance(fault, BrokenPipeError):
            sys.exit(Exit.BROKEN_PIPE)
        raise MasoError(f"cannot write to standard output: {fault.strerror}") from None


def note(message: str) -> None:
    print(printable(message), file=sys.stderr)


def console(stream: TextIO, is_terminal: bool) -> Console:
    from rich.console import Console

    width, forced = (None, True) if is_terminal else (_UNWRAPPED, None)
    return Console(file=stream, force_terminal=forced, width=width, markup=False, emoji=False, highlight=False)


def show(blocks: Iterable[RenderableType]) -> None:
    """Print the blocks with a blank line between them."""
    write("\n".join(_rendered(block, sys.stdout) for block in blocks))


def _rendered(block: RenderableType, stream: TextIO) -> str:
    buffer = io.StringIO()
    console(buffer, stream.isatty()).print(block)
    return _TRAILING_SPACE.sub(r"\1", buffer.getvalue())


def diagnose(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        text = f"{diagnostic}\n"
        if sys.stderr.isatty():
            from rich.text import Text

            coloured, colour = Text(str(diagnostic)), "bold red" if diagnostic.severity == "error" else "bold yellow"
            coloured.highlight_regex(rf"(?m)\b{diagnostic.severity}:|\^+$", colour)
            text = _rendered(coloured, sys.stderr)
        sys.stderr.write(text)


def styled(text: str, style: str = "") -> Text:
    from rich.text import Text

    return Text(printable(text), style)


def table(
    rows: Iterable[Sequence[str | Text]], header: Sequence[str] = (), numeric: Sequence[int] = ()
) -> RenderableType:
    """Aligned columns. Only the last one wraps, and those in `numeric` align to the right."""
    from rich.table import Table

    cells = [[styled(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    if header:
        cells.insert(0, [styled(name, "bold") for name in header])
    filled = sorted({column for row in cells for column, cell in enumerate(row) if cell})  # Rich mismeasures the others
    grid = Table.grid(padding=(0, 2))
    for column in filled:
        grid.add_column(justify="right" if column in numeric else "left", overflow="fold")
    for row in cells:
        grid.add_row(*(row[column] for column in filled if column < len(row)))
    return grid


def fields(rows: Iterable[tuple[str, str | Text]]) -> RenderableType:
    return table((styled(label, "bold"), text) for label, text in rows)


def section(title: str, body: RenderableType) -> RenderableType:
    from rich.console import Group
    from rich.padding import Padding

    return Group(styled(title, "bold"), Padding(body, (0, 0, 0, 2), expand=False))


def lines(texts: Iterable[str]) -> RenderableType:
    """A line that wraps keeps its indentation."""
    from rich.console import Group
    from rich.padding import Padding

    split = (line for text in texts for line in text.split("\n"))
    return Group(*(Padding.indent(styled(line.lstrip(" ")), len(line) - len(line.lstrip(" "))) for line in split))
