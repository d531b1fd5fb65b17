"""Draw a digit and warp it: what each codec spends on it, and what each decodes."""

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.entropy.bitstream import HEADER_BYTES
from engine.experiments.invariance.jobs import STANDARD_CODEC, vic_ladder
from engine.figures.pieces import (
    axis,
    curve,
    hidden_axis,
    highlight,
    layout,
    legend,
    markers,
    picture,
)
from engine.figures.theme import SOFT, method_colour
from engine.formats.media import to_pixels
from pages.common import stage, url_state
from pages.common.codecs import shipped_codec
from pages.common.content import snippets, words
from pages.common.controls import easel
from pages.common.stage import Chart, Frame, Reading, Scene, Slider
from pages.invariance.names import TITLES

_THREE = "UwMXyMa0Md1Mg1Mk0MmyMovMpsMppMomMlkMiiMfhMehMihMlfModMqaMrXMrUMpRMnOMkMMgLMcLMZMMVOMTQM"
_TURNS = np.arange(-45.0, 46, 5)


def view(controls: DeltaGenerator) -> None:
    words.say(
        "Turn the digit. The standard codec follows the pose. The invariant one, VIC, decodes its "
        "guess at the digit before the turn, on fewer bits.",
        "Then draw your own.",
    )
    canvas, place = st.columns([1, 4.2], gap="medium")
    with canvas:
        dabs = easel.paint(_THREE, "Clear, and draw one digit. It is centred as MNIST's are.")
    with controls, st.container(horizontal=True, width=520, gap="medium"):
        shear = url_state.slider("Shear (degrees)", "shear", (-25, -15, 0, 15, 25), 0)
        zoom = url_state.slider("Zoom", "zoom", (0.6, 0.8, 1.0, 1.2, 1.4), 1.0)
        shift = url_state.slider("Shift (of the side)", "shift", (-0.25, -0.1, 0.0, 0.1, 0.25), 0.0)
    turn, pose = url_state.nearest("turn", _TURNS.tolist(), 30), (shear, zoom, shift)
    names = {"ntc": STANDARD_CODEC, "vic": vic_ladder()[0].name}
    with place:
        stage.show(stage.cached(("drawn", dabs, pose), lambda: _scene(dabs, pose, names)), "turn")
    words.note(
        "The two have the same networks, training and λ, so the standard one is also the more "
        "exact. Distorted digits compares them at equal accuracy. VIC cannot tell a turn from a "
        "writer's own slant, so a 1 may stay leaning. Warping blurs a digit slightly: one that is "
        "not warped at all is sharper than any they trained on, and costs more."
    )
    snippets.offer(
        """
        upright = engine.experiments.drawn_digit({dabs})
        x = engine.experiments.posed(upright, *{pose})[None]
        for codec in map(engine.load, {names}):
            payload = codec.compress(x)[{header}:]
            print(codec.method, codec.estimate_bits(x)[0], "bits, written as", 8 * len(payload))
            print(payload.hex())
        """,
        dabs=dabs,
        header=HEADER_BYTES,
        pose=(turn, *pose),
        names=tuple(names.values()),
    )


def _image(heading: str, colour: str) -> Chart:
    fixed = {"constrain": "domain", "fixedrange": True}
    figure = layout(
        f"<b><span style='color:{colour}'>{heading}</span></b>",
        margin={"l": 4, "r": 4, "t": 32, "b": 4},
        xaxis=hidden_axis((0, 1), **fixed),
        yaxis=hidden_axis((0, 1), scaleanchor="x", constraintoward="top", **fixed),
    )
    return Chart([markers(([], []), {})], figure, heading, 0.6)


def _scene(dabs: str, pose: tuple[float, float, float], names: dict[str, str]) -> Scene:
    from engine.experiments.invariance.drawing import drawn_digit, posed

    upright = drawn_digit(dabs)
    x = np.stack([posed(upright, turn, *pose) for turn in _TURNS])
    codecs = {method: shipped_codec(name) for method, name in names.items()}
    bits = {method: codec.estimate_bits(x) for method, codec in codecs.items()}
    frames = []
    for index, turn in enumerate(_TURNS):
        streams = {method: codec.compress(x[index][None]) for method, codec in codecs.items()}
        shown = [x[index], *(codecs[m].decompress(data)[0] for m, data in streams.items())]
        charts = [Chart(layout={"images": [picture(to_pixels(i), (0, 1), (0, 1))]}) for i in shown]
        points = [turn] * 2, [bits[method][index] for method in codecs]
        charts.append(Chart([highlight(points, list(map(method_colour, codecs)))]))
        readings = [
            Reading.of(
                f"{TITLES[method]} sends {data[HEADER_BYTES:].hex()}",
                bits[method][index],
                f"{{:.0f}} bits, written as {8 * (len(data) - HEADER_BYTES)}",
                method_colour(method),
                "The digit's code length, which the chart draws, and the payload in hexadecimal. "
                "The coder writes whole words of 32 bits, which a long stream hardly notices.",
            )
            for method, data in streams.items()
        ]
        frames.append(Frame(float(turn), charts, readings))
    rates = Chart(
        [curve((_TURNS, bits[m]), method_colour(m), TITLES[m], "%{y:.0f} bits") for m in codecs],
        layout(
            "What it costs",
            xaxis=axis("Turn (degrees)", (-50, 50), dtick=15),
            yaxis=axis("Code length (bits)", (0, 1.15 * max(map(max, bits.values())))),
            **legend(1, 0),
        ),
        "Bits against the turn",
    )
    images = [_image("Yours, warped", SOFT), *(_image(TITLES[m], method_colour(m)) for m in codecs)]
    return Scene("drawn", [*images, rates], frames, Slider("Turn", "In degrees."), height=280)
