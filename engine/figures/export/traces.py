"""Each kind of Plotly trace that the pages use, drawn on Matplotlib axes."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from engine.figures.export.resolving import colour, grid_axes, plain
from engine.figures.scene import Json
from engine.figures.theme import INK

POINTS_PER_PIXEL = 0.72
_DASHES = {"solid": "-", "dash": "--", "dot": ":"}
_MARKERS = {
    "circle": "o",
    "diamond": "D",
    "square": "s",
    "triangle-up": "^",
    "triangle-down": "v",
    "triangle-left": "<",
    "triangle-right": ">",
    "diamond-tall": "d",
    "pentagon": "p",
    "x": "X",
    "cross": "P",
    "star": "*",
    "hexagon": "h",
}
_LABEL_PLACES = {
    "top center": ((0, 5), "center", "bottom"),
    "bottom center": ((0, -5), "center", "top"),
    "middle right": ((9, 0), "left", "center"),
}


def stroke(style: Json, opacity: float = 1) -> Json:
    return {
        "color": colour(style.get("color", INK), opacity),
        "linewidth": POINTS_PER_PIXEL * style.get("width", 2),
        "linestyle": _DASHES[style.get("dash", "solid")],
    }


def _scatter(axes: Any, trace: Json, layout: Json, order: float) -> Any:
    x, y = (np.asarray(trace[name], float) for name in "xy")
    mode, opacity = trace["mode"], trace.get("opacity", 1)
    line = stroke(trace.get("line", {}), opacity)
    key: Any = Line2D([], [], **(line if "lines" in mode else {"linestyle": ""}))
    if "fill" in trace:
        fill = axes.fill if trace["fill"] == "toself" else axes.fill_between
        fill(x, y, color=colour(trace["fillcolor"]), linewidth=0, zorder=order)
        key = key if line["linewidth"] else Patch(color=colour(trace["fillcolor"]))
    if "lines" in mode:
        kept = np.isfinite(x + y) if trace.get("connectgaps") else slice(None)
        axes.plot(x[kept], y[kept], zorder=order, **line)
    if errors := {f"{a}err": trace[f"error_{a}"]["array"] for a in "xy" if f"error_{a}" in trace}:
        axes.errorbar(x, y, fmt="none", color=line["color"], lw=0.7, zorder=order, **errors)
    if "markers" in mode and len(x):
        _markers(axes, trace, key, order)
    if "text" in mode:
        _labels(axes, trace)
    return key


def _markers(axes: Any, trace: Json, key: Line2D, order: float) -> None:
    style = trace.get("marker", {})
    fallback = trace.get("line", {}).get("color", INK)
    fill = colour(style.get("color", fallback), trace.get("opacity", 1))
    symbol, is_open, _ = style.get("symbol", "circle").partition("-open")
    rim = style.get("line", {})
    sizes = POINTS_PER_PIXEL * np.asarray(style.get("size", 6), float)
    axes.scatter(
        trace["x"],
        trace["y"],
        sizes**2,
        marker=_MARKERS[symbol],
        facecolors="none" if is_open else fill,
        edgecolors=fill if is_open else colour(rim.get("color", INK)),
        linewidths=POINTS_PER_PIXEL * rim.get("width", 1.2 if is_open else 0),
        zorder=order,
    )
    if "name" in trace:
        face = "none" if is_open else fill
        key.set(marker=_MARKERS[symbol], markersize=5, markerfacecolor=face, markeredgecolor=fill)


def _labels(axes: Any, trace: Json) -> None:
    texts, places = trace["text"], trace.get("textposition", "top center")
    for x, y, text, place in np.broadcast(trace["x"], trace["y"], texts, places):
        shift, across, up = _LABEL_PLACES[place]
        axes.annotate(plain(text), (x, y), shift, textcoords="offset points", ha=across, va=up)


def _bar(axes: Any, trace: Json, layout: Json, order: float) -> Any:
    is_lying = trace.get("orientation") == "h"
    x, y = np.asarray(trace["xy"[is_lying]]), np.asarray(trace["yx"[is_lying]], float)
    spacing = 1.0
    if x.dtype.kind == "U":
        x = np.array([plain(name) for name in x])
    elif len(x) > 1:
        spacing = float(np.diff(np.sort(x)).min())
    fill = colour(trace["marker"]["color"], trace.get("opacity", 1))
    width = trace.get("width", spacing * (1 - layout.get("bargap", 0.2)))
    draw = axes.barh if is_lying else axes.bar
    bars = draw(x, y, width, trace.get("base", 0), color=fill, linewidth=0, zorder=order)
    if "texttemplate" in trace:
        axes.bar_label(bars, [_filled(trace["texttemplate"], value) for value in y], padding=2)
    return Patch(color=fill[0] if isinstance(fill, list) else fill, linewidth=0)


def _filled(template: str, value: float) -> str:
    return re.sub(r"%\{\w:([^}]*)\}", lambda match: _formatted(value, match[1]), template)


def _formatted(value: float, style: str) -> str:
    """As Plotly does, with no minus before a figure that rounds to zero."""
    return re.sub(r"^-(?=[0.]*%?$)", "", format(value, style))


def _colour_map(trace: Json) -> LinearSegmentedColormap:
    return LinearSegmentedColormap.from_list("", [(at, colour(c)) for at, c in trace["colorscale"]])


def _heatmap(axes: Any, trace: Json, layout: Json, order: float) -> None:
    (x, y), z = grid_axes(trace), np.asarray(trace["z"], float)
    halves = [
        np.ptp(centres) / (len(centres) - 1) / 2 if len(centres) > 1 else 0.5 for centres in (x, y)
    ]
    image = axes.imshow(
        z,
        _colour_map(trace),
        vmin=trace.get("zmin"),
        vmax=trace.get("zmax"),
        extent=(x[0] - halves[0], x[-1] + halves[0], y[0] - halves[1], y[-1] + halves[1]),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        zorder=order,
    )
    if trace.get("showscale"):
        axes.figure.colorbar(image, axes.inset_axes((1.03, 0, 0.04, 1)))
    if "texttemplate" in trace:
        for (row, column), value in np.ndenumerate(z):
            text = _filled(trace["texttemplate"], value)
            axes.text(x[column], y[row], text, ha="center", va="center", zorder=order + 1)


def _surface(axes: Any, trace: Json, layout: Json, order: float) -> None:
    x, y = np.meshgrid(*grid_axes(trace))
    axes.plot_surface(x, y, trace["z"], cmap=_colour_map(trace), zorder=order)


def _line_in_space(axes: Any, trace: Json, layout: Json, order: float) -> None:
    axes.plot(trace["x"], trace["y"], trace["z"], zorder=order, **stroke(trace["line"]))


DRAWERS: dict[str, Callable[[Any, Json, Json, float], Any]] = {
    "scatter": _scatter,
    "bar": _bar,
    "heatmap": _heatmap,
    "surface": _surface,
    "scatter3d": _line_in_space,
}
"""Each returns the trace's key for a legend, if it has one."""
