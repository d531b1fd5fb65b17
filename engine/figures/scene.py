"""What a page puts on the stage."""

import base64
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, is_dataclass
from string import Formatter
from typing import Any

import numpy as np

from engine.figures.theme import INK

Json = dict[str, Any]


@dataclass(frozen=True)
class Chart:
    """A Plotly figure, or the part of one that a frame lays over the scene's."""

    data: Sequence[Json] = ()
    layout: Json = field(default_factory=dict)
    label: str = ""
    """What a screen reader says."""
    width: float = 1.0
    """Relative to the others in the row."""


@dataclass(frozen=True)
class Reading:
    label: str
    values: Sequence[tuple[str, str]]
    """(text, colour) pairs, one for each thing compared."""
    help: str = ""
    number: float | None = None
    """What a lesson's goal compares: the first value, in the unit and to the digits shown."""

    @classmethod
    def of(
        cls, label: str, number: float | None, form: str, colour: str = INK, help: str = ""
    ) -> "Reading":
        """`form` has one field for the number, as in "{:.2f} bits". None and NaN show as a dash."""
        return cls.compared(label, [(number, form, colour)], help)

    @classmethod
    def compared(
        cls, label: str, figures: Sequence[tuple[float | None, str, str]], help: str = ""
    ) -> "Reading":
        """`figures` has a (number, form, colour) for each thing compared."""
        values = [(_text(number, form), colour) for number, form, colour in figures]
        first, form, _ = figures[0]
        return cls(label, values, help, _as_shown(first, form))


def _text(number: float | None, form: str) -> str:
    if number is None or math.isnan(number):
        return "–"
    text = form.format(number)
    return text.replace("-", "−", 1) if text.startswith("-") else text


def _as_shown(number: float | None, form: str) -> float | None:
    """Rounded as `form` rounds it, so that no goal is met or missed by a digit that is hidden."""
    if number is None or not math.isfinite(number):
        return None
    spec = next(spec for _, name, spec, _ in Formatter().parse(form) if name is not None) or ""
    return float(format(number, spec.replace(",", "")).removesuffix("%"))


@dataclass(frozen=True)
class Frame:
    value: float
    charts: Sequence[Chart]
    readings: Sequence[Reading] = ()


@dataclass(frozen=True)
class Slider:
    label: str
    help: str
    limits: tuple[float, float] | None = None
    """If given, any value in this range may be typed; the nearest frame shows."""


@dataclass(frozen=True)
class Replay:
    """How the frame at one position of the slider came about. It gets a slider of its own."""

    title: str
    at: float
    frames: Sequence[Frame]
    """Their values are training steps."""


@dataclass(frozen=True)
class Scene:
    subject: str
    """Zoom is kept for as long as this stays the same."""
    charts: Sequence[Chart]
    """What every frame shares."""
    frames: Sequence[Frame]
    slider: Slider | None = None
    reserved: int = 330
    """Pixels of the window's height that the rest of the page needs."""
    height: int | None = None
    """Of the charts, if it should not follow the window's."""
    replay: Replay | None = None

    def to_json(self) -> str:
        return as_json(self)


def has_replay(scene: str) -> bool:
    """Of a scene's JSON, which is too long to parse on every run. The replay is its last field."""
    return not scene.endswith('"replay":null}')


def as_json(part: Scene | Frame) -> str:
    return json.dumps(part, default=_plain, separators=(",", ":"), allow_nan=False)


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return vars(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        packed = base64.b64encode(value.astype("<f4").tobytes()).decode()
        return {"float32": packed, "columns": value.shape[1] if value.ndim == 2 else 0}
    raise TypeError(f"A scene cannot hold {type(value).__name__}.")
