"""Support for editing models: the formatter, the language server and highlighting."""
