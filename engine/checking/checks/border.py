"""Is the border of a picture coded worse than its middle?

Borders often differ in content, so comparing them with the middle would prove nothing. A crop from
the middle is coded on its own instead. Its border is then compared with the very same pixels as
they came back inside the whole picture.
"""

from typing import Any

import numpy as np

from engine.analysis.artefacts.maps import LEVEL, as_planes, channel_mean
from engine.checking.outcome import Outcome
from engine.checking.trial import Trial

_EXAMINED, _MOST_LOSS = 2, 3.0  # pictures; times the error
_BANDS = {
    (side, width): band
    for width in (2, 8)
    for side, band in {
        "top": np.s_[:width],
        "bottom": np.s_[-width:],
        "left": np.s_[:, :width],
        "right": np.s_[:, -width:],
    }.items()
}


def _middle(length: int) -> slice:
    """It starts on the grid of any usual block, so that only the border changes."""
    grid = 64 if length >= 256 else 16
    size = min((length - 2 * grid) // grid * grid, 256)
    start = (length - size) // 2 // grid * grid
    return slice(start, start + max(size, 0))


def border_quality(trial: Trial) -> Outcome:
    in_crop: list[list[float]] = []
    in_whole: list[list[float]] = []
    shown = None
    for index in range(min(len(trial.scores), _EXAMINED)):
        x, y = trial.pair(index)
        crop = np.s_[:, _middle(x.shape[1]), _middle(x.shape[2])]
        part = np.ascontiguousarray(x[crop])
        if min(part.shape[1:3]) < 32 or (decoded := trial.probe(part)) is None:
            continue
        shown = shown or (part[0], decoded[0])
        for found, one in ((in_crop, decoded), (in_whole, y[crop])):
            errors = channel_mean(np.square(as_planes(one[0]) - as_planes(part[0])))
            bands: list[Any] = [*_BANDS.values(), np.s_[10:-10, 10:-10]]
            found.append([errors[band].mean() for band in bands])
    if shown is None:
        return Outcome("not applicable", "That takes a crop, which is too small or was refused.")
    (*at_border, middle), (*inside, middle_before) = np.mean(in_crop, 0), np.mean(in_whole, 0)
    # Errors too small to see, here or beside those of the middle, count for nothing.
    floor = max((2 * LEVEL) ** 2, 0.3 * middle)
    expected = np.array(inside) * max((middle + floor) / (middle_before + floor), 1)
    losses = (np.array(at_border) + floor) / (expected + floor)
    (side, width), loss = list(_BANDS)[losses.argmax()], float(losses.max())
    summary = f"Pixels have {loss:.1f} times the error at the {side} border that they have inside."
    if loss <= _MOST_LOSS:
        return Outcome("pass", f"{summary} No border is worse.", loss)
    trial.evidence["a crop from the middle"] = shown
    cause = "Only the border differs between the two runs. Repeat or mirror the edge in padding."
    return Outcome("warning", f"{summary} That is over the outer {width} pixels.", loss, cause)
