import pytest

SHOP = """\
# Two shops share four items.
agents shop = {north, south}
ground item from "items.csv"
param budget = 3
param least = 0
param price[item] from "items.csv"
param appetite[shop] = {north: 1, south: 2}
family cardinality(min = least)
family cardinality(max = budget)
capacity cardinality(max = 2)
maximize objective appetite * modular(price)
"""


@pytest.fixture(autouse=True)
def shop(tmp_path, monkeypatch):
    """A folder with shop.maso, whose optimum is 2 · (8 + 4) + 2 = 26."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shop.maso").write_text(SHOP)
    (tmp_path / "items.csv").write_text("item,price\na,8\nb,4\nc,2\nd,1\n")
    return tmp_path
