import csv
import gzip
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from masolang.data import text_table
from masolang.errors import MasoError
from tests.support.compiling import cells, compiled, refusal, warned

MODEL = 'ground item from "t.csv"\nparam price[item] from "t.csv"'
CLEAN = "item,price\nMüsli,1234.5\n007,2\nNA,-0.25\n1e5,7\n"
PRICES = {"Müsli": 1234.5, "007": 2, "NA": -0.25, "1e5": 7}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(params=["small", "large"])
def saved(request, tmp_path, monkeypatch):
    """Saves t.csv, to be read as a small file or, through Polars, as a large one."""
    if request.param == "large":
        monkeypatch.setattr(text_table, "WORTH_POLARS", 0)

    def save(content):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path

    return save


HABITS = {
    "clean": CLEAN,
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "grouped by points": EUROPEAN.replace("1234", "1.234"),
    "grouped by spaces": EUROPEAN.replace("1234", "1\u202f234"),
    "grouped by commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "currency": CLEAN.replace("1234.5", '"$1,234.50"').replace("-0.25", "($0.25)"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "headers": CLEAN.replace("item,price", " ITEM , Price "),
    "padding": CLEAN.replace(",", " , "),
    "quotes": CLEAN.replace("Müsli,", '"Müsli",').replace(",2", ', "2"'),
    "title": "Prices, spring\n" + CLEAN,
    "title that names a column": "Item\nExported,today\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "trailing columns": CLEAN.replace("\n", ",,\n"),
    "trailing commas in the rows": CLEAN.replace("\n", ",\n").replace("price,", "price"),
    "joined files": CLEAN + CLEAN,
    "no last line end": CLEAN.rstrip(),
}


@pytest.mark.parametrize("habit", HABITS)
def test_a_spreadsheets_habits_change_nothing(saved, habit):
    assert list(cells(compiled(MODEL, saved(HABITS[habit])).tables["price"]).items()) == list(PRICES.items())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("item;price\na;1.234\nb;5", ["ambiguous", "row 2", "1.234"]),
        ("item\tprice\na\t1,234", ["ambiguous"]),
        ('item,price\na,"1,234"\nb,5', ["ambiguous", "row 2"]),
        ("item\tprice\na\t1.200\nb\t35", ["ambiguous"]),
        ("item;price\na;1,5\nb;2.5", ["decimal mark", "row 3"]),
        ("item,price\na,$1\nb,€2", ["same unit", "row 3"]),
        ("item,price\n\na,1\nb,inf", ["row 4", "`price`", "price[b]", "finite", "default inf"]),
        ("item,price\na,1_0", ["1_0"]),
        ("item,price\n" + "".join(f"m{i},x\n" for i in range(9)), ["row 2", "5 more"]),
        ("item,price\na,1\nb,2\na,3", ["price[a]", "row 2", "row 4"]),
        ("item,price\na,\nb,1", ["price[a]", "default"]),
        ("item,price\n,1\nb,1", ["blank", "row 2"]),
        ("item,price\na,1,5\nb,2", ["row 2", "more cells"]),
        ('item,price\n"a,1\nb,2', ["quote", "row 2"]),
        ('item,price\n"a,1\n"b",2', ["quote", "line 2"]),
        ("item,price,price\na,1,2", ["ambiguous", "2 and 3"]),
        ("item,prize\na,1", ["did you mean `prize`"]),
        ("item,price\na,1\nb,2\nTotal,3", ["row 4", "adds up"]),
        ("name,kind\na,b\nc,d\ne,item\nf,g", ["no column `item`"]),
        ("item,price\né,1\n".encode() + b"\xe9,2", ["line 3", "UTF-8"]),
        ("item,price\nМосква,1".encode("cp1251"), ["line 2", "code page"]),
        (b"", ["empty"]),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], ["damaged"]),
    ],
    ids=lambda each: str(each)[:30],
)
def test_what_is_wrong_or_ambiguous_is_refused(saved, content, words):
    message = refusal(MODEL, saved(content))
    assert all(word in message for word in ["t.csv", *words]), message


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("item,price\na,1.234", {"a": 1.234}),
        ("item\tprice\na\t1.200\nb\t3.125", {"a": 1.2, "b": 3.125}),
        ("item;price\na;1.234\nb;0.5", {"a": 1.234, "b": 0.5}),
        ("item;price;x\na;1.234;2,5", {"a": 1234}),
        ("item,price\na,12%", {"a": 0.12}),
        ("item,price\n7.0,1\n8.0,2", {"7": 1, "8": 2}),
        ("item,price\n7.0,1\n7,2", {"7.0": 1, "7": 2}),
        ("item,price\na,1\na,1.0", {"a": 1}),
        ('item,price\n"a,""b""\nc",1\n5" disk,2', {'a,"b"\nc': 1, '5" disk': 2}),
    ],
)
def test_what_the_file_settles(saved, content, expected):
    assert cells(compiled(MODEL, saved(content)).tables["price"]) == expected


