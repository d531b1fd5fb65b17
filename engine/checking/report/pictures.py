"""The report's small pictures: each as its data, and as base64 PNG that suits either theme."""

import base64
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from engine.analysis.comparison import Curve
from engine.checking.report.model import Plot
from engine.figures.export import files
from engine.figures.pieces import axis, layout, legend, line, log_axis, unlisted
from engine.figures.scene import Chart, Json
from engine.figures.sheets import image_sheet
from engine.figures.theme import INK, MARKERS, PALETTE, PAPER, SOFT
from engine.formats.media import to_pixels

Series = Mapping[str, tuple[Any, Any]]
Illustration = dict[str, Any]
"""The `picture` and the `plot` of a finding or an exhibit."""
_CARD, _WIDE = (350, 240), (660, 440)


def chart_of(title: str, plot: Plot) -> Chart:
    """A report may be an upload, so its text is escaped."""
    data: list[Json] = []
    across, up = axis(escape(plot.across)), axis(escape(plot.up))
    if plot.bars:
        names, values = list(map(escape, plot.bars)), np.array(list(plot.bars.values()), float)
        data.append({"type": "bar", "x": names, "y": values, "marker": {"color": PALETTE[0]}})
        data[-1]["texttemplate"] = "%{y:,.0f}" if np.nanmax([0, *values]) >= 100 else "%{y:.3g}"
    if plot.grid:
        z = np.array(plot.grid, float)
        scale = [[0, "#00224e"], [0.5, "#7d7c78"], [1, "#fee838"]]
        data.append({"type": "heatmap", "z": z, "colorscale": scale, "showscale": True})
        across, up = across | {"showgrid": False}, up | {"showgrid": False, "scaleanchor": "x"}
        if plot.window:
            data[-1]["x"] = np.linspace(*plot.window[:2], z.shape[1])
            data[-1]["y"] = np.linspace(*plot.window[2:], z.shape[0])
        else:
            up["autorange"] = "reversed"
    elif plot.window:
        across, up = across | {"range": plot.window[:2]}, up | {"range": plot.window[2:]}
    if plot.from_zero:
        up["rangemode"] = "tozero"
    positive = [x for xs, _ in plot.lines.values() for x in xs if x and x > 0]
    if plot.is_logarithmic and positive:
        across = log_axis(escape(plot.across), (min(positive) / 1.3, max(positive) * 1.3))
    data += [_series(plot, index, name) for index, name in enumerate(plot.lines)]
    for trace in data:
        if "name" not in trace:
            trace |= unlisted(escape(title))
    key = legend(x=1.01, xanchor="left") if len(plot.lines) > 1 else {}
    return Chart(data, layout(escape(title), xaxis=across, yaxis=up, **key))


def _series(plot: Plot, index: int, name: str) -> Json:
    points = np.array(plot.lines[name], float)
    colour, width = (PAPER, 0.6) if plot.grid else (PALETTE[index % len(PALETTE)], 1.8)
    mode = "lines+markers" if points.shape[1] < 40 else "lines"
    trace = line(points, colour, width, name=escape(name), mode=mode)
    trace["marker"] = {"symbol": MARKERS[index % len(MARKERS)]}
    is_checked = plot.window and not plot.grid and index < plot.checked
    if points.shape[1] == 1:
        trace |= {"mode": "markers", "marker": trace["marker"] | {"color": colour, "size": 11}}
        if is_checked:
            trace["marker"] |= {"size": 14, "line": {"color": INK, "width": 1.5}}
            trace |= _labelled(plot, index, name)
    elif is_checked:
        trace |= {"line": {"color": colour if index else INK, "width": 3}, "zorder": 1}
    if name.endswith("yardstick"):
        trace |= {"mode": "lines", "line": {"color": INK, "width": 1.5, "dash": "dot"}}
    if name.endswith(("(imported)", "(estimated rate)")):
        trace["line"]["dash"] = "dash"
    return trace


