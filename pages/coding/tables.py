"""The same cells under one joint table, and under a table for each coordinate."""

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.coding import Tables, compare_tables
from engine.figures.pieces import (
    axis,
    curve,
    highlight,
    layout,
    legend,
    line,
    log_axis,
    markers,
    picture,
    tinted,
    unlisted,
)
from engine.figures.scene import Json
from engine.figures.theme import PALETTE, SOFT
from pages.common import stage, url_state
from pages.common.content import snippets, words
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_STEPS = (0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 2.8)
_JOINT, _SEPARATE = PALETTE[0], PALETTE[2]


def view(controls: DeltaGenerator) -> None:
    step = url_state.nearest("step", _STEPS, 0.5)
    words.say(
        "The cells are the same. Separate tables expect samples in places where none come, and "
        "the bits that this wastes are the coordinates' mutual information."
    )
    stage.show(stage.cached("tables", _scene), "step")
    snippets.offer(
        """
        found = engine.experiments.compare_tables(step={step})
        print("separate", found.separate_rate, "joint", found.joint_rate)
        print("difference", found.separate_rate - found.joint_rate)
        print("mutual information", found.mutual_information)
        """,
        step=step,
    )


def _map(heading: str, colour: str) -> Chart:
    figure = layout(
        f"<b><span style='color:{colour}'>{heading}</span></b>",
        xaxis=axis("First coordinate", (-9, 9), showgrid=False),
        yaxis=axis("Second coordinate", (-5, 7), showgrid=False),
    )
    return Chart([markers(([], []), {})], figure, heading)


def _shaded(found: Tables, shares: np.ndarray, colour: str, step: float) -> Chart:
    extents = [(centres[0] - step / 2, centres[-1] + step / 2) for centres in found.axes]
    image: Json = picture(tinted((shares / found.shares.max()) ** 0.4, colour), *extents)
    return Chart(layout={"images": [image]})


def _scene() -> Scene:
    runs, frames = [compare_tables(step) for step in _STEPS], []
    for step, found in zip(_STEPS, runs, strict=True):
        apart = np.outer(found.shares.sum(axis=1), found.shares.sum(axis=0))
        rates = [found.separate_rate, found.joint_rate]
        charts = [
            _shaded(found, found.shares, _JOINT, step),
            _shaded(found, apart, _SEPARATE, step),
            Chart(
                [
                    line(([step] * 2, rates), SOFT, 2, **unlisted("the difference")),
                    highlight(([step] * 2, rates), [_SEPARATE, _JOINT]),
                ]
            ),
        ]
        readings = [
            Reading.of("Separate", rates[0], "{:.2f} bits", _SEPARATE),
            Reading.of("Joint", rates[1], "{:.2f} bits", _JOINT),
            Reading.of("Difference", rates[0] - rates[1], "{:.2f} bit"),
            Reading.of("Mutual information", found.mutual_information, "{:.2f} bit"),
        ]
        frames.append(Frame(step, charts, readings))
    text = "%{y:.2f} bits"
    curves = [
        curve((_STEPS, [run.separate_rate for run in runs]), _SEPARATE, "separate tables", text),
        curve((_STEPS, [run.joint_rate for run in runs]), _JOINT, "one joint table", text),
    ]
    figure = layout(
        "Real bits for a sample of the banana",
        xaxis=log_axis("Side of a cell", (0.22, 3.2)),
        yaxis=axis("Bits per sample", rangemode="tozero"),
        **legend(),
    )
    maps = [
        _map("What a joint table expects", _JOINT),
        _map("What separate ones expect", _SEPARATE),
    ]
    slider = Slider("Step", "The side of a cell.")
    return Scene("tables", [*maps, Chart(curves, figure, "Rates")], frames, slider, reserved=300)
