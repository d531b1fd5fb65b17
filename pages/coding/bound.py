"""Where R(D) comes from: Blahut–Arimoto's iterations, and reverse water-filling."""

from itertools import islice

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.coding import code_gaussians
from engine.figures.pieces import (
    axis,
    curve,
    highlight,
    hover,
    label,
    layout,
    legend,
    line,
    log_axis,
    tabled,
    unlisted,
)
from engine.figures.scene import Json
from engine.figures.theme import DENSITY, PALETTE, SOFT, WASH, translucent
from engine.theory.blahut_arimoto import blahut_arimoto, iterations
from pages.common import stage, url_state
from pages.common.content import snippets, words
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_COUNTS = (1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000)
_AXIS, _LAM = np.linspace(-2.4, 2.4, 97), 3.5
_MASS = (np.abs(_AXIS) < 1.72).astype(float)
_VARIANCES = 4 / np.arange(1, 9) ** 1.7
_LEVELS = (0.02, 0.035, 0.06, 0.1, 0.15, 0.22, 0.33, 0.5, 0.8, 1.4, 2.5)
_COLOUR = PALETTE[0]
_SHADED: Json = {"name": "R(D)", "fill": "tozeroy", "fillcolor": WASH}


def iterations_view(controls: DeltaGenerator) -> None:
    count = url_state.nearest("iteration", _COUNTS, 100)
    words.say(
        "R(D) is the fewest bits that can give a distortion D. Blahut–Arimoto finds it by "
        "improving a guess at the decoded values: they gather, and the point closes on the curve."
    )
    stage.show(stage.cached("blahut", _iterations), "iteration")
    words.note("This is theory, not bytes: only a code for many samples at once reaches R(D).")
    snippets.offer(
        """
        import itertools
        import numpy as np

        axis = np.linspace(-2.4, 2.4, 97)
        steps = engine.experiments.blahut_arimoto_steps(1.0 * (abs(axis) < 1.72), axis, {lam})
        *_, (rate, distortion, output) = itertools.islice(steps, {count})
        print("R", rate, "D", distortion, "J", rate + {lam} * distortion)
        """,
        lam=_LAM,
        count=count,
    )


def _iterations() -> Scene:
    steps, width = list(islice(iterations(_MASS, _AXIS, _LAM), _COUNTS[-1])), _AXIS[1] - _AXIS[0]
    bound = np.array([blahut_arimoto(_MASS, [_AXIS], lam) for lam in np.geomspace(2.4, 5, 25)])
    path = np.array([step[:2] for step in steps])
    shade = {"fill": "tozeroy", "fillcolor": translucent(DENSITY, 0.3), "name": "the source"}
    outputs = layout(
        "What the source is reproduced as",
        xaxis=axis("Value", (-2.4, 2.4), showgrid=False),
        yaxis=axis("Density", (0, 2.2)),
        bargap=0,
        **legend(),
    )
    near = [
        (values.min() - margin, values.max() + margin)
        for values, margin in zip(path.T, (0.08, 0.03), strict=True)
    ]
    closing = layout(
        f"Closing on the curve, at λ = {_LAM:g}",
        xaxis=axis("Distortion D", near[1]),
        yaxis=axis("Mutual information (bits)", near[0]),
        **legend(),
    )
    frames = []
    for count in _COUNTS:
        rate, distortion, output = steps[count - 1]
        bars: Json = {"type": "bar", "x": _AXIS, "y": output / width, "name": "the outputs"}
        trail = [
            line(path[:count, ::-1].T, _COLOUR, 1.5, "dot", **unlisted("the iterations")),
            highlight(([distortion], [rate]), _COLOUR),
        ]
        charts = [Chart([bars | {"marker": {"color": _COLOUR}} | hover("%{y:.2f}")]), Chart(trail)]
        readings = [
            Reading.of("Rate", rate, "{:.3f} bits"),
            Reading.of("Distortion", distortion, "{:.3f}"),
            Reading.of(
                "J = R + λ·D", rate + _LAM * distortion, "{:.4f}", help="It falls each time."
            ),
        ]
        frames.append(Frame(count, charts, readings))
    charts = [
        Chart(
            [line((_AXIS, _MASS / _MASS.sum() / width), DENSITY, 1, **shade)], outputs, "Outputs"
        ),
        Chart([line(bound.T[::-1], SOFT, 1.5, "dash", **_SHADED)], closing, "R(D)"),
    ]
    return Scene("blahut", charts, frames, Slider("Iteration", "Of the algorithm."), reserved=320)


