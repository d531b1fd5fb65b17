"""The verdict of a check, as data. Each version only adds fields to the one before."""

import json
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from engine.analysis.comparison import Curve, interval_text
from engine.analysis.metrics import METRICS, MetricName
from engine.settings import Settings

Status = Literal["pass", "warning", "failure", "not judged", "not applicable"]
Base64 = Annotated[str, Field(pattern=r"^[A-Za-z0-9+/=]*$")]
Png = Base64

VERSION = 4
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
    from_zero: bool = False
    is_logarithmic: bool = False
    """Of the upright axis, and of the level one."""
    checked: int = Field(default=1, ge=0)
    """In a chart of curves, so many of the first lines are the codecs that were checked."""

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


class Mark(Settings):
    """A place in an image, in pixels from its top left corner."""

    file: str
    label: str
    left: int
    top: int
    width: int
    height: int

    @classmethod
    def around(cls, file: str, label: str, down: slice, across: slice) -> "Mark":
        size = {"width": across.stop - across.start, "height": down.stop - down.start}
        return cls(file=file, label=label, left=across.start, top=down.start, **size)


class Finding(Settings):
    name: str
    title: str
    status: Status
    summary: str
    """What was measured, with its number."""
    value: float | None = None
    cause: str = ""
    picture: Png = Field(default="", repr=False)
    plot: Plot | None = Field(default=None, repr=False)
    label: str = ""
    """What the headline calls an alarm."""
    marks: tuple[Mark, ...] = ()

    @property
    def is_alarm(self) -> bool:
        return self.status not in ("pass", "not applicable")

    @property
    def heading(self) -> str:
        """A title says what should hold, so over an alarm it would read as its opposite."""
        return (
            self.label[0].upper() + self.label[1:] if self.is_alarm and self.label else self.title
        )

    @property
    def is_open(self) -> bool:
        """Whether a page shows it without a click. Its place among its rivals is always news."""
        return self.is_alarm or (self.name == "position" and self.status == "pass")


class Exhibit(Settings):
    title: str
    picture: Png = Field(repr=False)
    plot: Plot | None = Field(default=None, repr=False)


class BitMap(Settings):
    """The bits of each square of `cell` pixels. The first has its corner at `left` and `top`."""

    cell: int = Field(ge=1)
    left: int
    top: int
    columns: int = Field(ge=0)
    values: Base64 = Field(repr=False)
    """Little-endian float32, row by row."""


class Decoding(Settings):
    """What one codec made of an image. The figures are those of the whole image."""

    codec: str
    picture: Png = Field(repr=False)
    bpp: float | None = None
    psnr: float | None = None
    marks: tuple[Mark, ...] = ()
    bits: BitMap | None = None
    spectrum: Png = Field(repr=False)
    border: Numbers = Field(repr=False)
    """The root mean square error in levels, at 0, 1, 2... pixels from the border."""


class Inspected(Settings):
    """One image in the inspector."""

    name: str
    size: tuple[int, int]
    window: tuple[int, int, int, int]
    """The part that is stored: left, top, width and height."""
    focus: tuple[int, int]
    """Its worst place."""
    original: Png = Field(repr=False)
    thumbnail: Png = Field(repr=False)
    decodings: tuple[Decoding, ...] = Field(min_length=1)
    sides: tuple[int, int] = (0, 1)
    """What it opens with on the left and the right. 0 is the original, and 1 the first decoding."""
    tile: tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(ge=1)]] | None = None
    """If it is a sheet of small images: the width and the height of each."""


class Sound(Settings):
    rate: int = Field(ge=1)
    channels: int = Field(ge=1)
    values: Base64 = Field(repr=False)
    """Little-endian float32, channel by channel."""


class Span(Settings):
    """A finding's place in a recording, in seconds."""

    label: str
    begin: float
    end: float


class Take(Settings):
    """What one codec made of a clip. The rate and the distance are those of the whole recording."""

    codec: str
    sound: Sound
    given: Sound | None = None
    """What went in, if that was not the clip's original, but a mix or at another sample rate."""
    picture: Png = Field(repr=False)
    kbits: float | None = None
    mel_distance: float
    spans: tuple[Span, ...] = ()
    spectra: tuple[Numbers, Numbers, Numbers] = Field(repr=False)
    """Frequencies in kHz, and the mean power in dB that went in and that came back."""
    bandwidth: str


