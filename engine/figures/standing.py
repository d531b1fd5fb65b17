"""Where anyone's codec stands: against the bound, and against the best shipped codecs."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from engine.figures.backdrops import bound_curve, joined_by_turns
from engine.figures.pieces import axis, layout, legend, line, log_axis, markers
from engine.figures.scene import Chart
from engine.figures.theme import INK, PALETTE, translucent
from engine.theory.bound import Bound

_OWN, _SHIPPED = PALETTE[0], PALETTE[1]


def _heading(
    scores: Mapping[str, float], luck: float, lam: float | None, shipped: np.ndarray
) -> str:
    if "rate" not in scores:
        return "It has no rate, so only its distortion is placed"
    if not (lam and "cost" in scores and len(shipped)):
        return "Rate against distortion"
    best = float((shipped @ [1, lam]).min())
    excess = scores["cost"] / best - 1
    if abs(excess) < max(2 * lam * luck / best, 0.0005):
        return f"J is level with the best shipped codec's {best:.3f}"
    if excess > 1:
        return f"J is {excess + 1:.1f} times the best shipped codec's {best:.3f}"
    side = "above" if excess >= 0 else "below"
    return f"J is {abs(excess):.1%} {side} the best shipped codec's {best:.3f}"


def standing(
    scores: Mapping[str, float],
    luck: float,
    lam: float | None,
    bound: Bound,
    shipped: np.ndarray,
    earlier: Sequence[Mapping[str, float]] = (),
) -> Chart:
    """`luck` is the distortion's standard error: the shipped codecs were scored on other samples.

    `shipped` has rows of rate and distortion, and `earlier` the scores on the way here.
    """
    widest = float(bound.distortion[-1]) or 1.0
    rate, distortion = scores.get("rate"), max(scores["distortion"], 1e-9 * widest)
    # The axes grow by whole steps, so that they rest while a codec learns.
    least = min([distortion, *(max(one["distortion"], 1e-9 * widest) for one in earlier)])
    left = widest / 4.0 ** max(math.ceil(math.log(1.5 * widest / least, 4)), 4)
    right = 1.5 * widest * 2.0 ** max(math.ceil(math.log2(distortion / widest / 1.4)), 0)
    highest = max(one.get("rate", 0) for one in (scores, *earlier))
    top = 2 * math.ceil(
        max(1.1 * highest, 1 + (bound.rate_at(max(left, bound.distortion[0])) or 0)) / 2
    )
    data = [bound_curve(bound, left)]
    if bound.is_limit:
        data[0]["name"] = f"{bound.label.partition(',')[0]}, the limit"
    if len(shipped):
        best = line(shipped.T[::-1], _SHIPPED, 1.8, name="best shipped codecs")
        data += joined_by_turns(best | {"marker": {"size": 5, "symbol": "diamond"}})
    if rate is None:
        data.append(line(([distortion] * 2, [0, top]), _OWN, 2.5, name="this model"))
    else:
        if lam and "cost" in scores:
            across = np.geomspace(left, right, 200)
            level = (across, scores["cost"] - lam * across)
            data.append(line(level, _OWN, 1.3, "dot", name="the same J"))
        if path := [(one["distortion"], one["rate"]) for one in earlier if "rate" in one]:
            trail = np.array([*path, (distortion, rate)]).T
            data.append(line(trail, translucent(_OWN, 0.45), 1.5, name="its path in training"))
        star = {"color": _OWN, "size": 21, "symbol": "star", "line": {"color": INK, "width": 0.8}}
        data.append(markers(([distortion], [rate]), star, name="this model", legendrank=0))
    settings = layout(
        _heading(scores, luck, lam, shipped),
        xaxis=log_axis("Distortion D (mean squared error)", (left, right)),
        yaxis=axis("Rate R (bits per sample)", (-0.03 * top, top)),
        **legend(0, 0.02),  # under the bound, where no path can cross it
    )
    return Chart(data, settings)
