"""Distorted digits: what each codec decodes, and what a classifier can do with it."""

from collections.abc import Mapping, Sequence

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.invariance.jobs import DIGIT_RUNS, EmbeddingsJob, ImageFilesJob, digit_jobs
from engine.experiments.invariance.results import Prediction, Predictions, rate_at_accuracy
from pages.common import jobs, snippets, stage, url_state
from pages.common.figures import (
    axis,
    curve,
    highlight,
    hover,
    layout,
    legend,
    line,
    log_axis,
    markers,
)
from pages.common.figures.sheets import image_sheet
from pages.common.stage import Chart, Frame, Reading, Scene, Slider
from pages.common.stage.scene import Json
from pages.common.theme import INK, SOFT, method_colour, method_marker
from pages.invariance.names import TITLES

_STRENGTHS = {
    "mild-affine": "Mild warps",
    "affine": "The paper's warps",
    "same-label": "Same-label swaps, unwarped",
}


def _points(method: str, invariance: str = "affine") -> list[Prediction]:
    return [jobs.status(job).result for job in digit_jobs(method, invariance)]


def view(controls: DeltaGenerator) -> None:
    st.markdown(
        "The standard codec spends bits on each digit's pose. VIC decodes an upright prototype, "
        "and a classifier does as well on far fewer bits."
    )
    lams, options = DIGIT_RUNS["vic", "affine"]
    lam = url_state.nearest("lam", lams, lams[-1])
    snippets.offer(
        """
        digits = engine.source("mnist")  # the page used all of MNIST: give its folder here
        codec = engine.train(digits, "vic", lam={lam}, invariance="affine"{options})
        point = engine.experiments.DigitTask(digits, "affine", codec.device).score(codec)
        print(point.rate, "bits, accuracy", point.accuracy)
        """,
        lam=lam,
        options=snippets.keywords(options),
    )
    ladders = {method: _points(method) for method in TITLES}
    staggered: Predictions = jobs.status(EmbeddingsJob()).result
    stage.show(stage.cached("invariant digits", lambda: _scene(ladders, staggered)), "lam")
    left, right = st.columns(2, gap="large")
    with left:
        st.markdown("**Three strengths.** The more an augmentation destroys, the less VIC sends.")
        cells = {
            TITLES[m]: [_summary(_points(m, name)[-1]) for name in _STRENGTHS]
            for m in ("vic", "bince")
        }
        st.table({"Augmentation": list(_STRENGTHS.values()), **cells}, border="horizontal")
    with right:
        st.markdown(
            "**End to end against staggered.** Staggered trains the encoder first, and "
            "compresses its frozen output."
        )
        rates = [
            rate_at_accuracy(staggered.points[1:], point.accuracy) for point in ladders["bince"]
        ]
        table = {
            "Accuracy": [f"{point.accuracy:.1%}" for point in ladders["bince"]],
            "BINCE, end to end": [f"{point.rate:.0f} bits" for point in ladders["bince"]],
            "Staggered": ["not reached" if rate is None else f"{rate:.0f} bits" for rate in rates],
        }
        st.table(table, border="horizontal")
    st.caption(
        "Codecs and probes are small MLPs, scored on MNIST's test set with the same warps. The "
        "invariant "
        "encoders, and every probe of pictures, first centre, deslant and rescale each image by "
        "its moments."
    )


def _summary(point: Prediction) -> str:
    return f"{point.rate:.1f} bits, {point.accuracy:.1%}"


def _errors(points: Sequence[Prediction]) -> tuple[list[float], list[float]]:
    return [point.rate for point in points], [100 * (1 - point.accuracy) for point in points]


def _curve(points: Sequence[Prediction], method: str, name: str, dash: str = "solid") -> Json:
    text, marker = f"{name}: %{{x:.1f}} bits, %{{y:.1f}}% wrong", {"symbol": method_marker(method)}
    return curve(_errors(points), method_colour(method), name, text, dash=dash, marker=marker)


