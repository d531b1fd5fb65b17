"""The plots in a check's report as charts, so that they export as all others do."""

from html import escape

import numpy as np

from engine.checking.report.model import Plot
from pages.common.figures import axis, layout, legend, line, unlisted
from pages.common.stage import Chart
from pages.common.stage.scene import Json
from pages.common.theme import INK, MARKERS, PALETTE, PAPER


def chart_of(title: str, plot: Plot) -> Chart:
    """A report may be an upload, so its text is escaped."""
    data: list[Json] = []
    across, up = axis(escape(plot.across)), axis(escape(plot.up))
    if plot.bars:
        names, values = list(map(escape, plot.bars)), np.array(list(plot.bars.values()), float)
        data.append({"type": "bar", "x": names, "y": values, "marker": {"color": PALETTE[0]}})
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
    for index, (name, points) in enumerate(plot.lines.items()):
        colour, width = (PAPER, 0.6) if plot.grid else (PALETTE[index % len(PALETTE)], 1.8)
        mode = "lines+markers" if len(points[0]) < 40 else "lines"
        data.append(line(np.array(points, float), colour, width, name=escape(name), mode=mode))
        data[-1]["marker"] = {"symbol": MARKERS[index % len(MARKERS)]}
        if plot.window and not plot.grid and index == 0:  # the codec that was checked
            data[-1] |= {"line": {"color": INK, "width": 3}, "zorder": 1}
        if name.endswith(("(imported)", "(estimated rate)")):
            data[-1]["line"]["dash"] = "dash"
    for trace in data:
        if "name" not in trace:
            trace |= unlisted(escape(title))
    key = legend(x=1.01, xanchor="left") if len(plot.lines) > 1 else {}
    return Chart(data, layout(escape(title), xaxis=across, yaxis=up, **key))
