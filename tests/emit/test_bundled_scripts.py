"""A script of every bundled model runs, in the two libraries by turns, and `masoc verify` accepts what it prints."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from masolang.cli.app import app

MODELS = sorted((Path(__file__).parents[2] / "models").glob("*/*.maso"))


def masoc(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result.stdout


def verify(model, printed, folder):
    (folder / "answer.json").write_text(printed, encoding="utf-8")
    verdict, answer = json.loads(masoc("verify", model, folder / "answer.json", "--json")), json.loads(printed)
    assert verdict["feasible"]
    assert verdict["value"] == pytest.approx(answer["value"])


@pytest.mark.parametrize("model", MODELS, ids=lambda path: path.stem)
def test_script_prints_an_answer_that_verifies(model, tmp_path, capsys, monkeypatch):
    library = ["cvxpy", "pyomo"][MODELS.index(model) % 2]
    monkeypatch.chdir(tmp_path)
    masoc("compile", model, "--emit", library, "-o", "script.py")
    lines = Path("script.py").read_text(encoding="utf-8").splitlines()
    assert len(lines) < 150
    assert all(len(line) <= 120 or str(model) in line for line in lines)
    runpy.run_path("script.py", run_name="__main__")
    verify(model, capsys.readouterr().out, tmp_path)


def test_script_runs_as_a_program_from_another_folder(tmp_path):
    (model,) = (path for path in MODELS if path.stem == "welfare")
    masoc("compile", model, "--emit", "cvxpy", "-o", tmp_path / "script.py")
    ran = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True)
    verify(model, ran.stdout, tmp_path)
