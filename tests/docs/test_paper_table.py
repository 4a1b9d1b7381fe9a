"""The table from the paper to the code names methods that apply, and tests that exist."""

import re
from pathlib import Path

import pytest

import masolang

ROOT = Path(__file__).parents[2]
TABLE = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8").partition("| result | method | model | test |")[2]
ROWS = re.findall(r"^\| [^|]+ \| (`.+`) \| (.+) \| `(\w+)` \|$", TABLE, re.MULTILINE)


def test_every_row_is_read():
    assert len(ROWS) == TABLE.strip().count("\n") > 0


@pytest.mark.parametrize(("methods", "models", "test"), ROWS)
def test_row(methods, models, test):
    for name in models.split(", "):
        model = masolang.load(ROOT / "models" / name / f"{name}.maso")
        assert all(model.plan(method).guarantee for method in re.findall(r"`(.+?)`", methods))
    assert any(f"def {test}(" in path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
