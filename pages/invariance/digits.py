"""Distorted digits: what each codec decodes, and what a classifier can do with it."""

from collections.abc import Mapping, Sequence

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.invariance.jobs import (
    CONTRASTIVE_STEPS,
    DIGIT_RUNS,
    BinceJob,
    DigitLadderJob,
    EmbeddingsJob,
    ImageFilesJob,
    digit_jobs,
    vic_ladder,
)
from engine.experiments.invariance.results import Predictions, ProbeScores, rate_at_accuracy
from engine.figures.pieces import (
    axis,
    curve,
    highlight,
    hover,
    layout,
    legend,
    log_axis,
    markers,
    unlisted,
)
from engine.figures.scene import Json
from engine.figures.sheets import image_sheet
from engine.figures.theme import SOFT, method_colour, method_marker
from pages.common import jobs, stage, url_state
from pages.common.content import snippets, words
from pages.common.stage import Chart, Frame, Reading, Scene, Slider
from pages.invariance.names import TITLES

_STRENGTHS = {
    "mild-affine": "Mild warps",
    "affine": "Dubois et al.'s warps",
    "same-label": "Same-label swaps, unwarped",
}
_PROBE_HINT = "Rate, and the accuracy of a convolutional probe of the decoded digits."


def view(controls: DeltaGenerator) -> None:
    records = vic_ladder()[::-1]
    ladders = {m: jobs.status(DigitLadderJob(method=m)).result.points for m in ("ntc", "vic")}
    standard = max(ladders["ntc"], key=lambda point: point.accuracy)
    rung = int(np.argmin([abs(point.accuracy - standard.accuracy) for point in ladders["vic"]]))
    words.say(
        "The standard codec also sends each digit's pose. The invariant one, VIC, undoes the "
        f"warp, and a classifier does as well on {ladders['vic'][rung].rate:.0f} bits as on "
        f"{standard.rate:.0f}."
    )
    with controls:
        is_all = url_state.toggle("BINCE and image files", "all")
    lams = [record.lam or 0 for record in records]
    lam = url_state.nearest("lam", lams, lams[rung])
    snippets.offer(
        """
        # The page's figures are stored, since they need all of MNIST, which is not shipped.
        vic = engine.experiments.stored_result({vic}).points[{rung}]
        rivals = engine.experiments.stored_result({ntc}).points
        standard = min(rivals, key=lambda point: abs(point.accuracy - vic.accuracy))
        print("standard", standard.rate, "bits, accuracy", standard.accuracy)
        print("VIC", vic.rate, "bits, accuracy", vic.accuracy, vic.representation_accuracy)

        # This is how they were measured. Give it MNIST's folder in place of the shipped sample.
        digits, codec = engine.source("mnist"), engine.load({name})
        point = engine.experiments.DigitTask(digits, "affine", codec.device).score(codec)
        print("VIC, on the sample", point.rate, "bits, accuracy", point.accuracy)
        """,
        **{method: DigitLadderJob(method=method).name for method in ladders},
        rung=lams.index(lam),
        name=records[lams.index(lam)].name,
    )
    stage.show(stage.cached(("invariant digits", is_all), lambda: _scene(ladders, is_all)), "lam")
    steps = sum(run["steps"] for run in (records[-1].options, records[-1].then or {}))
    words.note(
        f"Both have the same convolutional networks, tables and {steps:,} steps, and see the same "
        "warps with no deskewing. Only the target differs. Scored on MNIST's test set, one seed. "
        "When VIC errs, it draws a clean digit of the wrong kind."
    )
    if is_all:
        files: Predictions = jobs.status(ImageFilesJob()).result
        pairs = zip(files.labels, files.points, strict=True)
        words.note(
            f"BINCE has the same encoder but only {sum(CONTRASTIVE_STEPS):,} steps, and an MLP "
            "probe. Image files are shown without their headers: "
            f"{', '.join(f'{name} {point.header_bits:,.0f}' for name, point in pairs)} bits."
        )
    _tables()


