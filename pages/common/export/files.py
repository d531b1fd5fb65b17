"""Rendering charts to the bytes of a file."""

import io
import threading
from collections.abc import Sequence

import matplotlib
from matplotlib.figure import Figure
from PIL import Image

from pages.common.export.drawing import PIXELS_PER_INCH, STYLE, Drawing
from pages.common.export.figures import figures_of
from pages.common.stage import Chart
from pages.common.stage.scene import Json

_HEIGHT, _GAP = 400, 24
_SWEEP_MILLISECONDS, _LAST_MILLISECONDS = 7000, 2000
# Matplotlib's settings are global, and its text layout is not safe across threads.
_LOCK = threading.Lock()


def _width(chart: Chart) -> float:
    margin = chart.layout.get("margin", {})
    return 470 * min(chart.width, 1.2) + margin.get("r", 0)


def _figure(width: float, height: float) -> Figure:
    return Figure((width / PIXELS_PER_INCH, height / PIXELS_PER_INCH), PIXELS_PER_INCH)


def still(chart: Chart, kind: str) -> bytes:
    """`kind` is svg, pdf or png."""
    buffer = io.BytesIO()
    with _LOCK, matplotlib.rc_context(STYLE):
        figure = _figure(_width(chart), _HEIGHT)
        Drawing(figure, (0, 0, _width(chart), _HEIGHT), chart).draw()
        figure.savefig(buffer, format=kind, dpi=300, bbox_inches="tight", pad_inches=0.04)
    return buffer.getvalue()


def animation(scene: Json) -> bytes:
    """A GIF of all the scene's charts, with a frame for each position of its slider."""
    frames = [_picture(figures_of(scene, f), _caption(scene, f)) for f in scene["frames"]]
    pause = min(_SWEEP_MILLISECONDS // len(frames), 700)
    durations = [pause] * (len(frames) - 1) + [_LAST_MILLISECONDS]
    buffer = io.BytesIO()
    frames[0].save(
        buffer, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0
    )
    return buffer.getvalue()


def _caption(scene: Json, frame: Json) -> str:
    readings = (
        f"{reading['label']}  {', '.join(text for text, _ in reading['values'])}"
        for reading in frame["readings"]
    )
    return "   ·   ".join([f"{scene['slider']['label']} = {frame['value']:g}", *readings])


def _picture(charts: Sequence[Chart], caption: str) -> Image.Image:
    buffer = io.BytesIO()
    with _LOCK, matplotlib.rc_context(STYLE):
        figure, left = _figure(sum(_width(c) + _GAP for c in charts) + _GAP, _HEIGHT + 44), _GAP
        for chart in charts:
            Drawing(figure, (left, 8, _width(chart), _HEIGHT), chart).draw()
            left += round(_width(chart)) + _GAP
        figure.text(0.5, 0.975, caption, ha="center", va="top", weight="bold")
        figure.savefig(buffer, format="png", dpi=120, pil_kwargs={"compress_level": 0})
    return Image.open(buffer).convert("RGB").quantize(dither=Image.Dither.NONE)
