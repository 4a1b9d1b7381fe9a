import sys

import pytest

import masolang

InteractiveShell = pytest.importorskip("IPython.core.interactiveshell").InteractiveShell

BODY = """\
ground item
param price[item]
param budget = 1
family cardinality(max = budget)
maximize objective modular(price)
"""


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # IPython replaces it
    shell = InteractiveShell.instance()
    shell.run_cell("%load_ext masolang\nprice = {'<b>a': 3, 'b': 2}\nbudget = 2").raise_error()
    yield shell
    InteractiveShell.clear_instance()


def test_the_magic_takes_unsourced_data_from_variables(shell):
    model = shell.run_cell(f"%%maso picker\n{BODY}").result
    assert isinstance(model, masolang.Model) and shell.user_ns["picker"] is model
    assert model.solve().assignment == {"agent": ["<b>a"]}  # the model's own budget stands


def test_the_magic_line_binds_any_declaration(shell):
    shell.run_cell("costs = {'x': 5, 'y': 4}")
    assert shell.run_cell(f"%%maso budget=budget price=costs\n{BODY}").result.solve().value == 9


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (f"%%maso\n{BODY.replace('(price)', '(prise)')}", ":6:28: error"),
        (f"%%maso price=prices\n{BODY}", "did you mean `price`"),
        (f"%%maso one two\n{BODY}", "NAME=VARIABLE"),
    ],
)
def test_an_error_shows_with_no_traceback(shell, capsys, cell, message):
    assert isinstance(shell.run_cell(cell).error_in_exec, masolang.MasoError)
    shown = capsys.readouterr().out
    assert message in shown and "Traceback" not in shown


@pytest.mark.parametrize(
    ("expression", "shown"),
    [
        ("m", "cardinality"),
        ("m.plan()", "Why not another route?"),
        ("m.solve()", "&lt;b&gt;a"),
        ("m.sweep(budget=[1, 2])", "<svg"),
    ],
)
def test_objects_display_as_html(shell, expression, shown):
    shell.run_cell(f"%%maso m\n{BODY}")
    html = shell.display_formatter.format(shell.run_cell(expression).result)[0]["text/html"]
    assert shown in html and "<b>a" not in html
