"""The report's small pictures, as base64 PNG on a clear ground that suits either theme."""

import base64
import io
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from engine.analysis.comparison import Curve
from engine.checking.report.model import Plot

_INK = "#7a8597"
_COLOURS = ("#2b7fd4", "#e08600", "#00a077", "#b457b0", "#d5501e", _INK)
Series = Mapping[str, tuple[Any, Any]]
Illustration = dict[str, Any]
"""The `picture` and the `plot` of a finding or an exhibit."""


def _numbers(values: Any) -> Any:
    return tuple(float(f"{v:.5g}") if np.isfinite(v) else None for v in np.ravel(values))


def _drawn(draw: Callable[[Axes], object], across: str = "", up: str = "", scale: float = 1) -> str:
    figure = Figure(figsize=(3.3 * scale, 2.2 * scale), dpi=130, layout="constrained")
    axes = figure.subplots()
    axes.set_prop_cycle(color=_COLOURS)
    draw(axes)
    axes.set_xlabel(across, color=_INK, size=9)
    axes.set_ylabel(up, color=_INK, size=9)
    axes.tick_params(colors=_INK, labelsize=8, which="both")
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(_INK)
    if len(axes.get_legend_handles_labels()[0]) > 1:
        for text in axes.legend(frameon=False, fontsize=8, labelcolor=_INK).get_texts():
            text.set_parse_math(False)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", transparent=True)
    return base64.b64encode(buffer.getvalue()).decode()


def bars(values: Mapping[str, float], quantity: str) -> Illustration:
    def draw(axes: Axes) -> None:
        drawn = axes.barh(list(values), np.nan_to_num(list(values.values())), 0.6)
        axes.bar_label(
            drawn,
            [f"{v:,.0f}" if v >= 1000 else f"{v:.3g}" for v in values.values()],
            color=_INK,
            size=8,
            padding=2,
        )
        axes.invert_yaxis()
        axes.set_xlim(0, 1.3 * np.nan_to_num(max(values.values())) or 1)

    plot = Plot(up=quantity, bars=dict(zip(values, _numbers(list(values.values())), strict=True)))
    return {"picture": _drawn(draw, quantity), "plot": plot}


def lines(
    series: Series, across: str, up: str, from_zero: bool = True, log_across: bool = False
) -> Illustration:
    def draw(axes: Axes) -> None:
        for name, (x, y) in series.items():
            style = ".-" if len(x) < 40 else "-"
            if len(x) == 1:
                style = "o"
            axes.plot(x, y, style, label=name, linewidth=1.2, zorder=3 if len(x) == 1 else 2)
        if log_across:
            axes.set_xscale("symlog", linthresh=1)
            axes.xaxis.set_major_formatter("{x:g}")
        if from_zero:
            axes.set_ylim(0, 1.08 * axes.get_ylim()[1])

    data = {name: (_numbers(x), _numbers(y)) for name, (x, y) in series.items()}
    return {"picture": _drawn(draw, across, up), "plot": Plot(across=across, up=up, lines=data)}


def chart(curves: Sequence[Curve], across: str, up: str, margin: float = 4) -> Illustration:
    """The codecs checked, among the others. Dashes mark figures that are not from bytes here."""
    labels = {"imported": " (imported)", "estimated": " (estimated rate)"}
    series = {c.name + labels.get(c.origin, ""): np.array(c.points).T for c in curves}
    ours = np.concatenate([c.points for c in curves if c.origin in ("checked", "estimated")])
    window = (0, 1.6 * ours[:, 0].max() or 1, ours[:, 1].min() - margin, ours[:, 1].max() + margin)

    def draw(axes: Axes) -> None:
        axes.set_prop_cycle(color=[*_COLOURS, *colormaps["tab20b"](range(0, 20, 2))])
        for curve, (name, points) in zip(curves, series.items(), strict=False):
            is_ours = curve.origin in ("checked", "estimated")
            style = ("o" if is_ours else ".") + ("--" if curve.origin in labels else "-")
            axes.plot(*points, style, label=f" {name}", linewidth=1 + is_ours, zorder=2 + is_ours)
        axes.axis(window)
        axes.grid(alpha=0.2)

    data = {name: (_numbers(x), _numbers(y)) for name, (x, y) in series.items()}
    plot = Plot(across=across, up=up, lines=data, window=window)
    return {"picture": _drawn(draw, across, up, 2), "plot": plot}


def samples(rows: Mapping[str, np.ndarray], is_image: bool) -> Illustration:
    """A few samples for each name: as a row of images, or the first as a curve."""
    if not is_image:
        firsts = {
            name: _middle(x[0].ravel(), 400) if x[0].size > 4 else x[:12].ravel()
            for name, x in rows.items()
        }
        return lines(
            {name: (np.arange(len(x)), x) for name, x in firsts.items()}, "Position", "Value", False
        )
    count = 6 if next(iter(rows.values())).shape[1] < 64 else 3
    strips = [np.hstack(list(x[:count])) for x in rows.values()]
    thinning = max(max(strips[0].shape[:2]) // 600, 1)
    is_beside = len(next(iter(rows.values()))) == 1  # a single image leaves room beside it
    sheet = np.concatenate([strip[::thinning, ::thinning] for strip in strips], int(is_beside))
    sheet = sheet[..., 0] if sheet.shape[2:] == (1,) else sheet

    def draw(axes: Axes) -> None:
        axes.imshow(np.nan_to_num(sheet).clip(0, 1), cmap="gray", vmin=0, vmax=1)
        named, bare = (axes.xaxis, axes.yaxis) if is_beside else (axes.yaxis, axes.xaxis)
        named.set_ticks(
            (np.arange(len(rows)) + 0.5) * sheet.shape[is_beside] / len(rows), list(rows)
        )
        bare.set_ticks([])

    return {"picture": _drawn(draw)}


def _middle(values: np.ndarray, count: int) -> np.ndarray:
    return values[max(len(values) - count, 0) // 2 :][:count]


def heat_map(
    values: np.ndarray, caption: str, borders: np.ndarray | None = None, window: Any = None
) -> Illustration:
    def draw(axes: Axes) -> None:
        place: dict[str, Any] = (
            {} if window is None else {"extent": np.ravel(window), "origin": "lower"}
        )
        scale = axes.figure.colorbar(axes.imshow(values, cmap="cividis", **place), shrink=0.9)
        scale.ax.tick_params(colors=_INK, labelsize=8)
        if borders is not None:
            axes.plot(*borders.T, color="white", linewidth=0.4)
        axes.set_xticks([])
        axes.set_yticks([])

    plot = Plot(
        across=caption,
        grid=tuple(map(_numbers, values)),
        window=None if window is None else _numbers(window),
        lines={}
        if borders is None
        else {"cell borders": (_numbers(borders[:, 0]), _numbers(borders[:, 1]))},
    )
    return {"picture": _drawn(draw, caption), "plot": plot}
