"""The pieces that every figure is built from."""

import base64
import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image

from pages.common.stage.scene import Json
from pages.common.theme import GRID, PAPER, SOFT, rgb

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
    """Labelled in full at 1, 2 and 5 times each power of ten, or at the powers if many."""
    low, high = np.log10(limits)
    leads = (1, 2, 5) if high - low < 3.3 else (1,)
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


def markers(xy: Any, style: Json, **more: Any) -> Json:
    return _scatter(xy, more) | {"mode": "markers", "marker": style} | more


def highlight(xy: Any, colour: Any, symbol: str = "circle") -> Json:
    """The large marker that follows a slider along its curve."""
    style = {"color": colour, "size": 16, "symbol": symbol, "line": {"color": PAPER, "width": 2}}
    return markers(xy, style, **unlisted("on show"))


def _scatter(xy: Any, more: Json) -> Json:
    x, y = xy
    quiet = {} if "hovertemplate" in more else {"hoverinfo": "skip"}
    return {"type": "scatter", "x": x, "y": y, "showlegend": "name" in more} | quiet


def unlisted(name: str) -> Json:
    """A name for exported data, which the legend leaves out."""
    return {"name": name, "showlegend": False}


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


def to_pixels(images: np.ndarray, zoom: int = 1) -> np.ndarray:
    """One image in [0, 1] as 8-bit pixels, enlarged without blur."""
    pixels = np.rint(255 * np.clip(images, 0, 1)).astype(np.uint8)
    return pixels.repeat(zoom, axis=0).repeat(zoom, axis=1)


def tinted(opacity: np.ndarray, colour: str) -> np.ndarray:
    """RGBA pixels of one colour from opacities indexed (x, y), to suit either theme."""
    alpha = to_pixels(opacity.T[::-1])
    return np.dstack([*(np.full_like(alpha, channel) for channel in rgb(colour)), alpha])
