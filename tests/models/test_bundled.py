import pytest

from masolang.resources import bundled
from tests.support.masoc import MODELS, masoc


@pytest.mark.parametrize("name", MODELS)
def test_solves_and_verifies(name, tmp_path):
    checked = masoc("check", MODELS[name], "--json").json
    assert checked["valid"] and checked["diagnostics"] == []

    solved = masoc("solve", MODELS[name], "--json", "-o", tmp_path / "answer.csv")
    assert solved.status == 0 and solved.json["gap"] < 0.25

    verified = masoc("verify", MODELS[name], tmp_path / "answer.csv", "--json").json
    assert verified["feasible"] and verified["value"] == pytest.approx(solved.json["value"])


@pytest.mark.parametrize("name", MODELS)
def test_tells_its_story_and_where_its_data_is_from(name):
    text = MODELS[name].read_text("utf-8")
    assert MODELS[name].parent.name == name
    assert text.startswith("# ") and "synthetic" in text


def test_all_are_formatted():
    assert masoc("fmt", "--check", bundled("models")).status == 0
