"""The command that looks at a data file: peek."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from masolang.cli import terminal
from masolang.errors import Diagnostic

_MOST_COLUMNS = 10  # of the first rows


def peek(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A data file, or a folder of Parquet parts.")],
    encoding: Annotated[str | None, typer.Option(metavar="CODEC", help="Its code page, such as cp1250.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A worksheet, or an array of an .npz.")] = None,
    headerless: Annotated[
        bool | None,
        typer.Option("--headerless/--header", help="Whether the first row is data. By default, the cells decide."),
    ] = None,
) -> None:
    """Show how a data file will be read, and declarations that read it."""
    from masolang.data import peek as peeking

    found = peeking.peek(file, encoding, sheet, headerless)
    terminal.diagnose(Diagnostic(note, severity="warning") for note in dict.fromkeys(found.notes))
    blocks = [terminal.fields(found.facts.items())]
    if found.columns:
        rows = ([each.header, str(each.kind), f"{each.distinct:,}", f"{each.blanks:,}"] for each in found.columns)
        blocks.append(terminal.section("Columns", terminal.table(rows, ("name", "kind", "distinct", "blank"), (2, 3))))
    if found.rows:
        header = [each.header for each in found.columns[:_MOST_COLUMNS]]
        first = terminal.table((row[:_MOST_COLUMNS] for row in found.rows), header)
        blocks.append(terminal.section("First rows", first))
    terminal.show(blocks)
    comment = "# To paste into a model. Write `ground` for `set` where it names the things to choose from."
    terminal.write("\n".join(["", comment, *found.lines, ""]))  # never wrapped, so that it compiles as it stands
