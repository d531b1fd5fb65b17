"""A chart's data as CSV: one row a point."""

import csv
import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.figures.export.naming import further_values, quantity, series_names, tick_labels
from engine.figures.export.resolving import grid_axes, heading, pixels, plain
from engine.figures.scene import Chart, Json

_MOST_PIXELS = 200_000
_COLUMNS = ("series", "x_quantity", "x", "y_quantity", "y", "z", "x_error", "y_error")


def has_table(chart: Chart) -> bool:
    """A photograph has too many pixels to be of use as one."""
    if any("z" in trace or len(trace.get("x", ())) for trace in chart.data):
        return True
    sizes = (pixels(image).size for image in chart.layout.get("images", ()))
    return sum(width * height for width, height in sizes) <= _MOST_PIXELS


def as_csv(chart: Chart) -> bytes:
    """An empty x and y part two lines of one series. A chart of images alone gives its pixels.

    Whatever else the hover text shows, such as λ, gets a column of its own. A trace that only
    outlines its data gives that data instead: see `data_of`.
    """
    rows = [
        row
        for trace, name in zip(chart.data, series_names(chart), strict=True)
        if trace.get("table") != {}
        for row in _trace_rows(trace, name, chart.layout)
    ] or list(_pixel_rows(chart))
    columns = list(dict.fromkeys([*_COLUMNS, *(column for row in rows for column in row)]))
    return table_file(columns, ([row.get(column) for column in columns] for row in rows))


def table_file(columns: Any, rows: Any) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel misreads λ


def _cell(value: Any) -> str:
    if isinstance(value, str):
        # A spreadsheet would run these as formulas.
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if value is None or np.isnan(value) else f"{value:z.8g}"


def data_of(trace: Json) -> Json:
    """The columns of a trace that is `tabled`, or one row for each whole x under its "steps"."""
    if trace["table"] != "steps":
        return dict(trace["table"])
    starts, ends = np.asarray(trace["x"], int).reshape(-1, 2).T
    return {"x": np.arange(starts[0], ends[-1]), "y": np.repeat(trace["y"][::2], ends - starts)}


def _trace_rows(trace: Json, name: str, layout: Json) -> Iterator[Json]:
    if "table" in trace:
        values = data_of(trace)
        trace = {key: trace[key] for key in ("xaxis", "yaxis") if key in trace} | values
    else:
        values = {letter: trace.get(letter) for letter in "xyz"} | further_values(trace)
    if np.ndim(trace.get("z", 0)) == 2:
        values["x"], values["y"] = np.meshgrid(*grid_axes(trace))
    shared = {"series": name}
    for letter in "xyz":
        if letter in values and (title := quantity(layout, trace, letter)):
            shared[f"{letter}_quantity"] = title
        if f"error_{letter}" in trace:
            values[f"{letter}_error"] = trace[f"error_{letter}"]["array"]
        if labels := tick_labels(layout, trace, letter):
            values[f"{letter}_label"] = labels
    columns = (np.atleast_1d(np.asarray(column, object)) for column in values.values())
    for point in zip(*(column.flat for column in np.broadcast_arrays(*columns)), strict=True):
        cells = (plain(cell) if isinstance(cell, str) else cell for cell in point)
        yield shared | dict(zip(values, cells, strict=True))


def _picture_names(chart: Chart) -> list[str]:
    """Their captions, if each has one."""
    count, notes = len(chart.layout.get("images", ())), chart.layout.get("annotations", ())
    captions = [plain(note["text"]) for note in notes]
    if len(set(captions)) == len(captions) == count:
        return captions
    subject = heading(chart.layout) or chart.label
    return [f"{subject}: picture {index + 1} of {count}" for index in range(count)]


def _pixel_rows(chart: Chart) -> Iterator[Json]:
    for image, caption in zip(chart.layout.get("images", ()), _picture_names(chart), strict=True):
        picture = pixels(image)
        for band in picture.getbands():
            name = caption if band == "L" else f"{caption}, {band}"
            shared = {"series": name, "x_quantity": "column", "y_quantity": "row"}
            for (row, column), value in np.ndenumerate(np.asarray(picture.getchannel(band))):
                yield shared | {"x": column, "y": row, "z": value}
