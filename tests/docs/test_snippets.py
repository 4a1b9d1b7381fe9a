"""Runs the snippets of each page from top to bottom, in a fresh folder with a copy of models/.

| block | is |
| --- | --- |
| any, with `title="name"` | first saved under that name |
| maso | solved if it is a whole model, else parsed. `data="folder"` has its files; `parse-only` skips solving |
| python, ipython | run in one namespace for the page |
| sh | run where a line starts with masoc, cd or `python FILE.py`. A line may end with `# exits N` |
| console | the same after `$ `. The lines under a command must be in its output, in order; `...` is any text |

`<!-- not run: reason -->` on the line before a block exempts it.
"""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
import typer

import masolang
from masolang.cli.app import app
from masolang.syntax import parse, tree
from tests.support.masoc import MODELS, Finished, masoc

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(
    r"^(?P<exempt><!-- not run: .+ -->\n+)?(?P<indent> *)```(?P<info>.*)\n(?P<body>(?:.*\n)*?) *```$", re.M
)


@dataclass(frozen=True)
class Snippet:
    line: int
    language: str
    settings: dict[str, str]
    body: str


def snippets(text):
    for match in FENCE.finditer(text):
        if not match["exempt"]:
            language, *words = shlex.split(match["info"]) or [""]
            settings = dict(word.partition("=")[::2] for word in words)
            body = re.sub(rf"(?m)^{match['indent']}", "", match["body"])
            yield Snippet(text.count("\n", 0, match.start()) + 1, language, settings, body)


class Reader:
    """Does what a page says."""

    def __init__(self, cleanup):
        self.namespace, self.cleanup, self.shell = {"__name__": "snippet"}, cleanup, None

    def follow(self, snippet):
        if title := snippet.settings.get("title"):
            Path(title).write_text(snippet.body, "utf-8")
        runners = {
            "maso": self.maso,
            "python": self.python,
            "ipython": self.ipython,
            "sh": self.sh,
            "console": self.console,
        }
        if snippet.language in runners:
            runners[snippet.language](snippet)

    def maso(self, snippet):
        program = parse(snippet.body)
        assert not program.errors, "\n".join(map(str, program.errors))
        has_sense = any(isinstance(statement, tree.Sense) for statement in program.statements)
        if has_sense and re.search(r"(?m)^ground ", snippet.body) and "parse-only" not in snippet.settings:
            assert masolang.compile(snippet.body, data_dir=snippet.settings.get("data")).solve().status != "unknown"

    def python(self, snippet):
        exec(compile(snippet.body, f"<snippet at line {snippet.line}>", "exec"), self.namespace)

    def ipython(self, snippet):
        if self.shell is None:
            shells = pytest.importorskip("IPython.core.interactiveshell").InteractiveShell
            self.cleanup.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
            self.cleanup.callback(shells.clear_instance)
            self.shell = shells.instance(ipython_dir=os.getcwd())
        self.shell.run_cell(snippet.body).raise_error()

    def sh(self, snippet):
        for line in snippet.body.replace("\\\n", " ").splitlines():
            run_line(line)

    def console(self, snippet):
        for session in re.split(r"(?m)^\$ ", snippet.body.replace("\\\n", " "))[1:]:
            line, *shown = session.splitlines()
            if done := run_line(line):
                assert_shows(done.out + done.err, shown)


def run_line(line):
    words = shlex.split(line, comments=True)
    words, target = (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)
    program = Path(words[0]).name if words else None
    if program == "masoc":
        done = masoc(*words[1:])
    elif program == "python" and words[1].endswith(".py"):
        ran = subprocess.run([sys.executable, *words[1:]], capture_output=True, encoding="utf-8")
        done = Finished(ran.returncode, ran.stdout, ran.stderr)
    else:
        if program == "cd" and os.path.isdir(words[1]):
            os.chdir(words[1])
        return None
    expected = re.search(r"# exits (\d+)", line)
    assert done.status == (int(expected[1]) if expected else 0), f"{line}\n{done.out}{done.err}"
    if target:
        Path(target).write_text(done.out, "utf-8")
    return done


def assert_shows(output, shown):
    """Columns may shift, and a page may wrap a long line, so any run of white space matches any other."""
    rest = " ".join(output.split())
    for piece in (" ".join(piece.split()) for line in shown for piece in line.split("...")):
        assert piece in rest, f"the page shows {piece!r}, but the output is:\n{output}"
        rest = rest.partition(piece)[2] if piece else rest


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "models", tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    with contextlib.ExitStack() as cleanup:
        reader = Reader(cleanup)
        for snippet in snippets(page.read_text("utf-8")):
            try:
                reader.follow(snippet)
            except Exception as fault:
                fault.add_note(f"in the snippet at {page.name}:{snippet.line}")
                raise


@pytest.mark.parametrize(
    "block",
    [
        "```maso\nground = 1\n```",
        "```maso\nground a = 1..2\nmaximize objective modular(b)\n```",
        "```python\nassert 1 == 2\n```",
        "```sh\nmasoc check missing.maso\n```",
        "```console\n$ masoc --version\nmasoc 0.0.0\n```",
    ],
)
def test_a_wrong_snippet_fails(block):
    (snippet,) = snippets(block)
    with pytest.raises((AssertionError, masolang.MasoError)):
        Reader(None).follow(snippet)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(
        r"\]\((?!https?:|#)([^)#\s]+)", re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text("utf-8")))
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_links_to_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []


def test_the_gallery_has_every_model():
    gallery = (ROOT / "docs/gallery.md").read_text("utf-8")
    assert [name for name in MODELS if f"[{name}](" not in gallery] == []


def test_the_reference_has_every_command_option_and_field():
    text = "".join((ROOT / "docs" / page).read_text("utf-8") for page in ("reference.md", "editors.md"))
    commands = typer.main.get_command(app).commands
    options = {name for command in commands.values() for each in command.params for name in each.opts if name[0] == "-"}
    fields = masoc("solve", MODELS["welfare"], "--json").json
    wanted = [*(f"masoc {name}" for name in commands), *(options - {"--stdio"}), *fields]
    assert [word for word in wanted if f"`{word}" not in text] == []
