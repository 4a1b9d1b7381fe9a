import pytest

from masolang.editor.document import Declared, Document
from tests.support.masoc import MODELS

HEAD = "agents truck\nground item\nparam capacity[truck]\nparam weight[item]\nparam cut = 1\n"


def _at_cursor(text):
    return Document(HEAD + text.replace("|", "")), len(HEAD) + text.index("|")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("capa|city knapsack(weight, capacity)", "keyword"),
        ("capacity knapsack(weight, capa|city)", "declared"),
        ("capacity knapsack(weight, capacity|)", "declared"),
        ("objective c|ut(cut)", "function"),
        ("objective cut(|cut)", "declared"),
        ("objective coverage(x, wei|ght = weight)", None),
        ("family spanning|_tree", "family"),
        ("set s = {cu|t}", None),
        ("objective modular(wei|ght) +", "declared"),
        ("objective modu|lar(weight", "function"),
        ("# cu|t", None),
    ],
)
def test_meaning(text, expected):
    document, offset = _at_cursor(text)
    token = document.word_at(offset)
    meaning = token and document.meaning(token)
    assert ("declared" if isinstance(meaning, Declared) else meaning and meaning.kind) == expected


@pytest.mark.parametrize(
    ("text", "offered", "withheld"),
    [
        ("fam|", {"family", "param"}, {"coverage", "item"}),
        ("family |", {"cardinality", "matching"}, {"distance", "param"}),
        ("family matroid(|", {"partition"}, {"param"}),
        ("objective sqrt(co|", {"coverage", "weight"}, {"cardinality"}),
        ("objective |", {"coverage", "sqrt"}, {"distance"}),
        ("family cardinality(\n|\n)", {"min", "max", "capacity"}, {"ground"}),
        ("total |", {"size", "max", "modular"}, {"cardinality"}),
        ("capacity for |", {"each"}, {"modular"}),
        ("total for each |", {"item", "truck"}, {"weight", "size"}),
        ("objective min(size(), over = [|", {"item", "truck"}, {"weight", "size"}),
        ("param p[|]", {"item", "truck"}, {"weight", "sum"}),
        ("param p[item] |", {"from", "default"}, {"item"}),
        ("let x = |\nparam later = 1", {"distance", "weight"}, {"later", "x", "coverage"}),
    ],
)
def test_completion(text, offered, withheld):
    document, offset = _at_cursor(text)
    names = {choice.name for choice in document.completions(offset)}
    assert offered <= names and not withheld & names


@pytest.mark.parametrize("text", ["# fam|", 'param p from "it|', "param |", "let ne|"])
def test_nothing_is_offered_in_comments_strings_or_new_names(text):
    document, offset = _at_cursor(text)
    assert document.completions(offset) == []


def test_every_keystroke_of_a_model_gets_an_answer():
    text, found = MODELS["contracts"].read_text("utf-8"), set()
    for end in range(len(text)):
        document = Document(text[:end])
        token = document.word_at(end)
        found |= {each.name for each in (*document.completions(end), token and document.meaning(token)) if each}
    assert {"quote", "coverage", "require"} <= found
