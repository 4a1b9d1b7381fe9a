import json
from pathlib import Path

import pytest

from tests.support.masoc import masoc


def test_summary_shows_the_answer_and_its_proof():
    done = masoc("solve", "shop.maso")
    rows = [line.split() for line in done.out.splitlines()]
    assert done.status == 0
    assert rows[2:4] == [["status", "optimal"], ["value", "26"]]
    assert ["south", "24", "2", "a,", "b"] in rows
    assert all(word in done.out for word in ("bound", "gap", "found by", "proved by", "max = budget"))
    assert done.out.startswith("Found the best possible answer, with a value of 26.") and "guarantee" not in done.out


def test_json_is_all_that_standard_output_holds():
    answer = masoc("solve", "shop.maso", "--json", "--seed", 7, "-o", "a.json").json
    assert (answer["format"], answer["value"], answer["seed"]) == (1, 26, 7)
    assert answer["assignment"] == {"north": ["c"], "south": ["a", "b"]}
    assert json.loads(Path("a.json").read_text()) == answer


def test_set_data_and_data_dir(shop):
    (shop / "other").mkdir()
    (shop / "other/items.csv").write_text("item,price\na,1\nb,1\nc,1\nd,10\n")
    assert masoc("solve", "shop.maso", "--json", "--set", "budget=1").json["value"] == 16
    assert masoc("solve", "shop.maso", "--json", "--data", "price=other/items.csv").json["value"] == 23
    assert masoc("solve", "shop.maso", "--json", "--data-dir", "other").json["value"] == 23


@pytest.mark.parametrize("file", ["answer.json", "answer.csv", "ANSWER.CSV"])
def test_an_answer_is_read_back_by_verify_and_start(file):
    masoc("solve", "shop.maso", "-o", file)
    verdict = masoc("verify", "shop.maso", file, "--json")
    assert (verdict.status, verdict.json["feasible"], verdict.json["value"]) == (0, True, 26)
    assert masoc("solve", "shop.maso", "--json", "--start", file, "--set", "budget=2").json["value"] == 24


def test_verify_lists_broken_constraints():
    Path("greedy.csv").write_text("shop,item\nsouth,a\nsouth,b\nsouth,c\n")
    done = masoc("verify", "shop.maso", "greedy.csv")
    assert done.status == 3
    assert "line 10" in done.out and "28" in done.out


def test_an_infeasible_model_is_explained_and_writes_no_csv():
    done = masoc("solve", "shop.maso", "--set", "least=4", "-o", "a.csv", "-o", "a.json", "-o", "a.html")
    assert done.status == 3
    assert "line 8" in done.out and "line 9" in done.out
    assert not Path("a.csv").exists() and "no assignment" in done.err
    assert json.loads(Path("a.json").read_text())["assignment"] is None
    assert "line 8" in Path("a.html").read_text()


def test_no_answer_in_time_has_its_own_status():
    sizes = [pow(7, 40 + v, 10**12 + 39) for v in range(60)]  # a subset sum that no construction hits
    Path("sizes.csv").write_text("v,w\n" + "".join(f"{v},{size}\n" for v, size in enumerate(sizes)))
    head = 'ground v from "sizes.csv"\nparam w[v] from "sizes.csv"\n'
    Path("sum.maso").write_text(f"{head}family modular(w) == {sum(sizes[::3])}\nmaximize objective size()")
    done = masoc("solve", "sum.maso", "--time-limit", "1e-9")
    assert done.status == 4
    assert "--time-limit" in done.out


@pytest.mark.parametrize(
    ("options", "status", "complaint"),
    [
        (["-o", "answer.txt"], 2, ".json, .csv or .html"),
        (["-o", "missing/answer.json"], 1, "there is no folder missing"),
        (["-o", "items.csv"], 2, "the model reads"),
        (["--gap", "-1"], 2, "from 0 to 1"),
        (["--gap", "nan"], 2, "from 0 to 1"),
        (["--time-limit", "0"], 2, "positive"),
        (["--threads", "0"], 2, "1 or more"),
        (["--seed", "-1"], 2, "0 or more"),
        (["--method", "lifted-gredy"], 2, "did you mean `lifted-greedy`"),
        (["--set", "budget"], 2, "NAME=VALUE"),
        (["--set", "budget=lots"], 2, "not a finite number"),
        (["--set", "budget=1e999"], 2, "not a finite number"),
        (["--set", "budgt=1"], 1, "did you mean `budget`"),
        (["--data", "price=nowhere.csv"], 1, "nowhere.csv"),
        (["--start", "nowhere.json"], 1, "nowhere.json"),
        (["--raw", "--start", "a.json"], 2, "cannot use --start"),
        (["--no-such-option"], 2, "No such option"),
    ],
)
def test_bad_options_are_refused_before_solving(options, status, complaint, monkeypatch):
    monkeypatch.setattr("masolang.cluster.solving.answer", lambda *_: pytest.fail("it went on to solve"))
    done = masoc("solve", "shop.maso", *options)
    assert (done.status, done.out) == (status, "")
    assert complaint in done.complaint


def test_a_method_that_does_not_apply_gives_its_reason():
    done = masoc("solve", "shop.maso", "--method", "k-split")
    assert done.status == 1 and "can only minimize" in done.err


def test_scheduler_without_dask_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr("masolang.cli.solving.find_spec", lambda name: None)
    done = masoc("solve", "shop.maso", "--scheduler", "local")
    assert done.status == 1 and "[dask]" in done.err


def test_names_stay_plain_text():
    Path("items.csv").write_text('item,price\n[bold]a[/bold],8\n"\x1b[31mb",4\n:smile:,2\n')
    shown = masoc("solve", "shop.maso").out
    assert "[bold]a[/bold]" in shown and ":smile:" in shown
    assert "\x1b" not in shown and "\\x1b[31mb" in shown


def test_the_summary_stays_short_for_a_large_answer():
    Path("big.maso").write_text(
        "agents team = 1..100\nground job = 1..3000\ncapacity cardinality(max = 30)\nmaximize objective modular(1)"
    )
    shown = masoc("solve", "big.maso", "--method", "lifted-greedy", "--raw").out
    assert "88 more agents" in shown
    assert len(shown) < 4000


def test_solve_says_how_doubtful_data_was_read(tmp_path):
    (tmp_path / "p.csv").write_text("item;price\na;1,234\n")
    model = tmp_path / "m.maso"
    model.write_text('ground item from "p.csv"\nparam price[item] from "p.csv"\nmaximize objective modular(price)\n')
    done = masoc("solve", model, "--json")
    assert (done.status, "`1,234` is read as 1.234" in done.err) == (0, True)
