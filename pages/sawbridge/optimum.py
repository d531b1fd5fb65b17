"""The exact optimum, the network that sits on it, and the transform codes that leave it."""

from collections.abc import Sequence

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.analysis.portrait import PathView, Portrait
from engine.analysis.stored import source_bound
from engine.experiments.allocation.results import RateSeries
from engine.experiments.sawbridge import IntervalsJob, Learned, LearnedJob, SawbridgeCurve, SweepJob
from engine.figures.backdrops import joined_by_turns
from engine.figures.pieces import (
    axis,
    highlight,
    hover,
    intervals,
    layout,
    legend,
    line,
    log_axis,
    markers,
    tabled,
    unlisted,
    verticals,
)
from engine.figures.scene import Json
from engine.figures.theme import GRID, INK, PALETTE, SOFT, WASH, method_colour, translucent
from engine.jobs.job import Job
from engine.sources.base import Source
from engine.sources.sawbridge import Sawbridge
from engine.theory import sawbridge as theory
from pages.common import jobs, stage, url_state
from pages.common.codecs import shipped_ladder
from pages.common.content import snippets, words
from pages.common.controls.source_picker import configure
from pages.common.shell import as_text, chosen_device
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_STYLES = {
    "intervals": ("optimal intervals", method_colour("ecvq"), "diamond"),
    "ntc": ("NTC", method_colour("ntc"), "circle"),
    "learned": ("learned linear", PALETTE[6], "triangle-up"),
    "klt": ("KLT", method_colour("linear"), "square"),
    "dct": ("DCT", PALETTE[4], "cross"),
    "daubechies": ("Daubechies-4", PALETTE[-1], "hexagon"),
}
_DITHER = {"without": "Without", "with": "With", "both": "Both"}
_TOP_BITS = 16


def view(controls: DeltaGenerator) -> None:
    with controls:
        # Links from before this choice named only the dither, and showed every code.
        is_old_link = "dither" in st.query_params and "all" not in st.query_params
        is_all = url_state.toggle(
            "Every code", "all", is_old_link, on_change=lambda: url_state.forget("dither")
        )
        source = configure(Sawbridge())
        codes = ["klt", "klt-joint"]
        if is_all:
            dither = url_state.segments(
                "Transform codes: dither",
                "dither",
                list(_DITHER),
                "both",
                format_func=_DITHER.get,
                on_change=lambda: url_state.assign(all=True),
            )
            ends = {"without": [""], "with": ["-dithered"], "both": ["", "-dithered"]}[dither]
            codes = [name + end for name in ("klt", "dct", "daubechies") for end in ends]
            codes += ["klt-joint", "learned"]
    if source != Sawbridge():
        _variant(source, [*codes, "ntc"])
        return
    words.say(
        "Each path is a ramp with one random jump. A network halves the error with one more bit, "
        "as the best quantizer of one path does. A linear transform (KLT) needs twice the bits, "
        "mostly because its separate tables each pay for the same jump."
    )
    lam = url_state.nearest("lam", source.ladder(), 140)
    snippets.offer(
        """
        import numpy as np

        network = engine.load({name})
        point = engine.evaluate(network)
        least = engine.theory.sawbridge.entropy_distortion(point.distortion)
        print(point.rate, "bits,", point.rate - least, "above the best for one path")
        print(point.cells_in_use, "cells")
        symbols = network.symbols(engine.source("sawbridge").paths((np.arange(256) + 0.5) / 256))
        print(np.count_nonzero(np.ptp(symbols, axis=0)), "of", network.latents, "latents in use")
        """,
        name=f"sawbridge-ntc-{lam:g}",
    )
    wanted: list[Job] = [LearnedJob()]
    if is_all:
        wanted.append(IntervalsJob())
    wanted += [SweepJob(source=source.spec, code=code) for code in codes]
    if found := jobs.results(wanted, "sawbridge"):
        stage.show(stage.cached(wanted, lambda: _scene(found[0], found[1:], is_all)), "lam")