def test_a_reading_that_rests_on_the_separator_is_reported(saved):
    model = compiled(MODEL, saved("item;price\na;1,234"))
    assert cells(model.tables["price"]) == {"a": 1.234}
    assert "`1,234` is read as 1.234" in warned(model)


def test_a_single_column_keeps_commas_and_its_own_name(saved):
    model = compiled('ground item from "t.csv"', saved("item\nWashington, D.C.\nitem\nb\n"))
    assert list(model.problem.ground.labels) == ["Washington, D.C.", "item", "b"]


@pytest.mark.parametrize(
    ("condition", "members"),
    [
        ('region == "EU"', "ab"),
        ("region != EU or year == 2020", "ac"),
        ('region == "EU" and not (year == 2020)', "b"),
        ("year >= first", "bc"),
        ('"in stock" == true', "ac"),
    ],
)
def test_where(saved, condition, members):
    folder = saved("item,region,year,in stock\na,EU,2020,yes\nb,EU,2021,no\nc,US,2022,1\n")
    model = compiled(f'param first = 2021\nground item from "t.csv" where {condition}', folder)
    assert "".join(model.problem.ground.labels) == members


def test_where_reports_near_misses(saved):
    folder = saved("item,region\na,EU\nb,eu\n")
    assert "also has `eu`" in warned(compiled('ground item from "t.csv" where region == "EU"', folder))
    assert "did you mean" in refusal('ground item from "t.csv" where region == "EUR"', folder)


def test_wide_tables_flags_and_tuples(saved):
    wide = compiled('set f = {x, y}\nparam p[item, f] from "t.csv" wide default 9', saved(",Y,x\na,1,\nb,0,2\nc,0,0"))
    assert cells(wide.tables["p"]) == {("a", "y"): 1, ("a", "x"): 9, ("b", "x"): 2}
    flags = compiled('relation vip[item] from "t.csv"', saved("item,vip\na,Yes\nb,0\nc,\n"))
    assert cells(flags.tables["vip"]) == {"a": 1}
    folder = saved("u,v,km\nx,y,4\ny,x,5\n")
    roads = compiled('ground road from "t.csv" (u, v)\nparam km[road] from "t.csv"', folder)
    assert cells(roads.tables["km"]) == {("x", "y"): 4, ("y", "x"): 5}
    assert "must be listed" in refusal('ground u\nrelation r[u, u] from "t.csv"', folder)


def test_a_set_with_no_source_gathers_members_in_order_of_mention(saved):
    model = compiled(
        'ground n\nrelation e[n, n] from "t.csv" (u, v)\nparam w[n] = {z: 1} default 0', saved("u,v\nq,p\nr,q")
    )
    assert list(model.problem.ground.labels) == ["q", "p", "r", "z"]


PIECES = [
    b"item",
    b"price",
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b'"',
    b"1",
    b".",
    b"a",
    b" ",
    b"\xff",
    b"\xc3\xa9",
    b"sep=",
]


@pytest.mark.parametrize("threshold", [0, 10**9])
@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.sampled_from([b"", b"item,price\n"]), st.one_of(st.binary(), st.lists(st.sampled_from(PIECES)).map(b"".join)))
def test_any_bytes_give_a_table_or_a_maso_error(tmp_path_factory, threshold, head, body):
    folder = tmp_path_factory.getbasetemp()
    (folder / "t.csv").write_bytes(head + body)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_table, "WORTH_POLARS", threshold)
        try:
            model = compiled(MODEL, folder)
        except MasoError as error:
            assert error.line
        else:
            assert model.tables["price"].shape == (model.problem.n,)


@pytest.mark.parametrize("cell", ['"' + "1.5 2.5," * 20_000 + '"', "x" * 160_000], ids=["quoted", "bare"])
def test_a_long_cell_is_ordinary(saved, cell):
    limit = csv.field_size_limit()
    model = compiled(MODEL, saved(f"item,shape,price\na,{cell},2\n\nb,{cell},3\n"))
    assert cells(model.tables["price"]) == {"a": 2, "b": 3}
    assert csv.field_size_limit() == limit
