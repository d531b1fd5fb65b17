"""What lies behind the measurements: a source's density, and its bound."""

import html

import numpy as np
from scipy.ndimage import gaussian_filter

from engine.analysis.portrait import mapped_region
from engine.figures.pieces import axis, layout, line, picture, tinted, unlisted
from engine.figures.scene import Chart, Json
from engine.figures.theme import DENSITY, PAPERS, SOFT, WASH
from engine.sources.base import Source
from engine.sources.dataset import Dataset
from engine.theory.bound import Bound

_STROKES = 12  # between two measured points


def axis_name(source: Source, index: int, usual: str) -> str:
    """A column's name is the user's text, so it must not become markup or mathematics."""
    name = source.form and source.form.axis_name(index)
    return html.escape(name[:80], quote=False).replace("$", "&#36;") if name else usual


def plane_backdrop(source: Source) -> Chart:
    across, up = source.window()
    wide = mapped_region((across, up))
    density = source.density([np.linspace(low, high, 330) for low, high in wide])
    if isinstance(source, Dataset):  # a histogram has holes, which the veil would show
        density = gaussian_filter(density, 6)
    relative = density / density.max()
    shade = picture(tinted(0.7 * relative**0.55, DENSITY), *wide)
    # Borders run on through empty space; a veil there keeps the eye on the cells in use.
    emptiness = 0.72 * np.clip((-np.log10(relative[::3, ::3] + 1e-30) - 3) / 6, 0, 1)
    veil = {
        mode: picture(tinted(emptiness, paper), *wide, layer="above")
        for mode, paper in PAPERS.items()
    }
    return Chart(
        layout=layout(
            xaxis=axis(axis_name(source, 0, "x<sub>1</sub>"), across, showgrid=False, mirror=True),
            yaxis=axis(
                axis_name(source, 1, "x<sub>2</sub>"),
                up,
                showgrid=False,
                mirror=True,
                scaleanchor="x",
            ),
            images=[shade, veil],
            meta="smooth",  # the stage otherwise keeps an image's pixels sharp
            hovermode="closest",
            hoverdistance=-1,
        )
    )


def bound_curve(bound: Bound, finest: float) -> Json:
    near = bound.distortion > finest / 64
    shading: Json = {"fill": "tozeroy", "fillcolor": WASH} if bound.is_limit else {}
    name = bound.label if bound.is_limit else f"{bound.label} (not a limit)"
    return line((bound.distortion[near], bound.rate[near]), SOFT, 1.5, "dash", name=name, **shading)


def joined_by_turns(curve: Json) -> list[Json]:
    """A curve of measured points, as the line that two neighbours give if used by turns, and dots.

    That line is straight in the data's units, so it never crosses a convex bound. A straight
    stroke on a logarithmic axis lies under it, and can.
    """
    x, y = (np.asarray(curve[letter], float) for letter in "xy")
    places = np.arange(len(x))
    between = np.linspace(0, len(x) - 1, _STROKES * (len(x) - 1) + 1)
    path = np.interp(between, places, x), np.interp(between, places, y)
    # One entry of the legend shows and hides both.
    curve = curve | {"legendgroup": curve["name"]}
    style = {key: curve[key] for key in ("line", "opacity", "legendgroup") if key in curve}
    joining = line(path, SOFT, **unlisted(f"{curve['name']}, neighbours used by turns")) | style
    return [joining, curve | {"mode": "markers", "marker": _coloured(curve)}]


def _coloured(curve: Json) -> Json:
    """Markers take their line's colour only while they have a line."""
    return {"color": curve["line"]["color"]} | dict(curve.get("marker", {}))
