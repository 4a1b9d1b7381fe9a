"""Imports run one way."""

import re
from pathlib import Path

import pytest

import masolang

PACKAGE = Path(masolang.__file__).parent
LAYERS = [
    *["errors", "limits", "files", "frames", "resources", "syntax", "ir", "data", "kernels", "runtime"],
    *[
        "algorithms",
        "calls",
        "functions",
        "families",
        "compiler",
        "structure",
        "incremental",
        "combinatorial",
        "distributed",
    ],
    *["relaxations", "lp", "multilinear", "bounds", "rounding", "search", "routes", "planner", "solver", "explain"],
    *["solution", "emit", "model", "cluster", "scripting", "sweep", "editor", "report", "notebook", "cli"],
]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_loads_only_earlier_ones(layer):
    paths = list((PACKAGE / layer).rglob("*.py")) or [PACKAGE / f"{layer}.py"]
    texts = (path.read_text(encoding="utf-8") for path in paths)
    imported = {name for text in texts for name in re.findall(r"^from masolang\.(\w+)", text, re.MULTILINE)}
    assert imported <= set(LAYERS[: LAYERS.index(layer) + 1])
