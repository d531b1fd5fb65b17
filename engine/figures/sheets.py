"""Rows of things to compare: images, or small charts that share an axis."""

from collections.abc import Mapping, Sequence

import numpy as np

from engine.figures.pieces import axis, hidden_axis, label, layout, markers, picture
from engine.figures.scene import Chart, Json

Name = tuple[str, str]
"""A row's text and colour."""


def _font(colour: str) -> Json:
    return {"size": 13, "color": colour}


def image_sheet(heading: str, rows: Mapping[Name, np.ndarray], across: int = 2) -> Chart:
    """Each row's 8-bit images side by side. With one image a row, a grid `across` columns wide."""
    strips = [np.hstack(list(images)).squeeze() for images in rows.values()]
    aspect = strips[0].shape[1] / strips[0].shape[0]
    columns = across if aspect < 2 else 1
    gap = 0.14 if columns > 1 else 0.34
    images, notes = [], []
    for index, ((text, colour), strip) in enumerate(zip(rows, strips, strict=True)):
        left, top = index % columns * (aspect + 0.05), -(index // columns) * (1 + gap) - gap
        images.append(picture(strip, (left, left + aspect), (top - 1, top)))
        notes.append(
            label(f"<b>{text}</b>", left, top, xanchor="left", yanchor="bottom", font=_font(colour))
        )
    fixed: Json = {"constrain": "domain", "fixedrange": True}
    height = -(-len(strips) // columns) * (1 + gap)
    return Chart(
        [markers(([], []), {})],
        layout(
            heading,
            margin={"l": 4, "r": 4, "t": 32, "b": 8},
            xaxis=hidden_axis((0, columns * (aspect + 0.05)), constraintoward="left", **fixed),
            yaxis=hidden_axis((-height, 0), scaleanchor="x", constraintoward="top", **fixed),
            images=images,
            annotations=notes,
        ),
    )


def stacked_rows(
    heading: str,
    names: Sequence[Name],
    traces: Sequence[Sequence[Json]],
    across: str,
    up: str,
    values: np.ndarray,
) -> Chart:
    """One small chart a row, all on the vertical range of `values`."""
    margin = 0.25 * float(np.ptp(values)) or 1.0
    limits = (values.min() - margin, values.max() + margin)
    data, notes, axes = [], [], {}
    for index, ((text, colour), row) in enumerate(zip(names, traces, strict=True)):
        suffix = str(index + 1) if index else ""
        top = 1 - index / len(names)
        title = up if index == len(names) // 2 else ""
        axes[f"yaxis{suffix}"] = axis(
            title, limits, domain=[top - 0.92 / len(names), top], nticks=4, fixedrange=True
        )
        data += [trace | {"yaxis": f"y{suffix}"} for trace in row]
        corner: Json = {"xref": "paper", "yref": "paper", "xanchor": "right", "yanchor": "top"}
        notes.append(label(f"<b>{text}</b>", 1, top, font=_font(colour), **corner))
    bottom = axis(across, anchor=f"y{len(names)}", showgrid=False)
    return Chart(data, layout(heading, xaxis=bottom, annotations=notes, **axes))


def paired_rows(heading: str, originals: np.ndarray, decoded: np.ndarray, columns: int) -> Chart:
    """8-bit images in bands, each original above its reconstruction."""
    bands = [
        np.vstack(
            [np.hstack(list(images[start : start + columns])) for images in (originals, decoded)]
        )
        for start in range(0, len(originals), columns)
    ]
    images = [picture(band, (0, columns), (-2.2 * i - 2, -2.2 * i)) for i, band in enumerate(bands)]
    fixed: Json = {"constrain": "domain", "fixedrange": True}
    return Chart(
        [markers(([], []), {})],
        layout(
            heading,
            margin={"l": 4, "r": 4, "t": 32, "b": 4},
            xaxis=hidden_axis((0, columns), **fixed),
            yaxis=hidden_axis((-2.2 * len(bands) + 0.2, 0), scaleanchor="x", **fixed),
            images=images,
        ),
    )
