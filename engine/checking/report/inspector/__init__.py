"""The viewer of a report's pictures. The HTML report and the Check page mount the same scripts."""

import json
from pathlib import Path

from engine.checking.report.model import Report
from engine.files import with_viewer

_HERE = Path(__file__).parent
_SCRIPTS = ("overlays", "panels", "latents", "inspector")
CSS = with_viewer(".css", [_HERE / "inspector.css"])
JS = with_viewer(".js", [_HERE / f"{name}.js" for name in _SCRIPTS])
"""It defines `new Inspector(element, pictures)`, which takes the parsed `pictures_of` a report."""


def pictures_of(report: Report) -> str:
    """As JSON that is safe inside a script element."""
    shown = {
        "images": [image.model_dump() for image in report.inspected()],
        "latents": [
            {"codec": verdict.codec, **verdict.latents.model_dump()}
            for verdict in report.verdicts
            if verdict.latents
        ],
    }
    return json.dumps(shown).replace("<", "\\u003c")
