"""The Bit allocation page's scene: who gets the bits, which bits, and what comes back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.codecs.registry import METHODS
from engine.experiments.allocation.results import Series, Spectrum
from engine.figures.pieces import (
    axis,
    hover,
    label,
    layout,
    legend,
    line,
    log_axis,
    markers,
    tabled,
    unlisted,
)
from engine.figures.scene import Json
from engine.figures.sheets import image_sheet, stacked_rows
from engine.figures.theme import DENSITY, INK, PAPER, SOFT, method_colour, translucent
from engine.sources.base import Source
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_UNDER_LEGEND = 0.84  # of the chart's height: at some budget a line crosses every corner


def scene(
    spec: str, source: Source, spectrum: Spectrum, series: Mapping[str, Series], rounded: bool
) -> Scene:
    budgets = next(iter(series.values())).budgets
    frames = [
        Frame(
            float(budget),
            [
                _bits(spectrum, series, row),
                _bit_map(series, row),
                _decoded(source, spectrum, series, row),
            ],
            _readings(source, series, row, rounded),
        )
        for row, budget in enumerate(budgets)
    ]
    charts = [
        _bits_backdrop(spectrum, series),
        _map_backdrop(spectrum, series),
        Chart(label="Reconstructions", width=1.1),
    ]
    slider = Slider(
        "Bits", f"The length of every {source.sample_noun}'s record, whatever the method."
    )
    return Scene(spec, charts, frames, slider, reserved=300)


def _steps(values: np.ndarray, *style: Any, **more: Any) -> Json:
    """Component k as a step from k to k + 1, with equal neighbours merged."""
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    across = np.repeat(np.append(starts, len(values)), 2)[1:-1] + 1
    return line((across, np.repeat(values[starts], 2)), *style, table="steps", **more)


def _component_axis(spectrum: Spectrum, **more: Any) -> Json:
    count = len(spectrum.variances)
    ticks = [
        tick
        for tick in (1, 2, 3, 10, 30, 100, 300, 1000, 3000)
        if tick <= count and (tick != 2 or count < 10)
    ]
    centres = {
        "tickvals": [(tick * (tick + 1)) ** 0.5 for tick in ticks],
        "ticktext": list(map(str, ticks)),
    }
    return axis(
        "Principal component (log scale)",
        (1, count + 1),
        type="log",
        showgrid=False,
        **centres,
        **more,
    )


def _bits_backdrop(spectrum: Spectrum, series: Mapping[str, Series]) -> Chart:
    variances = spectrum.variances
    most = max(int(one.widths.max()) for one in series.values())
    shade: Json = {"fill": "tozeroy", "fillcolor": translucent(DENSITY, 0.22), "yaxis": "y2"}
    shown = (max(variances[-1], 1e-6 * variances[0]) / 2, 1.5 * variances[0])
    return Chart(
        [_steps(variances, DENSITY, 0, name="variance", legendrank=2000, **shade)],
        layout(
            "Bits for each component",
            xaxis=_component_axis(spectrum),
            yaxis=axis("Bits", (0, 1.04 * most), overlaying="y2", fixedrange=True, dtick=4),
            yaxis2=log_axis(
                "Variance",
                shown,
                domain=[0, _UNDER_LEGEND],
                side="right",
                showgrid=False,
                fixedrange=True,
                showline=False,
            ),
            margin={"l": 44, "r": 56, "t": 32, "b": 44},
            **legend(0, 1, orientation="h", font={"size": 12}),
        ),
        "Bits for each component",
        1.1,
    )


def _bits(spectrum: Spectrum, series: Mapping[str, Series], row: int) -> Chart:
    count = len(spectrum.variances)
    ideal = spectrum.ideal_bits[row]
    data = [_steps(ideal.round(2), INK, 1.3, "dot", name="Gaussian water-filling", legendrank=1500)]
    for method, one in series.items():
        title = METHODS[method].title
        widths = one.widths[row, :count].astype(float)
        data.append(
            _steps(widths, method_colour(method), 2.2, name=title, **hover(f"{title}: %{{y}} bits"))
        )
    return Chart(data)


def _map_backdrop(spectrum: Spectrum, series: Mapping[str, Series]) -> Chart:
    sent = [(one.top_bits[one.widths > 0], one.widths[one.widths > 0]) for one in series.values()]
    highest = max(float(tops.max(initial=-99)) for tops, _ in sent) + 2
    lowest = min(float((tops - widths).min(initial=99)) for tops, widths in sent)
    rows = len(series)
    axes: Json = {}
    for index, method in enumerate(series):
        suffix = str(index + 1) if index else ""
        domain = [index / rows + 0.015, (index + 1) / rows - 0.015]
        more = {
            "title": {
                "text": "Principal component (log scale)" if index == rows // 2 else "",
                "standoff": 6,
            }
        }
        axes[f"xaxis{suffix}"] = (
            _component_axis(spectrum, domain=domain, fixedrange=True, tickangle=0) | more
        )
        axes[f"xaxis{suffix}"] |= {
            key: axes[f"xaxis{suffix}"][key][:5:2] for key in ("tickvals", "ticktext")
        }
        name = f"<b>{METHODS[method].title}</b>"
        font = {"size": 13, "color": method_colour(method)}
        axes.setdefault("annotations", []).append(
            label(
                name,
                sum(domain) / 2,
                1,
                xref="paper",
                yref="paper",
                xanchor="center",
                yanchor="top",
                font=font,
            )
        )
    height = highest - lowest
    worth = axis(
        "log₂ of what the bit is worth", (lowest, highest + 0.06 * height), fixedrange=True
    )
    return Chart(
        layout=layout("Which bits are sent", yaxis=worth, **axes),
        label="Which bits are sent",
        width=1.1,
    )


def _bit_map(series: Mapping[str, Series], row: int) -> Chart:
    """One outline a method, with a hairline between bits."""
    data = []
    for index, (method, one) in enumerate(series.items()):
        widths = one.widths[row][one.widths[row] > 0].astype(int)
        tops = one.top_bits[row, : len(widths)].astype(float) + 0.5
        edges = np.repeat(np.arange(1, len(widths) + 2), 2)[1:-1]
        outline = (
            np.append(edges, edges[::-1]),
            np.append(np.repeat(tops, 2), np.repeat(tops - widths, 2)[::-1]),
        )
        on: Json = {"xaxis": f"x{index + 1 if index else ''}"}
        title, filled = METHODS[method].title, method_colour(method)
        worths = {"y": tops - 0.5, "last bit": tops + 0.5 - widths, "bits": widths}
        sent = unlisted(f"{title}, first bit") | tabled(x=np.arange(len(widths)) + 1, **worths)
        data.append(line(outline, PAPER, 0, fill="toself", fillcolor=filled, **sent, **on))
        cuts = [
            (x, tops[k] - bit)
            for k in range(min(len(widths), 30))
            for bit in range(1, widths[k])
            for x in (k + 1, k + 2, np.nan)
        ]
        cuts += [
            (k + 1, y)
            for k in range(1, min(len(widths), 8))
            for y in (tops[k], tops[k] - widths[k], np.nan)
        ]
        between = unlisted(f"{title}, lines between bits") | tabled()
        data.append(line(np.array(cuts).reshape(-1, 2).T, PAPER, 0.7, **between, **on))
    return Chart(data)


def _padding(one: Series, row: int) -> str:
    spare = int(one.budgets[row]) - int(one.widths[row].sum())
    return f" ({spare:,} bit{'' if spare == 1 else 's'} of padding)" if spare else ""


def _decoded(source: Source, spectrum: Spectrum, series: Mapping[str, Series], row: int) -> Chart:
    rows = {
        (METHODS[method].title + _padding(one, row), method_colour(method)): one.examples[row]
        for method, one in series.items()
    }
    heading = "Decoded, at the same rate"
    if source.kind == "image":
        return image_sheet(heading, {("Original", SOFT): spectrum.example, **rows})
    original = spectrum.example
    if source.form and source.form.is_shifted:
        heading += ", in the codec's units"
    if source.dimensions == 2:
        faint = {"color": translucent(DENSITY, 0.5), "size": 4}
        traces = [
            [
                markers(original.T, faint, **unlisted("original")),
                markers(x.T, {"color": colour, "size": 4}, **unlisted(name)),
            ]
            for (name, colour), x in rows.items()
        ]
        return stacked_rows(
            heading, list(rows), traces, "x<sub>1</sub>", "x<sub>2</sub>", original[:, 1]
        )
    values = original.ravel()[: 40 if source.dimensions == 1 else None]
    places = np.arange(len(values))
    traces = [
        [
            line((places, values), SOFT, 1, **unlisted("original")),
            line((places, x.ravel()[: len(values)]), colour, 1.8, **unlisted(name)),
        ]
        for (name, colour), x in rows.items()
    ]
    return stacked_rows(
        f"{heading} (original in grey)", list(rows), traces, "Position", "Value", values
    )


def _components(count: Any) -> str:
    return f"{count:,} component{'' if count == 1 else 's'}"


def _readings(
    source: Source, series: Mapping[str, Series], row: int, rounded: bool
) -> list[Reading]:
    return [
        Reading.of(
            f"{METHODS[method].title}: {_components(np.count_nonzero(one.widths[row]))}",
            one.snr[int(rounded), row],
            "{:z.2f} dB",
            method_colour(method),
            f"SNR on held-out {source.sample_noun}s, decoded from real bytes.",
        )
        for method, one in series.items()
    ]
