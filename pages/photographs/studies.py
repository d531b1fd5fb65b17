"""The views on the 24 Kodak photographs. All three are stored results."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.analysis.comparison import Curve, extra_rate, parse_curves
from engine.analysis.metrics import METRICS, MetricName
from engine.analysis.rivals.photo_codecs import JPEG_XL
from engine.experiments.photographs.jobs import CODEC, TUNED_STEP, DensityJob, KodakJob, OneStepJob
from engine.experiments.photographs.results import Curves, Densities
from engine.figures.pieces import (
    axis,
    curve,
    highlight,
    hover,
    label,
    layout,
    legend,
    line,
    unlisted,
)
from engine.figures.scene import Json
from engine.figures.theme import INK, PALETTE, SOFT
from engine.files import ASSETS, read_bytes
from pages.common import jobs, stage, url_state
from pages.common.content import words
from pages.common.controls.scores import pick_score
from pages.common.stage import Chart, Frame, Reading, Scene, Slider
from pages.photographs import code
from pages.photographs.scenes import COLOURS

_POINT = "%{x:.3f} bpp, %{y:.2f} dB"
_FEW = ("Ours", "WebP", "AVIF", JPEG_XL, "ELIC 2022 (published)")
_SHOWN_SCORES = {"psnr": (25, 40), "ms-ssim": (8, 23), "ssimulacra2": (-15, 90)}
_PUBLISHED_COLOURS = (PALETTE[4], PALETTE[3], SOFT, PALETTE[6], PALETTE[7])


def _as_curves(found: Curves) -> list[Curve]:
    pairs = zip(found.names, found.points, strict=True)
    return [Curve(name=name, points=points.tolist()) for name, points in pairs]


def _rate_axes(metric: MetricName = "psnr") -> Json:
    up = axis(METRICS[metric].axis, _SHOWN_SCORES[metric])
    return {"xaxis": axis("Bits per pixel", (0, 1.5)), "yaxis": up}


def settings_table(names: Sequence[str], settings: Sequence[str], seconds: Sequence[Any]) -> None:
    columns = {"Codec": list(names), "Library and setting": [one or CODEC for one in settings]}
    for index, title in enumerate(("Encoding", "Decoding")):
        columns[title] = [f"{pair[index]:.3f} s" for pair in seconds]
    words.table(columns)


def _bd_rates(gaps: dict[str, float], found: Curves, colours: dict[str, str]) -> Chart:
    """A bar for each rival, by its title, with a whisker where its interval is known."""
    titles, intervals = sorted(gaps, key=gaps.__getitem__), _intervals(found)
    values = [gaps[title] for title in titles]
    bars: Json = {"type": "bar", "orientation": "h", "x": values, "y": np.arange(len(titles))}
    bars |= {"marker": {"color": [colours[title] for title in titles]}, "customdata": titles}
    data, notes = [bars | hover("%{x:+.1f}%") | unlisted("our extra bits")], []
    for row, (title, gap) in enumerate(zip(titles, values, strict=True)):
        ends = intervals.get(title, (gap, gap))
        if title in intervals:
            data.append(line((ends, [row, row]), INK, 2, **unlisted(f"{title}, 95% interval")))
        place, anchor = (ends[0] - 2, "right") if gap < 0 else (ends[1] + 2, "left")
        font = {"size": 13, "color": INK}
        notes.append(label(f"{gap:+z.0f}%", place, row, xanchor=anchor, font=font))
    rows: Json = {"tickvals": list(range(len(titles))), "ticktext": titles}
    figure = layout(
        "Our extra bits; below zero, we win",
        xaxis=axis("BD-rate (%)", (min(*values, 0) - 28, max(*values, 0) + 32), zeroline=True),
        yaxis=axis(limits=(len(titles) - 0.4, -0.6), automargin=True, showgrid=False, **rows),
        annotations=notes,
    )
    return Chart(data, figure, "BD-rates")


def _intervals(found: Curves) -> dict[str, tuple[float, float]]:
    pairs = zip(found.names[1:], found.intervals, strict=True)
    return {name: interval for name, interval in pairs if interval}


def _verdict(gaps: dict[str, float], found: Curves) -> str:
    """Wins and losses, in the same words."""
    groups: dict[str, list[str]] = {"fewer bits than": [], "more bits than": [], "as many as": []}
    for name, (low, high) in _intervals(found).items():
        if low <= 0 <= high:
            groups["as many as"].append(
                f"{name} ({gaps[name]:+z.0f}%, but the interval spans zero)"
            )
        else:
            group = "fewer bits than" if high < 0 else "more bits than"
            groups[group].append(f"{name} ({gaps[name]:+z.0f}%)")
    parts = [f"{group} {', '.join(names)}" for group, names in groups.items() if names]
    return f"At equal {METRICS[found.metric].title}, ours needs {'; and '.join(parts)}."


def kodak(controls: DeltaGenerator) -> None:
    with controls:
        metric = pick_score()
        is_all = url_state.toggle("Every curve", "all")
    if not (stored := jobs.results([KodakJob()], "kodak")):
        return
    found: Curves = stored[0].by(metric)
    ours, *rivals = _as_curves(found)
    colours = dict(COLOURS)
    if metric == "psnr":  # the only score in which they are published
        file = ASSETS / "data" / "kodak_published.csv"
        published = parse_curves(read_bytes(file), file.name)
        for one, colour in zip(published, _PUBLISHED_COLOURS, strict=True):
            rivals.append(one.changed(name=f"{one.name} (published)"))
            colours[rivals[-1].name] = colour
    text = f"%{{x:.3f}} bpp, %{{y:.2f}} {METRICS[metric].unit}"
    traces = [
        curve(
            np.array(one.points).T,
            colours[one.name],
            one.name,
            text,
            3 if one is ours else 1.6,
            dash="dash" if one.origin == "imported" else "solid",
        )
        for one in (ours, *rivals)
        if is_all or metric != "psnr" or one.name in _FEW
    ]
    gaps = {one.name: extra_rate(ours, one) for one in rivals}
    figure = layout("The 24 Kodak photographs", **_rate_axes(metric), **legend(1, 0.02))
    words.say(_verdict(gaps, found))
    charts = [Chart(traces, figure, "Kodak curves", 1.4), _bd_rates(gaps, found, colours)]
    stage.still(charts, "kodak", f"kodak {metric}", height=470)
    words.note(
        "A BD-rate is the mean difference in file size at an equal score. Its whisker holds 95% of "
        "the values that resampling the photographs gives. Solid curves are whole files, measured "
        "here with each rival tuned for this score; dashed ones are CompressAI's published "
        f"figures. Ours trained for {stored[0].training_seconds / 60:.0f} minutes on one CPU "
        "core, for squared error, on other pictures."
    )
    settings_table(found.names, found.settings, found.seconds)
    words.note("Times are for the first photograph near 0.5 bpp, on one core, from one run.")
    code.kodak(found.steps, metric)


def _density_frame(found: Densities, index: int) -> Frame:
    starts = (0, *found.cuts[:-1])
    names = [
        "mean colours",
        *(f"{a + 1} to {b}" for a, b in zip(starts[1:], found.cuts[1:], strict=True)),
    ]
    models = {"a density for each latent": found.separate, "the context model": found.contextual}
    colours = (PALETTE[1], PALETTE[0])
    bars = [
        {"type": "bar", "name": name, "x": names, "y": np.add.reduceat(bits[index], starts)}
        | {"marker": {"color": colour}, **hover("%{y:.3f} bpp")}
        for (name, bits), colour in zip(models.items(), colours, strict=True)
    ]
    totals = [float(bits[index].sum()) for bits in models.values()]
    step = float(found.steps[index])
    marks = [
        highlight(([step], [total]), colour) for total, colour in zip(totals, colours, strict=True)
    ]
    readings = [
        Reading.compared(
            "Bits per pixel", [(t, "{:.3f}", c) for t, c in zip(totals, colours, strict=True)]
        ),
        Reading.of("Context saves", 1 - totals[1] / totals[0], "{:z.0%}"),
    ]
    return Frame(step, [Chart(bars), Chart(marks)], readings)


def _density_scene(found: Densities) -> Scene:
    totals = [
        curve((found.steps, bits.sum(1)), colour, name, "%{y:.3f} bpp", showlegend=False)
        for name, bits, colour in (
            ("a density for each latent", found.separate, PALETTE[1]),
            ("the context model", found.contextual, PALETTE[0]),
        )
    ]
    up = axis("Bits per pixel, estimated", rangemode="tozero")
    groups = layout(
        "By group of latents",
        xaxis=axis("Latents, coarsest first"),
        yaxis=up,
        **legend(1, 1.1, orientation="h"),
    )
    charts = [
        Chart([], groups, "Bits in each group of latents", 1.5),
        Chart(totals, layout("In all", xaxis=axis("Step"), yaxis=up), "Bits against the step"),
    ]
    frames = [_density_frame(found, index) for index in range(len(found.steps))]
    return Scene(
        "densities", charts, frames, Slider("Step", "The quantization step."), reserved=318
    )


def densities(controls: DeltaGenerator) -> None:
    if not (found := jobs.results([DensityJob()], "densities")):
        return
    step = url_state.nearest("step", found[0].steps.tolist(), 1.0)
    words.say(
        "Dumas et al.'s piecewise-linear densities and the context model score the same rounded "
        "latents of Kodak. The transforms were trained with the context model, which favours it."
    )
    stage.show(stage.cached("densities", lambda: _density_scene(found[0])), "step")
    code.densities(step)


def one_step(controls: DeltaGenerator) -> None:
    if not (found := jobs.results([OneStepJob()], "one_step")):
        return
    (shared, tuned), steps = found[0].points, found[0].steps
    # What the shared model spends for the tuned one's PSNR, along its own curve.
    fit = np.polynomial.Polynomial.fit(shared[:, 1], np.log(shared[:, 0]), 4)
    extra = 100 * (tuned[:, 0] / np.exp(fit(tuned[:, 1])) - 1)
    names = ("trained at all steps", f"tuned to step {TUNED_STEP:g}")
    curves = [
        curve(points.T, colour, name, _POINT, 6 if points is shared else 2)
        for points, colour, name in zip(
            (shared, tuned), (PALETTE[0], PALETTE[4]), names, strict=True
        )
    ]
    gaps = [
        line((steps[[0, -1]], np.zeros(2)), PALETTE[0], **unlisted(names[0])),
        curve((steps, extra), PALETTE[4], names[1], "%{y:+.1f}%", showlegend=False),
    ]
    ticks = axis("Step", type="log", tickvals=steps.tolist(), ticktext=[f"{s:g}" for s in steps])
    charts = [
        Chart(curves, layout("Kodak", **_rate_axes(), **legend(1, 0.02)), "Two models on Kodak"),
        Chart(
            gaps,
            layout("The tuned model's extra bits", xaxis=ticks, yaxis=axis("At equal PSNR (%)")),
            "Their gap",
        ),
    ]
    own = float(extra[steps == TUNED_STEP][0])
    words.say(
        f"Two copies of the codec train for {OneStepJob().steps} more updates, one at every step "
        "size and one tuned to a single step. "
        f"There the tuned one needs {abs(own):.1f}% {'more' if own > 0 else 'fewer'} bits, "
        "in one run. A model trained for that step from the start might gain more."
    )
    stage.still(charts, "one_step", "one_step", height=490)
    code.one_step(steps)
