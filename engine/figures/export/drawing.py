"""A Plotly layout on a Matplotlib figure: axes, images, notes and the legend."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.ticker import (
    FixedFormatter,
    FixedLocator,
    MaxNLocator,
    MultipleLocator,
    NullLocator,
)
from matplotlib.transforms import Bbox, BboxTransformTo, blended_transform_factory

from engine.figures.export.resolving import axis_of, colour, heading, pixels, plain
from engine.figures.export.traces import DRAWERS, POINTS_PER_PIXEL, stroke
from engine.figures.scene import Chart, Json
from engine.figures.theme import GRID, INK, PAPER, SOFT

PIXELS_PER_INCH = 100
_ABOVE_TRACES, _ROW_LETTERS = 4, 70
_CLEARANCE = {"left": 2, "bottom": 1, "right": -2, "top": -2}
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,
    "text.color": colour(INK),
    "axes.edgecolor": colour(SOFT),
    "axes.linewidth": 0.6,
    "axes.facecolor": "none",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "grid.color": colour(GRID),
    "grid.linewidth": 0.6,
    "image.composite_image": False,
    "pdf.fonttype": 42,  # journals refuse Type 3
}


class Drawing:
    """One chart in a box of the figure, given in pixels as (left, bottom, width, height)."""

    def __init__(self, figure: Figure, box: tuple[float, ...], chart: Chart) -> None:
        self.figure, self.chart, self.layout = figure, chart, chart.layout
        margin, (left, bottom, width, height) = chart.layout.get("margin", {}), box
        corners = [
            [left + margin.get("l", 0), bottom + margin.get("b", 0)],
            [left + width - margin.get("r", 0), bottom + height - margin.get("t", 0)],
        ]
        self.area = Bbox(np.array(corners) / PIXELS_PER_INCH / figure.get_size_inches())
        self.paper = BboxTransformTo(self.area) + figure.transFigure
        self.subplots: dict[tuple[str, str], Any] = {}

    def draw(self) -> None:
        space = self._axes_3d() if "scene" in self.layout else None
        keys = []
        for index, trace in enumerate(self.chart.data):
            axes = space or self._axes(trace.get("xaxis", "x"), trace.get("yaxis", "y"))
            key = DRAWERS[trace["type"]](axes, trace, self.layout, 2 + index / 1000)
            if key and "name" in trace and trace.get("showlegend", True):
                keys.append((trace.get("legendrank", 1000), index, key, plain(trace["name"])))
        for image in self.layout.get("images", ()):
            self._image(image)
        for shape in self.layout.get("shapes", ()):
            ends = ([shape["x0"], shape["x1"]], [shape["y0"], shape["y1"]])
            self.figure.add_artist(
                Line2D(*ends, transform=self._transform_of(shape), **stroke(shape["line"]))
            )
        for note in self.layout.get("annotations", ()):
            self._note(note)
        for names, axes in self.subplots.items():
            self._style_axes(axes, *names)
        if keys and self.layout.get("showlegend"):
            self._legend(sorted(keys))
        offset: Json = {"xycoords": self.paper, "textcoords": "offset points", "size": 10}
        self._annotate(heading(self.layout), (0, 1), (0, 7), **offset)

    def _annotate(self, text: str, at: Any, shift: Any, **style: Any) -> None:
        self.figure.add_artist(Annotation(text, at, shift, annotation_clip=False, **style))

    def _axes(self, x: str, y: str) -> Any:
        if (x, y) not in self.subplots:
            (left, right), (bottom, top) = (self._domain(name) for name in (x, y))
            area = self.area
            place = (area.x0 + left * area.width, area.y0 + bottom * area.height)
            size = ((right - left) * area.width, (top - bottom) * area.height)
            axes = self.subplots[x, y] = self.figure.add_axes((*place, *size))
            for name, set_scale in ((x, axes.set_xscale), (y, axes.set_yscale)):
                if axis_of(self.layout, name).get("type") == "log":
                    set_scale("log")
        return self.subplots[x, y]

    def _domain(self, name: str) -> Any:
        name = axis_of(self.layout, name).get("overlaying", name)
        return axis_of(self.layout, name).get("domain", (0, 1))

    def _axes_3d(self) -> Any:
        axes: Any = self.figure.add_axes(self.area.bounds, projection="3d", computed_zorder=False)
        axes.view_init(22, 45)
        for name in "xyz":
            axis = getattr(axes, f"{name}axis")
            axis.set_label_text(heading(self.layout["scene"][f"{name}axis"]))
            axis.set_major_locator(MaxNLocator(4))
        axes.set_box_aspect((1.2, 1, 0.8), zoom=0.92)
        return axes

    def _transform_of(self, item: Json) -> Any:
        """The transform of a note's or a shape's coordinates."""
        x, y = item.get("xref", "x"), item.get("yref", "y")
        if x == y == "paper":
            return self.paper
        data = self._axes("x" if x == "paper" else x, "y" if y == "paper" else y).transData
        return blended_transform_factory(*(self.paper if r == "paper" else data for r in (x, y)))

    def _image(self, image: Json) -> None:
        left, top = image["x"], image["y"]
        self._axes(image["xref"], image["yref"]).imshow(
            pixels(image).convert("RGBA"),
            extent=(left, left + image["sizex"], top - image["sizey"], top),
            aspect="auto",
            alpha=self.layout["blend"] if image.get("name") == "blended" else None,
            interpolation="bilinear" if self.layout.get("meta") == "smooth" else "nearest",
            zorder=0 if image["layer"] == "below" else _ABOVE_TRACES,
        )

    def _note(self, note: Json) -> None:
        self._annotate(
            plain(note["text"]),
            (note["x"], note["y"]),
            [
                POINTS_PER_PIXEL * note.get(f"{a}shift", 0)
                + _CLEARANCE.get(note.get(f"{a}anchor", ""), 0)
                for a in "xy"
            ],
            xycoords=self._transform_of(note),
            textcoords="offset points",
            ha=note.get("xanchor", "center"),
            va=note.get("yanchor", "center"),
            rotation=-note.get("textangle", 0),
            color=colour(note["font"]["color"]),
            size=0.68 * note["font"]["size"],
            weight="bold" if "<b>" in note["text"] else "normal",
        )

    def _style_axes(self, axes: Any, x: str, y: str) -> None:
        axes.spines[:].set_visible(False)
        for index, (own, other) in enumerate(((x, y), (y, x))):
            settings, axis = axis_of(self.layout, own), (axes.xaxis, axes.yaxis)[index]
            _set_range(axes, own[0], settings)
            first = next(names for names in self.subplots if names[index] == own)
            if not settings.get("visible", True):
                axis.set_visible(False)
                continue
            _set_ticks(axis, settings)
            if settings.get("anchor", first[1 - index]) != other:
                axis.set_tick_params(which="both", length=0, label1On=False)
                continue
            side = settings.get("side", ("bottom", "left")[index])
            axis.set_label_text(heading(settings))
            axis.set_label_position(side)
            axis.set_ticks_position(side)
            axes.spines[side].set_visible(True)
            if settings.get("mirror"):
                axes.spines[("top", "right")[index]].set_visible(True)
        across, up = axis_of(self.layout, x), axis_of(self.layout, y)
        if up.get("zeroline"):
            axes.axhline(0, color=colour(SOFT), linewidth=0.6)
        if "overlaying" in up:
            axes.set_zorder(1)
        if "scaleanchor" in up:
            is_centred = "constrain" in across and "constraintoward" not in across
            axes.set_aspect(1, "box", (0.5 if is_centred else 0, 1))

    def _legend(self, keys: list[Any]) -> None:
        settings = self.layout["legend"]
        vertical = {"top": "upper", "bottom": "lower"}[settings["yanchor"]]
        corner: Any = f"{vertical} {settings['xanchor']}"
        area = self.paper
        if len(self.subplots) == 1:  # a locked aspect may have shrunk it
            area = next(iter(self.subplots.values())).transAxes
        self.figure.legend(
            [key[2] for key in keys],
            [key[3] for key in keys],
            loc=corner,
            bbox_to_anchor=(settings["x"], settings["y"]),
            bbox_transform=area,
            ncols=_legend_columns([key[3] for key in keys])
            if settings.get("orientation") == "h"
            else 1,
            frameon=settings["bgcolor"] == PAPER,
            edgecolor="none",
            fontsize=8,
        )


def _legend_columns(names: list[str]) -> int:
    """Plotly wraps a legend that is too long for one row."""
    return len(names) if sum(map(len, names)) + 6 * len(names) <= _ROW_LETTERS else 3


def _set_range(axes: Any, letter: str, settings: Json) -> None:
    set_limits = getattr(axes, f"set_{letter}lim")
    if "range" in settings:
        is_log = settings.get("type") == "log"
        set_limits([10**end if is_log else end for end in settings["range"]])
    elif settings.get("rangemode") == "tozero":
        set_limits(0, None)
    elif settings.get("autorange") == "reversed":
        getattr(axes, f"invert_{letter}axis")()


def _set_ticks(axis: Any, settings: Json) -> None:
    if "tickvals" in settings:
        axis.set_major_locator(FixedLocator(settings["tickvals"]))
        axis.set_major_formatter(FixedFormatter([plain(text) for text in settings["ticktext"]]))
        axis.set_minor_locator(NullLocator())
    elif "dtick" in settings:
        axis.set_major_locator(MultipleLocator(settings["dtick"]))
    elif "nticks" in settings:
        axis.set_major_locator(MaxNLocator(settings["nticks"]))
    if not settings.get("showticklabels", True):
        axis.set_major_locator(NullLocator())
    axis.grid(settings.get("showgrid", True))