def _scene(ladders: Mapping[str, Sequence[Prediction]], staggered: Predictions) -> Scene:
    files: Predictions = jobs.status(ImageFilesJob()).result
    data = [_curve(points, method, TITLES[method]) for method, points in ladders.items()]
    data.append(_curve(staggered.points[1:], "features", "Staggered", "dot"))
    named: Json = {
        "mode": "markers+text",
        "text": files.labels,
        "textposition": ["bottom center", "top center", "top center"],
    }
    data.append(
        markers(
            _errors(files.points),
            {"color": SOFT, "size": 8},
            **named,
            **hover("%{text}: %{x:,.0f} bits, %{y:.1f}% wrong"),
        )
    )
    figure = layout(
        "Downstream error against rate, from real bytes",
        xaxis=log_axis("Bits per digit", (5, 6000)),
        yaxis=axis("Digits classified wrongly (%)", (0, 25)),
        **legend(),
    )

    frames = []
    for lam, vic in zip(DIGIT_RUNS["vic", "affine"][0], ladders["vic"], strict=True):
        standard = min(ladders["ntc"], key=lambda point: abs(point.accuracy - vic.accuracy))
        assert vic.pictures is not None and standard.pictures is not None
        shown = {"ntc": standard, "vic": vic}
        rows = {("Source", SOFT): vic.pictures[0][:8]}
        rows |= {
            (f"{TITLES[m]}, {p.rate:.0f} bits", method_colour(m)): np.asarray(p.pictures)[1][:8]
            for m, p in shown.items()
        }
        readings = [
            Reading(
                TITLES[m],
                [(_summary(p), method_colour(m))],
                "Rate, and the accuracy of a probe of reconstructions.",
            )
            for m, p in shown.items()
        ]
        readings.append(
            Reading("VIC, from its symbols", [(f"{vic.representation_accuracy or 0:.1%}", INK)])
        )
        charts = [
            image_sheet("Decoded, at the nearest accuracy", rows),
            Chart([highlight(_errors([standard, vic]), [method_colour(m) for m in shown])]),
        ]
        frames.append(Frame(lam, charts, readings))
    slider = Slider(
        "λ", "VIC's weight on distortion. The standard codec follows, to the nearest accuracy."
    )
    return Scene(
        "digits",
        [Chart(label="Digits"), Chart(data, figure, "Error against rate")],
        frames,
        slider,
        reserved=300,
    )


def embeddings_view(controls: DeltaGenerator) -> None:
    st.markdown(
        "Embeddings are stored as float32, but a probe needs only two or three bits of each value. "
        "These come from a contrastive encoder of distorted digits."
    )
    url_state.number("bits", 200, 0, 1e9)
    snippets.offer(
        """
        digits = engine.source("mnist")  # the page used all of MNIST: give its folder here
        encoder = engine.train(digits, "bince", lam=1e4, invariance="affine", latents=64)
        task = engine.experiments.DigitTask(digits, "affine", encoder.device)
        *_, measured = task.staggered(encoder)
        print([(point.rate, point.accuracy) for point in measured.points])
        """
    )
    stage.show(
        stage.cached("embeddings", lambda: _embeddings(jobs.status(EmbeddingsJob()).result)), "bits"
    )
    st.caption("The paper does this with CLIP. Its figures for CLIP have not been reproduced here.")


def _embeddings(measured: Predictions) -> Scene:
    raw, *points = measured.points
    colour, rates = method_colour("features"), [point.rate for point in points]
    data = []
    for name, field, dash in (("MLP", "accuracy", "solid"), ("Linear", "linear_accuracy", "dot")):
        scores, ceiling = (
            [100 * getattr(point, field) for point in points],
            100 * getattr(raw, field),
        )
        text = "%{x:.0f} bits: %{y:.2f}%"
        named: Json = {"mode": "markers+text", "text": "float32", "textposition": "top center"}
        data += [
            line(([rates[0] / 2, raw.rate], [ceiling] * 2), SOFT, 1, dash),
            curve((rates, scores), colour, f"{name} probe", text, dash=dash),
            markers(([raw.rate], [ceiling]), {"color": INK, "size": 9}, **named, **hover(text)),
        ]
    figure = layout(
        "Probe accuracy against rate, from real bytes",
        xaxis=log_axis("Bits per embedding", (rates[0] / 1.3, raw.rate * 1.4)),
        yaxis=axis("Accuracy (%)"),
        **legend(1, 0),
    )
    frames = []
    for point in points:
        change = f"{100 * (point.accuracy - raw.accuracy):+.2f} points".replace("-", "−")
        readings = [
            Reading("Smaller than float32", [(f"{raw.rate / point.rate:.0f} ×", INK)]),
            Reading("Accuracy", [(f"{point.accuracy:.1%}", INK)]),
            Reading("Against float32", [(change, INK)]),
        ]
        marked = Chart([highlight(([point.rate], [100 * point.accuracy]), colour)])
        frames.append(Frame(round(point.rate), [marked], readings))
    return Scene(
        "embeddings",
        [Chart(data, figure, "Accuracy against rate")],
        frames,
        Slider("Bits", "Per embedding."),
        reserved=310,
    )
