"""Colours. The stage replaces the `$` names with those of the viewer's light or dark theme."""

from engine.codecs.registry import METHODS

INK, SOFT, GRID, WASH, PAPER = "$ink", "$soft", "$grid", "$wash", "$paper"

# After Okabe and Ito's colour-blind safe set, at a lightness that reads on white and on black.
PALETTE = (
    "#2b7fd4",
    "#e08600",
    "#00a077",
    "#0f8fb5",
    "#d5501e",
    "#b457b0",
    "#7a6ae0",
    "#6b8e5a",
    "#a39a1f",
)
MARKERS = ("circle", "diamond", "square", "triangle-up", "x", "triangle-down", "star", "cross")
DENSITY = "#7d8ca3"
PAPERS = {"light": "#ffffff", "dark": "#11151c"}
"""The background of each theme. The stage picks from any such light-and-dark pair."""

# Methods that share a colour or a marker here are never on one page's chart.
_STYLES = {
    "ntc": (PALETTE[0], "circle"),
    "ecvq": (PALETTE[1], "diamond"),
    "linear": (PALETTE[2], "square"),
    "pba": (PALETTE[3], "triangle-up"),
    "pca": (PALETTE[4], "x"),
    "lloyd-max": (PALETTE[5], "triangle-down"),
    "universal": (PALETTE[6], "star"),
    "vic": (PALETTE[4], "cross"),
    "bince": (PALETTE[5], "circle"),
    "features": (PALETTE[2], "diamond"),
    "conv": (PALETTE[4], "square"),
}
# For further methods. Each is far from the palette and from the others, to colour-blind eyes too.
_SPARE_COLOURS = ("#f81850", "#9018f8", "#905830", "#885878")
_SPARE_MARKERS = ("triangle-right", "diamond-tall", "triangle-left", "pentagon", "hexagon")


def _style(method: str) -> tuple[str, str]:
    """Methods that are not listed take the spare styles, in the registry's order."""
    if method in _STYLES:
        return _STYLES[method]
    index = [name for name in METHODS if name not in _STYLES].index(method)
    return _SPARE_COLOURS[index % len(_SPARE_COLOURS)], _SPARE_MARKERS[index % len(_SPARE_MARKERS)]


def method_colour(method: str) -> str:
    return _style(method)[0]


def method_marker(method: str) -> str:
    return _style(method)[1]


def rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))


def translucent(colour: str, opacity: float) -> str:
    return f"rgba({','.join(map(str, rgb(colour)))},{opacity})"
