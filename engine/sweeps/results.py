"""A sweep's grid and measured points, and the file that holds them (docs/formats.md)."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationError, model_validator

from engine.errors import FormatError, SettingError
from engine.files import PathLike, read_bytes
from engine.settings import Settings

VERSION = 2
Name = Annotated[str, Field(min_length=1, max_length=4096)]
Control = Literal["lam", "bits"]


class RunSettings(Settings):
    """One codec to train."""

    source: Name
    method: Name
    lam: float | None = Field(None, gt=0, le=1e30)
    bits: float | None = Field(None, ge=0, le=2**20)
    seed: int = Field(ge=0, lt=2**32)

    @model_validator(mode="after")
    def _has_one_setting(self) -> "RunSettings":
        if (self.lam is None) == (self.bits is None):
            raise ValueError("a trial has either lam or bits")
        return self

    @property
    def setting(self) -> float:
        return self.lam if self.lam is not None else self.bits or 0

    def place(self) -> tuple[str, str, float, int, bool]:
        """Runs are listed in this order."""
        return self.source, self.method, self.setting, self.seed, self.lam is None

    def __str__(self) -> str:
        setting = f"λ = {self.lam:g}" if self.lam is not None else f"{self.setting:g} bits"
        return f"{self.method} on {self.source} at {setting}, seed {self.seed}"


class Point(Settings):
    """A trial's codec, measured from real bytes on held-out samples."""

    trial: RunSettings
    rate: float = Field(ge=0, le=1e30)
    distortion: float | None = Field(ge=0, le=1e38)
    """None for a codec that decodes to a representation."""
    samples: int = Field(ge=1)
    fingerprint: str = Field(max_length=64)
    device: str = Field(max_length=64)
    warning: str | None = None


class Failure(Settings):
    trial: RunSettings
    problem: str


@dataclass(frozen=True)
class Spread:
    """The points of one source, method and setting, over their seeds."""

    setting: float
    control: Control
    rates: np.ndarray
    distortions: np.ndarray
    """NaN where there is none."""

    @property
    def costs(self) -> np.ndarray:
        return self.rates + (self.setting if self.control == "lam" else np.nan) * self.distortions


def deviation(values: np.ndarray) -> float:
    """The sample standard deviation; zero for a single seed."""
    return float(values.std(ddof=1)) if len(values) > 1 else 0.0


class Sweep(Settings):
    format: Literal["ratescope-sweep"] = "ratescope-sweep"
    version: int = VERSION
    size: str = "medium"
    options: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """By method."""
    data: dict[str, str] = Field(default_factory=dict)
    """A digest of each source that was read from files."""
    planned: int = Field(default=0, ge=0)
    points: tuple[Point, ...] = ()
    failures: tuple[Failure, ...] = ()
    unfinished: tuple[RunSettings, ...] = ()
    """Runs that were asked for, and have neither a point nor a failure yet."""

    def with_outcomes(
        self, outcomes: Iterable[Point | Failure], wanted: Iterable[RunSettings] = ()
    ) -> "Sweep":
        """With these outcomes in place of any earlier ones, and with the `wanted` runs planned."""
        known: list[Point | Failure] = [*self.points, *self.failures, *outcomes]
        found = {outcome.trial: outcome for outcome in known}
        planned = sorted({*found, *self.unfinished, *wanted}, key=RunSettings.place)
        ended = [found[trial] for trial in planned if trial in found]
        return self.changed(
            version=VERSION,
            # A file of version 1 counts its unfinished runs without listing them.
            planned=max(len(planned), self.planned),
            points=tuple(outcome for outcome in ended if isinstance(outcome, Point)),
            failures=tuple(outcome for outcome in ended if isinstance(outcome, Failure)),
            unfinished=tuple(trial for trial in planned if trial not in found),
        )

    def spreads(self) -> dict[tuple[str, str], list[Spread]]:
        """By source and method, in order of λ or bits."""
        groups = defaultdict(list)
        for point in self.points:
            trial = point.trial
            groups[trial.source, trial.method, trial.lam is None, trial.setting].append(point)
        found = defaultdict(list)
        for (source, method, is_fixed, setting), points in sorted(groups.items()):
            rates, distortions = np.array([(p.rate, p.distortion) for p in points], float).T
            control: Control = "bits" if is_fixed else "lam"
            found[source, method].append(Spread(setting, control, rates, distortions))
        return dict(found)

    def to_bytes(self) -> bytes:
        return self.model_dump_json(indent=1).encode()


def parse_sweep(content: bytes, name: str = "This") -> Sweep:
    try:
        fields = json.loads(content)
        if fields["format"] != "ratescope-sweep":
            raise KeyError("format")
        if fields["version"] > VERSION:
            raise FormatError(f"{name} has format version {fields['version']}. Upgrade Ratescope.")
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        cause = (
            f"it is not whole UTF-8 JSON ({error})"
            if isinstance(error, ValueError)
            else "its format or version is missing"
        )
        raise FormatError(f"{name} is not a file that `ratescope sweep` wrote: {cause}.") from None
    try:
        return Sweep.model_validate(fields)
    except (ValidationError, SettingError, TypeError) as error:
        cause = f" {error}" if isinstance(error, SettingError) else ""
        raise FormatError(f"{name} is a damaged sweep.{cause}") from None


def load_sweep(path: PathLike) -> Sweep:
    """Read the JSON file that `sweep` wrote. A file that is no sweep raises `FormatError`.

    The result's `points` hold each run's `trial` (source, method, λ or bits, seed), its `rate` in
    bits a sample and its `distortion`. `failures` lists the runs that failed. `spreads()` maps
    (source, method) to a list with one entry for each λ or bit budget, whose `rates`, `distortions`
    and `costs` are arrays (seeds,).
    """
    return parse_sweep(read_bytes(path), str(path))