def water_view(controls: DeltaGenerator) -> None:
    level = url_state.nearest("level", _LEVELS, 0.22)
    words.say(
        "For Gaussian components, the best plan leaves each with the same error: the water level. "
        "Only what stands above the water gets bits."
    )
    stage.show(stage.cached("water", _water_filling_scene), "level")
    snippets.offer(
        """
        import numpy as np

        variances = 4 / np.arange(1, 9) ** 1.7
        bits = engine.theory.gaussian.component_rates(variances, {level})
        print(np.count_nonzero(bits), "of", len(bits), "are sent, and R(D) is", bits.sum())
        print("rounding each (R, D):", engine.experiments.code_gaussians(variances, {level}))
        """,
        level=level,
    )


def _water_filling_scene() -> Scene:
    places, levels = np.arange(1, len(_VARIANCES) + 1), np.geomspace(0.01, 4, 120)[:, None]
    ideal = (
        np.minimum(levels, _VARIANCES).sum(1),
        np.log2(np.maximum(_VARIANCES / levels, 1)).sum(1) / 2,
    )
    real, frames = np.array([code_gaussians(_VARIANCES, level) for level in _LEVELS]), []
    for level, (rate, distortion) in zip(_LEVELS, real, strict=True):
        errors = np.minimum(level, _VARIANCES)
        bits = np.log2(_VARIANCES / errors) / 2
        sunk: Json = {"type": "bar", "x": places, "y": errors, "name": "left as error"}
        water = [
            sunk | {"marker": {"color": _COLOUR}} | hover("%{y:.3f}"),
            line(([0.4, 8.6], [level] * 2), _COLOUR, 2, name="the water level") | tabled(y=[level]),
        ]
        notes = [
            label(f"{spent:.1f} bit", place, np.log10(variance), yanchor="bottom")
            for place, variance, spent in zip(places.tolist(), _VARIANCES, bits, strict=True)
            if spent
        ]
        marked = highlight(([errors.sum(), distortion], [bits.sum(), rate]), [SOFT, PALETTE[1]])
        hint = (
            f"From real bytes. Its error is {distortion:.2f}, and R(D) is for {errors.sum():.2f}."
        )
        readings = [
            Reading.of("Components sent", int(np.count_nonzero(bits)), f"{{}} of {len(bits)}"),
            Reading.of("R(D)", bits.sum(), "{:.2f} bits"),
            Reading.of("Rounding each", rate, "{:.2f} bits", PALETTE[1], hint),
        ]
        frames.append(
            Frame(level, [Chart(water, {"annotations": notes}), Chart([marked])], readings)
        )
    bars: Json = {"type": "bar", "x": places, "y": _VARIANCES, "name": "variance"}
    vessel = layout(
        "Eight Gaussian components",
        xaxis=axis("Component", (0.4, 8.6), dtick=1, showgrid=False),
        yaxis=log_axis("Variance", (0.012, 7)),
        barmode="overlay",
        **legend(),
    )
    figure = layout(
        "The curve that the level traces",
        xaxis=log_axis("Distortion, summed over the components", (0.12, 8)),
        yaxis=axis("Rate (bits per sample)", (-0.4, 21)),
        **legend(),
    )
    measured = curve(real.T[::-1], PALETTE[1], "rounding each, in real bytes", "%{y:.2f} bits")
    charts = [
        Chart(
            [bars | {"marker": {"color": translucent(DENSITY, 0.45)}} | hover("%{y:.3f}")],
            vessel,
            "Water-filling",
        ),
        Chart(
            [line(ideal, SOFT, 1.5, "dash", **_SHADED), measured], figure, "Rate against distortion"
        ),
    ]
    return Scene(
        "water", charts, frames, Slider("Level", "The error in each component."), reserved=300
    )
