"""A chart's data as CSV: one row a point."""

import csv
import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from pages.common.export.figures import axis_of, grid_axes, heading, pixels, plain
from pages.common.stage import Chart
from pages.common.stage.scene import Json

_MOST_PIXELS = 200_000
_COLUMNS = ("series", "x_quantity", "x", "y_quantity", "y", "z", "x_error", "y_error")


def has_table(chart: Chart) -> bool:
    """A photograph has too many pixels to be of use as one."""
    if any("z" in trace or len(trace.get("x", ())) for trace in chart.data):
        return True
    sizes = (pixels(image).size for image in chart.layout.get("images", ()))
    return sum(width * height for width, height in sizes) <= _MOST_PIXELS


def as_csv(chart: Chart) -> bytes:
    """An empty x and y part two lines of one series. A chart of images alone gives its pixels."""
    rows = [
        row
        for number, trace in enumerate(chart.data, start=1)
        for row in _trace_rows(trace, plain(trace.get("name", f"series {number}")), chart.layout)
    ]
    return table_file(_COLUMNS, rows or _pixel_rows(chart.layout.get("images", ())))


def table_file(columns: Any, rows: Any) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel misreads λ


def _cell(value: Any) -> str:
    if isinstance(value, str):
        # A spreadsheet would run these as formulas.
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if value is None or np.isnan(value) else f"{value:.8g}"


def _trace_rows(trace: Json, name: str, layout: Json) -> Iterator[tuple[Any, ...]]:
    axes = layout.get("scene", layout)
    across, up = (heading(axis_of(axes, trace.get(f"{a}axis", a))) for a in "xy")
    x, y, z = (trace.get(letter) for letter in "xyz")
    if np.ndim(trace.get("z", 0)) == 2:
        x, y = (grid.ravel() for grid in np.meshgrid(*grid_axes(trace)))
        z = np.ravel(trace["z"])
    errors = [trace.get(f"error_{letter}", {}).get("array") for letter in "xy"]
    columns = [np.asarray(column, object) for column in (x, y, z, *errors)]
    for at, *values in np.broadcast(*columns):
        yield name, across, plain(at) if isinstance(at, str) else at, up, *values


def _pixel_rows(images: Any) -> Iterator[tuple[Any, ...]]:
    for number, image in enumerate(images, start=1):
        picture = pixels(image)
        for band in picture.getbands():
            name = f"image {number}" + ("" if band == "L" else f", {band}")
            for (row, column), value in np.ndenumerate(np.asarray(picture.getchannel(band))):
                yield name, "column", column, "row", row, value, None, None
