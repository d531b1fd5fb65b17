"""Theorem 2: on any source, a fixed encoder reaches perfect realism at twice the distortion."""

from collections.abc import Callable

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.perception.jobs import MIXING_LAMS, MixingJob
from engine.experiments.perception.results import Mixing
from engine.figures.pieces import (
    axis,
    highlight,
    hover,
    label,
    layout,
    legend,
    line,
    markers,
    unlisted,
)
from engine.figures.theme import DENSITY, INK, SOFT, WASH, method_colour, translucent
from engine.sources.base import Kind, Source
from engine.sources.registry import SOURCES
from engine.sources.sawbridge import TIMES
from engine.theory.perception import mixed_distortion
from pages.common import jobs, stage, url_state
from pages.common.content import snippets, words
from pages.common.controls.source_picker import pick_among
from pages.common.stage import Chart, Frame, Reading, Scene, Slider

_COLOUR = method_colour("ecvq")


def view(controls: DeltaGenerator) -> None:
    with controls:
        name = pick_among(list(MIXING_LAMS), "lam")
        lams = MIXING_LAMS[name]
        lam = url_state.segments(
            "The encoder's λ", "lam", sorted(lams), lams[0], format_func="{:g}".format
        )
    words.say(
        "The encoder stays fixed. Slide from each cell's mean to a random sample of the cell: "
        "the reconstructions fill out the source, and distortion doubles."
    )
    job = MixingJob(source=name, lam=lam)
    run: Mixing = jobs.status(job).result
    shares = run.shares.round(2).tolist()
    share = url_state.nearest("mix", shares, 0.5)
    snippets.offer(
        """
        *_, mixed = engine.experiments.mix_decoders(engine.load({codec}), engine.source({name}))
        at = {index}
        print("mix", mixed.shares[at], "bits", mixed.rate, "perception", mixed.wasserstein[at])
        print("D", mixed.distortion[at], "of the least", mixed.distortion[at] / mixed.distortion[0])
        """,
        codec=f"{name}-ecvq-{lam:g}",
        name=name,
        index=shares.index(share),
    )
    stage.show(stage.cached(job, lambda: _scene(SOURCES[name](), lam, run)), "mix")


def _cloud(source: Source, originals: np.ndarray, decoded: np.ndarray) -> Chart:
    across, up = source.window()
    data = [
        markers(originals.T, {"color": translucent(DENSITY, 0.35), "size": 4}, name="source"),
        markers(decoded.T, {"color": _COLOUR, "size": 4}, name="decoded"),
    ]
    return Chart(
        data,
        {
            "xaxis": axis("x<sub>1</sub>", across),
            "yaxis": axis("x<sub>2</sub>", up, scaleanchor="x"),
        },
    )


def _histogram(source: Source, originals: np.ndarray, decoded: np.ndarray) -> Chart:
    (window,) = source.window()
    edges = np.linspace(*window, 65)
    heights = np.histogram(decoded, edges, density=True)[0]
    bars = {
        "type": "bar",
        "x": (edges[1:] + edges[:-1]) / 2,
        "y": heights,
        "name": "decoded",
        "marker": {"color": _COLOUR},
        "hoverinfo": "skip",
    }
    data = [bars, line((edges, source.density([edges])), INK, 1.5, name="source")]
    return Chart(
        data,
        {
            "xaxis": axis("Value", window),
            "yaxis": axis("Density (peaks are cut off)", (0, 1)),
            "bargap": 0.05,
        },
    )


def _paths(source: Source, originals: np.ndarray, decoded: np.ndarray) -> Chart:
    times = np.tile(np.append(TIMES[::4], np.nan), len(decoded))
    values = np.pad(decoded[:, ::4], ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    data = [
        line(
            (times, values),
            _COLOUR,
            1.3,
            name=f"{len(decoded)} decoded paths; real ones jump at once",
        )
    ]
    return Chart(data, {"xaxis": axis("Time t", (0, 1)), "yaxis": axis("X(t)", (-1, 1.25))})


_DRAWINGS: dict[Kind, Callable[[Source, np.ndarray, np.ndarray], Chart]] = {
    "plane": _cloud,
    "line": _histogram,
    "path": _paths,
}


def _scene(source: Source, lam: float, run: Mixing) -> Scene:
    least, frames = float(run.distortion[0]), []
    for share, distortion, perception in zip(
        run.shares, run.distortion, run.wasserstein, strict=True
    ):
        decoded = run.means + share * (run.draws - run.means)
        charts = [
            _DRAWINGS[source.kind](source, run.originals, decoded),
            Chart([highlight(([distortion], [perception]), _COLOUR)]),
        ]
        readings = [
            Reading.of(
                f"Bits per {source.sample_noun}",
                run.rate,
                "{:.3f}",
                help="The stream is the same throughout.",
            ),
            Reading.of("Distortion", distortion, "{:#.3g}"),
            Reading.of("Of the least", distortion / least, "× {:.2f}"),
            Reading.of(
                "Perception W₂²",
                perception,
                "{:.4f}",
                help="Per dimension, by optimal transport to fresh samples.",
            ),
        ]
        frames.append(Frame(round(float(share), 2), charts, readings))
    cloud = Chart(layout=layout("Reconstructions", **legend(0.99, 1)), label="Reconstructions")
    slider = Slider("Mix", "0 decodes to the cell's mean, and 1 to a random sample of the cell.")
    return Scene(f"{source.name} {lam}", [cloud, _tradeoff(run)], frames, slider, reserved=280)


def _tradeoff(run: Mixing) -> Chart:
    least = float(run.distortion[0])
    perception = least * np.linspace(0, 1, 50) ** 2
    across, top = (0.92 * least, 2.14 * least), 1.15 * max(least, float(run.wasserstein.max()))
    data = [
        line(
            (across, [run.floor] * 2),
            SOFT,
            1,
            "dot",
            fill="tozeroy",
            fillcolor=WASH,
            name="sampling floor: real against real",
        ),
        line(([2 * least] * 2, [0, top]), SOFT, 1.2, "dash", **unlisted("the bound, 2·D*")),
        line(
            (mixed_distortion(least, perception), perception),
            INK,
            1.5,
            name="D* + (√D* − √P)², theory",
        ),
        markers(
            (run.distortion, run.wasserstein),
            {"color": _COLOUR, "size": 8},
            name="measured",
            **hover("D = %{x:.4g}, W₂² = %{y:.3g}"),
        ),
    ]
    figure = layout(
        "Distortion against perception",
        xaxis=axis("Distortion D (mean squared error)", across),
        yaxis=axis("Perception P (W₂² per dimension)", (-0.02 * top, top)),
        annotations=[label("the bound, 2·D*", 2 * least, 0.5 * top, textangle=-90, xanchor="left")],
        **legend(0.85, 1),
    )
    return Chart(data, figure, "Distortion against perception")
