import pytest

from tests.support.compiling import compiled, refusal, warned

MODEL = 'ground item from "t.csv"'


def saved(folder, names, encoding):
    (folder / "t.csv").write_bytes("\n".join(["item", *names]).encode(encoding))
    return folder


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp949", ["서울", "부산"]),
        ("cp949", ["김"]),
        ("gb18030", ["北京", "上海"]),
        ("gb18030", ["王伟"]),
        ("big5", ["台北", "高雄"]),
        ("cp932", ["東京", "大阪"]),
        ("cp932", ["田中", "サトウ"]),
        ("cp1251", ["Ян", "Оля", "Уфа"]),
        ("cp1251", ["Ия"]),
        ("cp1250", ["Łódź", "Kraków", "Gdańsk", "Wrocław"]),
        ("cp1253", ["Κως", "Ίος"]),
        ("mac_roman", ["Zürich", "Genève"]),
    ],
)
def test_another_code_page_is_refused_with_a_clause_that_reads_it(tmp_path, encoding, names):
    message = refusal(MODEL, saved(tmp_path, names, encoding))
    assert f'`encoding "{encoding}"`' in message and f"`{names[0]}`" in message
    model = compiled(f'{MODEL} encoding "{encoding}"', tmp_path)
    assert list(model.problem.ground.labels) == names and "t.csv" not in warned(model)


WESTERN = "Müller Größe Açúcar São-João Ñandú créée l’été Œuvre Århus Å Þórður Jyväskylä Hämeenpää ÉCOLE ¿Qué 5€ £5 "
WESTERN += "20°C m² µg «déjà» “naïve” a–b Acme® Côte-d'Ivoire Forlì ½ Nº à Tromsø Conceição"


@pytest.mark.parametrize("word", WESTERN.split())
def test_plainly_western_text_needs_no_clause(tmp_path, word):
    assert list(compiled(MODEL, saved(tmp_path, [word], "cp1252")).problem.ground.labels) == [word]


def test_the_clause_is_checked_against_the_file(tmp_path):
    assert "did you mean `cp1250`" in refusal(f'{MODEL} encoding "cp1250x"', saved(tmp_path, ["é"], "utf-8"))
    assert "not a known text encoding" in refusal(f'{MODEL} encoding "zlib"', tmp_path)
    assert "line 2" in refusal(f'{MODEL} encoding "ascii"', tmp_path)
    assert "sound UTF-8" in warned(compiled(f'{MODEL} encoding "cp1250"', tmp_path))
    marked = compiled(f'{MODEL} encoding "cp1250"', saved(tmp_path, ["é"], "utf-16"))
    assert list(marked.problem.ground.labels) == ["é"]
