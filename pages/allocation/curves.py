"""Curves against rate: SNR, similarity, components sent and accuracy."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np
import streamlit as st

from engine.codecs.registry import METHODS
from engine.entropy.bitstream import HEADER_BYTES
from engine.experiments.allocation.jobs import AccuracyJob, BaselinesJob, SeriesJob
from engine.experiments.allocation.results import RateSeries, Series, Spectrum, StandardCodecSeries
from engine.figures.pieces import axis, hover, layout, legend, line, log_axis
from engine.figures.scene import Json
from engine.figures.theme import INK, PALETTE, SOFT, method_colour, method_marker
from engine.sources.base import Source
from engine.sources.gaussian import Gaussian
from engine.theory import pba
from pages.common import jobs, stage, url_state
from pages.common.content import words
from pages.common.stage import Chart

_STANDARD_COLOURS = {"JPEG": PALETTE[-1], "JPEG 2000": PALETTE[-2], "AAC": PALETTE[-1]}


def panel(
    source: Source,
    spectrum: Spectrum,
    series: Mapping[SeriesJob, Series],
    budget: float,
    rounded: bool,
) -> None:
    device = next(iter(series)).device
    offered = {"snr": "SNR", "ssim": spectrum.similarity_name, "components": "Components sent"}
    offered["accuracy"] = "Classifier accuracy" if source.has_labels else None
    names = [name for name, title in offered.items() if title]
    with (controls := st.container(horizontal=True, vertical_alignment="center")):
        measure = url_state.segments(
            "Measure", "measure", names, format_func=offered.get, label_visibility="collapsed"
        )

    budgets = next(iter(series.values())).budgets
    extra: list[Json] = []
    if measure == "accuracy":
        wanted = [AccuracyJob(**job.model_dump()) for job in series]
        found = jobs.results(wanted, "accuracy") or []
        curves = [RateSeries(curve.label, curve.bits, 100 * curve.values) for curve in found]
        up = axis("Accuracy on reconstructions (%)")
        words.note(
            "Half the training samples fit the codec. A classifier learns from the other half's "
            "reconstructions, and is tested on held-out reconstructions."
        )
    elif measure == "components":
        curves = [
            RateSeries(j.method, budgets, np.count_nonzero(s.widths, axis=1))
            for j, s in series.items()
        ]
        up = axis("Components sent")
    else:
        field = "snr" if measure == "snr" else "similarity"
        values = sum(whole.size for whole in source.uncut())
        bits = budgets + (8 * HEADER_BYTES * source.dimensions / values if values else 0)
        curves = [
            RateSeries(j.method, bits, getattr(s, field)[int(rounded)]) for j, s in series.items()
        ]
        best = max(float(curve.values.max()) for curve in curves)
        worst = min(float(curve.values.min()) for curve in curves)
        is_snr = measure == "snr"
        up = axis("SNR (dB)", (worst - 1, best + 3)) if is_snr else axis(offered["ssim"] or "")
        standard = _standard_codecs(source, device, field)
        theory = _theory(source, spectrum, series) if is_snr else []
        has_more = bool(standard[1:] or theory[1:])
        with controls:
            hint = None if has_more else "Every curve of this source is drawn already."
            is_all = url_state.toggle("Every curve", "all", disabled=not has_more, help=hint)
        extra = standard + theory if is_all else standard[:1] + theory[:1]

    unit = f"Bits per {source.sample_noun}"
    if source.kind == "image":
        unit += f" ({source.shape[0] * source.shape[1]:,} is one bit per pixel)"
    across = log_axis(unit, (budgets[0] / 1.1, budgets[-1] * 2.2))
    now = {"type": "line", "x0": budget, "x1": budget, "y0": 0, "y1": 1, "yref": "paper"}
    figure = layout(xaxis=across, yaxis=up, shapes=[now | {"line": {"color": SOFT, "width": 1}}])
    figure |= legend(1.01, 1, xanchor="left") | {"margin": {"l": 54, "r": 240, "t": 10, "b": 44}}
    if curves:
        data = [*extra, *(_measured(curve) for curve in curves)]
        stage.still(
            [Chart(data, figure, "Curves against rate")], "curves", f"{source.spec} {measure}"
        )


def _points(curve: RateSeries, colour: str, name: str, dash: str = "solid", **more: Any) -> Json:
    text = hover(f"{name}<br>%{{x:.4~g}} bits: %{{y:.4~g}}")
    return line(
        (curve.bits, curve.values), colour, 2, dash, name=name, mode="lines+markers", **text, **more
    )


def _measured(curve: RateSeries) -> Json:
    marker = {"symbol": method_marker(curve.label), "size": 7}
    return _points(
        curve, method_colour(curve.label), METHODS[curve.label].title, marker=marker, legendrank=1
    )


def _standard_codecs(source: Source, device: str, field: str) -> list[Json]:
    is_sound = source.sample_rate is not None
    if is_sound and not find_spec("av"):
        st.caption("To compare with AAC, install the extra: `pip install '.[aac]'`.")
        return []
    if not is_sound and source.kind != "image":
        return []
    job = BaselinesJob(source=source.spec, device=device, has_aac=is_sound)
    found: Sequence[StandardCodecSeries] = jobs.results([job], "baselines") or []
    curves = getattr(found[0], field) if found else ()
    # A header would swamp a digit's few bits. Over a whole photograph or recording it is fair.
    files, payloads, is_whole = curves[::2], curves[1::2], bool(source.uncut())
    if curves:
        headers = (
            f"{f.label} {f.bits[0] - p.bits[0]:,.0f}" for f, p in zip(files, payloads, strict=True)
        )
        counted = (
            f"Payloads on both sides. A file for each {source.sample_noun} would add a header: "
            f"{', '.join(headers)} bits, and ours {8 * HEADER_BYTES}."
        )
        if is_whole:
            counted = f"Whole files on both sides, in bits per {source.sample_noun}."
        tuning = "" if is_sound else " JPEG has flat quantization tables, which suit squared error."
        words.note(counted + tuning)
    return [
        _points(curve, _STANDARD_COLOURS[file.label], curve.label, marker={"size": 5})
        for curve, file in zip(files if is_whole else payloads, files, strict=True)
    ]


def _theory(source: Source, spectrum: Spectrum, series: Mapping[SeriesJob, Series]) -> list[Json]:
    ideal = spectrum.ideal
    name = "water-filling, the limit" if isinstance(source, Gaussian) else "Gaussian yardstick"
    traces = [line((ideal.bits, ideal.values), INK, 1.2, "dash", name=name)]
    a = next(dict(job.options).get("a", 15) for job in series if job.method == "pba")
    # The solver predicts the error in spreads, which is not the one that is drawn.
    is_scaled = source.form and source.form.spread
    if a != "auto" and not is_scaled:
        # The finer Pareto curve only differs from the hull where components are few.
        variances, alpha = spectrum.variances.astype(float), pba.alpha_of(a)
        if len(variances) <= 64:
            rate, distortion = pba.pareto_curve(variances, alpha, points=24)
        else:
            hull = pba.solve(variances, np.geomspace(1, 1e9, 200) / variances.mean(), alpha)
            rate, distortion = hull.rate, hull.distortion
        predicted = spectrum.zero_rate_snr + 10 * np.log10(variances.mean() / distortion[rate > 0])
        traces.append(
            line(
                (rate[rate > 0], predicted),
                method_colour("pba"),
                1.2,
                "dash",
                name="PBA solver, predicted",
            )
        )
    return traces
