import polars as pl
import pytest

from masolang.data.parquet import ParquetTable
from tests.support.compiling import cells, compiled, refusal, warned

MODEL = 'ground item from "t.parquet"\nparam w[item] from "t.parquet"'


def save(folder, name, **columns):
    path = folder / "t.parquet" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    pl.DataFrame(columns).write_parquet(path)
    return path


def test_a_folder_is_listed_as_spark_and_arrow_list_it(tmp_path):
    for at, name in enumerate(["0.parquet", "1.PARQUET", "2.pq", "3_0", "more/4.snappy.parquet"]):
        save(tmp_path, name, item=[f"v{at}"], w=[at + 1])
    for name in ["_tmp.parquet", "._0.parquet", "_temporary/0.parquet", ".old/0.parquet"]:
        save(tmp_path, name, item=["hidden"], w=[9])
    save(tmp_path, "more/5.parquet", w=[0.5], item=["v5"])
    (tmp_path / "t.parquet" / "_SUCCESS").touch()
    (tmp_path / "t.parquet" / "README").write_text("about")
    (tmp_path / "t.parquet" / "more" / "loop").symlink_to(tmp_path / "t.parquet")
    model = compiled(MODEL, tmp_path)
    assert cells(model.tables["w"]) == {"v0": 1, "v1": 2, "v2": 3, "v3": 4, "v4": 5, "v5": 0.5}
    assert "`README`, which is not Parquet" in warned(model)


def test_hive_partitions_are_columns(tmp_path):
    save(tmp_path, "item=007/_year=2023/0.parquet", w=[1])
    save(tmp_path, "item=a%2Fb/_year=2024/0.parquet", w=[2])
    save(tmp_path, "item=c/_year=__HIVE_DEFAULT_PARTITION__/0.parquet", w=[3])
    assert cells(compiled(MODEL, tmp_path).tables["w"]) == {"007": 1, "a/b": 2, "c": 3}
    assert list(compiled('ground item from "t.parquet" where _year > 2023', tmp_path).problem.ground.labels) == ["a/b"]
    table = ParquetTable(tmp_path / "t.parquet", "t")
    assert table.collect(table.scan.select(pl.nth(1)).slice(1, 5)).to_series().to_list() == ["a/b", "c"]


def test_what_polars_partitions_is_read_back_under_any_name(tmp_path):
    pl.DataFrame({"item": ["a b", "c", "d"], "w": [1, 1, 2]}).write_parquet(tmp_path / "sales", partition_by="w")
    assert cells(compiled(MODEL.replace("t.parquet", "sales"), tmp_path).tables["w"]) == {"a b": 1, "c": 1, "d": 2}


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"item": ["b"]}, "lacks the column `w`"),
        ({"item": ["b"], "w": [1], "x": [1]}, "also has the column `x`"),
        ({"item": ["b"], "w": ["1"]}, "`w` holds String"),
    ],
)
def test_the_part_that_differs_is_named(tmp_path, columns, cause):
    save(tmp_path, "0.parquet", item=["a"], w=[1])
    save(tmp_path, "1.parquet", **columns)
    message = refusal(MODEL, tmp_path)
    assert "t.parquet/1.parquet differs" in message and cause in message


@pytest.mark.parametrize("damage", [lambda raw: raw[:-20], lambda raw: b"", lambda raw: raw[:4] + bytes(60) + raw[64:]])
def test_the_part_that_is_damaged_is_named(tmp_path, damage):
    save(tmp_path, "0.parquet", item=["a"], w=[1])
    part = save(tmp_path, "1.parquet", item=["b"], w=[2])
    part.write_bytes(damage(part.read_bytes()))
    assert "t.parquet/1.parquet is not a Parquet file" in refusal(MODEL, tmp_path)
