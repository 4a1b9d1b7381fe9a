import csv
import io
import json

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from masolang.data.assignments import assignment_csv, read_assignment, resolve_assignment
from masolang.errors import MasoError
from tests.support.compiling import compiled

PROBLEM = compiled('agents who = {ann, bob}\nground item = {7, "007", é}').problem
RISKY = ["=1+1", "-3", "@a", "+a", "\ta", "007", "1e5", "7.0", "MAR1", "TRUE", "'a", "a;=b", " a", "item", "a\r\nb"]


def listed(sets):
    return [members.tolist() for members in sets]


@settings(derandomize=True, max_examples=60, deadline=None)
@example(RISKY, False)
@example(RISKY, True)
@given(st.lists(st.one_of(st.text(min_size=1), st.sampled_from(RISKY)), min_size=2, max_size=8), st.booleans())
def test_any_names_stay_text_and_read_back(tmp_path_factory, names, as_pairs):
    members = list(zip(names, names[1:], strict=False)) if as_pairs else names
    problem = compiled("agents who\nground item", who=names[:2], item=members).problem
    sets = [np.arange(agent, problem.n, problem.k) for agent in range(problem.k)]
    rows = [(agent, member) for agent, own in enumerate(sets) for member in own]
    text, path = assignment_csv(problem, rows), tmp_path_factory.getbasetemp() / "answer.csv"
    written = [cell for row in list(csv.reader(io.StringIO(text)))[1:] for cell in row]
    assert not any(cell[0] in "=+-@\t\r" or not cell.isprintable() for cell in written)
    assert not set(written) & (set(RISKY) - {"'a", "item"})
    path.write_bytes(text.encode())
    assert listed(read_assignment(path, problem)) == listed(sets)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.json", json.dumps({"format": 1, "assignment": {"ann": ["é", "7"], "bob": []}}).encode()),
        ("a.JSON", json.dumps({"ann": [7.0, "e\u0301"]}).encode("utf-16")),
        ("a.csv", "Plan\r\n\r\nItem;Who\r\né;ann\r\n7;ann\r\n;bob\r\n".encode("cp1252")),
        ("a.csv", "agent,element\nann,7.0\nann,é".encode()),
    ],
)
def test_solution_files(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert listed(read_assignment(tmp_path / name, PROBLEM)) == [[0, 2], []]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.json", '{"status": "infeasible", "assignment": null}', "no assignment"),
        ("a.json", '{"ann": [], "ann": ["7"]}', "twice"),
        ("a.json", '{"anne": []}', "did you mean `ann`"),
        ("a.json", '{"ann": "7"}', "list of members"),
        ("a.json", '{"ann": [{}]}', "cannot be a member"),
        ("a.json", "[", "not valid JSON"),
        ("a.csv", "who,item\nann,07", "row 2"),
        ("a.csv", "ann,7\nbob,007", "header row"),
    ],
)
def test_faulty_solution_files(tmp_path, name, content, words):
    (tmp_path / name).write_text(content)
    with pytest.raises(MasoError, match=words):
        read_assignment(tmp_path / name, PROBLEM)


def test_members_may_be_text_objects_or_lists():
    problem = compiled("ground edge", edge=[(1, 2), (2, 3), (3, 4)]).problem
    assert listed(resolve_assignment({"agent": [["3", "4"], (1, 2), (1, 2)]}, problem)) == [[0, 2]]
    with pytest.raises(MasoError, match=r"did you mean `\(1, 2\)`"):
        resolve_assignment({"agent": [(2, 1)]}, problem)


def test_a_name_cannot_steer_the_terminal():
    with pytest.raises(MasoError) as caught:
        resolve_assignment({"ann": ["\x1b[2J\n\u202e"]}, PROBLEM)
    assert caught.value.diagnostics[0].message.isprintable()
