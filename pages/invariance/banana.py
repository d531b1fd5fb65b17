"""The banana under an invariance: three codecs' cells, at matched error in the task."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.experiments.invariance.jobs import PLANE_LAMS, LadderJob, LiveCellsJob, OptimumJob
from engine.experiments.invariance.results import TaskCells, TaskLadder, TaskOptimum
from engine.figures.backdrops import plane_backdrop
from engine.figures.pieces import (
    axis,
    curve,
    highlight,
    hover,
    layout,
    legend,
    line,
    log_axis,
    markers,
    tabled,
    title,
    unlisted,
    verticals,
)
from engine.figures.scene import Json
from engine.figures.theme import DENSITY, INK, SOFT, WASH, method_colour, method_marker, translucent
from engine.sources.banana import Banana
from pages.common import jobs, stage, url_state
from pages.common.content import snippets, words
from pages.common.shell import chosen_device
from pages.common.stage import Chart, Frame, Reading, Scene, Slider
from pages.invariance.names import TITLES

_INVARIANCES = {
    "rotation": ("Rotation", "radius", "rings"),
    "x-translation": ("x-translation", "second coordinate", "level stripes"),
    "y-translation": ("y-translation", "first coordinate", "upright stripes"),
}
_AREA_RANGE = (0.03, 0.3)


def view(controls: DeltaGenerator) -> None:
    with controls:
        name = url_state.segments(
            "Tasks are invariant to",
            "invariance",
            list(_INVARIANCES),
            format_func=lambda n: _INVARIANCES[n][0],
            on_change=lambda: url_state.forget("trained"),
        )
    _, quantity, pattern = _INVARIANCES[name]
    words.say(
        f"If only the {quantity} matters, cells become {pattern}, and the same error in the task "
        "costs fewer bits. VIC is told what matters; BINCE sees only pairs of equivalent samples."
    )
    lam = url_state.nearest("lam", PLANE_LAMS["vic"], 10)
    found = jobs.results(
        [OptimumJob(invariance=name), *(LadderJob(invariance=name, method=m) for m in PLANE_LAMS)],
        "plane",
    )
    if found is None:
        return
    optimum, ladders = found[0], dict(zip(PLANE_LAMS, found[1:], strict=True))
    picture = st.container()
    live = _train(name, _at_equal_error(ladders, PLANE_LAMS["vic"].index(lam)), lam)
    with picture:
        if live:
            stage.show(_scene(name, ladders, (lam, live)).to_json(), "lam")
        else:
            stage.show(stage.cached(("plane", name), lambda: _scene(name, ladders, None)), "lam")
    shown = live or _at_equal_error(ladders, PLANE_LAMS["vic"].index(lam))
    snippets.offer(
        """
        source, invariance, seed = engine.source("banana"), {name}, {seed}
        standard = engine.train(source, "ntc", lam={ntc}, seed=seed)
        vic = engine.train(source, "vic", lam={vic}, seed=seed, invariance=invariance)
        bince = engine.train(source, "bince", lam={bince}, seed=seed, invariance=invariance)
        for codec in (standard, vic, bince):
            task = engine.experiments.PlaneTask(source, invariance, codec.device)
            cells = task.score(codec, grid_size=300)
            print(codec.method, cells.rate, "bits, error", cells.error)
        """,
        name=name,
        seed=_seed() if live else 0,
        **{method: cells.lam for method, cells in shown.items()},
    )
    stage.still(
        [_curves(ladders, optimum, shown), _distribution(optimum, shown["vic"], quantity)],
        "curves",
        name,
    )
    words.note(
        f"The legend gives each curve's area: its mean rate between errors {_AREA_RANGE[0]} and "
        f"{_AREA_RANGE[1]}."
    )


def _at_equal_error(ladders: Mapping[str, TaskLadder], rung: int) -> dict[str, TaskCells]:
    """VIC's rung, and each other method's rung of the nearest error."""
    error = ladders["vic"].cells[rung].error
    return {
        m: min(ladder.cells, key=lambda c: abs(np.log(c.error / error)))
        for m, ladder in ladders.items()
    }


def _seed() -> int:
    return int(url_state.number("seed", 0, 0, 2**32 - 2))


def _train(name: str, stored: Mapping[str, TaskCells], lam: float) -> dict[str, TaskCells] | None:
    with st.container(horizontal=True, vertical_alignment="center"):
        # The stored ladders took seeds 0 to 2. A run belongs to the λ that it was started at.
        seed = _seed()
        trained_at = url_state.number("trained", 0, 0, 1e9)
        again = {"seed": max(seed + 1, 3), "trained": lam}
        st.button(
            "Train all three now", type="primary", on_click=lambda: jobs.ask_for("live", **again)
        )
        wanted = [
            LiveCellsJob(
                invariance=name, method=method, lam=cells.lam, seed=seed, device=chosen_device()
            )
            for method, cells in reversed(list(stored.items()))
        ]
        if trained_at != lam or not jobs.is_asked_for(wanted, "live"):
            st.caption(
                "From scratch, with a new seed, at the λ shown over each picture. It takes about "
                "half a minute."
            )
            return None
        jobs.results(wanted, "live")
    results = {job.method: jobs.status(job).result for job in wanted}
    return {method: results[method] or cells for method, cells in stored.items()}


def _scene(
    name: str, ladders: Mapping[str, TaskLadder], live: tuple[float, Mapping[str, TaskCells]] | None
) -> Scene:
    frames = []
    for rung, lam in enumerate(PLANE_LAMS["vic"]):
        shown = live[1] if live and live[0] == lam else _at_equal_error(ladders, rung)
        charts = [
            Chart(
                [line(cells.borders.T, method_colour(method), 1.3, **unlisted("cell borders"))],
                {"title": title(f"<b>{TITLES[method]}</b> at λ = {cells.lam:g}")},
            )
            for method, cells in shown.items()
        ]
        readings = [
            Reading.of(
                f"{TITLES[method]}: error {cells.error:#.2g}",
                cells.rate,
                "{:.2f} bits",
                method_colour(method),
                "Bits per sample from real bytes, and the squared error of the best prediction "
                "of the invariant.",
            )
            for method, cells in shown.items()
        ]
        frames.append(Frame(lam, charts, readings))
    slider = Slider("λ", "VIC's weight on the error. The others follow, to the nearest error.")
    return Scene(
        name, [replace(plane_backdrop(Banana()), label="Cells")] * len(ladders), frames, slider
    )


def _error_bars(values: np.ndarray) -> Json:
    return {"array": values.std(axis=0, ddof=1), "thickness": 1, "width": 2}


def _curves(
    ladders: Mapping[str, TaskLadder], optimum: TaskOptimum, shown: Mapping[str, TaskCells]
) -> Chart:
    def area_of(rates: np.ndarray, errors: np.ndarray) -> np.ndarray:
        return TaskLadder(rates, errors, ()).areas(*_AREA_RANGE)

    best = area_of(optimum.rates[None], optimum.errors[None])[0]
    data = [
        line(
            (optimum.errors, optimum.rates),
            INK,
            1.3,
            "dash",
            name=f"best for single samples: area {best:.2f}",
        )
    ]
    if optimum.bound:
        limit: Json = {"name": "rate–invariance limit", "fill": "tozeroy", "fillcolor": WASH}
        data.insert(0, line((optimum.bound.distortion, optimum.bound.rate), SOFT, 1.3, **limit))
    for method, ladder in ladders.items():
        colour, areas = method_colour(method), ladder.areas(*_AREA_RANGE)
        name = f"{TITLES[method]}: {areas.mean():.2f} ± {areas.std(ddof=1):.2f}"
        symbol = method_marker(method)
        bars: Json = {"error_x": _error_bars(ladder.errors), "error_y": _error_bars(ladder.rates)}
        means, text = (ladder.errors.mean(0), ladder.rates.mean(0)), "%{y:.2f} bits, error %{x:.3g}"
        data.append(curve(means, colour, name, text, 1.8, marker={"symbol": symbol}, **bars))
        data.append(highlight(([shown[method].error], [shown[method].rate]), colour, symbol))
    seeds = len(ladders["vic"].rates)
    figure = layout(
        f"Rate against invariance, ± σ over {seeds} seeds",
        xaxis=log_axis("Squared error in the invariant", (0.008, 3)),
        yaxis=axis("Rate (bits per sample)", (0, 8)),
        **legend(),
    )
    return Chart(data, figure, "Rate against invariance", 1.4)


def _distribution(optimum: TaskOptimum, cells: TaskCells, quantity: str) -> Chart:
    centres, colour = (optimum.edges[1:] + optimum.edges[:-1]) / 2, method_colour("vic")
    data = [
        line(
            (centres, optimum.density),
            DENSITY,
            1.2,
            fill="tozeroy",
            fillcolor=translucent(DENSITY, 0.3),
            name="the source's density",
        ),
        line(verticals(cells.predictions, 0, cells.probabilities), colour, 2, **tabled()),
        markers(
            (cells.predictions, cells.probabilities),
            {"color": colour, "size": 7},
            name="VIC's probabilities",
            **hover("%{x:.2f}: %{y:.3f}"),
        ),
    ]
    figure = layout(
        "The invariant, and what VIC makes of it",
        xaxis=axis(f"The {quantity}", optimum.edges[[0, -1]].tolist()),
        yaxis=axis("Density or probability", rangemode="tozero"),
        **legend(),
    )
    return Chart(data, figure, "The induced distribution")
