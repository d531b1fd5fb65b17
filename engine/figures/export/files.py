"""Rendering charts to the bytes of a file."""

import io
import textwrap
import threading
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from PIL import Image

from engine.figures.export.drawing import PIXELS_PER_INCH, STYLE, Drawing
from engine.figures.export.resolving import colour, figures_of, parse_scene
from engine.figures.scene import Chart, Frame, Json, as_json
from engine.figures.theme import GRID, INK, SOFT

_HEIGHT, _GAP, _GREY = 400, 24, "#7a8597"
_PAGE_WIDTH, _NOTE = 1060, "#a35f00"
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


def for_either_theme(chart: Chart, size: tuple[int, int]) -> bytes:
    """A PNG on a clear ground, in a grey that reads on white and on black."""
    buffer, text = io.BytesIO(), as_json(Frame(0, [chart]))
    for name, grey in {INK: _GREY, SOFT: _GREY, GRID: f"{_GREY}38"}.items():
        text = text.replace(f'"{name}"', f'"{grey}"')
    inked = ("text.color", "xtick.color", "ytick.color", "axes.edgecolor", "axes.labelcolor")
    style: dict[Any, Any] = dict.fromkeys(inked, _GREY) | {"grid.color": f"{_GREY}38"}
    with _LOCK, matplotlib.rc_context(STYLE | style):
        figure = _figure(*size)
        Drawing(figure, (0, 0, *size), Chart(**parse_scene(text)["charts"][0])).draw()
        figure.savefig(buffer, format="png", dpi=130, bbox_inches="tight", transparent=True)
    return buffer.getvalue()


def animation(scene: Json) -> bytes:
    """A GIF of all the scene's charts, with a frame for each position of its slider."""
    frames = [_picture(figures_of(scene, f), _caption(scene, f)) for f in scene["frames"]]
    return as_gif(frames)


def as_gif(pictures: Sequence[Image.Image]) -> bytes:
    frames = [picture.convert("RGB").quantize(dither=Image.Dither.NONE) for picture in pictures]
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


def _side_by_side(charts: Sequence[Chart], above: int, below: int, least: float = 0) -> Figure:
    """With so many pixels free above and below them, and at `least` so wide."""
    width, left = sum(_width(chart) + _GAP for chart in charts) + _GAP, _GAP
    figure = _figure(max(width, least), above + _HEIGHT + below)
    for chart in charts:
        Drawing(figure, (left, below, _width(chart), _HEIGHT), chart).draw()
        left += round(_width(chart)) + _GAP
    return figure


def headed(charts: Sequence[Chart], heading: str, figures: str, note: str = "") -> Figure:
    """Charts under two lines of text, and above a note. Its size does not depend on the text."""
    resolved = [Chart(**chart) for chart in parse_scene(as_json(Frame(0, charts)))["charts"]]
    with _LOCK, matplotlib.rc_context(STYLE):
        figure = _side_by_side(resolved, 62, 40, _PAGE_WIDTH)
        figure.set_facecolor("white")
        top = figure.bbox.height
        for text, height, style in (
            (heading, top - 12, {"size": 9.5, "color": colour(SOFT)}),
            (figures, top - 31, {"size": 12.5, "weight": "bold"}),
            (textwrap.fill(note, 160, max_lines=2), 37, {"size": 8.5, "color": _NOTE}),
        ):
            figure.text(_GAP / figure.bbox.width, height / top, text, style, va="top")
    return figure


def saved(figure: Figure, kind: str, dpi: int) -> bytes:
    buffer = io.BytesIO()
    quick: Json = {"pil_kwargs": {"compress_level": 2}} if kind == "png" else {}
    with _LOCK, matplotlib.rc_context(STYLE):
        figure.savefig(buffer, format=kind, dpi=dpi, **quick)
    return buffer.getvalue()


def _picture(charts: Sequence[Chart], caption: str) -> Image.Image:
    buffer = io.BytesIO()
    with _LOCK, matplotlib.rc_context(STYLE):
        figure = _side_by_side(charts, 36, 8)
        figure.text(0.5, 0.975, caption, ha="center", va="top", weight="bold")
        figure.savefig(buffer, format="png", dpi=120, pil_kwargs={"compress_level": 0})
    return Image.open(buffer)
