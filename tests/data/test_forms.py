"""Files as they are published: with no header, spaced, wide, as JSON or as Matrix Market."""

import gzip
import io
import json
import random

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xlsxwriter
from scipy import sparse

from masolang.data import text_table
from masolang.errors import MasoError
from tests.support.compiling import cells, compiled, refusal, warned

EDGES = 'ground node\nrelation edge[node, node] from "g.txt" '
WEIGHTS = 'ground node\nparam w[node, node] from "g.txt" headerless default 0'


@pytest.fixture(params=["small", "large"])
def saved(request, tmp_path, monkeypatch):
    """Saves a file, to be read as a small one or, through Polars, as a large one."""
    if request.param == "large":
        monkeypatch.setattr(text_table, "WORTH_POLARS", 0)

    def save(content, name="g.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path

    return save


@pytest.mark.parametrize(
    "text",
    [
        "1,2,0.5\n2,3,4\n",
        "1;2;0,5\n2;3;4,0\n",
        "1\t2\t0.5\r\n2\t3\t4",
        "1 2 0,5\n2 3 4,0\n",
        "1 2\t0.5\n2 3\t4\n",
        "1,2,0.5\n2,3,4\n1,3\n2,1\n3,1\n",
        "1, 2, 0.5\n2, 3, 4\n",
        '# A "graph, made up\n\n% u v w\n   1   2 0.5  \n\n\t2\t 3  4\n\n',
        '"1" "2"  0.5\n2 3 4\n',
        "\ufeff1|2|0.5|x\n2|3|4|y\n",
        gzip.compress(b"#\n" * 300 + b"1 2 0.5\n2 3 4\n"),
    ],
    ids=lambda text: repr(text)[:20] if isinstance(text, str) else "gzip",
)
def test_a_headerless_file_keeps_its_first_row(saved, text):
    assert cells(compiled(WEIGHTS, saved(text)).tables["w"]) == {("1", "2"): 0.5, ("2", "3"): 4}


def test_positions_choose_columns(saved):
    folder = saved("1 2 x 5\n1 2 x 5\n007 2 y 6\n")
    model = compiled(WEIGHTS.replace("headerless", 'headerless (2, 1, 4) where 3 != "z"'), folder)
    assert cells(model.tables["w"]) == {("2", "1"): 5, ("2", "007"): 6}
    assert list(compiled('ground v from "g.txt" headerless (3)', folder).problem.ground.labels) == ["x", "y"]
    assert "needs 5 columns" in refusal(EDGES + "headerless (1, 5)", folder)
    assert "count the columns from 1" in refusal(EDGES + "headerless (0, 1)", folder)
    wide = compiled('set f = {p, q}\nparam x[item, f] from "g.txt" headerless wide default 9', saved("a,1,2,\nb,,3,\n"))
    assert wide.tables["x"].dense().tolist() == [[1, 2], [9, 3], [9, 9]]


@pytest.mark.parametrize(
    ("text", "members"),
    [
        ("New York\nParis\nRome\n", ["New York", "Paris", "Rome"]),
        ("tea 2\njam 3\n", ["tea", "jam"]),
        ("sep=,\nA B\n", ["A B"]),
    ],
)
def test_a_headerless_set(saved, text, members):
    assert list(compiled('ground v from "g.txt" headerless', saved(text)).problem.ground.labels) == members


@pytest.mark.parametrize(
    ("text", "clauses", "words"),
    [
        ("1\t2\n2\t3\n", "(1, 2)", ["`headerless (1, 2)`", '`("1", "2")`']),
        ("# edges\n0 1\n1 2\n", "(0, 1)", ["`headerless (1, 2)`", '`("0", "1")`']),
        ("10,11\n10,12\n", "", ["headerless"]),
        ("ann,bob\nbob,cy\n", "", ["(ann, bob)", "headerless"]),
        ("a b 1\nb c 0\n", "headerless", ["`headerless (1, 2)`", "`headerless (1, 2, 3)`"]),
        ("# edges\n1 2\n2 3 4\n3 4\n", "headerless", ["row 3", "3 cells"]),
        ("1 2\n3\n3 4\n", "headerless", ["row 2", "1 cell"]),
        ("1,2\n2,3,4\n3,4\n", "headerless", ["row 2", "more cells"]),
        ("1 2\n# end\n", "headerless", ["row 2", "comment"]),
        ("#a,b\nc,d\n#e,f\n", "headerless", ["row 3", "quotes"]),
        ("a,b;c\nd,e;f\n", "headerless", ["`sep=,`", "`sep=;`"]),
        ("# nothing\n", "headerless", ["empty"]),
    ],
)
def test_nothing_is_guessed(saved, text, clauses, words):
    message = refusal(EDGES + clauses, saved(text))
    assert all(word in message for word in words), message


def test_what_may_be_a_header_is_pointed_out(saved):
    assert "two ways" in refusal('ground v from "g.txt" headerless', saved("New York\nSan Diego\n"))
    assert "looks like a header" in warned(compiled(EDGES + "headerless", saved("u,v\n1,2\n2,3\n")))
    assert "`bob` is also a member" in warned(compiled(EDGES + "(ann, bob)", saved("ann bob\nbob cy\n")))
    from_pandas = compiled(EDGES + "(0, 1)", saved("0,1\n5,6\n"))
    assert cells(from_pandas.tables["edge"]) == {("5", "6"): 1} and "headerless (1, 2)" in warned(from_pandas)


@pytest.mark.parametrize(
    "top", ["u   v\n", "% made up\n%\n u v\n", "# Nodes: 3\n# u\tv\n", "%u v\n", "#,,\n" * 9 + "u v\n"]
)
def test_a_header_may_be_spaced_or_under_comments(saved, top):
    assert cells(compiled(EDGES + "(u, v)", saved(top + "1 2\n2  3\n")).tables["edge"]) == {
        ("1", "2"): 1,
        ("2", "3"): 1,
    }


def test_headerless_applies_to_any_table(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "g.xlsx") as book:
        book.add_worksheet().write_row(1, 0, [1, 2, 0.5])
    (tmp_path / "g.json").write_text("[[1, 2, 0.5]]")
    (tmp_path / "out.graph").write_text("1 2 0.5")
    for given in (*(tmp_path / name for name in ("g.xlsx", "g.json", "out.graph")), pd.DataFrame([[1, 2, 0.5]])):
        assert cells(compiled(WEIGHTS, w=given).tables["w"]) == {("1", "2"): 0.5}


SURVEY = "person,weight,age group,mint,plum,fig\n1,2,18-30,1,,\n2,1.5,31-50,yes,Plum,\n3,3,31-50,,Plum,\n"
LIKES = 'set person\nrelation likes[person, flavour] from "g.txt" wide '


def test_wide_skips_columns_and_reads_tick_boxes(saved):
    expected = {("1", "mint"): 1, ("2", "mint"): 1, ("2", "plum"): 1, ("3", "plum"): 1}
    for head, clause in (
        ("ground flavour\n", 'except (weight, "age group")'),
        ("ground flavour = {plum, mint}\n", "only"),
    ):
        assert cells(compiled(head + LIKES + clause, saved(SURVEY)).tables["likes"]) == expected
    assert "no source of its own" in refusal(f"ground flavour\n{LIKES}only", saved(SURVEY))
    assert "did you mean `weight`" in refusal(f"ground flavour\n{LIKES}except (wieght)", saved(SURVEY))
    assert "no column for `mnit`" in warned(compiled(f"ground flavour = {{plum, mnit}}\n{LIKES}only", saved(SURVEY)))
    assert "`2` (row 2" in refusal(f"ground flavour\n{LIKES}", saved("person,a\n1,2\n2,\n"))
    assert "every row has `UK`" in warned(compiled(f"ground flavour\n{LIKES}", saved("person,a\n" + "1,UK\n" * 4)))
    assert "counts as a tick" in warned(compiled(f"ground flavour\n{LIKES}", saved("person,a\n1,N/A\n2,\n")))


PRICES = 'ground item from "t.json"\nparam price[item] from "t.json" default 9'


@pytest.mark.parametrize(
    "text",
    [
        '[{"item": "a", "price": 1.5}, {"price": null, "item": 7}]',
        '[{"item": "a", "price": "1.5", "x": {"y": ["[\\"["]}}, {"item": 7, "z": 1}]',
        '{"item": "a", "price": 1.5}\r\n\r\n{"item": 7.0}\r\n',
        '{"item": "a", "x": 1}\n{"item": "a", "price": 1.5}\n{"item": 7, "x": 1}',
    ],
)
def test_json_records(saved, text):
    assert cells(compiled(PRICES, saved(text, "t.json")).tables["price"]) == {"a": 1.5, "7": 9}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[{"item": "a", "price": 1},\n]', "line 2"),
        ('[{"item": "a", "price": 1, "price": 2}]', "`price` twice"),
        ('[{"item": ["a", "b"], "price": 1}]', "not one member"),
        ('[{"item": "a", "price": NaN}]', "not a finite number"),
        ('[{"item": "\\ud800", "price": 1}]', "not valid JSON"),
        ('{"data": [{"item": "a", "price": 1}]}', "under `data`"),
        ("[1, 2]", "not a record"),
        ("[]", "empty"),
        ("[" * 200_000, "MASOLANG_MAX_NESTING"),
    ],
    ids=lambda each: each[:25],
)
def test_json_that_is_no_table(saved, text, words):
    assert words in refusal(PRICES, saved(text, "t.json"))