def _variant(source: Source, codes: Sequence[str]) -> None:
    words.say(
        "No optimum is known for this source, so none is drawn, and no codec is shipped for it. "
        "Train them, and their points appear as they are measured."
    )
    wanted = [SweepJob(source=source.spec, code=code, device=chosen_device()) for code in codes]
    snippets.offer(
        """
        source = {source}
        network = engine.train(source, "ntc", lam=70)
        klt = engine.train(source, "linear", lam=90, joint=True, size="small")
        for codec in (network, klt):  # one point of each curve
            point = engine.evaluate(codec, source.held_out(10_000))
            print(codec.method, point.rate, "bits, distortion", point.distortion)
        """,
        source=source,
    )
    jobs.results_on_request(wanted, "variant", "Train these codecs", "about six minutes at most")
    sweeps: list[SawbridgeCurve] = [result for job in wanted if (result := jobs.status(job).result)]
    stage.still(
        [_chart("Points from real bytes", _measured([sweep.curve for sweep in sweeps]), 0.004, 24)],
        "variant",
        source.spec,
        460,
    )
    for warning in (warning for sweep in sweeps for warning in sweep.warnings):
        st.warning(as_text(warning))


def _measured(curves: Sequence[RateSeries]) -> list[Json]:
    traces = []
    for curve in curves:
        points = _points(curve)
        traces += joined_by_turns(points) if "line" in points else [points]
    return traces


def _points(curve: RateSeries) -> Json:
    code, _, variant = curve.label.partition("-")
    name, colour, symbol = _STYLES[code]
    name += {"": "", "dithered": ", dithered", "joint": ", one joint table"}[variant]
    symbol = {"": symbol, "dithered": f"{symbol}-open", "joint": "triangle-down"}[variant]
    style = {"color": colour, "size": 8, "symbol": symbol}
    joined: Json = {
        "mode": "lines+markers",
        "line": {"color": translucent(colour, 0.35), "width": 1},
    }
    text = hover(f"{name}<br>R = %{{y:.3f}} bits, Δ = %{{x:.4g}}")
    return markers(
        (curve.values, curve.bits),
        style,
        name=name,
        **text,
        **({} if code == "intervals" else joined),
    )


def _chart(heading: str, data: Sequence[Json], finest: float, top: float) -> Chart:
    figure = layout(
        heading,
        xaxis=log_axis("Distortion Δ (mean squared error)", (finest, 0.19)),
        yaxis=axis("Rate (bits per path)", (-0.3, top)),
        margin={"l": 48, "r": 205, "t": 32, "b": 44},
        **legend(1.01, 1, xanchor="left", font={"size": 12}),
    )
    return Chart(data, figure, "Rate against distortion", 1.75)


def _theory(is_all: bool, has_dither: bool) -> list[Json]:
    bound, grid = source_bound("sawbridge"), np.geomspace(0.001, theory.VARIANCE, 80)
    levels = theory.eigenvalues(np.arange(14) + 0.5)
    rates, distortions = np.array([theory.dithered_klt(level) for level in levels]).T
    constant, green = theory.klt_constant(), method_colour("linear")
    fixed = bound.distortion, theory.entropy_distortion(bound.distortion)
    shading: Json = {"name": "its hull: two used by turns", "fill": "tozeroy", "fillcolor": WASH}
    limits = [
        line(fixed, INK, 1.6, name="H(Δ): the best for one path"),
        line((bound.distortion, bound.rate), SOFT, 1.4, "dash", **shading),
    ]
    asymptote = line((grid, -np.log2(6 * grid)), SOFT, 1.2, "dot", name="log₂ 1/(6Δ)")
    dithered = [
        line((distortions, rates), green, 1.6, "dash", name="KLT, dithered, theory"),
        line((grid, constant / grid), green, 1.2, "dot", name=f"C/Δ, C = {constant:.3f}"),
    ]
    if is_all:
        limits.append(asymptote)
    return limits + dithered if has_dither else limits


