"""The language server: diagnostics as you type, completion, hover, go to definition and formatting."""

from __future__ import annotations

import asyncio
import os
import re
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from masolang.compiler import compile_source
from masolang.editor.document import Declared, Document, Parameter
from masolang.editor.formatter import format_source
from masolang.editor.vocabulary import Word
from masolang.errors import Diagnostic, MasoError
from masolang.syntax.source import Source
from masolang.syntax.tree import Span

_PAUSE = 0.2  # seconds without a keystroke before the data is read
_SEVERITIES = {"error": lsp.DiagnosticSeverity.Error, "warning": lsp.DiagnosticSeverity.Warning}
_UNSUPPLIED = re.compile(r"no data is given for|the oracle `\S+` is not supplied")  # it may yet come from Python
_ITEM_KINDS = {"keyword": lsp.CompletionItemKind.Keyword, "option": lsp.CompletionItemKind.EnumMember}


class _View:
    """One version of an open file. The editor counts columns in its own units, UTF-16 by default."""

    def __init__(self, server: LanguageServer, uri: str) -> None:
        opened = server.workspace.get_text_document(uri)
        self.version, self._units = opened.version, opened.position_codec.client_num_units
        self.path = to_fs_path(uri) if uri.startswith("file:") else None
        self.document = Document(opened.source)
        self._lines = self.document.text.split("\n")

    def offset(self, position: lsp.Position) -> int:
        if position.line >= len(self._lines):
            return len(self.document.text)
        line, column, units = self._lines[position.line], 0, 0
        while column < len(line) and units < position.character:
            units += self._units(line[column])
            column += 1
        return sum(len(before) + 1 for before in self._lines[: position.line]) + column

    def position(self, line: int, column: int) -> lsp.Position:
        return lsp.Position(line - 1, self._units(self._lines[line - 1][: column - 1]))

    def range(self, span: Span) -> lsp.Range:
        source = Source(self.document.text)
        return lsp.Range(self.position(*source.position(span.start)), self.position(*source.position(span.end)))

    def diagnostics(self) -> list[lsp.Diagnostic]:
        try:
            found = compile_source(self.document.text, path=self.path).warnings()
        except MasoError as fault:
            found = list(fault.diagnostics)
        return [self._placed(diagnostic) for diagnostic in found]

    def _placed(self, found: Diagnostic) -> lsp.Diagnostic:
        start = self.position(found.line or 1, found.column or 1)
        end = self.position(found.end_line, found.end_column) if found.end_line and found.end_column else start
        message = "\n".join(filter(None, [found.message, found.hint]))
        severity = lsp.DiagnosticSeverity.Information if _UNSUPPLIED.match(message) else _SEVERITIES[found.severity]
        return lsp.Diagnostic(lsp.Range(start, end), message, severity, source="masoc")


class _Checker:
    """Compiles off the event loop, so that large data never holds up hover, and drops results that went stale."""

    def __init__(self, server: LanguageServer) -> None:
        self._server, self._thread = server, ThreadPoolExecutor(1)
        self._pending: dict[str, asyncio.Task[None]] = {}

    def schedule(self, uri: str) -> None:
        self._cancel(uri)
        self._pending[uri] = asyncio.ensure_future(self._check(uri))

    def forget(self, uri: str) -> None:
        self._cancel(uri)
        self._server.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, []))

    def _cancel(self, uri: str) -> None:
        if task := self._pending.pop(uri, None):
            task.cancel()

    async def _check(self, uri: str) -> None:
        await asyncio.sleep(_PAUSE)
        view = _View(self._server, uri)
        found = await asyncio.wrap_future(self._thread.submit(view.diagnostics))
        self._server.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, found, view.version))


def create_server() -> LanguageServer:
    server = LanguageServer("masoc", version("masolang"), lsp.TextDocumentSyncKind.Full)
    checker = _Checker(server)

    @server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
    @server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
    @server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)
    def check(params: lsp.DidChangeTextDocumentParams) -> None:
        checker.schedule(params.text_document.uri)

    @server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
    def close(params: lsp.DidCloseTextDocumentParams) -> None:
        checker.forget(params.text_document.uri)

    server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions(trigger_characters=["(", "["]))(_complete)
    server.feature(lsp.TEXT_DOCUMENT_HOVER)(_hover)
    server.feature(lsp.TEXT_DOCUMENT_DEFINITION)(_define)
    server.feature(lsp.TEXT_DOCUMENT_FORMATTING)(_format)
    return server


def _markdown(meaning: Declared | Word) -> lsp.MarkupContent:
    return lsp.MarkupContent(lsp.MarkupKind.Markdown, meaning.markdown())


def _complete(ls: LanguageServer, params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
    view = _View(ls, params.text_document.uri)
    return [_item(choice) for choice in view.document.completions(view.offset(params.position))]


def _item(choice: Declared | Word | Parameter) -> lsp.CompletionItem:
    if isinstance(choice, Parameter):
        return lsp.CompletionItem(f"{choice.name} = ", kind=lsp.CompletionItemKind.Property)
    if isinstance(choice, Declared):
        kind, detail = lsp.CompletionItemKind.Variable, choice.keyword
    else:
        kind, detail = _ITEM_KINDS.get(choice.kind, lsp.CompletionItemKind.Function), choice.signature
    return lsp.CompletionItem(choice.name, kind=kind, detail=detail, documentation=_markdown(choice))


def _hover(ls: LanguageServer, params: lsp.HoverParams) -> lsp.Hover | None:
    view = _View(ls, params.text_document.uri)
    token = view.document.word_at(view.offset(params.position))
    if token and (meaning := view.document.meaning(token)):
        return lsp.Hover(_markdown(meaning), view.range(token.span))
    return None


def _define(ls: LanguageServer, params: lsp.DefinitionParams) -> lsp.Location | None:
    """A name leads to its declaration, and a file's name to the file."""
    view = _View(ls, params.text_document.uri)
    if (token := view.document.word_at(view.offset(params.position))) is None:
        return None
    if isinstance(declared := view.document.meaning(token), Declared):
        return lsp.Location(params.text_document.uri, view.range(declared.name_span))
    name = view.document.file_named(token)
    if name and view.path and os.path.isfile(file := Path(view.path).parent / name):
        return lsp.Location(file.as_uri(), view.range(Span(0, 0)))
    return None


def _format(ls: LanguageServer, params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit]:
    view = _View(ls, params.text_document.uri)
    text = view.document.text
    if view.document.program.errors or (formatted := format_source(text)) == text:
        return []
    return [lsp.TextEdit(view.range(Span(0, len(text))), formatted)]
