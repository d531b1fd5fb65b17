"""The pieces that every figure is built from."""

import base64
import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image

from engine.figures.scene import Json
from engine.figures.theme import GRID, PAPER, SOFT, rgb, translucent
from engine.formats.media import to_pixels

Range = Sequence[float]


def axis(title: str = "", limits: Range | None = None, **more: Any) -> Json:
    """`limits` are in the data's units, on a logarithmic axis too."""
    settings: Json = {
        "title": {"text": title, "standoff": 6},
        "gridcolor": GRID,
        "linecolor": GRID,
        "showline": True,
        "zeroline": False,
        "tickfont": {"color": SOFT, "size": 12},
    }
    if limits is not None:
        is_log = more.get("type") == "log"
        settings["range"] = [float(np.log10(end) if is_log else end) for end in limits]
    return settings | more


def log_axis(title: str, limits: Range, **more: Any) -> Json:
    """Labelled in full, at the more multiples of each power of ten, the fewer the powers."""
    low, high = np.log10(limits)
    if high - low < 1:
        leads = [1, 2, 3, 5, 7]
    elif high - low < 3.3:
        leads = [1, 2, 5]
    else:
        leads = [1]
    ticks = [lead * 10.0**power for power in range(int(low) - 1, int(high) + 2) for lead in leads]
    labels = [
        re.sub(r"(.*)e\+?(-?)0?(\d+)", r"\1·10<sup>\2\3</sup>", f"{tick:g}").removeprefix("1·")
        for tick in ticks
    ]
    return axis(title, limits, type="log", tickvals=ticks, ticktext=labels, **more)


def hidden_axis(limits: Range, **more: Any) -> Json:
    return {"visible": False, "range": [float(end) for end in limits]} | more


def layout(heading: str = "", **more: Any) -> Json:
    margin = {"l": 54, "r": 8, "t": 32, "b": 44}
    return {"title": title(heading), "margin": margin, "showlegend": False} | more


def title(text: str) -> Json:
    return {
        "text": text,
        "x": 0,
        "xref": "paper",
        "y": 1,
        "yanchor": "top",
        "pad": {"t": 9},
        "font": {"size": 15},
    }


def legend(x: float = 1, y: float = 1, **more: Any) -> Json:
    """Settings for a legend inside the plot, by default at its top right."""
    anchors = {"xanchor": "right" if x > 0.5 else "left", "yanchor": "top" if y > 0.5 else "bottom"}
    settings = {
        "x": x,
        "y": y,
        "bgcolor": "rgba(0,0,0,0)",
        "itemclick": False,
        "itemdoubleclick": False,
    }
    return {"showlegend": True, "legend": settings | anchors | more}


def line(xy: Any, colour: str, width: float = 1.5, dash: str = "solid", **more: Any) -> Json:
    style = {"color": colour, "width": width, "dash": dash}
    return _scatter(xy, more) | {"mode": "lines", "line": style} | more


def curve(xy: Any, colour: str, name: str, text: str, width: float = 2, **more: Any) -> Json:
    """Measured points joined by a line, with `text` on hovering."""
    return line(xy, colour, width, mode="lines+markers", name=name, **hover(text), **more)


def markers(xy: Any, style: Json, **more: Any) -> Json:
    return _scatter(xy, more) | {"mode": "markers", "marker": style} | more


def highlight(xy: Any, colour: Any, symbol: str = "circle") -> Json:
    """The large marker that follows a slider along its curve."""
    style = {"color": colour, "size": 16, "symbol": symbol, "line": {"color": PAPER, "width": 2}}
    return markers(xy, style, **unlisted("on show"))


def intervals(edges: np.ndarray, height: float, colour: str) -> Json:
    """A strip on the second y axis, in alternating shades."""
    widths = np.diff(edges)
    shades = [translucent(colour, 0.8 if index % 2 else 0.4) for index in range(len(widths))]
    bars = {"type": "bar", "x": edges[:-1] + widths / 2, "y": np.full(len(widths), height)}
    marker = {"color": shades, "line": {"width": 0}}
    return bars | {"width": widths, "yaxis": "y2", "marker": marker, "showlegend": False}


def _scatter(xy: Any, more: Json) -> Json:
    x, y = xy
    quiet = {} if "hovertemplate" in more else {"hoverinfo": "skip"}
    return {"type": "scatter", "x": x, "y": y, "showlegend": "name" in more} | quiet


def unlisted(name: str) -> Json:
    """A name for exported data, which the legend leaves out."""
    return {"name": name, "showlegend": False}


def tabled(**columns: Any) -> Json:
    """For a trace whose points are only corners: the data that its CSV has in their place.

    With no columns it is decoration, and has no rows.
    """
    return {"table": columns}


def hover(text: str) -> Json:
    return {"hovertemplate": f"{text}<extra></extra>"}


def label(text: str, x: float, y: float, **more: Any) -> Json:
    font = {"size": 12, "color": SOFT}
    return {"text": text, "x": float(x), "y": float(y), "showarrow": False, "font": font} | more


def verticals(positions: np.ndarray, low: Any, high: Any) -> tuple[np.ndarray, np.ndarray]:
    """Many vertical segments as the x and y of one trace."""
    ends = np.broadcast_arrays(positions, low, high, np.nan)[1:]
    return np.repeat(positions, 3), np.column_stack(ends).ravel()


def picture(pixels: np.ndarray, x: Range, y: Range, **more: Any) -> Json:
    """A layout image of 8-bit pixels that covers the given ranges."""
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "PNG")
    return {
        "source": "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode(),
        "xref": "x",
        "yref": "y",
        "x": float(x[0]),
        "y": float(y[1]),
        "sizex": float(x[1] - x[0]),
        "sizey": float(y[1] - y[0]),
        "sizing": "stretch",
        "layer": "below",
    } | more


def tinted(opacity: np.ndarray, colour: str) -> np.ndarray:
    """RGBA pixels of one colour from opacities indexed (x, y), to suit either theme."""
    alpha = to_pixels(opacity.T[::-1])
    return np.dstack([*(np.full_like(alpha, channel) for channel in rgb(colour)), alpha])
