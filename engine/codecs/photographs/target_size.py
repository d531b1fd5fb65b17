"""Finding the step at which a photograph's stream is just under a given size."""

import math
from collections.abc import Callable
from typing import Any

from engine.codecs.methods.conv import FINE_STEPS, ConvCodec
from engine.entropy.bitstream import OCTAVE

_TOLERANCE, _MOST_TRIES = 0.015, 16
_USUAL_SLOPE = -0.85  # octaves of size for each octave of step


def compress_within(
    codec: ConvCodec,
    x: Any,
    size: int,
    step: float = 1,
    progress: Callable[[float], object] | None = None,
) -> tuple[bytes, float]:
    """The largest stream of at most `size` bytes, and its step, searching from `step`.

    If even the coarsest step needs more, that one is returned.
    """
    # The fine steps known to give too large a stream, and a small enough one.
    over, under = FINE_STEPS[0] - 1, FINE_STEPS[1] + 1
    at, slope, last = round(OCTAVE * math.log2(step)), _USUAL_SLOPE, None
    tried: list[tuple[bytes, float]] = []
    while len(tried) < _MOST_TRIES and under - over > 1:
        at = min(max(at, over + 1), under - 1)
        stream = codec.compress(x, step=2 ** (at / OCTAVE), progress=progress)
        tried.append((stream, 2 ** (at / OCTAVE)))
        if (1 - _TOLERANCE) * size <= len(stream) <= size:
            break
        over, under = (at, under) if len(stream) > size else (over, at)
        # The secant method, on log size against log step.
        excess = OCTAVE * math.log2(len(stream) / (max(size, 1) * (1 - _TOLERANCE / 2)))
        if last:
            slope = min((excess - last[1]) / (at - last[0]), -0.05)
        last, at = (at, excess), round(at - excess / slope)
        is_bracketed = over >= FINE_STEPS[0] and under <= FINE_STEPS[1]
        if is_bracketed and not over < at < under:
            at = (over + under) // 2
    fitting = [one for one in tried if len(one[0]) <= size]
    return max(fitting, key=_length) if fitting else min(tried, key=_length)


def _length(tried: tuple[bytes, float]) -> int:
    return len(tried[0])
