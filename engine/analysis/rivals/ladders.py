"""Running a rival quantizer at a codec's bits, and then as far as the codec's quality."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from engine.analysis.comparison import Curve

DB_A_BIT = 20 * math.log10(2)
YARDSTICK = "the Gaussian yardstick"
_SAME_BITS, _MOST_STEPS = 0.03, 3

Scores = dict[str, float]
"""They include `bits-per-value` and `snr`."""


class Rival(NamedTuple):
    name: str
    setting: str
    nearest: Callable[[float], float]
    """Of the bits a value that it can aim for, those nearest to these."""
    ladder: Sequence[float] = ()
    """Aims at which it is always run, since that is cheap."""
    is_fixed_length: bool = True


def within(low: float, high: float, step: float, offset: float = 0) -> Callable[[float], float]:
    """A `Rival.nearest` for multiples of `step` from `low` to `high`, each plus `offset`."""
    return lambda bits: offset + min(max(round((bits - offset) / step) * step, low), high)


def curve_near(
    rival: Rival, run: Callable[[float, bool], Scores], places: Sequence[tuple[float, float]]
) -> Curve:
    """`places` are the bits and the SNR of the codecs that were checked.

    `run` is given an aim, and whether that is at a codec's bits and so deserves every score.
    """
    found: dict[float, Scores] = {}
    for aim in (rival.nearest(bits) for bits, _ in places):
        if all(abs(aim - other) > _SAME_BITS * aim for other in found):
            found[aim] = run(aim, True)
            # Stored tables come on top of the aim, which counts for much in a small tensor.
            excess = found[aim]["bits-per-value"] - aim
            if not rival.is_fixed_length and excess > _SAME_BITS * aim:
                lower = rival.nearest(aim - excess)
                found[lower] = found.get(lower) or run(lower, True)
    found |= {aim: run(aim, False) for aim in rival.ladder if aim not in found}
    for _, snr in list(places) * _MOST_STEPS:
        low, high = min(found), max(found)
        end = low if snr < found[low]["snr"] else high if snr > found[high]["snr"] else None
        if end is not None and math.isfinite(gap := (snr - found[end]["snr"]) / DB_A_BIT):
            # A little too far, so that the quality lies between two points.
            aim = rival.nearest(end + 1.1 * gap + math.copysign(0.1, gap))
            found[aim] = found.get(aim) or run(aim, False)
    # A lossless point has no place on a chart.
    kept = [found[aim] for aim in sorted(found) if math.isfinite(found[aim]["snr"])]
    return Curve(
        name=rival.name,
        points=tuple((one["bits-per-value"], one["snr"]) for one in kept),
        scores=tuple({key: n for key, n in one.items() if math.isfinite(n)} for one in kept),
        setting=rival.setting,
        is_fixed_length=rival.is_fixed_length,
    )
