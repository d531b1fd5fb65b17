"""Cells of sources with one or two degrees of freedom, which can be drawn whole."""

from typing import Any

import numpy as np

from engine.analysis.portrait import LineView, PathView, PlaneView, Portrait
from engine.figures.backdrops import axis_name
from engine.figures.pieces import (
    axis,
    hover,
    intervals,
    layout,
    legend,
    line,
    markers,
    tabled,
    unlisted,
    verticals,
)
from engine.figures.scene import Chart, Json
from engine.figures.theme import DENSITY, GRID, INK, PAPER, SOFT, translucent
from engine.sources.base import Source
from engine.sources.sawbridge import TIMES


def _cell_hover(probabilities: np.ndarray, bits: np.ndarray) -> Json:
    text = "probability %{customdata[0]:.3~g}<br>code length %{customdata[1]:.2f} bits"
    return {"customdata": np.column_stack([probabilities, bits])} | hover(text)


def dots_for(probabilities: np.ndarray, colour: str) -> Json:
    """Markers whose area follows probability."""
    scale = min(22 / np.sqrt(probabilities.max()), 62)
    sizes = np.maximum(scale * np.sqrt(probabilities), 2.5)
    return {"color": colour, "size": sizes, "opacity": 1, "line": {"width": 0}}


def plane_cells(source: Source, portrait: Portrait, colour: str) -> Chart:
    view = portrait.view
    assert isinstance(view, PlaneView)
    book = view.codebook
    dots = dots_for(book.probabilities, colour)
    return Chart(
        [
            line(view.borders.T, SOFT, 1, **unlisted("cell borders")),
            markers(
                book.points.T,
                dots,
                **_cell_hover(book.probabilities, book.bits),
                **unlisted("code points"),
            ),
        ]
    )


def with_latent_grid(chart: Chart, portrait: Portrait, colour: str) -> Chart:
    assert isinstance(portrait.view, PlaneView)
    if len(portrait.view.latent_grid) == 0:
        return chart
    borders, dots = chart.data
    return Chart([borders | {"opacity": 0.3}, line(portrait.view.latent_grid.T, colour, 1.3), dots])


def line_backdrop(source: Source) -> Chart:
    (window,) = source.window()
    x = np.linspace(*window, 401)
    density = source.density([x])
    fill: Json = {"fill": "tozeroy", "fillcolor": translucent(DENSITY, 0.3)}
    return Chart(
        [line((x, density), DENSITY, 1.5, **fill)],
        layout(
            xaxis=axis(axis_name(source, 0, "Source value x"), window, showgrid=False, anchor="y2"),
            yaxis=axis(
                "Density",
                (0, 1.1 * density.max()),
                domain=[0.5, 1],
                showgrid=False,
                fixedrange=True,
            ),
            yaxis2=axis("Latent y", domain=[0, 0.45], fixedrange=True),
            **legend(0.01, 0.45, yanchor="top"),
        ),
    )


def line_cells(source: Source, portrait: Portrait, colour: str) -> Chart:
    view = portrait.view
    assert isinstance(view, LineView)
    book, points = view.codebook, view.codebook.points[:, 0]
    heights = source.density([points])
    reach = 1.1 * np.abs(view.analysis[:, 1]).max() + 0.5
    lower: Json = {"yaxis": "y2"}
    synthesis: Json = lower | {"name": "synthesis, y → x̂"}
    return Chart(
        [
            line(verticals(view.thresholds, 0, 10), SOFT, 1, **unlisted("thresholds"))
            | tabled(x=view.thresholds),
            line(verticals(view.thresholds, -reach, reach), SOFT, 0.5, **lower, **tabled()),
            line(verticals(points, 0, heights), colour, 1.5, **tabled()),
            markers(
                (points, heights),
                dots_for(book.probabilities, colour),
                **_cell_hover(book.probabilities, book.bits),
                **unlisted("code points"),
            ),
            line(view.analysis.T, INK, 1.5, name="analysis, x → y", **lower),
            line(view.synthesis.T, colour, 1.5, "dot", mode="lines+markers", **synthesis),
        ],
        {"yaxis2": {"range": [-reach, reach]}, "legend": {"bgcolor": PAPER}},
    )


def path_backdrop(source: Source) -> Chart:
    return Chart(
        layout=layout(
            xaxis=axis(
                "Time t; below, the cell that each jump time falls in",
                (0, 1),
                showgrid=False,
                anchor="y2",
            ),
            yaxis=axis("X(t)", (-1, 1), domain=[0.17, 1], fixedrange=True, showgrid=False),
            yaxis2=axis(
                "Cells",
                (0, 1),
                domain=[0, 0.13],
                showticklabels=False,
                showgrid=False,
                fixedrange=True,
            ),
            **legend(0.01, 1, bgcolor=PAPER),
        )
    )


def paths_and_decoded(originals: np.ndarray, decoded: np.ndarray, colour: str) -> list[Json]:
    def joined(paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gaps = np.full((len(paths), 1), np.nan)
        return np.tile(np.append(TIMES, np.nan), len(paths)), np.hstack([paths, gaps]).ravel()

    return [
        line(joined(originals), SOFT, 1.2, name="three paths"),
        line(joined(decoded), colour, 2.2, name="decoded"),
    ]


def path_cells(source: Any, portrait: Portrait, colour: str) -> Chart:
    view = portrait.view
    assert isinstance(view, PathView)
    return Chart(
        [
            intervals(view.edges, 1, colour) | _cell_hover(view.probabilities, view.bits),
            line(verticals(view.edges, -1, 1), GRID, 1, **unlisted("cell borders"))
            | tabled(x=view.edges),
            *paths_and_decoded(source.paths(view.jump_times), view.reconstructions, colour),
        ]
    )
