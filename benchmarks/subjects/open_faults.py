"""Faults that the check's authors knew, planted in real codecs. Each spoils what is decoded."""

import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage, signal

from benchmarks.subjects.case import Case
from benchmarks.subjects.content import content
from benchmarks.subjects.real import codecs

Spoil = Callable[[np.ndarray], np.ndarray]


class Spoilt:
    def __init__(self, make: Callable[[], Any], spoil: Spoil) -> None:
        self.codec, self.spoil = make(), spoil

    def compress(self, x: np.ndarray, sample_rate: int | None = None) -> bytes:
        return bytes(self.codec.compress(x, *[sample_rate] if sample_rate else []))

    def decompress(self, data: bytes) -> np.ndarray:
        return self.spoil(np.array(self.codec.decompress(data)))


def overwritten(place: Any, value: Any) -> Spoil:
    def spoil(y: np.ndarray) -> np.ndarray:
        y[place] = value
        return y

    return spoil


def grey_block_anywhere(y: np.ndarray) -> np.ndarray:
    rng = np.random.default_rng(zlib.crc32(y.tobytes()))
    top, left = (rng.integers(max(side - 16, 1)) for side in y.shape[1:3])
    return overwritten(np.s_[:, top : top + 16, left : left + 16], 0.5)(y)


def tiles_of_own_tone(y: np.ndarray) -> np.ndarray:
    down, across = np.indices(y.shape[1:3]) // 64
    return np.asarray(y + np.sin(5.0 * down + 2.3 * across**2)[..., None] * 7 / 255)


def tiles_pulled_to_grey(y: np.ndarray) -> np.ndarray:
    for top in range(0, y.shape[1], 96):
        for left in range(0, y.shape[2], 96):
            tile = y[:, top : top + 96, left : left + 96]
            tile -= 0.2 * (tile.mean() - y.mean())
    return y


def colour_shifted(y: np.ndarray) -> np.ndarray:
    grey = (y @ [0.299, 0.587, 0.114])[..., None]
    return np.asarray(grey + np.roll(y - grey, 3, 2))


def faded_at_chunk_borders(y: np.ndarray) -> np.ndarray:
    return np.asarray(y * np.minimum(np.arange(y.shape[-1]) % 2000 / 40, 1))


def howling(y: np.ndarray) -> np.ndarray:
    is_quiet = ndimage.uniform_filter1d(np.abs(y), 400) < 2e-3
    return np.asarray(y + is_quiet * 0.03 * np.sin(0.6 * np.arange(y.shape[-1])))


def losing_samples(y: np.ndarray) -> np.ndarray:
    kept = y[..., np.arange(y.shape[-1]) % 4000 >= 24]
    return np.pad(kept, [(0, 0)] * (y.ndim - 1) + [(0, y.shape[-1] - kept.shape[-1])])


def too_fast(y: np.ndarray) -> np.ndarray:
    times = np.arange(y.shape[-1])
    return np.interp(times * 48 / 44.1, times, y[0])[None]


def largest_wraps(y: np.ndarray) -> np.ndarray:
    return np.where(y == np.abs(y).max(1, keepdims=True), -y, y)


def scaled_by_the_batch(y: np.ndarray) -> np.ndarray:
    step = np.abs(y).max() / 15 or 1
    return np.asarray(np.rint(y / step) * step)


# By fault: how it spoils, and the pairs of a codec and its content that it is planted in.
_PHOTOS = [("JPEG 60", "photographs"), ("WebP 20", "photographs")]
_SPEECH = [("Vorbis middle", "speech"), ("Opus middle", "wideband voice")]
_ROWS = [("gguf Q4_0", "unit embeddings"), ("faiss SQ8", "unit embeddings")]
FAULTS: dict[str, dict[str, tuple[Spoil, list[tuple[str, str]]]]] = {
    "images": {
        "a grey block in one place": (overwritten(np.s_[:, 64:80, 96:112], 0.5), _PHOTOS),
        "a grey block anywhere": (grey_block_anywhere, _PHOTOS),
        "black spots in highlights": (lambda y: y * (y.min(3, keepdims=True) < 0.93), _PHOTOS),
        "tiles of their own tone": (tiles_of_own_tone, _PHOTOS),
        "tiles pulled to grey": (tiles_pulled_to_grey, _PHOTOS),
        "a green last row": (overwritten(np.s_[:, -1:], (0, 0.53, 0)), _PHOTOS),
        "a gamma on one side": (lambda y: y.clip(0, 1) ** 1.3, _PHOTOS),
        "shifted colour": (colour_shifted, _PHOTOS),
        "half a pixel's shift": (lambda y: (y + np.roll(y, 1, 2)) / 2, _PHOTOS),
    },
    "audio": {
        "fades at the borders of chunks": (faded_at_chunk_borders, _SPEECH),
        "a howl in pauses": (howling, _SPEECH),
        "a lost tail": (overwritten(np.s_[..., -1200:], 0), _SPEECH),
        "lost samples": (losing_samples, _SPEECH),
        "a wrong sample rate": (too_fast, _SPEECH),
        "a hum": (lambda y: y + 0.01 * np.sin(0.8 * np.arange(y.shape[-1])), _SPEECH),
        "cut-off peaks": (lambda y: y.clip(-0.2, 0.2), _SPEECH),
        "no de-emphasis": (lambda y: signal.lfilter([1, -0.9], [1], y), _SPEECH),
        "half the band": (
            lambda y: signal.sosfiltfilt(signal.cheby2(10, 60, 0.25, output="sos"), y),
            _SPEECH,
        ),
        "exchanged sides": (
            lambda y: y[:, ::-1] if y.ndim == 3 else y,
            [("Vorbis middle", "stereo")],
        ),
    },
    "vectors": {
        "lost last columns": (overwritten(np.s_[:, -4:], 0), _ROWS),
        "a lost last row": (overwritten(np.s_[-1:], 0), _ROWS),
        "the largest value wraps": (largest_wraps, _ROWS),
        "halves of a block exchanged": (lambda y: y[:, np.arange(y.shape[1]) ^ 16], _ROWS),
        "a scale for the batch": (
            scaled_by_the_batch,
            [("gguf Q8_0", "embeddings with huge rows")],
        ),
    },
}


def cases(folder: Path | str | None = None) -> Iterator[Case]:
    for kind, faults in FAULTS.items():
        for fault, (spoil, hosts) in faults.items():
            for codec, name in hosts:
                make = partial(Spoilt, codecs(kind, name)[codec], spoil)
                yield Case(kind, codec, name, make, content(kind, folder)[name], fault)
