"""Questions about an answer, on shop.maso: south takes a and b, north takes c, and that is worth 26."""

import csv
import json
from pathlib import Path

import pytest

from tests.support.masoc import masoc


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.fixture
def answer():
    Path("answer.csv").write_text("shop,item\nsouth,a\nsouth,b\nnorth,c\n")
    return "answer.csv"


def test_ranked_in_the_summary_the_json_and_the_csv():
    done = masoc("solve", "shop.maso", "--ranked", "-o", "ranked.csv", "-o", "ranked.json")
    assert "1 +16 16 south a 2 +8 24 south b 3 +2 26 north c" in " ".join(done.out.split())
    assert [(row["item"], row["rank"], float(row["gain"])) for row in rows("ranked.csv")][-1] == ("c", "3", 2)
    first = json.loads(Path("ranked.json").read_text())["ranking"][0]
    assert first == {"agent": "south", "element": "a", "gain": 16}
    assert {masoc("verify", "shop.maso", f"ranked.{kind}", "--json").json["value"] for kind in ("csv", "json")} == {26}
    assert "ranking" not in masoc("solve", "shop.maso", "--json", "-o", "plain.csv").json
    assert list(rows("plain.csv")[0]) == ["shop", "item"]


def test_alternatives_are_listed_best_first():
    done = masoc("solve", "shop.maso", "--alternatives", 3, "--distance", 2, "--gap", 0, "--json", "-o", "all.csv").json
    assert (done["value"], [each["value"] for each in done["alternatives"]]) == (26, [26, 25, 24])
    assert {row["alternative"] for row in rows("all.csv")} == {"1", "2", "3"}
    assert "holds several alternatives" in masoc("verify", "shop.maso", "all.csv").err
    assert "c is taken from north; d goes to north" in masoc("solve", "shop.maso", "--alternatives", 2, "--gap", 0).out


def test_max_changes_and_a_name_that_is_gone():
    Path("old.csv").write_text("shop,item\nnorth,a\nsouth,b\nsouth,z\n")
    done = masoc("solve", "shop.maso", "--start", "old.csv", "--max-changes", 2, "--gap", 0)
    assert "value of 24" in done.out and "2 changes from the start\n  a moves from north to south" in done.out
    assert "no longer has them: item `z`" in done.out


@pytest.mark.parametrize(
    ("question", "loss", "words"),
    [(["d"], 1, "worse by 1"), (["a"], 13, "south loses a"), (["a", "north"], 6, "north gets a")],
)
def test_why_reverses_the_choice(answer, question, loss, words):
    found = masoc("why", "shop.maso", answer, *question, "--gap", 0, "--json", "-o", "other.csv").json
    assert (found["loss"], found["least_loss"]) == (loss, pytest.approx(loss))
    assert masoc("verify", "shop.maso", "other.csv", "--json").json["value"] == 26 - loss
    assert words in masoc("why", "shop.maso", answer, *question, "--gap", 0).out


def test_why_names_what_forbids_a_choice_and_the_nearest_spelling(answer):
    Path("shop.maso").write_text(Path("shop.maso").read_text() + "family allow(price > 1)\n")
    done = masoc("why", "shop.maso", answer, "d")
    assert done.status == 3 and "`allow(price > 1)` (line 12)" in done.out
    assert "did you mean `north`?" in masoc("why", "shop.maso", answer, "a", "nort").err


def test_quick_effort_says_how_to_do_better():
    Path("cut.maso").write_text("ground v = 1..9\nparam w[v, v] = 1\nmaximize objective cut(w)")
    done = masoc("solve", "cut.maso", "--effort", "quick")
    assert done.status == 0 and "leave out --effort quick" in done.out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--max-changes", 1], "give --start"),
        (["--distance", 2], "needs --alternatives"),
        (["--alternatives", 0], "--alternatives"),
        (["--effort", "hard"], '"quick" or "normal"'),
        (["--effort", "quick", "--gap", 0], "cannot promise"),
    ],
)
def test_wrong_usage(options, words):
    done = masoc("solve", "shop.maso", *options)
    assert done.status == 2 and words in done.complaint


def test_verify_an_assignment_at_which_a_term_is_infinite():
    Path("near.maso").write_text(
        "ground v = {a}\nset t = {x}\nparam d[v, t] = 2\nminimize objective max(nearest(d), over = t)"
    )
    Path("none.json").write_text('{"agent": []}')
    done = masoc("verify", "near.maso", "none.json", "--json")
    assert (done.status, done.json["value"], done.json["breakdown"][0]["values"]) == (3, None, {"x": None})
    assert "is infinite" in masoc("verify", "near.maso", "none.json").out
