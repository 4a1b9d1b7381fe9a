"""A Pygments lexer for .maso. As in the language, a word is a keyword or a built-in only where one can stand."""

from __future__ import annotations

from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from masolang.editor import vocabulary

_NAME = r"[^\W\d][^\s!-/:-@\[-^`{-~]*"


class MasoLexer(RegexLexer):
    name = "Maso"
    aliases = ["maso"]
    filenames = ["*.maso"]
    mimetypes = ["text/x-maso"]

    tokens = {
        "root": [
            (
                rf"^([ \t]*)(ground|agents|set|param|relation|let|oracle)([ \t]+)({_NAME})",
                bygroups(Whitespace, Keyword.Declaration, Whitespace, Name.Variable),
            ),
            (
                r"^([ \t]*)(maximize|minimize)\b(?:([ \t]+)(objective)\b)?",
                bygroups(Whitespace, Keyword, Whitespace, Keyword),
            ),
            (r"^([ \t]*)(objective|family|capacity|total)\b(?![ \t]*[,:=)\]}*/])", bygroups(Whitespace, Keyword)),
            (r"\n|[^\S\n]+", Whitespace),
            (r"#.*", Comment.Single),
            (r'"(?:[^"\\\n]|\\.)*"?', String.Double),
            (r'(?:from|encoding|sheet)(?=[ \t]*")', Keyword),
            (r"for[ \t]+each\b(?=[ \t]+[^\W\d])", Keyword),
            (r'(?:for|where|default)\b(?=[ \t]+[-\w"({.])', Keyword),
            (r"(?<=[ \t])(?:headerless|wide(?:[ \t]+(?:only|except))?)\b(?![ \t]*[,:)\]}])", Keyword),
            (words(("true", "false", "inf"), suffix=r"\b"), Keyword.Constant),
            (words(("and", "or", "not"), suffix=r"\b"), Operator.Word),
            (words(vocabulary.called(), suffix=r"(?=[ \t]*\()"), Name.Builtin),
            (words(vocabulary.bare(), suffix=r"\b(?![ \t]*[,:=}])"), Name.Builtin),
            (words(vocabulary.names("option"), suffix=r"\b"), Name.Constant),
            (r"\.\.|[-+*/]|[<>=!]=|[<>=]", Operator),
            (r"(?:\d[\d_]*(?:\.(?!\.)[\d_]*)?|\.\d+)(?:[eE][-+]?\d+)?", Number),
            (_NAME, Name),
            (r"[()\[\]{},:]", Punctuation),
        ]
    }
