import re
import zipfile

import pandas as pd
import pytest
import xlsxwriter

from tests.support.compiling import cells, compiled, refusal, warned

MODEL = 'param w[item] from "b.xlsx" default 0'


def save(folder, cell, rewrite=lambda xml: xml):
    """A workbook as a spreadsheet saves it, with this XML for the cell B3."""
    with xlsxwriter.Workbook(folder / "plain.xlsx") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([("item", "w"), ("a", 2), ("b", 777)]):
            sheet.write_row(at, 0, row)
    with zipfile.ZipFile(folder / "plain.xlsx") as plain, zipfile.ZipFile(folder / "b.xlsx", "w") as edited:
        for name in plain.namelist():
            xml = re.sub(r'<c r="B3".*?</c>', cell, plain.read(name).decode()).replace(' fullCalcOnLoad="1"', "")
            edited.writestr(name, rewrite(xml) if "worksheets" in name else xml)
    return folder


SPELLINGS = {
    "plain": lambda xml: xml,
    "single quotes": lambda xml: xml.replace('"', "'"),
    "no addresses": lambda xml: re.sub(r' r="\w+"', "", xml),
    "prefixed": lambda xml: re.sub(r"<(/?)(\w)", r"<\1x:\2", xml).replace("xmlns=", "xmlns:x="),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ('<c t="e" r="B3">\n <f>1/0</f>\n <v>#DIV/0!</v>\n</c>', "failed"),
        ('<c r="B3" t="e"><f t="shared" si="0"/><v>#SPILL!</v></c>', "failed"),
        ('<c r="B3"><f t="shared" si="0"/></c>', "worked out"),
        ('<c r="B3"><f>B2*2</f><v /></c>', "worked out"),
        ('<c r="B3" t="str"><f>B2*2</f></c>', "worked out"),
    ],
)
def test_a_formula_with_no_value_is_named_however_it_is_written(tmp_path, cell, cause, spelling):
    message = refusal(MODEL, save(tmp_path, cell, SPELLINGS[spelling]))
    assert "cell B3" in message and cause in message


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ('<c r="B3"><f>B2*2</f><v>4</v></c>', 4),
        ('<c r="B3"><f>B2-2</f><v>0</v></c>', 0),
        ('<c r="B3" t="str"><f>""</f><v></v></c>', 9),
    ],
)
def test_a_result_that_a_spreadsheet_saved_is_read(tmp_path, cell, value):
    model = compiled(MODEL.replace("default 0", "default 9"), save(tmp_path, cell))
    assert model.tables["w"].dense().tolist() == [2, value, 9]


def test_the_zero_that_a_library_writes_for_a_formula_is_not_a_value(tmp_path):
    frame = pd.DataFrame({"item": ["a", "b"], "w": [2, "=B2*2"], "name": ["a", '="b"'], "x": [1, 0]})
    frame.to_excel(tmp_path / "b.xlsx", index=False, engine="xlsxwriter")
    assert "cell B3: `=B2*2` is a formula that no spreadsheet" in refusal(MODEL, tmp_path)
    assert "cell C3" in refusal('set name from "b.xlsx"', tmp_path)
    assert cells(compiled('param x[item] from "b.xlsx" default 0', tmp_path).tables["x"]) == {"a": 1}
    assert cells(compiled('param w[item] from "b.xlsx" where x == 1 default 0', tmp_path).tables["w"]) == {"a": 2}


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_an_array_formula_covers_its_range(tmp_path, mode):
    with xlsxwriter.Workbook(tmp_path / "b.xlsx") as book:
        book.set_calc_mode(mode)
        sheet = book.add_worksheet()
        for at, row in enumerate([("item", "w"), ("a",), ("b",)]):
            sheet.write_row(at, 0, row)
        sheet.write_array_formula("B2:B3", "{=ROW(A2:A3)}")
    assert "cell B3" in refusal('param w[item] from "b.xlsx" where item == "b" default 0', tmp_path)


def test_where_warns_of_a_failed_cell_that_it_passes_over(tmp_path):
    folder = save(tmp_path, '<c r="B3" t="e"><v>#N/A</v></c>')
    assert "`#N/A` looks like a formula" in warned(compiled('ground item from "b.xlsx" where w == 2', folder))
    assert "formula" not in warned(compiled('ground item from "b.xlsx" where w != "#N/A"', folder))
