"""The classical codecs' curves on whole images, from whole files. Each image is coded once ever."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from cachetools import LRUCache

from engine.analysis.comparison import Curve
from engine.analysis.metrics import METRICS, MetricName
from engine.analysis.rivals.photo_codecs import TOO_LARGE, PhotoCodec, Timing, photo_codecs
from engine.errors import RatescopeError
from engine.files import cache_folder, make_folder, write_atomically
from engine.formats.media import to_pixels

TIMED_RATE = 0.5
"""Bits per pixel."""
# Two scores may share a setting, and then need not encode twice.
_recent_files: LRUCache[object, Any] = LRUCache(2**25, getsizeof=lambda files: sum(map(len, files)))


def _points(pixels: np.ndarray, codec: PhotoCodec, metric: MetricName) -> np.ndarray:
    """(qualities, 2): bits per pixel, and the score."""
    about = f"{codec.library} {codec} {codec.qualities} {pixels.shape}".encode()
    key = hashlib.sha256(about + pixels.tobytes()).hexdigest()[:32]
    path = cache_folder() / "classical" / f"{key}-{metric}"
    with suppress(OSError, ValueError, TypeError):
        return np.array(json.loads(path.read_bytes()), float).reshape(len(codec.qualities), 2)
    if (files := _recent_files.get(key)) is None:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            files = list(pool.map(partial(codec.encode, pixels), codec.qualities))
        with suppress(ValueError):  # too large to keep
            _recent_files[key] = files
    points = []
    for file in files:
        score = METRICS[metric].measure(pixels, codec.decode(file, pixels.shape))
        points.append((8 * len(file) / (pixels.shape[0] * pixels.shape[1]), score))
    with suppress(RatescopeError):
        make_folder(path.parent)
        write_atomically(path, json.dumps(points).encode())
    return np.array(points)


def classical_curves(
    images: Iterable[np.ndarray], metric: MetricName = "psnr", timed_rate: float = TIMED_RATE
) -> Iterator[list[Curve]]:
    """Mean bpp against the mean score, so far, after each image in [0, 1].

    Each codec is tuned for `metric`. It is timed on the first image, near `timed_rate`. That is
    never cached, so that all times are from one run.
    """
    codecs = photo_codecs(metric)
    points: dict[str, list[np.ndarray]] = {name: [] for name in codecs}
    timings: dict[str, Timing] = {}
    for pixels in map(to_pixels, images):
        for name, codec in list(codecs.items()):
            try:
                points[name].append(_points(pixels, codec, metric))
            except TOO_LARGE:
                del codecs[name]
                continue
            if name not in timings:
                nearest = np.abs(points[name][0][:, 0] - timed_rate).argmin()
                timings[name] = codec.timed(pixels, codec.qualities[nearest])[2]
        yield [
            Curve.of_images(name, points[name], setting=codec.setting, seconds=timings[name])
            for name, codec in codecs.items()
        ]
