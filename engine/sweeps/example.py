"""The sweep that ships with the app. `ratescope rebuild` runs it."""

from pathlib import Path
from typing import Any

from engine.files import ASSETS

EXAMPLE: dict[str, Any] = {
    "sources": ["banana", "mixture"],
    "methods": ["ntc", "ecvq", "linear"],
    "lams": [0.25, 0.5, 1, 2, 4, 8, 16, 32],
    "seeds": [0, 1, 2, 3, 4],
}


def example_path(assets: Path = ASSETS) -> Path:
    return assets / "results" / "example-sweep.json"
