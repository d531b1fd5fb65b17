"""Anyone's codec of points, over the density: its cells, or else where it moves points to."""

from dataclasses import replace

import numpy as np

from engine.analysis.outside import Cells
from engine.figures.cells.low_dimensional import dots_for
from engine.figures.pieces import axis, line, markers, title, verticals
from engine.figures.scene import Chart, Json
from engine.figures.theme import PALETTE, SOFT, translucent

_COLOUR, _ARROWS = PALETTE[0], 160


def _over(backdrop: Chart, heading: str, data: list[Json]) -> Chart:
    layout: Json = backdrop.layout | {"title": title(heading), "showlegend": False}
    if "yaxis2" in layout:
        layout["yaxis2"] = axis("Decoded value", layout["xaxis"]["range"], domain=[0, 0.45])
    return replace(backdrop, data=[*backdrop.data, *data], layout=layout)


def cells_over(backdrop: Chart, cells: Cells, x: np.ndarray, decoded: np.ndarray) -> Chart:
    dots, count = dots_for(cells.shares, _COLOUR), len(cells.points)
    heading = f"{count:,} cells in use, each decoded as its dot" if count > 1 else "One cell in use"
    if x.shape[1] == 2:
        return _over(
            backdrop, heading, [line(cells.borders.T, SOFT, 1), markers(cells.points.T, dots)]
        )
    density, points = backdrop.data[0], cells.points[:, 0]
    heights = np.interp(points, density["x"], density["y"])
    data = [
        line(verticals(cells.borders, 0, 2 * density["y"].max()), SOFT, 1),
        line(verticals(points, 0, heights), _COLOUR, 1.5),
        markers((points, heights), dots),
    ]
    return _over(backdrop, heading, [*data, *moves(x, decoded, "y2")])


def moves_over(backdrop: Chart, why: str, x: np.ndarray, decoded: np.ndarray) -> Chart:
    return _over(backdrop, f"Where points move to: {why}", moves(x, decoded, "y2"))


def moves(x: np.ndarray, decoded: np.ndarray, up: str = "y") -> list[Json]:
    """On a plane, an arrow from each sample. On a line, output against input, on the axis `up`."""
    if x.shape[1] == 1:
        ends, style = [float(x.min()), float(x.max())], {"color": _COLOUR, "size": 3}
        dots = markers((x[:2000, 0], decoded[:2000, 0]), style, yaxis=up)
        return [line((ends, ends), SOFT, 1, "dot", yaxis=up), dots]
    start, end = (points[:_ARROWS] @ [1, 1j] for points in (x, decoded))
    # As complex numbers, a barb is the arrow turned and shortened.
    length = np.abs(end - start)
    barb = (start - end) * np.minimum(0.4, 0.07 * start.std() / np.maximum(length, 1e-30))
    left, right = (end + barb * np.exp(turn) for turn in (0.45j, -0.45j))
    gap = np.full_like(end, np.nan)
    path = np.column_stack([start, end, gap, left, end, right, gap]).ravel()
    return [
        markers((start.real, start.imag), {"color": SOFT, "size": 3}),
        line((path.real, path.imag), translucent(_COLOUR, 0.85), 1.1),
    ]
