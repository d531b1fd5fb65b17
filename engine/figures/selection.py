"""Which part of a scene is on screen. The stage's scripts make the same choices in the browser."""

import math
from collections.abc import Sequence

from engine.figures.scene import Json


def _distance(a: float, b: float) -> float:
    return abs(math.log(a / b) if a > 0 and b > 0 else a - b)


def _nearest(frames: Sequence[Json], value: float) -> Json:
    return min(frames, key=lambda frame: _distance(frame["value"], value))


def shown_frame(
    scene: Json, value: float, step: float | None = None, live: Json | None = None
) -> Json:
    """The frame at the slider's `value`, at the replay's `step` if that is rewound.

    A `live` frame, of a codec that is still learning, shows while the slider is nearest to it.
    """
    nearest, replay = _nearest(scene["frames"], value), scene["replay"]
    if live and _distance(live["value"], value) <= _distance(nearest["value"], value) + 1e-9:
        return live
    if replay and step is not None and value == replay["at"]:
        return _nearest(replay["frames"], step)
    return nearest


def series_of(trace: Json) -> str:
    """The name by which the URL knows a trace, and any others that share its legend entry."""
    return str(trace.get("legendgroup", trace.get("name", ""))).replace("|", " ")


def with_legend_clicks(trace: Json, series: str) -> Json:
    """`series` is the URL's list of those that were shown or hidden by a click."""
    if not series or series_of(trace) not in series.split("|"):
        return trace
    return trace | {"visible": True if trace.get("visible") == "legendonly" else "legendonly"}
