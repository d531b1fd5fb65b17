"""The verdict of a check, as data. Version 2 only adds fields to version 1."""

import json
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, model_validator

from engine.analysis.comparison import Curve
from engine.errors import FormatError, SettingError
from engine.settings import Settings

Status = Literal["pass", "warning", "failure", "not judged", "not applicable"]
Png = Annotated[str, Field(pattern=r"^[A-Za-z0-9+/=]*$")]
"""Base64."""

VERSION = 2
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
    """Left, right, bottom and top. A grid without one has its first row at the top."""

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


class Figures(Settings):
    """What a paper would give. Each is None where it does not apply, or is infinite."""

    bpp: float | None = None
    psnr: float | None = None
    ms_ssim: float | None = None
    bits_per_value: float | None = None
    snr: float | None = None
    largest_error: float | None = None


class Row(Figures):
    name: str
    bytes: float


class Verdict(Figures):
    codec: str
    rate: float | None = None
    distortion: float | None = None
    findings: tuple[Finding, ...]
    exhibits: tuple[Exhibit, ...] = ()
    is_estimate: bool = False
    """Whether the rate comes from likelihoods, since the model writes no bytes."""
    notes: tuple[str, ...] = ()
    """What a reader must know of how it was checked."""
    rows: tuple[Row, ...] = ()
    """One for each whole image, recording or volume, the worst first."""


class Report(Settings):
    version: int = VERSION
    data: str
    verdicts: tuple[Verdict, ...] = Field(min_length=1)
    bd_rates: dict[str, float] = Field(default_factory=dict)
    """For a curve of codecs: its extra rate over each other one at equal PSNR, in per cent."""
    bd_refusals: dict[str, str] = Field(default_factory=dict)
    curves: tuple[Curve, ...] = ()
    chart: Exhibit | None = None

    @property
    def findings(self) -> list[Finding]:
        return [finding for verdict in self.verdicts for finding in verdict.findings]

    @property
    def exit_code(self) -> int:
        """0: sound. 1: a check failed. 2: none did, but one could not be judged."""
        statuses = {finding.status for finding in self.findings}
        if "failure" in statuses:
            return 1
        return 2 if "not judged" in statuses else 0

    @property
    def ok(self) -> bool:
        return self.exit_code == 0

    @property
    def decisive(self) -> tuple[Verdict, Finding] | None:
        """The finding that the verdict rests on, unless it is sound."""
        status = {1: "failure", 2: "not judged"}.get(self.exit_code)
        return next(((v, f) for v in self.verdicts for f in v.findings if f.status == status), None)

    def headline(self) -> str:
        if self.decisive and self.exit_code == 2:
            return "Could not be judged."
        statuses = [finding.status for finding in self.findings]
        counts = []
        for status in ("failure", "warning"):
            if count := statuses.count(status):
                counts.append(f"{count} {status}s" if count > 1 else f"1 {status}")
        alarms = ", ".join(counts) or "no check raised an alarm"
        return f"{'Sound' if self.ok else 'Not sound'}: {alarms}."

    def opening(self) -> list[str]:
        """What follows the headline: its cause, and whatever limits it."""
        lines = []
        if self.decisive:
            verdict, first = self.decisive
            whose = f"{verdict.codec}: " if len(self.verdicts) > 1 else ""
            for finding in [one for one in verdict.findings if one.status == first.status][:3]:
                lines += [f"{whose}{finding.summary}", finding.cause]
        notes = dict.fromkeys(note for verdict in self.verdicts for note in verdict.notes)
        return [line for line in (*lines, *notes) if line]

    def comparisons(self) -> list[str]:
        found = [f"BD-rate against {name}: {value:+.1f}%" for name, value in self.bd_rates.items()]
        if any(name.partition(", for ")[0].endswith("(imported)") for name in self.bd_rates):
            found.append(f"An imported curve compares only if it is from the same {self.data}.")
        return found + [
            f"No BD-rate against {name}: {why}." for name, why in self.bd_refusals.items()
        ]

    def without_pictures(self) -> str:
        verdict: Any = {"exhibits": True, "findings": {"__all__": {"picture", "plot"}}}
        fields = self.model_dump(
            mode="json", exclude={"verdicts": {"__all__": verdict}, "chart": True}
        )
        return json.dumps(fields, indent=1)  # ASCII, which any console's code page can carry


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