def _scene(learned: Learned, sweeps: Sequence[SawbridgeCurve], is_all: bool) -> Scene:
    portraits = [rung.portrait for rung in shipped_ladder("sawbridge", "ntc").values()]
    rates, distortions = np.array(
        [(p.measurement.rate, p.measurement.distortion) for p in portraits]
    ).T
    curves = [
        RateSeries("ntc", rates, distortions),
        *(sweep.curve for sweep in sweeps),
    ]
    network = layout(
        "What the network learned",
        xaxis=axis("Jump time U", (0, 1), anchor="y2", showgrid=False),
        yaxis=axis("Latent, before rounding", domain=[0.22, 1], showgrid=False, fixedrange=True),
        yaxis2=axis(
            "",
            (0, 2),
            domain=[0, 0.18],
            tickvals=[0.5, 1.5],
            ticktext=["optimal", "its cells"],
            showgrid=False,
            fixedrange=True,
        ),
        margin={"l": 60, "r": 8, "t": 32, "b": 44},
    )
    has_dither = any(curve.label.endswith("dithered") for curve in curves)
    charts = [
        _chart(
            "Points from real bytes, lines from theory",
            [*_theory(is_all, has_dither), *_measured(curves)],
            0.002,
            _TOP_BITS,
        ),
        Chart(layout=network, label="The network"),
    ]
    frames = [
        _frame(p, learned.jump_times, y) for p, y in zip(portraits, learned.latents, strict=True)
    ]
    return Scene(
        "sawbridge",
        charts,
        frames,
        Slider("λ", "Which shipped network to look into."),
        reserved=300,
    )


def _intervals(edges: np.ndarray, base: float, colour: str, name: str) -> Json:
    bars = intervals(edges, 0.9, colour) | {"base": base, "offset": -np.diff(edges) / 2}
    return bars | hover("width %{width:.3f}") | unlisted(name)


def _frame(portrait: Portrait, jump_times: np.ndarray, latents: np.ndarray) -> Frame:
    cells, point, colour = portrait.view, portrait.measurement, method_colour("ntc")
    assert isinstance(cells, PathView)
    low, high = float(latents.min()) - 0.6, float(latents.max()) + 0.6
    is_alive = np.ptp(latents.round(), axis=0) > 0
    network = [
        line(verticals(cells.edges, low, high), GRID, 1, **unlisted("cell borders"))
        | tabled(x=cells.edges),
        *(
            line((jump_times, latents[:, i].round()), translucent(colour, 0.45), 1.2)
            | unlisted(f"latent {i + 1}, rounded")
            for i in np.flatnonzero(is_alive)
        ),
        *(
            line((jump_times, latents[:, i]), colour if alive else SOFT, 2.2)
            | unlisted(f"latent {i + 1}")
            for i, alive in enumerate(is_alive)
        ),
        _intervals(cells.edges, 1.05, colour, "its cells"),
        _intervals(
            theory.optimal_edges(point.distortion), 0.05, method_colour("ecvq"), "optimal cells"
        ),
    ]
    gap = round(point.rate - float(theory.entropy_distortion(point.distortion)), 3) + 0.0
    readings = [
        Reading.of(
            "Bits per path", point.rate, "{:.3f}", help=f"The payload for {point.samples:,} paths."
        ),
        Reading.of(
            "Above H(Δ)",
            gap,
            "{:.3f} bit",
            help="Against the best fixed quantizer of one path. Sampling noise is about 0.005 bit.",
        ),
        Reading.of("Cells", point.cells_in_use, "{}"),
        Reading.of(
            "Latents in use",
            is_alive.sum(),
            f"{{}} of {len(is_alive)}",
            help="Training races models with few and many latents, and keeps the best.",
        ),
    ]
    charts = [
        Chart([highlight(([point.distortion], [point.rate]), colour)]),
        Chart(network, {"yaxis": {"range": [low, high]}, "barmode": "overlay"}),
    ]
    return Frame(portrait.lam, charts, readings)
