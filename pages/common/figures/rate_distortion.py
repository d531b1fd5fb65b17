"""The rate–distortion chart: measured ladders against the bound."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from engine.analysis.portrait import Portrait
from engine.codecs.registry import METHODS
from engine.theory.bound import Bound
from pages.common.figures.parts import (
    axis,
    highlight,
    hover,
    label,
    layout,
    legend,
    line,
    log_axis,
    markers,
)
from pages.common.stage import Chart
from pages.common.stage.scene import Json
from pages.common.theme import INK, SOFT, WASH, method_colour, method_marker


def bound_curve(bound: Bound, finest: float) -> Json:
    near = bound.distortion > finest / 8
    shading: Json = {"fill": "tozeroy", "fillcolor": WASH} if bound.is_limit else {}
    name = bound.label if bound.is_limit else f"{bound.label} (not a limit)"
    return line((bound.distortion[near], bound.rate[near]), SOFT, 1.5, "dash", name=name, **shading)


def curves(
    bound: Bound,
    ladders: Mapping[str, Sequence[Portrait]],
    shown: Sequence[str],
    noun: str,
    learning: Sequence[Portrait] = (),
) -> Chart:
    """Every method's ladder, with those in `shown` to the fore."""
    measured = [portrait.measurement for ladder in ladders.values() for portrait in ladder]
    points = [(m.distortion, m.rate) for m in measured] or [_room_for(p) for p in learning]
    widest = max([bound.distortion[-1], *(distortion for distortion, _ in points)])
    finest = max(min([widest / 4, *(distortion for distortion, _ in points)]), widest * 1e-7)
    highest = max([1.0, *(rate for _, rate in points)])
    data = [bound_curve(bound, finest)]
    for method in sorted(ladders, key=lambda method: method in shown):
        data.append(_ladder(method, ladders[method], method in shown))
    corner: Json = {"xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
    notes = [label("no codec can be here", 0.02, 0.015, **corner)] if bound.is_limit else []
    return Chart(
        data,
        layout(
            "Rate against distortion, from real bytes",
            xaxis=log_axis("Distortion D (mean squared error)", (finest / 1.25, widest * 1.2)),
            yaxis=axis(f"Rate R (bits per {noun})", (-0.03 * highest, 1.06 * highest)),
            annotations=notes,
            **legend(),
        ),
        "Rate against distortion",
    )


def _room_for(learning: Portrait) -> tuple[float, float]:
    """A corner beyond this point. It moves in big steps, so the axes rest while a codec learns."""
    distortion, rate = max(learning.measurement.distortion, 1e-30), learning.measurement.rate
    return 10.0 ** math.floor(math.log10(distortion)), 2.0 ** math.ceil(math.log2(rate + 1))


def _ladder(method: str, ladder: Sequence[Portrait], is_shown: bool) -> Json:
    colour, title = method_colour(method), METHODS[method].title
    return markers(
        (
            [portrait.measurement.distortion for portrait in ladder],
            [portrait.measurement.rate for portrait in ladder],
        ),
        {"color": colour, "size": 7 if is_shown else 6, "symbol": method_marker(method)},
        mode="lines+markers",
        line={"color": colour, "width": 2 if is_shown else 1.2},
        opacity=1 if is_shown else 0.6,
        name=title,
        legendrank=list(METHODS).index(method),
        customdata=[portrait.lam for portrait in ladder],
        meta="move",
        **hover(f"{title}, λ = %{{customdata}}<br>R = %{{y:.3f}} bits<br>D = %{{x:.4g}}"),
    )


def current_points(
    portraits: Sequence[Portrait], bound: Bound, trails: Sequence[np.ndarray] = ()
) -> Chart:
    """A marker for each codec on show, its gap to the bound, and the paths that training took."""
    data = [line((trail[:, 1], trail[:, 0]), INK, 1.2, "dot") for trail in trails]
    for portrait in portraits:
        rate, distortion = portrait.measurement.rate, portrait.measurement.distortion
        colour, best = method_colour(portrait.method), bound.rate_at(distortion)
        if bound.is_limit and best is not None:
            data.append(line(([distortion] * 2, [best, rate]), colour, 2))
        data.append(highlight(([distortion], [rate]), colour, method_marker(portrait.method)))
    return Chart(data)
