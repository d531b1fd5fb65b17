"""A piecewise-linear density descending onto a latent, and the bytes its misfit wastes."""

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.entropy.piecewise import PiecewiseLinear, descend
from engine.experiments.coding import code_latent
from engine.experiments.entropy.jobs import LATENTS_OF
from engine.experiments.entropy.results import LatentSamples
from engine.figures.pieces import axis, hover, layout, legend, line, markers, unlisted
from engine.figures.theme import INK, PALETTE, PAPER, SOFT
from pages.common import stage, url_state
from pages.common.content import snippets, words
from pages.common.stage import Chart, Frame, Reading, Scene, Slider
from pages.entropy.latents import noisy_histogram, pick_latent

_SHOWN_STEPS = (0, 2, 5, 10, 15, 20, 30, 40, 50, 65, 80, 100, 130, 170, 220, 300, 400, 600)
_COLOUR, _WASTE = PALETTE[0], PALETTE[4]
_UNCORRECTED = "Dumas et al.'s loss (4) never squares the last knot, so nothing pulls it down."
_WITH_GROWTH = "A growing range keeps samples away from that knot; stop its growth to see it climb."
_WITHOUT_GROWTH = "Samples beside it push it up. Those beyond ρ waste bytes under either loss."


def view(controls: DeltaGenerator) -> None:
    with controls:
        name, comparison, column = pick_latent()
    with controls, st.popover("Dumas et al.'s settings"):
        per_unit = url_state.select("Knots in each unit, d", "d", (1, 2, 3, 5, 10, 20), 5)
        reach = url_state.select("Starting range, ρ", "rho", (1, 2, 3, 4, 6, 8, 12, 16, 24), 4)
        uncorrected = url_state.toggle("Uncorrected loss", "uncorrected")
        grow = url_state.toggle("Grow the range", "grow", True)
    if uncorrected:
        words.say(f"{_UNCORRECTED} {_WITH_GROWTH if grow else _WITHOUT_GROWTH}")
    else:
        words.say(
            "The density's heights at whole numbers are the coder's probabilities. Press play: "
            "wherever it misses the histogram, bytes are wasted."
        )
    step = url_state.nearest("step", _SHOWN_STEPS, 30)
    start = PiecewiseLinear.uniform(reach, per_unit)
    snippets.offer(
        """
        codec, source = engine.load({codec}), engine.source({name})
        latents = engine.experiments.busiest_latents(codec, source)
        training, held_out = latents.training[:, {column}], latents.held_out[:, {column}]
        start = engine.experiments.PiecewiseLinear.uniform({reach}, {per_unit})
        for corrected in {losses}:
            steps = engine.experiments.fit_density(start, training, {step}, corrected, grow={grow})
            fit = [start, *steps][-1]
            written, entropy = engine.experiments.code_latent(fit, held_out)
            print("corrected:", corrected, "knots:", len(fit.heights))
            print(written, "bytes, against", entropy, "wasted:", written / entropy - 1)
        """,
        codec=LATENTS_OF[name],
        name=name,
        column=column,
        reach=reach,
        per_unit=per_unit,
        step=step,
        losses=[False, True] if uncorrected else [True],
        grow=grow,
    )
    key = ("fit", name, column, per_unit, reach, uncorrected, grow)
    stage.show(
        stage.cached(
            key,
            lambda: _scene(
                f"{name} {column}", comparison.latents, column, start, not uncorrected, grow
            ),
        ),
        "step",
    )


def _scene(
    subject: str,
    latents: LatentSamples,
    column: int,
    start: PiecewiseLinear,
    corrected: bool,
    grow: bool,
) -> Scene:
    training, held_out = latents.training[:, column], latents.held_out[:, column]
    _, least = code_latent(start, held_out)

    def fitted(corrected: bool) -> tuple[list[PiecewiseLinear], np.ndarray]:
        history = [start, *descend(start, training, _SHOWN_STEPS[-1], corrected, grow)]
        fits = [history[step] for step in _SHOWN_STEPS]
        return fits, np.array([code_latent(fit, held_out)[0] for fit in fits])

    fits, sizes = fitted(corrected)
    corrected_sizes = sizes if corrected else fitted(corrected=True)[1]

    noisy = np.tile(training, 10) + np.random.default_rng(0).uniform(-0.5, 0.5, 10 * len(training))
    solved = fits[-1].solved(noisy)
    bars, window, peak = noisy_histogram(training)
    density = Chart(
        [
            bars,
            line(
                (solved.knots, solved.heights),
                INK,
                1.2,
                "dot",
                name="the best such fit, solved directly",
            ),
        ],
        layout(
            "A density fitted to a latent plus noise",
            xaxis=axis("Latent (quantization steps)", window),
            yaxis=axis("Density", (0, 1.5 * peak)),
            bargap=0,
            **legend(0.01, 1),
        ),
        "The density",
        1.7,
    )
    places = np.arange(len(fits))
    waste = {
        "type": "bar",
        "x": places,
        "y": sizes - least,
        "marker": {"color": _WASTE},
        "opacity": 0.45,
    } | unlisted("wasted")
    ticks = {
        "tickvals": places[::2].tolist(),
        "ticktext": list(map(str, _SHOWN_STEPS[::2])),
        "showgrid": False,
    }
    wasted = Chart(
        [waste | hover("%{y:,.0f} bytes")],
        layout(
            f"Bytes wasted on {len(held_out):,} held-out values",
            xaxis=axis("Gradient steps", **ticks),
            yaxis=axis("Real bytes above the entropy", rangemode="tozero"),
            barmode="overlay",
        ),
        "Wasted bytes",
    )
    frames = []
    for place, (step, fit, size) in enumerate(zip(_SHOWN_STEPS, fits, sizes, strict=True)):
        whole = slice(None, None, fit.per_unit)
        dots = {"color": _COLOUR, "size": 8, "line": {"color": PAPER, "width": 1}}
        curve = [
            line((fit.knots, fit.heights), _COLOUR, 2.2, name="the fit"),
            markers(
                (fit.knots[whole], fit.heights[whole]),
                dots,
                name="the coder's table",
                **hover("P(%{x}) = %{y:.4f}"),
            ),
        ]
        bar = waste | {"x": [place], "y": [size - least], "opacity": 1, "hoverinfo": "skip"}
        bar |= unlisted("on show")
        readings = [
            Reading.of("Knots", len(fit.heights), "{:,}", help=f"2ρd + 1, with ρ now {fit.reach}."),
            Reading.of(
                "Entropy", least, "{:,.0f} bytes", SOFT, "Of the held-out symbols' own histogram."
            ),
            Reading.of(
                "Written", size, "{:,} bytes", help="The range coder's payload with this table."
            ),
            Reading.of("Wasted", size / max(least, 1) - 1, "{:.1%}", _WASTE),
        ]
        if not corrected:
            readings.append(
                Reading.of(
                    "With the corrected loss",
                    corrected_sizes[place] / max(least, 1) - 1,
                    "{:.1%}",
                    SOFT,
                    "What the same steps, samples and range waste under loss (5).",
                )
            )
        frames.append(Frame(step, [Chart(curve), Chart([bar])], readings))
    return Scene(
        subject,
        [density, wasted],
        frames,
        Slider("Step", "Steps of projected gradient descent."),
        reserved=280,
    )
