import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from masolang import MasoError
from masolang.editor.formatter import format_source
from masolang.syntax import parse
from tests.support.masoc import MODELS

CASES = [
    ("", ""),
    ("\n\n# only a comment  \n\n\n", "# only a comment\n"),
    ('  set  t={a,"b  c",-1,(a,b),}', 'set t = {a, "b  c", -1, (a, b),}\n'),
    ("set t=1 .. n", "set t = 1..n\n"),
    ("set t=1. .. 4", "set t = 1. ..4\n"),
    ('param w [a ,b]from"x.csv"(from,to)default-1', 'param w[a, b] from "x.csv" (from, to) default -1\n'),
    ("ground road(a,b)", "ground road (a, b)\n"),
    ("let x=default-1- -y*(a+b)-(c)", "let x = default - 1 - -y * (a + b) - (c)\n"),
    ("let r=not(a<b)and near ([x,y],radius=1)", "let r = not (a < b) and near([x, y], radius = 1)\n"),
    ("objective for{a,b} :-(modular (w))", "objective for {a, b}: -(modular(w))\n"),
    ("objective f(a)\n# why\n-g(b)", "objective f(a)\n    # why\n    - g(b)\n"),
    ("param p[a]={\nx:{\ny:1},\n  }", "param p[a] = {\n    x: {\n        y: 1},\n}\n"),
    ('agents a from "x"\nground long from "y"', 'agents a    from "x"\nground long from "y"\n'),
    ("total  for each a :size( )>=-1*used()", "total for each a: size() >= -1 * used()\n"),
    ("objective min(size(),over=[a,b])", "objective min(size(), over = [a, b])\n"),
    ("set a#one\nset long #two", "set a     #one\nset long  #two\n"),
]


@pytest.mark.parametrize(("untidy", "tidy"), CASES)
def test_layout(untidy, tidy):
    assert format_source(untidy) == tidy
    assert format_source(tidy) == tidy


def test_a_syntax_error_is_refused_with_its_place():
    with pytest.raises(MasoError, match="m.maso:2:"):
        format_source("set a\nparam = 1", "m.maso")


def test_a_long_sum_needs_no_recursion():
    assert format_source("let x=" + "+".join(["a"] * 5000)).count(" + ") == 4999


def _comments(text):
    return [token.text.rstrip() for token in parse(text).tokens if token.type == "COMMENT"]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.sampled_from([path.read_text("utf-8") for path in MODELS.values()] + [tidy for _, tidy in CASES]),
    st.randoms(use_true_random=True),
)
def test_any_spacing_keeps_meaning_and_comments_and_settles_at_once(text, random):
    def gap(token):
        breaks = ["\n", " # note\n", "\n\n\n# own line\n"] if token.text in ("(", ",", "{", "=", "*", "\n") else []
        return random.choice([" ", "\t", "   ", *breaks])

    scrambled = "".join(token.text + gap(token) for token in parse(text).tokens)
    formatted = format_source(scrambled)
    assert parse(formatted) == parse(text)
    assert _comments(formatted) == _comments(scrambled)
    assert format_source(formatted) == formatted
