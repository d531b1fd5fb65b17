"""A run's J against the step, and how it stands to the linear codec and the shipped one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import engine
from engine.codecs.catalog import ShippedCodec
from engine.codecs.registry import METHODS
from engine.figures.pieces import axis, hover, line, markers, unlisted
from engine.figures.scene import Json
from engine.figures.theme import method_colour, translucent
from pages.common.codecs import Rung
from pages.common.stage import Chart
from pages.explore.ladders import STAND_IN, Ladders

_PANEL: Json = {"xaxis": "x2", "yaxis": "y2"}


class Level(NamedTuple):
    name: str
    cost: float
    rung: Rung


def cost_at(rung: Rung, lam: float) -> float:
    measured = rung.portrait.measurement
    return measured.rate + lam * measured.weighed_distortion


def _level(name: str, rungs: Sequence[Rung], lam: float) -> Level | None:
    """The codec at `lam`. Where the ladder has none, its best by that λ, which is then named."""
    if not rungs:
        return None
    best = min(rungs, key=lambda rung: (rung.portrait.lam != lam, cost_at(rung, lam)))
    if best.portrait.lam != lam:
        name += f" (λ = {best.portrait.lam:g})"
    return Level(name, cost_at(best, lam), best)


def _shipped_level(run: Rung, ladders: Ladders) -> Level | None:
    method = run.portrait.method
    rungs = [r for r in ladders.rungs if r.portrait.method == method and r.content is None]
    return _level("shipped", rungs, run.portrait.lam)


def _levels(run: Rung, ladders: Ladders) -> list[Level]:
    """The highest first."""
    found = [_level("Linear", ladders.stand_ins, run.portrait.lam)]
    if run.portrait.method != STAND_IN:
        found.append(_shipped_level(run, ladders))
    return sorted(filter(None, found), key=lambda level: -level.cost)


def with_costs(chart: Chart, runs: Sequence[Rung], ladders: Ladders) -> Chart:
    """Adds a panel beside the rate–distortion plot, since a further chart would slow each frame."""
    levels = _levels(runs[0], ladders)
    last = max(max(run.total_steps, run.steps[-1]) for run in runs)
    data = [_level_line(level, last, is_top=level is levels[0]) for level in levels]
    heights = [level.cost for level in levels]
    for run in runs:
        assert run.trail is not None
        costs = run.trail[:, 0] + run.portrait.lam * run.trail[:, 1]
        data.append(_cost_curve(run, costs))
        heights += costs.tolist()
    low, high = min(heights), max(heights)
    room = 0.17 * (high - low) or 0.1 * high or 1.0  # for the levels' names
    fixed: Json = {"fixedrange": True, "showgrid": False}
    panel = {
        "xaxis": chart.layout.get("xaxis", {}) | {"domain": [0, 0.56]},
        "xaxis2": axis(
            "Step", (-0.04 * last, 1.06 * last), domain=[0.71, 1], anchor="y2", nticks=3, **fixed
        ),
        "yaxis2": axis(
            "J = R + λ·D",
            (low - room, high + room),
            domain=[0, 0.58],
            anchor="x2",
            nticks=4,
            **fixed,
        ),
        "legend": {"x": 1, "xanchor": "right", "font": {"size": 11}},
    }
    return Chart([*chart.data, *data], chart.layout | panel)


def _level_line(level: Level, last: int, is_top: bool) -> Json:
    """Named above the upper level and below the lower, so that the names never meet."""
    colour = method_colour(level.rung.portrait.method)
    return line(
        ([0, last / 2, last], [level.cost] * 3),
        colour,
        1.2,
        "dash",
        mode="lines+markers+text",
        marker={"color": translucent(colour, 0), "size": 8},  # it holds the name off the line
        text=["", level.name, ""],
        textposition="top center" if is_top else "bottom center",
        textfont={"color": colour, "size": 11},
        **unlisted(f"J of {level.name}"),
        **hover(f"{level.name}: J = %{{y:.4g}}"),
        **_PANEL,
    )


def _cost_curve(run: Rung, costs: np.ndarray) -> Json:
    method = run.portrait.method
    colour, sizes = method_colour(method), [0] * (len(costs) - 1) + [11]
    return markers(
        (list(run.steps), costs),
        {"color": colour, "symbol": "star", "size": sizes, "opacity": 1, "line": {"width": 0}},
        mode="lines+markers",
        line={"color": colour, "width": 2},
        **unlisted(f"J of your {METHODS[method].title}"),
        **hover("step %{x}<br>J = %{y:.4g}, on fewer samples until the last step"),
        **_PANEL,
    )


def _recipe(rung: Rung) -> ShippedCodec | None:
    return next((record for record in engine.shipped() if record.name == rung.name), None)


def is_convolutional(rung: Rung) -> bool:
    recipe = _recipe(rung)
    return recipe is not None and recipe.options.get("networks") == "convolutional"


def against_shipped(run: Rung, ladders: Ladders) -> str:
    """A finished run's J beside that of the shipped codec at its λ, with the reasons for a gap."""
    lam, shipped = run.portrait.lam, _shipped_level(run, ladders)
    if shipped is None or shipped.rung.portrait.lam != lam:
        return ""
    own, measured = cost_at(run, lam), run.portrait.measurement
    figures = f"Your J is {own:.3g}, and the shipped codec's {shipped.cost:.3g}"
    noise = 2 * (measured.rate_error + lam * measured.distortion_error)
    if abs(own - shipped.cost) <= noise:
        return f"{figures}: level, within the error of measuring."
    if own < shipped.cost:
        return f"{figures}: yours is ahead."
    reasons = _advantages(shipped.rung, run, ladders.runs[run][0].size)
    if not reasons:
        return f"{figures}. Training is random, so another seed may close the gap."
    return f"{figures}. That one {'; '.join(reasons)}."


def _advantages(shipped: Rung, run: Rung, size: str) -> list[str]:
    """What the shipped codec's recipe gave it that the run did not have."""
    recipe = _recipe(shipped)
    assert recipe is not None
    reasons = []
    if is_convolutional(shipped):
        reasons.append("is convolutional")
    elif "hidden" in recipe.options:
        reasons.append("has wider networks")
    if recipe.source == "mnist":
        reasons.append("learned from 55,000 digits, not 4,000")
    if "start" in recipe.options:
        reasons.append("went on from a trained codec")
    elif recipe.options.get("steps", 0) > run.steps[-1]:
        reasons.append(f"took {recipe.options['steps']:,} steps, not {run.steps[-1]:,}")
    elif size == "small":
        reasons.append("was trained at a larger size")
    return reasons
