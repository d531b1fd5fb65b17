"""A report that prints as text, shows in a notebook, and is read from its JSON."""

import json

from pydantic import ValidationError

from engine.checking.report.model import VERSION, ReportData
from engine.checking.report.page import as_frame
from engine.checking.report.rendering import as_text
from engine.errors import FormatError, SettingError


class Report(ReportData):
    def __repr__(self) -> str:
        return f"<Report on {self.data}. {self.headline()}>"

    def __str__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        return as_frame(self)


def parse_report(content: bytes | str) -> Report:
    try:
        if (version := json.loads(content)["version"]) > VERSION:
            raise FormatError(f"The report has format version {version}. Upgrade Ratescope.")
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    try:
        return Report.model_validate_json(content)
    except (ValidationError, SettingError):
        raise FormatError(
            "This is not a report that this Ratescope can read. `ratescope check` writes one as "
            "JSON."
        ) from None
