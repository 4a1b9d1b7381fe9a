"""The commands that help to write models: examples, fmt and lsp. And warm, which readies an installation."""

from __future__ import annotations

import os
import shlex
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from masolang import limits
from masolang.cli import terminal
from masolang.cli.exits import Exit
from masolang.errors import MasoError, did_you_mean, listing, printable, quoted
from masolang.files import as_utf8, read_text, write_atomically
from masolang.resources import bundled


def examples(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="The model to copy.")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="DIR", help="Where to put it; ./NAME by default.")] = None,
) -> None:
    """List the bundled models, or copy one with its data."""
    models = {path.stem: path for path in sorted(bundled("models").glob("*/*.maso"))}
    if name is None:
        stories = ((title, read_text(path).partition("\n")[0].lstrip("# ")) for title, path in models.items())
        terminal.show([terminal.fields(stories), terminal.styled("Copy one with `masoc examples NAME`.")])
        return
    if name not in models:
        hint = did_you_mean(name, models) or "`masoc examples` lists them"
        raise typer.BadParameter(f"there is no example {quoted(name)}; {hint}")
    folder = folder or Path(name)
    _copy(models[name].parent, folder)
    terminal.write(printable(f"Copied. Now try: masoc solve {shlex.quote(str(folder / models[name].name))}") + "\n")


def _copy(source: Path, folder: Path) -> None:
    """Never over a file that differs, which may hold the user's edits."""
    files = {folder / path.name: path.read_bytes() for path in sorted(source.iterdir()) if path.is_file()}
    try:
        if edited := [str(path) for path, content in files.items() if path.exists() and path.read_bytes() != content]:
            raise MasoError(f"copying would overwrite {listing(edited)}", "give another folder")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as fault:
        raise MasoError(f"cannot copy to {folder}: {fault.strerror}") from None
    for path, content in files.items():
        write_atomically(path, content)


def fmt(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Models, folders of them, or - for standard input.")
    ],
    check: Annotated[bool, typer.Option("--check", help="Change nothing, and exit with 1 if a file would.")] = False,
) -> None:
    """Rewrite models in the standard layout. Comments and meaning are kept."""
    failed = False
    for path in (
        file for given in paths for file in (sorted(given.rglob("*.maso")) if os.path.isdir(given) else [given])
    ):
        try:
            changed = _format_stream(check) if str(path) == "-" else _format_file(path, check)
            failed |= changed and check
        except MasoError as fault:
            terminal.diagnose(fault.diagnostics)
            failed = True
    raise typer.Exit(Exit.ERROR if failed else Exit.OK)


def _format_file(path: Path, check: bool) -> bool:
    from masolang.editor.formatter import format_source

    text = read_text(path, limits.MODEL_BYTES)
    formatted = format_source(text, str(path))
    if formatted == text:
        return False
    if not check:
        write_atomically(path, formatted.replace("\n", "\r\n") if b"\r" in path.read_bytes() else formatted)
    terminal.write(printable(f"{'Would reformat' if check else 'Reformatted'} {path}") + "\n")
    return True


def _format_stream(check: bool) -> bool:
    from masolang.editor.formatter import format_source

    text = as_utf8(sys.stdin.buffer.read(), "standard input")[0].decode()
    formatted = format_source(text, "<stdin>")
    if not check:
        sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
        terminal.write(formatted)
    return formatted != text


def lsp(stdio: Annotated[bool, typer.Option("--stdio", hidden=True)] = True) -> None:  # some editors always pass it
    """Run the language server on standard input and output."""
    if find_spec("pygls") is None:
        raise MasoError("`masoc lsp` needs pygls", 'install the extra: `pip install ".[lsp]"` in the masolang checkout')
    from masolang.editor.server import create_server

    create_server().start_io()


def warm() -> None:
    """Compile every kernel now, so that no later solve has to. Run it when building a container image."""
    from masolang.warming import compile_all

    terminal.write(f"All {compile_all()} kernels are ready.\n")
