import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lark import Lark

from masolang.errors import MasoError
from masolang.resources import bundled
from masolang.syntax import parse, tree


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("let x = a + b * c", "let x = a + (b * c)"),
        ("let x = a - b - c", "let x = (a - b) - c"),
        ("let x = -a * b", "let x = (-a) * b"),
        ("let x = not a < b and c or d", "let x = ((not (a < b)) and c) or d"),
        ("let x = a +\n b", "let x = a + b"),
        ("let x =\n\n a and\n b", "let x = a and b"),
        ("let x = a # why\n\n # more\n - b", "let x = a - b"),
        ("let x = f(a,\n k = 2,\n)", "let x = f(a, k = 2)"),
        ("let x = 1_000", "let x = 1e3"),
        ("objective for ann:\n f", "objective for {ann}: f"),
        ("maximize objective f", "maximize\nobjective f"),
        ('set s = {7, a, -1, "\\u00e9"}', 'set s = {"7", "a", "-1", é}'),
        ("set e\u0301 = 1..\n4", "set é = 1 .. 4"),
        ("\ufeffset a\r\nset b\rset c", "set a\nset b\nset c"),
        ("set\u00a0a", "set a"),
    ],
)
def test_same_meaning(text, same):
    assert not parse(text).errors
    assert parse(text) == parse(same)


@pytest.mark.parametrize(
    "text",
    [
        "set family",
        "param capacity[truck] = 3",
        'set from from "f" sheet "s" (from, to, where) where where == default',
        "param default[wide] wide default default",
        "objective for * modular(objective)",
        "objective for for: for",
        "set s = {set, true, not, for}",
        "set हिन्दी",
    ],
)
def test_keywords_are_names_where_no_keyword_fits(text):
    assert not parse(text).errors


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("parm x = 1", 1, "did you mean `param`"),
        ("let x = f(1", 10, "never closed"),
        ("let x = a < b < c", 15, "don't chain"),
        ("let true = 1", 5, "reserved"),
        ("set s = {007}", 10, 'write "007"'),
        ("set s = {1.5}", 10, 'write "1.5"'),
        ("set s = {New York}", 14, "quote"),
        ('set s from "a', 12, "no closing"),
        ('set s from "C:\\data"', 12, "backslash"),
        ("set s from “a”", 12, "straight double quotes"),
        ('set s form "a"', 7, "did you mean `from`"),
        ('param p[s] from "a" default 0 wide', 31, "in the order"),
        ("let x = 1e999", 9, "finite"),
        ("let x = w[i]", 10, "not subscripted"),
        ("maximize modular(w)", 10, "maximize objective"),
        ("let x = " + "(" * 5000, 109, "MASOLANG_MAX_NESTING"),
        ("let x = " + "-" * 5000 + "1", 109, "MASOLANG_MAX_NESTING"),
    ],
    ids=lambda each: str(each)[:30],
)
def test_errors_point_at_the_cause(text, column, words):
    (error,) = parse(text).errors
    assert (error.line, error.column) == (1, column)
    assert words in f"{error.message} {error.hint}"


def test_every_error_is_listed_and_sound_statements_survive():
    program = parse("set a = {x y}\nparm b\nlet c = f(1\nset d\nlet e =\nset f = {\n p q,\n r}\nset g")
    assert [error.line for error in program.errors] == [1, 2, 3, 5, 7]
    assert [each.name.value for each in program.statements if isinstance(each, tree.SetDeclaration)] == ["d", "g"]


def test_an_error_shows_its_line_with_a_caret_and_pickles():
    error = pickle.loads(pickle.dumps(MasoError(parse("set a\nset 漢 = {x\ty}").errors)))
    assert (error.line, error.column) == (2, 12)
    assert str(error).splitlines()[1:3] == ["  2 | set 漢 = {x y}", "    |             ^"]


def test_the_grammar_is_lalr_without_the_driver():
    parser = Lark((bundled("grammar") / "maso.lark").read_text(), parser="lalr", lexer="basic")
    assert len(parser.parse("ground v = 1..3\nmaximize objective modular(1)\n").children) == 3


WORDS = 'set param let objective for family from where default not and x 1 .. , : = == + - * ( ) [ ] { } \n # " é \\'


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.one_of(st.text(), st.lists(st.sampled_from(WORDS.split(" ")), max_size=25).map(" ".join)))
def test_any_text_parses_or_has_placed_errors_and_loses_no_token(text):
    program = parse(text)
    assert all(error.line and error.column and str(error) for error in program.errors)
    assert len(program.errors) == sum(isinstance(each, tree.Broken) for each in program.statements)
    assert "".join("".join(token.text for token in program.tokens).split()) == "".join(program.source.split())