MATRIX = 'ground v = 1..3\nparam w[v, v] from "m.mtx"'
BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
def test_matrix_market_as_scipy_writes_it(tmp_path, form, symmetry):
    lower = np.array([[0, 0, 0], [2.5, 0, 0], [0, 1e-30, 0]])
    matrix = lower + {"general": 0, "symmetric": 1, "skew-symmetric": -1}[symmetry] * lower.T
    scipy.io.mmwrite(tmp_path / "m.mtx", form(matrix), symmetry=symmetry)
    assert compiled(MATRIX, tmp_path).tables["w"].dense().tolist() == matrix.tolist()


def test_matrix_market_entries(tmp_path):
    (tmp_path / "m.mtx").write_text(BANNER.replace("real", "integer") + "3 3 3\n1 2 0\n1 3 +1.5D+1\n1 3 15")
    assert compiled(MATRIX + " default inf", tmp_path).tables["w"].dense()[0].tolist() == [np.inf, 0, 15]
    (tmp_path / "m.mtx").write_text(BANNER.replace("real", "pattern") + "3 1 1\n2 1\n")
    assert cells(compiled('relation r[item] from "m.mtx"', tmp_path).tables["r"]) == {"b": 1}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BANNER + "3 3 1000000000000\n1 1 1\n", "MASOLANG_MAX_SPARSE_ENTRIES"),
        (BANNER + "3 3 200000000\n1 1 1\n", "promises"),
        (BANNER + "1000000000000 1000000000000 1\n1 1 1\n", "MASOLANG_MAX_RANGE"),
        (BANNER.replace("coordinate", "array") + "1000000 1000000\n1\n", "MASOLANG_MAX_DENSE_CELLS"),
        (BANNER + "% note\n3 3 1\n1 1 3,5\n", "line 4"),
        (BANNER + "% note\n3 3 1\n4 1 3\n", "Line 4"),
        (BANNER + "3 3 1\n1 1 3\n2 2 3\n", "damaged"),
        (BANNER + "3 3 2\n1 1 3\n1 1 4\n", "two different values"),
        (BANNER + "4 4 1\n1 1 3\n", "4 positions"),
        (BANNER.replace("real", "complex") + "3 3 1\n1 1 3 1\n", "real numbers"),
        ("1 1 3\n", "not a Matrix Market file"),
    ],
    ids=lambda each: each[-22:],
)
def test_matrix_market_that_breaks_its_header(tmp_path, text, words):
    (tmp_path / "m.mtx").write_text(text)
    assert words in refusal(MATRIX, tmp_path)


