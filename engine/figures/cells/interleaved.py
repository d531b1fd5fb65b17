"""A trellis, in place of cells: its interleaved sets of points, and where samples really went."""

from collections.abc import Callable
from typing import Any

import numpy as np

from engine.analysis.portrait import Portrait, TrellisView
from engine.figures.cells.high_dimensional import image_row, spectrum
from engine.figures.cells.low_dimensional import dots_for, line_backdrop, paths_and_decoded
from engine.figures.pieces import axis, hover, legend, line, markers, unlisted, verticals
from engine.figures.scene import Chart, Json
from engine.figures.theme import INK, PAPER, SOFT, translucent
from engine.sources.base import Kind, Source

LOOK_FOR = (
    "A trellis has no cells. The samples before decide whether the even or the odd multiples of "
    "each latent's step are on offer, so a sample may pass over its nearest point."
)
_LOWER: Json = {"yaxis": "y2"}


def remark_on(view: TrellisView) -> str:
    return ", where plain rounding did best" if view.is_plain.all() else f", {view.states} states"


def _style(number: int, colour: str) -> Json:
    """The first latent's quantizer gives the colour, and the second's the shape."""
    return {"color": INK if number & 1 else colour, "symbol": "diamond" if number & 2 else "circle"}


def _name(view: TrellisView, number: int) -> str:
    sets = ["odd" if number >> bit & 1 else "even" for bit in np.flatnonzero(~view.is_plain)]
    return f"{'–'.join(sets)} multiples" if sets else "points"


def _sets(view: TrellisView, places: np.ndarray, colour: str, scale: float = 1) -> list[Json]:
    if not len(places):
        return []
    dots, traces = dots_for(view.probabilities, colour), []
    for number in np.unique(view.point_sets).tolist():
        own = view.point_sets == number
        style = dots | _style(number, colour) | {"size": np.maximum(scale * dots["size"][own], 3)}
        text = hover("probability %{customdata:.3~g}") | {"customdata": view.probabilities[own]}
        traces.append(markers(places[own].T, style, name=_name(view, number), **text))
    return traces


def _by_set(view: TrellisView, across: np.ndarray, up: np.ndarray, colour: str) -> list[Json]:
    """On the lower panel, a dot for each sample."""
    return [
        markers(
            (across[own], up[own]),
            _style(number, colour) | {"size": 3.5},
            **unlisted(f"samples sent to {_name(view, number)}"),
            **_LOWER,
        )
        for number in np.unique(view.sample_sets).tolist()
        for own in [view.sample_sets == number]
    ]


def _on_a_plane(view: TrellisView, colour: str) -> list[Json]:
    """A stroke runs from each sample to its point."""
    strokes = np.stack([view.samples, view.decoded, np.full_like(view.samples, np.nan)], 1)
    return [
        line(strokes.reshape(-1, 2).T, translucent(colour, 0.7), 1, **unlisted("moves")),
        *_sets(view, view.points, colour, 0.75),
        markers(view.samples.T, {"color": SOFT, "size": 3}, name="samples"),
    ]


def _key(x: float, y: float, **more: Any) -> Json:
    return legend(x, y, bgcolor=PAPER, itemsizing="constant", font={"size": 11}, **more)


def _plane(source: Source, portrait: Portrait, view: TrellisView, colour: str) -> Chart:
    return Chart(_on_a_plane(view, colour), _key(0.99, 0.99))


def _line(source: Source, portrait: Portrait, view: TrellisView, colour: str) -> Chart:
    points, (window,) = view.points[:, 0], source.window()
    (density,) = line_backdrop(source).data
    heights = np.interp(points, density["x"], density["y"])
    stems = [
        line(verticals(points[own], 0, heights[own]), _style(number, colour)["color"], 1.5)
        for number in (0, 1)
        for own in [view.point_sets == number]
    ]
    data = [
        *stems,
        *_sets(view, np.column_stack([points, heights]), colour, 0.75),
        line((window, window), SOFT, 1, "dot", **_LOWER),
        *_by_set(view, view.samples[:, 0], view.decoded[:, 0], colour),
    ]
    lower = {"title": axis("Decoded value")["title"], "range": [float(end) for end in window]}
    return Chart(data, {"yaxis2": lower} | _key(0.01, 0.45, yanchor="top"))


def _path(source: Source, portrait: Portrait, view: TrellisView, colour: str) -> Chart:
    order = np.argsort(view.samples[:, 0])
    low, high = (
        float(end(np.append(view.samples[:, 1], view.decoded[:, 1]))) for end in (min, max)
    )
    room = 0.08 * (high - low) or 1.0
    data = [
        *paths_and_decoded(view.originals, view.reconstructions, colour),
        line(view.samples[order].T, SOFT, 1, "dot", **_LOWER),
        *_by_set(view, view.decoded[:, 0], view.decoded[:, 1], colour),
    ]
    return Chart(
        data,
        {
            "xaxis": {
                "title": axis("Time t; below, the point that each jump time went to")["title"]
            },
            "yaxis": {"domain": [0.45, 1]},
            "yaxis2": axis("First latent", (low - room, high + room), domain=[0, 0.4]),
        },
    )


def _latent_axes(view: TrellisView) -> Json:
    return {
        name: {"range": limits, "title": axis(text)["title"], "visible": True}
        for name, text, limits in zip(
            ("xaxis", "yaxis"), ("First latent", "Second latent"), view.window.tolist(), strict=True
        )
    }


def _vector(source: Source, portrait: Portrait, view: TrellisView, colour: str) -> Chart:
    right = spectrum(source, portrait.lam, view.variances, view.errors, colour)
    left = [trace | {"showlegend": False} for trace in _on_a_plane(view, colour)]
    return Chart([*left, *right.data], _latent_axes(view) | right.layout)


def _image(source: Source, portrait: Portrait, view: TrellisView, colour: str) -> Chart:
    row = image_row(view.originals, view.reconstructions, view.bits)
    axes = {name: axis() | own | {"showgrid": False} for name, own in _latent_axes(view).items()}
    margin = {"margin": {"l": 48, "b": 40}}
    key = _key(0.7, 0.6, xanchor="left")
    return Chart([*_on_a_plane(view, colour), *row.data], row.layout | axes | margin | key)


DRAWINGS: dict[Kind, Callable[[Source, Portrait, TrellisView, str], Chart]] = {
    "line": _line,
    "plane": _plane,
    "path": _path,
    "vector": _vector,
    "image": _image,
}
