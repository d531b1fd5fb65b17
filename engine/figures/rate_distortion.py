"""The rate–distortion chart: measured ladders against the bound."""

import math
from collections.abc import Sequence

import numpy as np

from engine.analysis.portrait import Portrait
from engine.codecs.registry import METHODS
from engine.figures.backdrops import bound_curve, joined_by_turns
from engine.figures.pieces import (
    Range,
    axis,
    highlight,
    hover,
    label,
    layout,
    legend,
    line,
    log_axis,
    markers,
    unlisted,
)
from engine.figures.scene import Chart, Json
from engine.figures.theme import INK, method_colour, method_marker
from engine.theory.bound import Bound

_DISTORTION = "Distortion D (mean squared error)"
Point = tuple[float, float]
"""Rate and distortion."""


def curves(
    bound: Bound,
    rungs: Sequence[Portrait],
    own: Sequence[Portrait],
    shown: Sequence[str],
    noun: str,
    joint: tuple[np.ndarray, np.ndarray] | None = None,
) -> Chart:
    """Every method's ladder, with those in `shown` to the fore, and room for `own` runs.

    `joint` has the distortions and the rates of the linear codec with one table for all latents.
    """
    across, up = _limits(bound, _points([*rungs, *own]))
    data = [bound_curve(bound, across[0])]
    for method in sorted({p.method for p in rungs}, key=lambda method: (method in shown, method)):
        ladder = [portrait for portrait in rungs if portrait.method == method]
        data += joined_by_turns(_ladder(method, ladder, method in shown))
    if joint:
        text = hover("Joint table<br>R = %{y:.3f} bits<br>D = %{x:.4g}")
        colour = method_colour("linear")
        data.append(line(joint, colour, 2, "dot", name="Linear, one joint table", **text))
    corner: Json = {"xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
    notes = (
        [label(f"no {bound.binds} can be here", 0.02, 0.015, **corner)] if bound.is_limit else []
    )
    # A curve that climbs steeply in mid-chart leaves the left corner free, not the right.
    _, at_top = max(_points(rungs), default=(0, across[0]))
    is_steep = math.log(max(at_top / across[0], 1)) > 0.4 * math.log(across[1] / across[0])
    return Chart(
        data,
        layout(
            "Rate against distortion, from real bytes",
            xaxis=log_axis(_DISTORTION, across),
            yaxis=axis(f"Rate R (bits per {noun})", up),
            annotations=notes,
            **legend(0 if is_steep else 1),
        ),
        "Rate against distortion",
    )


def _points(portraits: Sequence[Portrait]) -> list[Point]:
    return [(p.measurement.rate, p.measurement.weighed_distortion) for p in portraits]


def _limits(bound: Bound, points: Sequence[Point]) -> tuple[Range, Range]:
    distortions = [distortion for _, distortion in points]
    widest = max([*bound.distortion[-1:], *distortions, 1e-30])
    finest = max(min([widest / 4, *distortions]), widest * 1e-12)
    highest = max([1.0, *(rate for rate, _ in points)])
    return (finest / 1.25, widest * 1.2), (-0.03 * highest, 1.06 * highest)


def widened(bound: Bound, finished: Sequence[Portrait], trails: Sequence[np.ndarray]) -> Json:
    """Axes with room for every point of the trails; nothing if the chart has it already.

    They grow by whole octaves, so that they rest while a codec learns.
    """
    points = _points(finished)
    (left, right), (_, top) = _limits(bound, points)
    corners = [
        (
            2.0 ** math.ceil(math.log2(rate + 1)) if rate > top else 0,
            2.0 ** rounded(math.log2(error)),
        )
        for trail in trails
        for rate, error in np.maximum(trail, 1e-30)
        for rounded in [math.ceil if error > right else math.floor]
        if rate > top or not left <= error <= right
    ]
    if not corners:
        return {}
    across, up = _limits(bound, points + corners)
    return {"xaxis": log_axis(_DISTORTION, across), "yaxis": {"range": list(up)}}


def _ladder(method: str, ladder: Sequence[Portrait], is_shown: bool) -> Json:
    colour, title = method_colour(method), METHODS[method].title
    return markers(
        (
            [portrait.measurement.weighed_distortion for portrait in ladder],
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
    portraits: Sequence[Portrait],
    bound: Bound,
    trails: Sequence[np.ndarray] = (),
    own: Sequence[Portrait] = (),
) -> Chart:
    """A marker for each codec on show, its gap to the bound, and the paths that training took.

    The visitor's `own` codecs are stars, which are drawn last so that nothing hides them.
    """
    data = [
        line((trail[:, 1], trail[:, 0]), INK, 1.2, "dot", **unlisted("training"))
        for trail in trails
    ]
    own_on_show = []
    for portrait in portraits:
        rate, distortion = portrait.measurement.rate, portrait.measurement.weighed_distortion
        colour, best = method_colour(portrait.method), bound.rate_at(distortion)
        if bound.is_limit and best is not None:
            data.append(
                line(([distortion] * 2, [best, rate]), colour, 2, **unlisted("gap to the bound"))
            )
        if any(portrait is one for one in own):
            own_on_show.append(portrait)
        else:
            data.append(highlight(([distortion], [rate]), colour, method_marker(portrait.method)))
    return Chart([*data, *_stars(own, own_on_show)])


def _stars(own: Sequence[Portrait], on_show: Sequence[Portrait]) -> list[Json]:
    """A trace for each method. Larger stars come first, so that two in one place both show."""
    sizes = {id(portrait): size for portrait, size in zip(on_show, (21, 14), strict=False)}
    ordered = sorted(own, key=lambda portrait: -sizes.get(id(portrait), 0))
    data = []
    for method in dict.fromkeys(portrait.method for portrait in ordered):
        runs = [portrait for portrait in ordered if portrait.method == method]
        style = {
            "color": method_colour(method),
            "size": [sizes.get(id(portrait), 12) for portrait in runs],
            "symbol": "star",
            "opacity": 1,
            "line": {"color": INK, "width": 1},
        }
        named = {"name": f"Your {METHODS[method].title}", "legendrank": len(METHODS)}
        data.append(_ladder(method, runs, True) | {"mode": "markers", "marker": style} | named)
    return data
