"""Where the bundled grammar and models are."""

from __future__ import annotations

from pathlib import Path
from typing import Literal


def bundled(folder: Literal["grammar", "models"]) -> Path:
    """The folder inside the wheel or, in an editable install, the one in the checkout."""
    package = Path(__file__).resolve().parent
    packed = package / "_bundled" / folder
    return packed if packed.is_dir() else package.parent / folder