def _labelled(plot: Plot, index: int, name: str) -> Json:
    """Its name goes right of a point, or below if that is taken. The legend has every name."""
    left, right, bottom, top = plot.window or (0, 1, 0, 1)
    *earlier, own = (np.array(xy, float) for xy in list(plot.lines.values())[: index + 1])
    reach = np.array([[(right - left) / 4], [(top - bottom) / 15]])
    near = sum(one.shape == own.shape and (abs(one - own) < reach).all() for one in earlier)
    place = "bottom center" if near else "middle right"
    return {} if near > 1 else {"mode": "markers+text", "text": escape(name), "textposition": place}


def _numbers(values: Any) -> Any:
    return tuple(float(f"{v:.5g}") if np.isfinite(v) else None for v in np.ravel(values))


def _drawn(chart: Chart, size: tuple[int, int] = _CARD) -> str:
    return base64.b64encode(files.for_either_theme(chart, size)).decode()


def drawn(chart: Chart, size: tuple[int, int] = _CARD) -> Illustration:
    """With no data behind it."""
    return {"picture": _drawn(chart, size)}


def _plotted(plot: Plot, size: tuple[int, int] = _CARD) -> Illustration:
    return {"picture": _drawn(chart_of("", plot), size), "plot": plot}


def _listed(series: Series) -> dict[str, Any]:
    return {name: (_numbers(x), _numbers(y)) for name, (x, y) in series.items()}


def bars(values: Mapping[str, float], quantity: str) -> Illustration:
    heights = dict(zip(values, _numbers(list(values.values())), strict=True))
    return _plotted(Plot(up=quantity, bars=heights))


def lines(
    series: Series, across: str, up: str, from_zero: bool = True, log_across: bool = False
) -> Illustration:
    scales: dict[str, Any] = {"from_zero": from_zero, "is_logarithmic": log_across}
    return _plotted(Plot(across=across, up=up, lines=_listed(series), **scales))


def chart(curves: Sequence[Curve], across: str, up: str, margin: float = 4) -> Illustration:
    """The codecs checked, among the others. Dashes mark figures that are not from bytes here."""
    labels = {"imported": " (imported)", "estimated": " (estimated rate)"}
    checked = [c.points for c in curves if c.origin in ("checked", "estimated")]
    ours = np.concatenate(checked)
    best = max(quality for curve in curves for _, quality in curve.points)
    top = min(ours[:, 1].max() + margin, best + margin / 8)
    window = (0, 1.6 * ours[:, 0].max() or 1, ours[:, 1].min() - margin, top)
    series = {
        c.name + labels.get(c.origin, ""): tuple(np.array(c.points).T)
        for c in curves
        if len(c.points) > 1 or c.origin != "measured" or window[2] < c.points[0][1] < window[3]
    }
    plot = Plot(across=across, up=up, lines=_listed(series), window=window, checked=len(checked))
    return _plotted(plot, _WIDE)


def samples(rows: Mapping[str, np.ndarray], is_image: bool) -> Illustration:
    """A few samples for each name: as a row of images, or the first as a curve."""
    if not is_image:
        firsts = {
            name: _middle(x[0].ravel(), 400) if x[0].size > 4 else x[:12].ravel()
            for name, x in rows.items()
        }
        series = {name: (np.arange(len(x)), x) for name, x in firsts.items()}
        return lines(series, "Position", "Value", False)
    first = next(iter(rows.values()))
    count, thinning = 6 if first.shape[1] < 64 else 3, max(max(first.shape[1:3]) // 400, 1)
    shown = {
        (escape(name), SOFT): to_pixels(np.nan_to_num(x[:count, ::thinning, ::thinning]))
        for name, x in rows.items()
    }
    size = max(160 * len(rows), _CARD[0]), _CARD[1]
    return {"picture": _drawn(image_sheet("", shown, len(rows)), size)}


def _middle(values: np.ndarray, count: int) -> np.ndarray:
    return values[max(len(values) - count, 0) // 2 :][:count]


def heat_map(
    values: np.ndarray, caption: str, borders: np.ndarray | None = None, window: Any = None
) -> Illustration:
    return _plotted(
        Plot(
            across=caption,
            grid=tuple(map(_numbers, values)),
            window=None if window is None else _numbers(window),
            lines={} if borders is None else _listed({"cell borders": tuple(borders.T)}),
        )
    )
