"""Theorem 1: the Gaussian R(D, P), and one representation that reaches all of it."""

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.perception.jobs import GaussianJob
from engine.experiments.perception.results import GaussianSimulation, Rescaling
from engine.figures.pieces import axis, hover, layout, legend, line, markers, unlisted
from engine.figures.scene import Json
from engine.figures.theme import GRID, INK, PALETTE, PAPER, method_colour
from engine.theory import perception as theory
from engine.theory.perception import Divergence
from pages.common import jobs, stage, url_state
from pages.common.content import snippets, words
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_NAMES: dict[Divergence, str] = {"wasserstein": "Wasserstein-2, squared", "kl": "KL divergence"}
_AXES: dict[Divergence, str] = {"wasserstein": "P (W₂²)", "kl": "P (KL, nats)"}
_REACH: dict[Divergence, float] = {"wasserstein": 0.35, "kl": 0.5}


def view(controls: DeltaGenerator) -> None:
    with controls:
        divergence = url_state.segments(
            "Measure of perception", "divergence", list(_NAMES), format_func=_NAMES.get
        )
    words.say(
        "At a fixed rate, realism costs distortion, and most at low rates. One representation, "
        "merely rescaled, lands on the whole curve. Drag the surface to turn it."
    )
    simulated: GaussianSimulation = jobs.status(GaussianJob()).result
    rate = url_state.nearest("rate", simulated.rates.tolist(), 0.3)
    snippets.offer(
        """
        import math
        import scipy.optimize

        theory = engine.theory.perception
        realistic, least = theory.distortion_at({rate}, [0, math.inf], {divergence})
        print("least D", least, "at P = 0", realistic, "price", realistic / least)

        step = scipy.optimize.brentq(lambda step: theory.dithered_rate(step) - {rate}, 0.1, 100)
        codec = engine.train("gaussian", "linear", lam=1, dither=True, step=step)
        x = engine.source("gaussian").held_out(200_000)
        print("real codec", engine.evaluate(codec, x).rate)
        """,
        rate=rate,
        divergence=divergence,
    )
    stage.show(
        stage.cached(("gaussian", divergence), lambda: _scene(simulated, divergence)), "rate"
    )


def _scene(simulated: GaussianSimulation, divergence: Divergence) -> Scene:
    perception = _REACH[divergence] * np.linspace(0, 1, 60) ** 2
    sections = [theory.distortion_at(rate, perception, divergence) for rate in simulated.rates]
    frames = []
    for rate, section, ideal, real in zip(
        simulated.rates, sections, simulated.ideal, simulated.real, strict=True
    ):
        cut = {
            "type": "scatter3d",
            "mode": "lines",
            "x": section,
            "y": perception,
            "z": np.full_like(section, rate + 0.01),
        }
        cut |= {"line": {"color": PALETTE[1], "width": 4}} | unlisted("the limit at this rate")
        curves = [
            line((section, perception), PALETTE[1], 3, name="the limit at this rate"),
            _points(
                ideal,
                divergence,
                "ideal noisy channel, simulated (not a codec)",
                INK,
                "circle-open",
            ),
            _points(
                real,
                divergence,
                "real dithered, entropy-coded scalar codec",
                method_colour("linear"),
                "square",
            ),
        ]
        frames.append(Frame(float(rate), [Chart([cut]), Chart(curves)], _readings(rate, real)))
    flat = Chart(
        [
            line((section, perception), GRID, 1.5, **unlisted(f"the limit at {rate:g} bit"))
            for rate, section in zip(simulated.rates, sections, strict=True)
        ],
        layout(
            "Cross-sections at a fixed rate",
            xaxis=axis("Distortion D (variance 1)", (0, 1.7)),
            yaxis=axis(f"Perception {_AXES[divergence]}", (-0.01, _REACH[divergence])),
            **legend(bgcolor=PAPER),
        ),
        "Cross-sections",
    )
    slider = Slider("Bits", "The rate at which the surface is cut.")
    return Scene(divergence, [_surface(divergence), flat], frames, slider, reserved=280)


def _surface(divergence: Divergence) -> Chart:
    reach = _REACH[divergence]
    distortion, perception = np.geomspace(0.05, 2, 40), reach * np.linspace(0, 1, 15) ** 2
    surface = {
        "type": "surface",
        "x": distortion,
        "y": perception,
        "z": theory.rate_distortion_perception(distortion, perception[:, None], divergence),
        "colorscale": [[0, "#b4d2f2"], [0.3, "#5ea3e6"], [1, "#17508c"]],
    } | unlisted("R(D, P)")
    space = {
        "xaxis": axis("Distortion D", (0, 2), tickvals=[0, 0.5, 1, 1.5, 2]),
        "yaxis": axis(
            _AXES[divergence], (0, reach), tickvals=[t / 10 for t in range(int(10 * reach) + 1)]
        ),
        "zaxis": axis("Rate (bits)", (0, 2.2), tickvals=[0.5, 1, 1.5, 2]),
    }
    figure = layout("R(D, P) of a Gaussian", scene=space, margin={"l": 0, "r": 0, "t": 32, "b": 0})
    return Chart([surface], figure, "R(D, P), a surface; the arrow keys turn it")


def _points(run: Rescaling, divergence: Divergence, name: str, colour: str, symbol: str) -> Json:
    # W₂² is measured by transport. KL is that of a Gaussian with the measured deviation.
    perception = (
        run.wasserstein
        if divergence == "wasserstein"
        else theory.divergence_at(run.deviations, "kl")
    )
    style = {
        "color": colour,
        "symbol": symbol,
        "size": 9,
        "line": {"width": 1.5 if "open" in symbol else 0},
    }
    return markers(
        (run.distortion, perception), style, name=name, **hover("D = %{x:.3f}, P = %{y:.4f}")
    )


def _readings(rate: float, real: Rescaling) -> list[Reading]:
    # At low rates the chart's axis ends before the limit on perception stops binding.
    realistic, least = theory.distortion_at(rate, [0, np.inf])
    return [
        Reading.of("Least D", least, "{:.3f}", help="With no limit on perception."),
        Reading.of("D at P = 0", realistic, "{:.3f}", help="With the source's own distribution."),
        Reading.of("Price of realism", realistic / least, "× {:.2f}", help="Never above 2."),
        Reading.of(
            "Real codec",
            real.rate,
            "{:.3f} bit",
            method_colour("linear"),
            "The payload written for 200,000 samples.",
        ),
    ]
