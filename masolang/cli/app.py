"""The table of commands. Each imports what it needs when it runs, so that `--help` starts at once."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

import masolang
from masolang.cli import asking, authoring, inspecting, peeking, solving, terminal
from masolang.cli.exits import Exit
from masolang.errors import MasoError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
    epilog="Exit status: 0 success, 1 an error in the model or data, 2 wrong usage, 3 infeasible, 4 no answer found.",
)
for command in (inspecting.check, inspecting.compile, solving.solve, asking.verify, asking.why, solving.sweep):
    app.command(rich_help_panel="Models")(command)
for helper in (authoring.examples, peeking.peek, inspecting.methods, authoring.fmt, authoring.lsp, authoring.warm):
    app.command(rich_help_panel="Workbench")(helper)


def _show_version(wanted: bool) -> None:
    if wanted:
        terminal.write(f"masoc {masolang.__version__}\n")
        raise typer.Exit


@app.callback()
def _masoc(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Compile and solve multi-agent submodular models. To begin, try `masoc examples`."""


def run(arguments: list[str] | None = None) -> None:
    """Run one command, and exit with its status."""
    try:
        app(arguments, prog_name="masoc")
    except MasoError as fault:
        terminal.diagnose(fault.diagnostics)
    except MemoryError:
        terminal.note("error: out of memory")
    sys.exit(Exit.ERROR)
