"""A scene's JSON as plain figures on white paper: what the stage does in the browser."""

import base64
import html
import io
import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image

from engine.figures.scene import Chart, Json
from engine.figures.selection import with_legend_clicks
from engine.figures.theme import GRID, INK, PAPER, SOFT, WASH

_ON_PAPER = {
    INK: "#1c2430",
    SOFT: "#1c24309e",
    GRID: "#1c24301c",
    WASH: "#1c24300f",
    PAPER: "#ffffff",
}
_SCRIPTS = {
    "sub": str.maketrans("0123456789-", "₀₁₂₃₄₅₆₇₈₉₋"),
    "sup": str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"),
}


def _resolved(fields: Json) -> Any:
    if "float32" in fields:
        values = np.frombuffer(base64.b64decode(fields["float32"]), "<f4")
        return values.reshape(-1, fields["columns"]) if fields["columns"] else values
    return fields["light"] if fields.keys() == {"light", "dark"} else fields


def parse_scene(scene: str) -> Json:
    return dict(json.loads(scene, object_hook=_resolved))


def nearest_index(positions: Sequence[float], value: float) -> int:
    """Which of a slider's positions the stage shows for `value`."""

    def distance(at: float) -> float:
        return abs(np.log(at / value) if at > 0 and value > 0 else at - value)

    return int(np.argmin([distance(at) for at in positions]))


def _visible(traces: Sequence[Json], series: str) -> list[Json]:
    clicked = (with_legend_clicks(trace, series) for trace in traces)
    return [trace for trace in clicked if trace.get("visible") != "legendonly"]


def figures_of(scene: Json, frame: Json, series: str = "") -> list[Chart]:
    """`series` names those that a click on the legend has shown or hidden."""
    return [
        Chart(
            _visible([*base["data"], *over["data"]], series),
            _overlaid(base["layout"], over["layout"]),
            base["label"],
            base["width"],
        )
        for base, over in zip(scene["charts"], frame["charts"], strict=True)
    ]


def _overlaid(base: Json, over: Json) -> Json:
    merged = dict(base)
    for name, value in over.items():
        if isinstance(value, list):
            merged[name] = [*base.get(name, []), *value]
        else:
            merged[name] = base.get(name, {}) | value if isinstance(value, dict) else value
    return merged


def axis_of(layout: Json, name: str) -> Json:
    """The settings of the axis that a trace calls `x`, `y2` and so on."""
    return dict(layout.get(f"{name[0]}axis{name[1:]}", {}))


def heading(settings: Json) -> str:
    """The title of a layout or an axis."""
    return plain(settings.get("title", {}).get("text", ""))


def plain(text: object) -> str:
    """Plotly's markup as ordinary characters."""
    scripted = re.sub(r"<(su[bp])>(.*?)</\1>", lambda m: m[2].translate(_SCRIPTS[m[1]]), str(text))
    return html.unescape(re.sub(r"<[^>]*>", "", scripted.replace("<br>", "\n")))


def colour(value: Any, opacity: float = 1) -> Any:
    """One of Plotly's colours, or a list of them, as RGBA."""
    if isinstance(value, list):
        return [colour(item, opacity) for item in value]
    value = _ON_PAPER.get(value, value)
    if value.startswith("#"):
        *channels, alpha = np.frombuffer(bytes.fromhex(f"{value[1:]}ff"[:8]), np.uint8) / 255
    else:
        *bytes_, alpha = map(float, value[5:-1].split(","))
        channels = [channel / 255 for channel in bytes_]
    return (*channels, alpha * opacity)


def pixels(image: Json) -> Image.Image:
    return Image.open(io.BytesIO(base64.b64decode(image["source"].partition(",")[2])))


def grid_axes(trace: Json) -> tuple[np.ndarray, np.ndarray]:
    """The centres of the columns and the rows of a heat map or a surface."""
    rows, columns = np.shape(trace["z"])
    return (
        np.asarray(trace.get("x", trace.get("x0", 0) + np.arange(columns))),
        np.asarray(trace.get("y", trace.get("y0", 0) + np.arange(rows))),
    )
