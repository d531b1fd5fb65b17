"""Does a codec take several channels? One that was written for a single channel may not say so."""

from collections.abc import Callable

import numpy as np

from engine.analysis.sound import USUAL_RATE, constant_delay, has_same_waveform, overlap
from engine.checking.isolation.processes import CodecError

Trip = Callable[[np.ndarray], np.ndarray]
_LENGTH = 24_001  # odd, so that no frame ends where the first channel does


def _tried(trip: Trip, x: np.ndarray) -> np.ndarray | CodecError:
    try:
        return trip(x)
    except CodecError as error:
        if error.is_timeout:
            raise
        return error


def _is_same(a: np.ndarray, b: np.ndarray | CodecError) -> bool:
    return isinstance(b, np.ndarray) and a.size == b.size and np.allclose(a.ravel(), b.ravel())


def _follows(x: np.ndarray, y: np.ndarray) -> bool:
    return has_same_waveform(*overlap(x, y, constant_delay(x[:1], y[:1], USUAL_RATE)))


def why_not_channels(x: np.ndarray, trip: Trip, keeps_axes: Callable[[np.ndarray], bool]) -> str:
    """What the codec does wrong with `x` (1, channels, length); nothing if it takes it."""
    start = max(int(np.abs(x[0, 0]).argmax()) - _LENGTH // 2, 0)
    for part in (x[..., start : start + _LENGTH], x):  # it may take only some lengths
        apart, joined = _tried(trip, part), _tried(trip, part.reshape(1, -1))
        if not (isinstance(apart, CodecError) and isinstance(joined, CodecError)):
            break
    if isinstance(apart, CodecError):
        got_further = apart.is_on_return or apart.decoded is not None
        if got_further and isinstance(joined, CodecError) and not joined.is_on_return:
            return "" if joined.decoded is None else str(apart)
        return str(apart)
    if isinstance(joined, CodecError):
        return ""
    # A codec that treats each value alike also gives the same, but in either order.
    if _is_same(apart, joined) and not _is_same(apart[:, ::-1], _tried(trip, part[:, ::-1].copy())):
        return "it codes them as one long recording"
    if _follows(part.reshape(1, -1), joined) and not any(
        _follows(one[None], back[None]) for one in part[0] for back in apart[0]
    ):
        return "the sound does not come back"
    if not keeps_axes(part) and _is_same(apart, _tried(trip, part[0])):
        return "it takes them for a batch"
    return ""
