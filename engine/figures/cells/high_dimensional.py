"""Cells of vectors and images, shown on a plane through their space."""

from typing import Any

import numpy as np

from engine.analysis.portrait import ImageView, Portrait, Slice, VectorView
from engine.figures.pieces import (
    axis,
    hidden_axis,
    hover,
    label,
    layout,
    legend,
    line,
    log_axis,
    markers,
    picture,
)
from engine.figures.scene import Chart, Json
from engine.figures.theme import DENSITY, INK, PAPER, SOFT, translucent
from engine.formats.media import for_display, to_pixels
from engine.sources.base import Source
from engine.theory.gaussian import water_level

_ROW_HEIGHT = 2.5
_UNDER: Json = {"yanchor": "top"}


def _slice_traces(cells: Slice, colour: str, **more: Any) -> list[Json]:
    """Borders over a wash of colour that is strongest where codes are short."""
    x, y = (np.linspace(low, high, len(cells.bits)) for low, high in cells.window)
    wash = {
        "type": "heatmap",
        "x": x,
        "y": y,
        "z": cells.bits.T,
        "colorscale": [[0, translucent(colour, 0.55)], [1, translucent(colour, 0.03)]],
        "showscale": False,
    }
    return [wash | hover("code length %{z:.1f} bits") | more, line(cells.borders.T, SOFT, 0.8)]


def vector_backdrop(source: Source) -> Chart:
    square: Json = {"showgrid": False, "constrain": "domain"}
    return Chart(
        layout=layout(
            xaxis=axis("First principal axis", domain=[0, 0.47], **square),
            yaxis=axis("Second principal axis", scaleanchor="x", **square),
            xaxis2=axis("Principal component", domain=[0.6, 1], anchor="y2", showgrid=False),
            **legend(1, 1, bgcolor=PAPER),
        )
    )


def spectrum(
    source: Source, lam: float, variances: np.ndarray, errors: np.ndarray, colour: str
) -> Chart:
    """The right panel: each principal component's variance and error, and the water level."""
    numbers = np.arange(1, len(variances) + 1)
    level = water_level(lam, source.dimensions)
    lowest = water_level(max(lam, *source.ladder()), source.dimensions) / 4
    right: Json = {"xaxis": "x2", "yaxis": "y2"}
    bars = {"type": "bar", "x": numbers, "y": variances, "name": "variance"}
    bars |= {"marker": {"color": translucent(DENSITY, 0.45)}} | hover("variance %{y:.3g}")
    dots = markers((numbers, errors), {"color": colour, "size": 7}, name="error", **right)
    water = ([0.4, len(numbers) + 0.6], [level] * 2)
    return Chart(
        [
            bars | right,
            dots | hover("error %{y:.3g}") | {"hoverinfo": "all"},
            line(water, INK, 1.2, "dash", name="water level", **right),
        ],
        {"yaxis2": log_axis("Squared value", (lowest, 8 * variances[0]), anchor="x2")},
    )


def vector_cells(source: Source, portrait: Portrait, colour: str) -> Chart:
    view = portrait.view
    assert isinstance(view, VectorView)
    right = spectrum(source, portrait.lam, view.variances, view.errors, colour)
    across, up = view.cells.window.tolist()
    return Chart(
        [*_slice_traces(view.cells, colour), *right.data],
        {"xaxis": {"range": across}, "yaxis": {"range": up}} | right.layout,
    )


def image_backdrop(source: Source) -> Chart:
    square: Json = {"constrain": "domain", "constraintoward": "top"}
    return Chart(
        layout=layout(
            margin={"l": 8, "r": 8, "t": 32, "b": 4},
            xaxis={"visible": False, "domain": [0, 0.66], "constrain": "domain"},
            yaxis={"visible": False, "domain": [0, 0.64], "scaleanchor": "x", **square},
            xaxis2=hidden_axis((-1.3, 10), anchor="y2", constrain="domain", fixedrange=True),
            yaxis2=hidden_axis(
                (0, _ROW_HEIGHT), domain=[0.66, 1], scaleanchor="x2", fixedrange=True, **square
            ),
            xaxis3=hidden_axis(
                (0, 1), domain=[0.7, 1], anchor="y3", constrain="domain", fixedrange=True
            ),
            yaxis3=hidden_axis(
                (-0.35, 1.2),
                domain=[0, 0.64],
                anchor="x3",
                scaleanchor="x3",
                constrain="domain",
                fixedrange=True,
            ),
        )
    )


def image_row(originals: np.ndarray, decoded: np.ndarray, bits: np.ndarray) -> Chart:
    """The top panel: images over their reconstructions, and what each cost."""
    row: Json = {"xref": "x2", "yref": "y2"}
    sheet = np.vstack([np.hstack(list(originals)), np.hstack(list(decoded))])
    pixels = to_pixels(for_display(sheet.squeeze(), originals))
    notes = [
        *(label(f"{own:.0f}", i + 0.5, 0.47, **row, **_UNDER) for i, own in enumerate(bits)),
        *(
            label(text, -0.08, y, xanchor="right", **row)
            for text, y in (("original", 2), ("decoded", 1), ("bits", 0.25))
        ),
    ]
    images = [picture(pixels, (0, len(originals)), (0.5, _ROW_HEIGHT), **row)]
    return Chart(
        [markers(([], []), {}, xaxis="x2", yaxis="y2")], {"images": images, "annotations": notes}
    )


def image_cells(source: Source, portrait: Portrait, colour: str) -> Chart:
    view = portrait.view
    assert isinstance(view, ImageView)
    row = image_row(view.originals, view.reconstructions, view.bits)
    inset: Json = {"xref": "x3", "yref": "y3"}
    across, up = view.cells.window.tolist()
    half = 0.065 * (up[1] - up[0])
    pixels = source.shape[0] * source.shape[1]
    picked = view.picked
    images = [
        *row.layout["images"],
        picture(
            to_pixels(for_display(picked.image.squeeze(), view.originals)), (0, 1), (0, 1), **inset
        ),
        *(
            picture(
                to_pixels(for_display(view.originals[index].squeeze(), view.originals)),
                (x - half, x + half),
                (y - half, y + half),
                layer="above",
            )
            for index, (x, y) in zip(view.anchors, view.anchor_positions, strict=True)
        ),
    ]
    notes = [
        *row.layout["annotations"],
        label("the marked cell", 0.5, 1.01, yanchor="bottom", **inset),
        label(
            f"{picked.bits:.1f} bits<br>{picked.bits / pixels:.3f} per pixel",
            0.5,
            -0.01,
            **inset,
            **_UNDER,
        ),
    ]
    marker = {"color": INK, "size": 11, "line": {"color": PAPER, "width": 2}}
    return Chart(
        [
            *_slice_traces(view.cells, colour, meta="pick"),
            markers((picked.position[:1], picked.position[1:]), marker),
            *row.data,
            markers(([], []), {}, xaxis="x3", yaxis="y3"),
        ],
        {
            "images": images,
            "annotations": notes,
            "xaxis": {"range": across},
            "yaxis": {"range": up},
        },
    )
