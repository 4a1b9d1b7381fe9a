"""No module uses another's private names. import-linter, in `make lint`, holds the order of the layers."""

import ast
from pathlib import Path

import masolang

PACKAGE = Path(masolang.__file__).parent
OF_LIBRARIES = {"_asdict", "_replace", "_fields", "_exit"}


def is_private(name):
    return name.startswith("_") and not name.endswith("_") and name not in OF_LIBRARIES


def borrowed_private_names(source):
    nodes = list(ast.walk(ast.parse(source)))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    stores = [node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store)]
    own |= {getattr(node, "id", None) or getattr(node, "attr", None) for node in stores}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("masolang")):
            yield from (alias.name for alias in node.names if is_private(alias.name))
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) not in ("self", "cls"):
            yield from (name for name in [node.attr] if is_private(name) and name not in own)


def test_the_check_finds_a_private_import_and_a_private_attribute():
    source = "from masolang.ir import _one\nclass A:\n    def _own(self, other): return other._two + other._own()"
    assert list(borrowed_private_names(source)) == ["_one", "_two"]


def test_no_module_uses_the_private_names_of_another():
    found = {
        str(path.relative_to(PACKAGE)): names
        for path in PACKAGE.rglob("*.py")
        if (names := list(borrowed_private_names(path.read_text(encoding="utf-8"))))
    }
    # NetworkX has no public way from `G.edges` to G, whose nodes with no edge a model must keep.
    assert found == {"data/graphs.py": ["_graph"]}
