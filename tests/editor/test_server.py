"""`masoc lsp`, driven by pygls's client over standard input and output."""

import asyncio
import contextlib

import pytest

from tests.support.masoc import COMMAND

lsp = pytest.importorskip("lsprotocol.types", reason="needs the extra `lsp`")
LanguageClient = pytest.importorskip("pygls.lsp.client", reason="needs the extra `lsp`").LanguageClient

MODEL = """\
ground item from "items.csv"
param price[item] from "items.csv"
family require({"😀", a})
maximize objective  modular(price)
"""


class Editor:
    """One open file, in a client that speaks to a server of its own."""

    def __init__(self, path):
        self.client, self.version, self.published = LanguageClient("test", "1"), 0, asyncio.Queue()
        self.file = lsp.TextDocumentIdentifier(path.as_uri())
        self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda params: self.published.put_nowait(params))

    async def type(self, *texts):
        """The diagnostics of the last of several quick edits."""
        for text in texts:
            self.version += 1
            file = lsp.VersionedTextDocumentIdentifier(self.version, self.file.uri)
            change = lsp.TextDocumentContentChangeWholeDocument(text)
            self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(file, [change]))
        return await self.diagnostics()

    async def diagnostics(self):
        while (published := await self.published.get()).version != self.version:
            continue
        return list(published.diagnostics)


@contextlib.asynccontextmanager
async def editing(path, text):
    editor = Editor(path)
    await editor.client.start_io(*COMMAND, "lsp")
    try:
        await editor.client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities()))
        editor.client.initialized(lsp.InitializedParams())
        opened = lsp.TextDocumentItem(editor.file.uri, "maso", 0, text)
        editor.client.text_document_did_open(lsp.DidOpenTextDocumentParams(opened))
        yield editor
    finally:
        await editor.client.shutdown_async(None)
        editor.client.exit(None)
        await editor.client.stop()


def _run(session, folder):
    (folder / "items.csv").write_text("item,price\na,1\n😀,2\nb,3\n", "utf-8")

    async def main():
        async with editing(folder / "unsaved model.maso", MODEL) as editor:
            await session(editor)

    asyncio.run(asyncio.wait_for(main(), 120))


def test_diagnostics_follow_the_typing(tmp_path):
    async def session(editor):
        assert await editor.diagnostics() == []

        (typo,) = await editor.type("ground", MODEL.replace("(price)", "(prise)").replace("\n", "\r\n"))
        assert typo.range == lsp.Range(lsp.Position(3, 28), lsp.Position(3, 33))
        assert "did you mean `price`" in typo.message and typo.severity == lsp.DiagnosticSeverity.Error

        stray, *_ = await editor.type(MODEL.replace("a})", "a}) $"))
        assert stray.range.start == lsp.Position(2, 26)  # the emoji is two UTF-16 units

        (unused,) = await editor.type(MODEL + "param spare = 1")
        assert unused.severity == lsp.DiagnosticSeverity.Warning

        from_python = await editor.type(
            "ground item = 1..3\nparam w[item]\noracle f\nmaximize objective f + modular(w)"
        )
        assert [each.severity for each in from_python] == [lsp.DiagnosticSeverity.Information] * 2

        editor.client.text_document_did_close(lsp.DidCloseTextDocumentParams(editor.file))
        assert not (await editor.published.get()).diagnostics

    _run(session, tmp_path)


def test_hover_completion_definition_and_formatting(tmp_path):
    async def session(editor):
        client, file = editor.client, editor.file
        hover = await client.text_document_hover_async(lsp.HoverParams(file, lsp.Position(3, 22)))
        assert "Σ_v w[v]" in hover.contents.value and "any sign" in hover.contents.value
        assert await client.text_document_hover_async(lsp.HoverParams(file, lsp.Position(99, 0))) is None

        items = await client.text_document_completion_async(lsp.CompletionParams(file, lsp.Position(2, 7)))
        assert {"knapsack", "price"} <= {item.label for item in items}

        name = await client.text_document_definition_async(lsp.DefinitionParams(file, lsp.Position(3, 30)))
        assert name == lsp.Location(file.uri, lsp.Range(lsp.Position(1, 6), lsp.Position(1, 11)))
        data = await client.text_document_definition_async(lsp.DefinitionParams(file, lsp.Position(0, 20)))
        assert data.uri == (tmp_path / "items.csv").as_uri()

        formatting = lsp.DocumentFormattingParams(file, lsp.FormattingOptions(4, True))
        (edit,) = await client.text_document_formatting_async(formatting)
        assert edit.range == lsp.Range(lsp.Position(0, 0), lsp.Position(4, 0))
        assert edit.new_text.endswith("maximize objective modular(price)\n")
        await editor.type("ground  (")
        assert not await client.text_document_formatting_async(formatting)

    _run(session, tmp_path)