class Heard(Settings):
    """One recording in the player. Times are in seconds."""

    name: str
    seconds: float
    window: tuple[float, float]
    """The part that is stored."""
    focus: float
    """Its worst moment."""
    original: Sound
    picture: Png = Field(repr=False)
    depth: float
    """The decibels that the spectrograms span."""
    takes: tuple[Take, ...] = Field(min_length=1)


class Channel(Settings):
    index: int
    share: float
    """Of the bits of all the channels, or of their variance."""
    maps: tuple[Exhibit, ...]


class Latents(Settings):
    """The costliest of a model's `count` channels, on a part of the image `name`."""

    name: str
    picture: Png = Field(repr=False)
    count: int
    channels: tuple[Channel, ...] = Field(repr=False)
    ranked_by: Literal["bits", "variance"] = "bits"


_SCORE_FIELDS = (
    "rate",
    "distortion",
    "bpp",
    "psnr",
    "ms_ssim",
    "ssimulacra2",
    "bits_per_value",
    "snr",
)


class Figures(Settings):
    """What a paper would give. Each is None where it does not apply, or is infinite."""

    bpp: float | None = None
    psnr: float | None = None
    ms_ssim: float | None = None
    ssimulacra2: float | None = None
    bits_per_value: float | None = None
    snr: float | None = None
    largest_error: float | None = None
    scores: dict[str, float] = Field(default_factory=dict)
    """Every score that applies, such as `rate`, `cost` and `ms-ssim`. The fields repeat some."""

    @model_validator(mode="before")
    @classmethod
    def _fill_both(cls, given: Any) -> Any:
        """Reports before version 4 have only the fields."""
        if not isinstance(given, dict) or not isinstance(given.get("scores", {}), dict):
            return given
        keys = {name: name.replace("_", "-") for name in _SCORE_FIELDS if name in cls.model_fields}
        if "scores" in given:
            return {name: given["scores"].get(key) for name, key in keys.items()} | given
        return given | {
            "scores": {k: given[n] for n, k in keys.items() if given.get(n) is not None}
        }


class Row(Figures):
    name: str
    bytes: float | None
    """None if the model has no rate."""
    exhibits: tuple[Exhibit, ...] = ()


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
    evidence: tuple[Inspected, ...] = ()
    """Pictures that the check made itself and that raised an alarm, or one that ended the check."""
    latents: Latents | None = None
    picture: Png = Field(default="", repr=False)
    """What `engine.show` draws, for data that the inspector cannot show."""
    seconds: tuple[float, float] | None = None
    """To encode and to decode the first stream."""


