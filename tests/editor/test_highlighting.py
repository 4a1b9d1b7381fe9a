import json
import re

import pytest
from pygments.lexers import get_lexer_by_name, get_lexer_for_filename
from pygments.token import Error, Keyword, Name, Number, Operator, String

from masolang.editor import vocabulary
from masolang.editor.lexer import MasoLexer
from masolang.resources import bundled
from masolang.syntax.lexer import RESERVED_WORDS, keywords
from tests.support.masoc import MODELS


def _kinds(text):
    return {word: kind for kind, word in MasoLexer().get_tokens(text)}


def test_pygments_finds_the_lexer():
    assert isinstance(get_lexer_by_name("maso"), MasoLexer) and isinstance(get_lexer_for_filename("m.maso"), MasoLexer)


@pytest.mark.parametrize("name", MODELS)
def test_every_character_of_a_model_is_understood(name):
    assert Error not in _kinds(MODELS[name].read_text("utf-8")).values()


def test_a_word_is_a_keyword_or_built_in_only_in_its_place():
    kinds = _kinds('param capacity[größe] from "a#b" default 0\nset t = 1..4\nmaximize objective cut(path)')
    assert kinds["param"] in Keyword and kinds["from"] in Keyword and kinds["objective"] in Keyword
    assert (kinds["capacity"], kinds["größe"], kinds["cut"], kinds["path"]) == (Name.Variable, Name, Name.Builtin, Name)
    assert kinds['"a#b"'] in String and (kinds["1"], kinds[".."]) == (Number, Operator)
    kinds = _kinds("total for each paper: size() <= used")
    assert (kinds["total"], kinds["for each"], kinds["size"], kinds["used"]) == (Keyword, Keyword, Name.Builtin, Name)
    assert _kinds("capacity for each: all")["each"] is Name
    assert _kinds("ground road (from, to)")["from"] is Name


def test_every_keyword_is_explained():
    assert set(vocabulary.names("keyword")) == set(keywords()) - set(RESERVED_WORDS)


def test_the_textmate_grammar_knows_every_word():
    grammar = json.loads((bundled("grammar") / "maso.tmLanguage.json").read_text("utf-8"))
    patterns = " ".join(rule.get("match", "") for rule in grammar["patterns"])
    assert grammar["scopeName"] == "source.maso"
    calls = next(rule["match"] for rule in grammar["patterns"] if rule.get("name") == "support.function.maso")
    assert all(re.match(calls, f"{name}(") for name in vocabulary.called())
    assert {*vocabulary.WORDS, *keywords()} - set(vocabulary.called()) <= set(
        re.findall(r"(?<=[(:|])\w+|(?<=\\s\))\w+", patterns)
    )
