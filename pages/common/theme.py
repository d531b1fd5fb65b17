"""Colours. The stage replaces the `$` names with those of the viewer's light or dark theme."""

import streamlit as st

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


def method_colour(method: str) -> str:
    """In the registry's order. Later methods reuse the colours of ones never shown with them."""
    index = list(METHODS).index(method)
    return PALETTE[index if index < 7 else (4, 5, 2)[(index - 7) % 3]]


def method_marker(method: str) -> str:
    return MARKERS[list(METHODS).index(method) % len(MARKERS)]


def papers() -> dict[str, str]:
    """The background of each theme. The stage picks from any such light-and-dark pair."""
    defaults = {"light": "#ffffff", "dark": "#0e1117"}
    return {
        mode: st.get_option(f"theme.{mode}.backgroundColor") or c for mode, c in defaults.items()
    }


def rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))


def translucent(colour: str, opacity: float) -> str:
    return f"rgba({','.join(map(str, rgb(colour)))},{opacity})"
