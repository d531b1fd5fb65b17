"""Why real codecs stay above R(D), and how quantizing values together closes the gap."""

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.coding import code_with_lattice
from engine.experiments.trellises import (
    LENGTHS,
    SHORT_STATES,
    SHORT_STEP,
    STEPS,
    TrellisGaps,
    TrellisGapsJob,
)
from engine.figures.pieces import (
    axis,
    curve,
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
from engine.figures.theme import INK, PALETTE, SOFT, method_colour
from engine.theory.lattices import LATTICES
from engine.theory.trellis import STATES
from pages.common import jobs, stage, url_state
from pages.common.content import snippets, words
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_REACH = 1.2
_COLOURS, _TRELLIS = (PALETTE[1], PALETTE[0], PALETTE[2], PALETTE[8]), method_colour("trellis")
_ROWS = np.append(np.arange(len(LATTICES)), len(LATTICES) + 0.4 + np.arange(len(STATES)))


def view(controls: DeltaGenerator) -> None:
    step = url_state.nearest("step", STEPS, 0.25)
    words.say(
        "Rounding each value alone costs a quarter of a bit more than R(D), because a cube has "
        "corners. Quantized together, values get rounder cells. A trellis takes hundreds at a time."
    )
    if not (found := jobs.results([TrellisGapsJob()], "lattices")):
        return
    stage.show(stage.cached("lattices", lambda: _scene(found[0])), "step")
    words.note(
        "A unit Gaussian, at about the same error throughout. The bars are from real bytes, good "
        "to about 0.005 bit, and the limits are for high rates. The short streams count the "
        "tables' code lengths, without the bytes that end a stream."
    )
    snippets.offer(
        """
        import math

        for name in {names}:
            rate, distortion = engine.experiments.code_with_lattice(name, step={step})
            print(name, rate, "bits a value; above R(D):", rate + math.log2(distortion) / 2)
        for states in {states}:
            rate, distortion = engine.experiments.code_with_trellis(states, step={step})
            print(states, "states; above R(D):", rate + math.log2(distortion) / 2)
        saved = engine.experiments.trellis_saving({short_states}, step={short_step}, length=64)
        print("saved by {short_states} states in streams of 64 values:", saved)
        """,
        names=tuple(LATTICES),
        states=STATES,
        step=step,
        short_states=SHORT_STATES[0],
        short_step=SHORT_STEP,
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
        xaxis=hidden_axis((-0.55 * _REACH, 0.55 * _REACH), **fixed),
        yaxis=hidden_axis((-_REACH, _REACH), scaleanchor="x", **fixed),
    )
    return Chart([markers(([], []), {})], figure, heading, 0.4)


def _gap(points: np.ndarray) -> np.ndarray:
    """From (rate, distortion) pairs to the bits above R(D) of a unit Gaussian."""
    return points[:, 0] + np.log2(points[:, 1]) / 2


def _gaps_chart() -> Chart:
    limits = [lattice.gap for lattice in LATTICES.values()]
    rows = _ROWS[: len(limits)]
    ticks = np.repeat(limits, 3), np.add.outer(rows, [-0.48, 0.48, np.nan]).ravel()
    names = [f"{name}: {one.dimensions} at a time" for name, one in LATTICES.items()]
    names += [f"trellis: {states} states" for states in STATES]
    named: Json = {"tickvals": _ROWS.tolist(), "ticktext": names}
    figure = layout(
        "The gap to R(D)",
        xaxis=axis("Bits a value above R(D)", (0, 0.32)),
        yaxis=axis(limits=(_ROWS[-1] + 0.6, -0.6), automargin=True, showgrid=False, **named),
        **legend(1, 0),
    )
    limit = line(ticks, INK, 2, name="a lattice's limit") | tabled(x=limits, y=rows)
    return Chart([limit], figure, "Gaps", 1.3)


def _short_streams(found: TrellisGaps) -> Chart:
    curves = [
        curve((LENGTHS, saved), colour, f"{states} states", "%{x} values: %{y:.2f} bit")
        for states, saved, colour in zip(SHORT_STATES, found.savings, (SOFT, _TRELLIS), strict=True)
    ]
    lengths = axis("Values in a stream", (0.75, 1500), type="log", tickvals=list(LENGTHS))
    figure = layout(
        f"Short streams gain less (step {SHORT_STEP:g})",
        xaxis=lengths | {"ticktext": [f"{length:,}" for length in LENGTHS]},
        yaxis=axis("Bits a value saved over rounding", rangemode="tozero"),
        **legend(1, 0),
    )
    return Chart(curves, figure, "Short streams", 0.9)


def _scene(found: TrellisGaps) -> Scene:
    frames, colours = [], [*_COLOURS, *[_TRELLIS] * len(STATES)]
    for step, trellises in zip(STEPS, found.points, strict=True):
        points = np.array([*(code_with_lattice(name, step) for name in LATTICES), *trellises])
        gaps = _gap(points)
        bars: Json = {"type": "bar", "orientation": "h", "x": gaps, "y": _ROWS}
        bars |= {"marker": {"color": colours}} | unlisted("from real bytes") | hover("%{x:.3f} bit")
        tilings = [
            Chart([line(_tiling(corners, step), colour, 1.3, **unlisted("cell borders"))])
            for corners, colour in ((4, _COLOURS[0]), (6, _COLOURS[1]))
        ]
        readings = [Reading.of("Bits a value", points[0, 0], "{:.1f}", help="Of rounding.")]
        readings += [
            Reading.of(name.capitalize(), gap, "+{:.3f}", colour)
            for name, gap, colour in zip(LATTICES, gaps, _COLOURS, strict=False)
        ]
        readings.append(Reading.of(f"{STATES[-1]} states", gaps[-1], "+{:.3f}", _TRELLIS))
        frames.append(Frame(step, [*tilings, Chart([bars]), Chart()], readings))
    planes = _plane("Each value alone"), _plane("Two together")
    charts = [*planes, _gaps_chart(), _short_streams(found)]
    return Scene("lattices", charts, frames, Slider("Step", "The size of a cell."), reserved=320)