class ReportData(Settings):
    """All that a report holds and says. `Report` adds the ways to show it."""

    version: int = VERSION
    data: str
    verdicts: tuple[Verdict, ...] = Field(min_length=1)
    bd_rates: dict[str, float] = Field(default_factory=dict)
    """For a curve of codecs: its extra rate over each other one at an equal score, in per cent."""
    bd_intervals: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """Where 95% of those rates lie when the images are resampled."""
    score: MetricName = "psnr"
    bd_refusals: dict[str, str] = Field(default_factory=dict)
    curves: tuple[Curve, ...] = ()
    chart: Exhibit | None = None
    images: tuple[Inspected, ...] = ()
    """The data, as each codec decoded it, the worst first."""
    recordings: tuple[Heard, ...] = ()

    @property
    def has_viewer(self) -> bool:
        return bool(self.recordings or self.inspected())

    def inspected(self) -> list[Inspected]:
        """All that the inspector shows: damaged data, then the evidence, then the other data."""
        damaged = [image for image in self.images if image.decodings[0].marks]
        evidence = [image for verdict in self.verdicts for image in verdict.evidence]
        return [*damaged, *evidence, *self.images[len(damaged) :]]

    def opening_picture(self) -> str:
        """Of the codec that the verdict rests on, or else of the first."""
        return (self.decisive[0] if self.decisive else self.verdicts[0]).picture

    @property
    def findings(self) -> list[Finding]:
        return [finding for verdict in self.verdicts for finding in verdict.findings]

    @property
    def exit_code(self) -> int:
        """0: no fault found. 1: a check failed. 2: none did, but one could not be judged."""
        statuses = {finding.status for finding in self.findings}
        if "failure" in statuses:
            return 1
        return 2 if "not judged" in statuses else 0

    @property
    def status(self) -> Status:
        """Of the headline."""
        if self.exit_code:
            return "failure" if self.exit_code == 1 else "not judged"
        is_unproven = any(verdict.is_estimate for verdict in self.verdicts)
        return "warning" if is_unproven or self._named("warning") else "pass"

    @property
    def ok(self) -> bool:
        return self.exit_code == 0

    @property
    def decisive(self) -> tuple[Verdict, Finding] | None:
        """The finding that the verdict rests on, unless no fault was found."""
        status = {1: "failure", 2: "not judged"}.get(self.exit_code)
        return next(((v, f) for v in self.verdicts for f in v.findings if f.status == status), None)

    def _named(self, status: Status) -> str:
        alarms = (finding for finding in self.findings if finding.status == status)
        # Reports before version 3 have no labels.
        return ", ".join(dict.fromkeys(one.label or f"“{one.title}”" for one in alarms))

    def headline(self) -> str:
        warnings = self._named("warning")
        after = f" Warnings: {warnings}." if warnings else ""
        if self.exit_code == 1:
            return f"Fault found: {self._named('failure')}.{after}"
        if self.exit_code == 2:
            return "Could not be judged."
        if any(verdict.is_estimate for verdict in self.verdicts):
            return f"The rate is unproven: it comes from the forward pass alone.{after}"
        if warnings:
            return f"No fault found. Warnings: {warnings}."
        return "No fault found."

    def _notes(self) -> list[str]:
        """One that does not hold for every codec names those that it does hold for."""
        whose: dict[str, list[str]] = {}
        for verdict in self.verdicts:
            for note in dict.fromkeys(verdict.notes):
                whose.setdefault(note, []).append(verdict.codec)
        return [
            note if len(names) == len(self.verdicts) else f"{', '.join(names)}: {note}"
            for note, names in whose.items()
        ]

    def opening(self) -> list[str]:
        """What follows the headline: its cause, and whatever limits it."""
        lines = []
        if self.decisive:
            verdict, first = self.decisive
            whose = f"{verdict.codec}: " if len(self.verdicts) > 1 else ""
            for finding in [one for one in verdict.findings if one.status == first.status][:3]:
                lines += [f"{whose}{finding.summary}", finding.cause]
        notes = self._notes()
        return [line for line in (*lines, *notes) if line]

    def first_lines(self) -> list[str]:
        """What a page puts between the headline and the picture, which must stay in view."""
        whose, first = self.decisive or (None, None)
        lines = []
        for verdict in [whose] if whose else self.verdicts:
            name = f"{verdict.codec}: " if len(self.verdicts) > 1 else ""
            for finding in verdict.findings:
                is_note = finding.summary in verdict.notes
                if finding.status == (first.status if first else "warning") and not is_note:
                    lines.append(f"{name}{finding.summary} {finding.cause}".rstrip())
        notes = self._notes()
        more = [f"There are {len(notes) - 2} more notes below."] if len(notes) > 3 else []
        return [*lines[:2], *notes[: 2 if more else 3], *more]

    def comparisons(self) -> list[str]:
        found, by = [], "" if self.score == "psnr" else f", by {METRICS[self.score].title}"
        by = ", by mel distance" if self.recordings else by
        for name, value in self.bd_rates.items():
            found.append(f"BD-rate against {name}: {value:+.1f}%{by}")
            if name in self.bd_intervals:
                found[-1] += f" (95% interval: {interval_text(self.bd_intervals[name])})"
        if any(name.partition(", for ")[0].endswith("(imported)") for name in self.bd_rates):
            found.append(f"An imported curve compares only if it is from the same {self.data}.")
        return found + [
            f"No BD-rate against {name}: {why}." for name, why in self.bd_refusals.items()
        ]

    def without_pictures(self) -> str:
        verdict: Any = dict.fromkeys(("exhibits", "evidence", "latents", "picture"), True)
        verdict["findings"] = {"__all__": {"picture", "plot"}}
        verdict["rows"] = {"__all__": {"exhibits"}}
        left_out: Any = {"verdicts": {"__all__": verdict}, "chart": True, "images": True}
        left_out["recordings"] = True
        left_out["curves"] = {"__all__": {"images"}}
        fields = self.model_dump(mode="json", exclude=left_out)
        return json.dumps(fields, indent=1)  # ASCII, which any console's code page can carry
