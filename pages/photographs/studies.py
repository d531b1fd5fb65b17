"""The views on the 24 Kodak photographs. All three are stored results."""

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.analysis.comparison import Curve, extra_rate, parse_curves
from engine.experiments.photographs.jobs import TUNED_STEP, DensityJob, KodakJob, OneStepJob
from engine.experiments.photographs.results import Curves, Densities
from engine.files import ASSETS, read_bytes
from pages.common import jobs, stage, url_state
from pages.common.content import words
from pages.common.figures import axis, curve, highlight, hover, layout, legend, line, unlisted
from pages.common.stage import Chart, Frame, Reading, Scene, Slider
from pages.common.stage.scene import Json
from pages.common.theme import INK, PALETTE, SOFT
from pages.photographs import code
from pages.photographs.scenes import COLOURS

_POINT = "%{x:.3f} bpp, %{y:.2f} dB"
_FEW = ("Ours", "WebP", "AVIF", "Ballé 2018 hyperprior", "ELIC 2022")
_PUBLISHED_COLOURS = (PALETTE[4], PALETTE[8], SOFT, PALETTE[6], PALETTE[7])


def _as_curves(found: Curves) -> list[Curve]:
    pairs = zip(found.names, found.points, strict=True)
    return [Curve(name=name, points=points.tolist()) for name, points in pairs]


def _rate_axes() -> Json:
    return {"xaxis": axis("Bits per pixel", (0, 1.5)), "yaxis": axis("PSNR (dB)", (25, 40))}


def kodak(controls: DeltaGenerator) -> None:
    with controls:
        is_all = url_state.toggle("All the published curves", "all")
    if not (found := jobs.results([KodakJob()], "kodak")):
        return
    ours, *measured = _as_curves(found[0])
    file = ASSETS / "data" / "kodak_published.csv"
    published = parse_curves(read_bytes(file), file.name)
    colours = COLOURS | {
        c.name: colour for c, colour in zip(published, _PUBLISHED_COLOURS, strict=True)
    }
    titles = {c.name: c.name for c in (ours, *measured)}
    titles |= {c.name: f"{c.name} (published)" for c in published}
    traces = [
        curve(
            np.array(c.points).T,
            colours[c.name],
            titles[c.name],
            _POINT,
            3 if c is ours else 1.6,
            dash="dash" if c in published else "solid",
        )
        for c in (ours, *measured, *published)
        if is_all or c.name in _FEW
    ]
    gaps = sorted((extra_rate(ours, other), other.name) for other in (*measured, *published))
    bars = {"type": "bar", "orientation": "h", "x": [gap for gap, _ in gaps], "cliponaxis": False}
    bars |= {"y": [titles[name] for _, name in gaps], "text": [f"{gap:+z.0f}%" for gap, _ in gaps]}
    bars |= {"textposition": "outside", "marker": {"color": [colours[name] for _, name in gaps]}}
    beside = layout(
        "Our extra bits at equal PSNR",
        xaxis=axis("BD-rate (%)", (gaps[0][0] - 22, gaps[-1][0] + 22), zeroline=True),
        yaxis=axis(automargin=True, autorange="reversed", showgrid=False),
    )
    charts = [
        Chart(
            traces,
            layout("The 24 Kodak photographs", **_rate_axes(), **legend(1, 0.02)),
            "Kodak curves",
            1.4,
        ),
        Chart([bars | hover("%{x:+.1f}%") | unlisted("our extra bits")], beside, "BD-rates"),
    ]
    words.say(
        f"Ours trained for {found[0].training_seconds / 60:.0f} minutes on one CPU core, on "
        "other pictures. Solid curves are whole files, measured here; dashed ones are CompressAI's "
        "published figures."
    )
    stage.still(charts, "kodak", "kodak", height=490)
    code.kodak(found[0].steps)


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
        Reading("Bits per pixel", [(f"{t:.3f}", c) for t, c in zip(totals, colours, strict=True)]),
        Reading("Context saves", [(f"{1 - totals[1] / totals[0]:z.0%}", INK)]),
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
        "The paper's piecewise-linear densities and the context model score the same rounded "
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
