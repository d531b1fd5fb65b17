"""A sweep's curves, with the spread over its seeds."""

from collections.abc import Callable, Mapping, Sequence
from html import escape

import numpy as np

from engine.codecs.registry import METHODS
from engine.figures.backdrops import bound_curve, joined_by_turns
from engine.figures.pieces import axis, hover, layout, legend, line, log_axis, markers, unlisted
from engine.figures.scene import Json
from engine.figures.theme import DENSITY, method_colour, method_marker, translucent
from engine.sweeps.results import Spread, deviation
from engine.theory.bound import Bound
from pages.common.stage import Chart

Curves = Mapping[str, Sequence[Spread]]
"""By method."""


def _style(method: str) -> tuple[str, str, str]:
    """A file from a later release may name a method that this one does not know."""
    if method not in METHODS:
        return escape(method), DENSITY, "circle"
    return METHODS[method].title, method_colour(method), method_marker(method)


def _series(method: str, xs: Sequence[np.ndarray], ys: Sequence[np.ndarray]) -> list[Json]:
    """Every seed as a faint dot, and their means ± one standard deviation."""
    title, colour, symbol = _style(method)
    bars = {
        f"error_{name}": {
            "array": np.array([deviation(v) for v in values]),
            "thickness": 1,
            "width": 2,
        }
        for name, values in (("x", xs), ("y", ys))
        if any(np.ptp(v) for v in values)
    }
    dots = {"color": translucent(colour, 0.45), "size": 4}
    means = [np.array([v.mean() for v in values]) for values in (xs, ys)]
    style: Json = {"mode": "lines+markers", "marker": {"symbol": symbol, "size": 7}, **bars}
    return [
        markers((np.concatenate(xs), np.concatenate(ys)), dots, **unlisted(f"{title}, each seed")),
        line(means, colour, 1.8, name=title, **style, **hover(f"{title}: %{{x:.4g}}, %{{y:.4g}}")),
    ]


def _limits(values: Sequence[float]) -> tuple[float, float]:
    return min(values) / 1.3, max(values) * 1.3


def _rate_distortion(curves: Curves, bound: Bound | None) -> Chart:
    spreads = [spread for curve in curves.values() for spread in curve]
    across = _limits([float(d) for spread in spreads for d in spread.distortions])
    highest = max(1.0, *(float(spread.rates.max()) for spread in spreads))
    data = [bound_curve(bound, across[0])] if bound else []
    for method, curve in curves.items():
        seeds, means = _series(method, [s.distortions for s in curve], [s.rates for s in curve])
        data += [seeds, *joined_by_turns(means)]
    figure = layout(
        "Rate against distortion, from real bytes",
        xaxis=log_axis("Distortion D (mean squared error)", across),
        yaxis=axis("Rate R (bits per sample)", (-0.03 * highest, 1.06 * highest)),
        **legend(),
    )
    return Chart(data, figure, "Rate against distortion")


def _excess(curves: Curves) -> Chart:
    best: dict[float, float] = {}
    for spread in (spread for curve in curves.values() for spread in curve):
        best[spread.setting] = min(best.get(spread.setting, np.inf), float(spread.costs.min()))
    data = []
    for method, curve in curves.items():
        lams = [np.full(len(s.rates), s.setting) for s in curve]
        data += _series(method, lams, [s.costs - best[s.setting] for s in curve])
    figure = layout(
        "Each run against the best run at its λ",
        xaxis=log_axis("λ", _limits(list(best))),
        yaxis=axis("Extra cost J = R + λ·D (bits)", rangemode="tozero"),
    )
    return Chart(data, figure, "Spread over seeds")


def _rates(curves: Curves) -> Chart:
    data = [
        trace
        for method, curve in curves.items()
        for trace in _series(
            method, [np.full(len(s.rates), s.setting) for s in curve], [s.rates for s in curve]
        )
    ]
    figure = layout(
        "Rate of the codecs that have no distortion to show",
        xaxis=axis("λ, or the budget in bits"),
        yaxis=axis("Rate R (bits per sample)", rangemode="tozero"),
        **legend(0.01, 1),
    )
    return Chart(data, figure, "Rate")


def charts(curves: Curves, bound: Bound | None) -> list[Chart]:
    def those(is_wanted: Callable[[Spread], object]) -> Curves:
        kept = {method: [s for s in curve if is_wanted(s)] for method, curve in curves.items()}
        return {method: curve for method, curve in kept.items() if curve}

    found = []
    if scored := those(lambda s: (s.distortions > 0).all()):
        found.append(_rate_distortion(scored, bound))
    if costed := those(lambda s: np.isfinite(s.costs).all()):
        found.append(_excess(costed))
    if others := those(lambda s: not (s.distortions > 0).all()):
        found.append(_rates(others))
    return found
