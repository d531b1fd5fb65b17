"""The viewer of a report's pictures. The HTML report and the Check page mount the same scripts."""

import json
from collections.abc import Sequence
from pathlib import Path

from engine.checking.report.model import Heard, ReportData
from engine.files import ASSETS

_SHEETS = (ASSETS / "viewer" / "wipe.css", Path(__file__).with_name("inspector.css"))
CSS = "\n".join(sheet.read_text("utf-8") for sheet in _SHEETS)


def pictures_of(report: ReportData) -> str:
    """For inspector.js, as JSON that is safe inside a script element."""
    shown = {
        "images": [image.model_dump() for image in report.inspected()],
        "spectra": {
            verdict.codec: finding.summary
            for verdict in report.verdicts
            for finding in verdict.findings
            if finding.name == "sound"
        },
        "latents": [
            {"codec": verdict.codec, **verdict.latents.model_dump()}
            for verdict in report.verdicts
            if verdict.latents
        ],
    }
    return as_json(report.recordings, **shown)


def as_json(recordings: Sequence[Heard], **others: object) -> str:
    heard = [one.model_dump() for one in recordings]
    shown = {"images": [], "latents": [], "spectra": {}, "recordings": heard} | others
    return json.dumps(shown).replace("<", "\\u003c")
