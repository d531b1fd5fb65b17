"""Does uniform noise cost at least Shannon's lower bound?

Noise cannot be compressed. For L equally likely levels and a squared error D, in levels, no codec
spends under log₂ L − ½·log₂(2πe·(D + 1/12)) bits a value.
"""

import math

import numpy as np

from engine.checking.checks.inputs import judge_error
from engine.checking.isolation.processes import CodecError
from engine.checking.outcome import NO_RATE, NO_RECONSTRUCTION, Outcome
from engine.checking.report import pictures
from engine.checking.trial import Trial

_LEVELS = 256


def accounting(trial: Trial) -> Outcome:
    """Noise cannot be compressed, so this catches a side channel of any kind."""
    if not trial.reconstructs:
        return NO_RECONSTRUCTION
    if not trial.has_rate:
        return NO_RATE
    like = trial.small
    low, span = trial.kind.full_range(like)
    levels = np.random.default_rng(0).integers(_LEVELS, size=like.shape)
    x = (low + span * levels / (_LEVELS - 1)).astype(np.float32)
    try:
        _, decoded, bits = trial.round_trip(x)
    except CodecError as error:
        status, _ = judge_error("noise", error)
        cause = "Symbols beyond the tables need an escape path."
        return Outcome(status, f"With noise: {error}.", None, cause)
    # Shannon's lower bound, for a source of equally likely whole numbers.
    distortion = trial.error_of(x, decoded) * ((_LEVELS - 1) / span) ** 2
    needed = math.log2(_LEVELS) - math.log2(2 * math.pi * math.e * (distortion + 1 / 12)) / 2
    spent, needed = bits / x.size, max(needed, 0)
    return Outcome(
        "failure" if spent < 0.9 * needed - 4 / x.size**0.5 else "pass",
        f"On noise it spends {spent:.2f} bits a value; that fidelity needs at least {needed:.2f}.",
        spent - needed,
        "No codec can do that, so this is an accounting error: the bytes do not hold the picture, "
        "and state outside them reaches the decoder."
        if trial.can_code
        else "No codec can do that: the forward pass does not quantize, or its estimate is wrong.",
        pictures.bars({"spent": spent, "needed": needed}, "Bits a value, on noise"),
    )
