"""The verdict of a check, as data, text and a self-contained page."""

import json
from html import escape
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, model_validator

from engine.errors import FormatError, SettingError
from engine.settings import Settings

Status = Literal["pass", "warning", "failure", "not applicable"]
Png = Annotated[str, Field(pattern=r"^[A-Za-z0-9+/=]*$")]
"""Base64."""

VERSION = 1
COLOURS = {
    "pass": "#00875f",
    "warning": "#b36b00",
    "failure": "#c93a1e",
    "not applicable": "#6b7686",
}


Numbers = tuple[float | None, ...]
"""None stands for a value that is not finite, which JSON cannot hold."""


class Plot(Settings):
    """The data behind a picture: bars, lines, or a grid of values."""

    across: str = ""
    up: str = ""
    bars: dict[str, float | None] = Field(default_factory=dict)
    lines: dict[str, tuple[Numbers, Numbers]] = Field(default_factory=dict)
    grid: tuple[Numbers, ...] = ()
    window: tuple[float, float, float, float] | None = None
    """The grid's left, right, bottom and top. Without one, its first row is at the top."""

    @model_validator(mode="after")
    def _is_even(self) -> "Plot":
        lengths = {len(row) for row in self.grid}
        if (
            len(lengths) > 1
            or 0 in lengths
            or any(len(x) != len(y) for x, y in self.lines.values())
        ):
            raise ValueError("its rows differ in length")
        return self


class Finding(Settings):
    name: str
    title: str
    status: Status
    summary: str
    """What was measured, with its number."""
    value: float | None = None
    cause: str = ""
    picture: Png = ""
    plot: Plot | None = None


class Exhibit(Settings):
    title: str
    picture: Png
    plot: Plot | None = None


class Verdict(Settings):
    codec: str
    rate: float | None = None
    distortion: float | None = None
    findings: tuple[Finding, ...]
    exhibits: tuple[Exhibit, ...] = ()


class Report(Settings):
    version: int = VERSION
    data: str
    verdicts: tuple[Verdict, ...] = Field(min_length=1)
    bd_rates: dict[str, float] = Field(default_factory=dict)
    """For several codecs: their extra rate over each baseline at equal PSNR, in per cent."""

    @property
    def findings(self) -> list[Finding]:
        return [finding for verdict in self.verdicts for finding in verdict.findings]

    @property
    def ok(self) -> bool:
        return all(finding.status != "failure" for finding in self.findings)

    def headline(self) -> str:
        statuses = [finding.status for finding in self.findings]
        counts = [
            f"{statuses.count(s)} {s}{'s' * (statuses.count(s) > 1)}"
            for s in ("failure", "warning")
            if s in statuses
        ]
        alarms = ", ".join(counts) or "no check raised an alarm"
        return f"{'Sound' if self.ok else 'Not sound'}: {alarms}."

    def comparisons(self) -> list[str]:
        return [f"BD-rate against {name}: {value:+.1f}%" for name, value in self.bd_rates.items()]

    def without_pictures(self) -> str:
        verdict: Any = {"exhibits": True, "findings": {"__all__": {"picture", "plot"}}}
        fields = self.model_dump(mode="json", exclude={"verdicts": {"__all__": verdict}})
        return json.dumps(fields, indent=1)  # ASCII, which any console's code page can carry


def parse_report(content: bytes | str) -> Report:
    try:
        report = Report.model_validate_json(content)
    except (ValidationError, SettingError):
        raise FormatError(
            "This is not a report that this Ratescope can read. `ratescope check` writes one as "
            "JSON."
        ) from None
    if report.version > VERSION:
        raise FormatError(f"The report has format version {report.version}. Upgrade Ratescope.")
    return report


def as_text(report: Report) -> str:
    lines = []
    for verdict in report.verdicts:
        lines.append(f"{verdict.codec}, on {report.data}")
        for finding in verdict.findings:
            lines.append(f"  {finding.status:<15}{finding.title}: {finding.summary}")
            lines += [f"{'':17}{finding.cause}"] * bool(finding.cause)
    return "\n".join([*lines, *report.comparisons(), report.headline()])


_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; }
body { max-width: 1180px; margin: 2rem auto; padding: 0 1rem; }
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(270px, 1fr)); gap: 1rem; }
section { border: 1px solid #d9dee6; border-radius: 0.6rem; padding: 0.2rem 1rem 1rem; }
h3 { margin: 0.7rem 0 0.3rem; } p { margin: 0.3rem 0; } img { width: 100%; }
"""


def _card(title: str, body: str, picture: str) -> str:
    image = f'<img alt="{escape(title)}" src="data:image/png;base64,{picture}">' if picture else ""
    return f"<section><h3>{escape(title)}</h3>{body}{image}</section>"


def as_html(report: Report) -> str:
    parts = [
        f"<h1>{report.headline()}</h1>",
        *(f"<p>{escape(line)}</p>" for line in report.comparisons()),
    ]
    for verdict in report.verdicts:
        cards = []
        for finding in verdict.findings:
            status = (
                f'<b style="color:{COLOURS[finding.status]}">{finding.status.capitalize()}.</b>'
            )
            body = f"<p>{status} {escape(finding.summary)}</p><p><i>{escape(finding.cause)}</i></p>"
            cards.append(_card(finding.title, body, finding.picture))
        cards += [_card(exhibit.title, "", exhibit.picture) for exhibit in verdict.exhibits]
        parts.append(f"<h2>{escape(verdict.codec)}, on {escape(report.data)}</h2>")
        parts.append(f'<div class="cards">{"".join(cards)}</div>')
    head = f'<meta charset="utf-8"><title>Ratescope check</title><style>{_STYLE}</style>'
    return f'<!doctype html><html lang="en">{head}{"".join(parts)}</html>'