def _tables() -> None:
    left, right = st.columns(2, gap="large")
    with left:
        (lam,), options = DIGIT_RUNS["vic", "affine"]
        words.say(
            f"**Three augmentations.** VIC at λ = {lam:,}, after only {options['steps']} steps "
            "each, with a probe of its symbols."
        )
        cells = [_summary(jobs.status(digit_jobs("vic", name)[0]).result) for name in _STRENGTHS]
        words.table({"Augmentation": list(_STRENGTHS.values()), "VIC": cells})
    with right:
        words.say(
            "**End to end against staggered.** Staggered trains the same encoder for as long with "
            "no cost on bits, and then compresses its frozen output."
        )
        bince, staggered = (jobs.status(job()).result.points for job in (BinceJob, EmbeddingsJob))
        rates = [rate_at_accuracy(staggered[1:], point.accuracy) for point in bince]
        table = {
            "Accuracy": [f"{point.accuracy:.1%}" for point in bince],
            "BINCE, end to end": [f"{point.rate:.0f} bits" for point in bince],
            "Staggered": ["not reached" if rate is None else f"{rate:.0f} bits" for rate in rates],
        }
        words.table(table)


def _summary(point: ProbeScores) -> str:
    return f"{point.rate:.1f} bits, {point.accuracy:.1%}"


def _errors(points: Sequence[ProbeScores]) -> tuple[list[float], list[float]]:
    return [point.rate for point in points], [100 * (1 - point.accuracy) for point in points]


def _curve(points: Sequence[ProbeScores], method: str) -> Json:
    name, marker = TITLES[method], {"symbol": method_marker(method)}
    text = f"{name}: %{{x:.1f}} bits, %{{y:.1f}}% wrong"
    return curve(_errors(points), method_colour(method), name, text, marker=marker)


def _chart(ladders: Mapping[str, Sequence[ProbeScores]], is_all: bool) -> Chart:
    data = [_curve(points, method) for method, points in ladders.items()]
    if is_all:
        files: Predictions = jobs.status(ImageFilesJob()).result
        named: Json = {"mode": "markers+text", "text": files.labels, "textposition": "top center"}
        named |= unlisted("image files")
        text = hover("%{text}: %{x:,.0f} bits, %{y:.1f}% wrong")
        data.append(_curve(jobs.status(BinceJob()).result.points, "bince"))
        data.append(markers(_errors(files.points), {"color": SOFT, "size": 8}, **named, **text))
    rates, errors = (np.concatenate([trace[name] for trace in data]) for name in "xy")
    figure = layout(
        "Downstream error against rate, from real bytes",
        xaxis=log_axis("Bits per digit", (rates.min() / 1.4, rates.max() * 1.5)),
        yaxis=axis("Digits classified wrongly (%)", (0, 1.15 * errors.max())),
        **legend(),
    )
    return Chart(data, figure, "Error against rate")


def _scene(ladders: Mapping[str, Sequence[ProbeScores]], is_all: bool) -> Scene:
    frames = []
    for record, vic in zip(vic_ladder()[::-1], ladders["vic"], strict=True):
        standard = min(ladders["ntc"], key=lambda point: abs(point.accuracy - vic.accuracy))
        assert vic.pictures is not None and standard.pictures is not None
        shown = {"ntc": standard, "vic": vic}
        rows = {("Source", SOFT): vic.pictures[0][:8]}
        rows |= {
            (f"{TITLES[m]}, {p.rate:.0f} bits", method_colour(m)): np.asarray(p.pictures)[1][:8]
            for m, p in shown.items()
        }
        readings = [
            Reading.of(
                TITLES[m], p.rate, f"{{:.1f}} bits, {p.accuracy:.1%}", method_colour(m), _PROBE_HINT
            )
            for m, p in shown.items()
        ]
        readings.append(
            Reading.of("VIC, from its symbols", vic.representation_accuracy or 0, "{:.1%}")
        )
        charts = [
            image_sheet("Decoded, at the nearest accuracy", rows),
            Chart([highlight(_errors([standard, vic]), [method_colour(m) for m in shown])]),
        ]
        frames.append(Frame(record.lam or 0, charts, readings))
    slider = Slider(
        "λ", "VIC's weight on distortion. The standard codec follows, to the nearest accuracy."
    )
    charts = [Chart(label="Digits"), _chart(ladders, is_all)]
    return Scene(f"digits {is_all}", charts, frames, slider, reserved=320)
