"""Why real codecs stay above R(D), and how quantizing values together closes the gap."""

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.coding import code_with_lattice
from engine.figures.pieces import (
    axis,
    hidden_axis,
    hover,
    layout,
    legend,
    line,
    markers,
    tabled,
    unlisted,
)
from engine.figures.scene import Json
from engine.figures.theme import INK, PALETTE
from engine.theory.lattices import LATTICES
from pages.common import stage, url_state
from pages.common.content import snippets, words
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_STEPS, _REACH = (0.18, 0.25, 0.35, 0.5, 0.7), 1.2
_COLOURS = (PALETTE[1], PALETTE[0], PALETTE[2], PALETTE[5])


def view(controls: DeltaGenerator) -> None:
    step = url_state.nearest("step", _STEPS, 0.25)
    words.say(
        "Rounding each value alone costs a quarter of a bit more than R(D), because a cube has "
        "corners. Quantized together, values get rounder cells, and the gap shrinks."
    )
    stage.show(stage.cached("lattices", _scene), "step")
    words.note(
        "A unit Gaussian, in cells of the same volume each time. The bars are from real bytes, "
        "good to about 0.005 bit; at these finite rates they stand a little above the limits."
    )
    snippets.offer(
        """
        import math

        for name in {names}:
            rate, distortion = engine.experiments.code_with_lattice(name, step={step})
            print(name, rate, "bits a value; above R(D):", rate + math.log2(distortion) / 2)
        """,
        names=tuple(LATTICES),
        step=step,
    )


def _tiling(corners: int, step: float) -> np.ndarray:
    """The borders of squares or hexagons with an area of step²."""
    angles = 2 * np.pi * (np.arange(corners // 2 + 1) + 0.5) / corners
    radius = step * np.sqrt(2 / (corners * np.sin(2 * np.pi / corners)))
    spacing, turn = 2 * radius * np.cos(np.pi / corners), np.exp(2j * np.pi / corners)
    indexes = np.arange(-14, 15)
    centres = spacing * np.add.outer(indexes, turn * indexes).ravel()
    centres = centres[np.maximum(abs(centres.real), abs(centres.imag)) < _REACH + 2 * radius]
    points = (centres[:, None] + np.append(radius * np.exp(1j * angles), np.nan)).ravel()
    return np.array([points.real, points.imag])


def _plane(heading: str) -> Chart:
    fixed = {"constrain": "domain", "fixedrange": True}
    figure = layout(
        heading,
        margin={"l": 4, "r": 4, "t": 32, "b": 44},
        xaxis=hidden_axis((-0.75 * _REACH, 0.75 * _REACH), **fixed),
        yaxis=hidden_axis((-_REACH, _REACH), scaleanchor="x", **fixed),
    )
    return Chart([markers(([], []), {})], figure, heading, 0.5)


def _scene() -> Scene:
    places, frames = np.arange(len(LATTICES)), []
    for step in _STEPS:
        rates, errors = np.array([code_with_lattice(name, step) for name in LATTICES]).T
        gaps = rates + np.log2(errors) / 2
        bars: Json = {
            "type": "bar",
            "x": places,
            "y": gaps,
            "marker": {"color": list(_COLOURS)},
        } | unlisted("from real bytes")
        tilings = [
            Chart([line(_tiling(corners, step), colour, 1.3, **unlisted("cell borders"))])
            for corners, colour in ((4, _COLOURS[0]), (6, _COLOURS[1]))
        ]
        readings = [Reading.of("Bits a value", rates[0], "{:.1f}")]
        readings += [
            Reading.of(name.capitalize(), gap, "+{:.3f}", colour)
            for name, gap, colour in zip(LATTICES, gaps, _COLOURS, strict=True)
        ]
        frames.append(Frame(step, [*tilings, Chart([bars | hover("%{y:.3f} bit")])], readings))
    limits = [lattice.gap for lattice in LATTICES.values()]
    ticks = np.add.outer(places, [-0.47, 0.47, np.nan]).ravel(), np.repeat(limits, 3)
    names = [f"{name}: {one.dimensions}<br>limit {one.gap:.3f}" for name, one in LATTICES.items()]
    figure = layout(
        "The gap to R(D)",
        xaxis=axis(
            "Lattice: values quantized together",
            tickvals=places.tolist(),
            ticktext=names,
            showgrid=False,
        ),
        yaxis=axis("Bits a value above R(D)", (0, 0.32)),
        margin={"l": 54, "r": 8, "t": 32, "b": 62},
        **legend(),
    )
    limit = line(ticks, INK, 2, "dash", name="the limit at high rate") | tabled(x=places, y=limits)
    charts = [_plane("Each value alone"), _plane("Two together"), Chart([limit], figure, "Gaps")]
    return Scene("lattices", charts, frames, Slider("Step", "The size of a cell."), reserved=320)
