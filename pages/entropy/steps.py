"""Can the learning be quantization independent? One model at many steps."""

from dataclasses import replace

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.entropy.jobs import LATENTS_OF, StepsJob, plain_ladder, variable_step_codec
from engine.experiments.entropy.results import StepSweep
from engine.figures.backdrops import plane_backdrop
from engine.figures.pieces import (
    axis,
    curve,
    highlight,
    layout,
    legend,
    log_axis,
    markers,
    title,
    unlisted,
)
from engine.figures.sheets import paired_rows
from engine.figures.theme import PALETTE, method_colour
from engine.formats.media import to_pixels
from engine.sources.base import Source
from engine.sources.registry import SOURCES
from pages.common import jobs, stage, url_state
from pages.common.content import snippets, words
from pages.common.controls.source_picker import pick_among
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_COLOUR = PALETTE[4]


def view(controls: DeltaGenerator) -> None:
    with controls:
        name = pick_among(list(LATENTS_OF))
    words.say(
        "One model, trained at step 1, with only the step changed afterwards. On the banana it "
        "stays close to a model for each λ. On MNIST it falls behind, far from its own rate."
    )
    job = StepsJob(source=name)
    sweep: StepSweep = jobs.status(job).result
    step = url_state.nearest("size", sweep.steps.tolist(), 1.5)
    snippets.offer(
        """
        x = engine.source({name}).held_out(100_000)
        point = engine.evaluate(engine.load({codec}), x, step={step})
        print(point.rate, "bits, distortion", point.distortion)
        """,
        name=name,
        codec=variable_step_codec(name),
        step=step,
    )
    _offer_comparison(plain_ladder(name), sweep, step)
    stage.show(stage.cached(job, lambda: _scene(SOURCES[name](), sweep)), "size")


def _offer_comparison(ladder: list[str], sweep: StepSweep, step: float) -> None:
    distortion = sweep.distortions[sweep.steps.tolist().index(step)]
    rungs = sorted(zip(sweep.ladder_distortions, ladder, strict=True))
    finer = [name for own, name in rungs if own <= distortion]
    coarser = [name for own, name in rungs if own > distortion]
    if not (finer and coarser):
        return
    snippets.offer(
        """
        import numpy as np

        # The models for one λ whose distortions lie on either side of it.
        rivals = [engine.evaluate(engine.load(name), x) for name in {names}]
        known = np.log([rival.distortion for rival in rivals]), [rival.rate for rival in rivals]
        print("extra bits", point.rate - np.interp(np.log(point.distortion), *known))
        """,
        names=(finer[-1], coarser[0]),
    )


def _picture(source: Source, decoded: np.ndarray, step: float) -> Chart:
    decoded = decoded.astype(np.float32)
    if source.kind == "image":
        originals = source.held_out(100_000)[: len(decoded)]
        return paired_rows(
            f"Originals over one codec at step {step:g}",
            to_pixels(originals),
            to_pixels(decoded),
            5,
        )
    dots = markers(decoded.T, {"color": _COLOUR, "size": float(np.clip(5 * step**0.7, 2.5, 10))})
    return Chart(
        [dots | unlisted("code points")],
        {"title": title(f"Code points of one codec at step {step:g}")},
    )


def _scene(source: Source, sweep: StepSweep) -> Scene:
    text, ladder = "R = %{y:.3f} bits, D = %{x:.4g}", (sweep.ladder_distortions, sweep.ladder_rates)
    data = [
        curve(ladder, method_colour("ntc"), "one model for each λ", text),
        curve((sweep.distortions, sweep.rates), _COLOUR, "one model, many steps", text),
    ]
    distortions = np.append(sweep.distortions, sweep.ladder_distortions)
    figure = layout(
        "Rate against distortion, from real bytes",
        xaxis=log_axis(
            "Distortion D (mean squared error)", (distortions.min() / 1.2, distortions.max() * 1.2)
        ),
        yaxis=axis(f"Rate R (bits per {source.sample_noun})", rangemode="tozero"),
        **legend(),
    )
    frames = []
    for step, rate, distortion, excess, decoded in zip(
        sweep.steps, sweep.rates, sweep.distortions, sweep.excess(), sweep.pictures, strict=True
    ):
        readings = [
            Reading.of(f"Bits per {source.sample_noun}", rate, "{:.2f}"),
            Reading.of("Distortion", distortion, "{:#.3g}"),
            Reading.of(
                "Against a model for each λ",
                excess,
                "{:+.2f} bit",
                help="Extra rate at equal distortion.",
            ),
        ]
        frames.append(
            Frame(
                float(step),
                [
                    _picture(source, decoded, step),
                    Chart([highlight(([distortion], [rate]), _COLOUR)]),
                ],
                readings,
            )
        )
    left = Chart(label="Reconstructions")
    if source.kind == "plane":
        left = replace(plane_backdrop(source), label="Code points", width=1.15)
    slider = Slider("Step", "The quantization step, which travels in the stream's header.")
    return Scene(
        source.name,
        [left, Chart(data, figure, "Rate against distortion")],
        frames,
        slider,
        reserved=280,
    )
