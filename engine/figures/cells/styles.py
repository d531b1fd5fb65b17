"""Drawing a portrait's cells, whatever the kind of source."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from engine.analysis.portrait import Portrait, TrellisView
from engine.codecs.registry import METHODS
from engine.figures.backdrops import plane_backdrop
from engine.figures.cells import high_dimensional as high
from engine.figures.cells import interleaved
from engine.figures.cells import low_dimensional as low
from engine.figures.pieces import title
from engine.figures.scene import Chart, Json
from engine.figures.theme import method_colour
from engine.sources.base import Kind, Source


class CellStyle(NamedTuple):
    backdrop: Callable[[Any], Chart]
    cells: Callable[[Any, Any, str], Chart]
    look_for: str


DRAWINGS: dict[Kind, CellStyle] = {
    "plane": CellStyle(
        plane_backdrop,
        low.plane_cells,
        "Every sample in a cell is decoded as that cell's dot. Raise λ: cells split, and each "
        "sample costs more bits.",
    ),
    "line": CellStyle(
        low.line_backdrop,
        low.line_cells,
        "Raise λ and watch the cells become equally wide: rare values get longer codes, not "
        "coarser cells.",
    ),
    "path": CellStyle(
        low.path_backdrop,
        low.path_cells,
        "A path has 1,024 values but one unknown, its jump time. A good codec finds that out and "
        "cuts it into equal intervals.",
    ),
    "vector": CellStyle(
        high.vector_backdrop,
        high.vector_cells,
        "Raise λ and the water level drops. For a Gaussian, a component is worth bits only once "
        "its variance stands above it.",
    ),
    "image": CellStyle(
        high.image_backdrop,
        high.image_cells,
        "All the images in one cell share a code and a reconstruction. Raise λ, and the cells "
        "shrink.",
    ),
}


@lru_cache(maxsize=8)
def backdrop(source: Source) -> Chart:
    return replace(DRAWINGS[source.kind].backdrop(source), label="Quantization cells", width=1.15)


def heading(portrait: Portrait, what: str, remark: str) -> Json:
    colour, name = method_colour(portrait.method), METHODS[portrait.method].title
    return title(
        f"<b><span style='color:{colour}'>{name}</span></b>{what} at λ = {portrait.lam:g}{remark}"
    )


def cells(source: Source, portrait: Portrait, remark: str = "", latent_grid: bool = False) -> Chart:
    colour = method_colour(portrait.method)
    if isinstance(view := portrait.view, TrellisView):
        chart = interleaved.DRAWINGS[source.kind](source, portrait, view, colour)
        named = heading(portrait, " points", remark or interleaved.remark_on(view))
        return Chart(chart.data, chart.layout | {"title": named})
    chart = DRAWINGS[source.kind].cells(source, portrait, colour)
    if latent_grid:
        chart = low.with_latent_grid(chart, portrait, colour)
    return Chart(chart.data, chart.layout | {"title": heading(portrait, " cells", remark)})