def written(rng, names, matrix):
    """The matrix in a random form: a file's name, its bytes, and the clauses that read it."""
    rows = [(names[u], names[v], matrix[u, v].item()) for u, v in zip(*np.nonzero(matrix), strict=True)]
    rng.shuffle(rows)
    separator = rng.choice([",", ";", "\t", "|", " ", "   ", " \t"])

    def text(lines):
        quoted = ([f'"{cell}"' if " " in str(cell) else str(cell) for cell in line] for line in lines)
        return rng.choice(["", "# made up\n", "% a, b\n%\n"]) + "\n".join(map(separator.join, quoted))

    records = [dict(zip("uvw", row, strict=True)) for row in rows]
    grid = [[name, "note", *row] for name, row in zip(names, matrix.tolist(), strict=True)]
    stream = io.BytesIO()
    scipy.io.mmwrite(stream, rng.choice([np.asarray, sparse.coo_array])(matrix))
    name, content, clauses = rng.choice(
        [
            ("t.txt", text(rows), "headerless"),
            ("t.txt", text((w, u, v) for u, v, w in rows), "headerless (2, 3, 1)"),
            ("t.txt", text(["uvw", *rows]), "(u, v, w)"),
            ("t.txt", text(grid), "headerless wide except (2)"),
            ("t.txt", text([["u", "x", *names], *grid]), rng.choice(["(u) wide except (x)", "(u) wide only"])),
            ("t.json", json.dumps(records, indent=rng.choice([None, 1]), ensure_ascii=False), "(u, v, w)"),
            ("t.jsonl", "\n".join(map(json.dumps, records)), "(u, v, w)"),
            ("t.mtx", stream.getvalue().decode(), ""),
        ]
    )
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1250"])
    raw = content.replace("\n", rng.choice(["\n", "\r\n", " \n", "\n\n"])).encode(encoding)
    clauses = 'encoding "cp1250" ' * (encoding == "cp1250") + clauses
    return (f"{name}.gz", gzip.compress(raw), clauses) if rng.random() < 0.2 else (name, raw, clauses)


