import subprocess
from pathlib import Path

from tests.support.masoc import COMMAND, MODELS, masoc

UNTIDY, TIDY = "ground  größe={a,b}#two\n", "ground größe = {a, b}  #two\n"


def test_examples_are_listed_and_copied_with_their_data():
    listed = masoc("examples").out
    assert all(name in listed for name in MODELS)
    assert masoc("examples", "clinics", "a/b").status == 0
    assert masoc("check", "a/b/clinics.maso").status == 0
    assert Path("a/b/CREDITS.md").exists()


def test_a_copy_never_overwrites_edits():
    assert masoc("examples", "welfare").status == masoc("examples", "welfare").status == 0
    Path("welfare/welfare.maso").write_text("# mine")
    assert masoc("examples", "welfare").status == 1
    assert Path("welfare/welfare.maso").read_text() == "# mine"


def test_bad_example_arguments():
    assert "did you mean `clinics`" in masoc("examples", "clinic").complaint
    assert "cannot copy to shop.maso" in masoc("examples", "clinics", "shop.maso").err


def test_fmt_rewrites_and_check_only_reports():
    path = Path("m.maso")
    path.write_text(UNTIDY, "utf-8")
    assert (masoc("fmt", "--check", path).status, path.read_text("utf-8")) == (1, UNTIDY)
    assert (masoc("fmt", path).status, path.read_text("utf-8")) == (0, TIDY)
    assert (masoc("fmt", "--check", path).status, masoc("fmt", path).out) == (0, "")


def test_fmt_keeps_windows_line_ends():
    Path("m.maso").write_bytes(UNTIDY.replace("\n", "\r\n").encode())
    masoc("fmt", "m.maso")
    assert Path("m.maso").read_bytes() == TIDY.replace("\n", "\r\n").encode()


def test_fmt_leaves_a_broken_file_and_goes_on():
    Path("a.maso").write_text("ground  = (")
    Path("b.maso").write_text(UNTIDY, "utf-8")
    done = masoc("fmt", ".")
    assert done.status == 1 and "a.maso:1:" in done.err
    assert (Path("a.maso").read_text(), Path("b.maso").read_text("utf-8")) == ("ground  = (", TIDY)


def test_fmt_filters_standard_input():
    assert subprocess.run([*COMMAND, "fmt", "-"], input=UNTIDY.encode(), capture_output=True).stdout == TIDY.encode()


def test_lsp_without_pygls_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr("masolang.cli.authoring.find_spec", lambda name: None)
    done = masoc("lsp")
    assert done.status == 1 and "[lsp]" in done.err
