from pathlib import Path

from masolang.compiler.builtins import BUILTINS
from masolang.editor.reference import reference_page

PAGE = Path(__file__).parents[2] / "docs/functions.md"


def test_the_page_of_functions_and_families_is_current():
    assert PAGE.read_text("utf-8") == reference_page(), "run: python -m masolang.editor.reference > docs/functions.md"


def test_the_page_has_a_row_for_every_built_in():
    rows = [line.split("`")[1].partition("(")[0] for line in reference_page().splitlines() if line.startswith("| `")]
    assert sorted(rows) == sorted(BUILTINS)