@pytest.mark.parametrize("threshold", [0, 10**9])
def test_random_tables_are_read_back_and_damaged_ones_give_an_error_with_a_place(tmp_path, monkeypatch, threshold):
    monkeypatch.setattr(text_table, "WORTH_POLARS", threshold)
    for seed in range(45):
        rng = random.Random(seed + threshold)
        names = rng.sample(["1", "2", "007", "Łódź", "New York", "NA", "ann", "-3"], rng.randint(2, 4))
        numbers = [0, 1, 0.25, 1e-17, -123456.5, 3e15]
        matrix = np.array([[rng.choice(numbers) for _ in names] for _ in names]) + 7.5 * np.eye(len(names))
        name, raw, clauses = written(rng, names, matrix)
        model = f'ground n = {{{json.dumps(names)[1:-1]}}}\nparam w[n, n] from "{name}" {clauses} default 0'
        (tmp_path / name).write_bytes(raw)
        assert compiled(model, tmp_path).tables["w"].dense().tolist() == matrix.tolist(), (raw, clauses)
        for _ in range(2):
            at = rng.randrange(len(raw))
            damage = rng.choice([b"", b'"', b"\n", b"\xff", b",", b" ", b"{", b"9" * 30, b"\0", b"#"])
            (tmp_path / name).write_bytes(raw[:at] + damage + raw[at + rng.choice([0, 1, 5, len(raw)]) :])
            try:
                assert compiled(model, tmp_path).tables["w"].shape == matrix.shape
            except MasoError as error:
                assert error.line == 2
