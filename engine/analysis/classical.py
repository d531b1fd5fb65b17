"""The classical codecs' curves on whole images, from whole files. Each image is coded once ever."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
import PIL

from engine.analysis.comparison import Curve
from engine.analysis.fidelity import psnr
from engine.analysis.standard_codecs import PHOTO_QUALITIES, code_photo, photo_formats
from engine.errors import RatescopeError
from engine.files import cache_folder, make_folder, write_atomically
from engine.formats.media import to_pixels

_BEST_DB = 100.0  # stands for no error at all, which has no mean


def _points(image: np.ndarray, name: str) -> np.ndarray:
    """(qualities, 2): bits per pixel and PSNR."""
    pixels, qualities = to_pixels(image), PHOTO_QUALITIES[name]
    about = f"{PIL.__version__} {name} {qualities} {pixels.shape}".encode()
    path = cache_folder() / "classical" / hashlib.sha256(about + pixels.tobytes()).hexdigest()[:32]
    with suppress(OSError, ValueError, TypeError):
        return np.array(json.loads(path.read_bytes()), float).reshape(len(qualities), 2)
    points = []
    for quality in qualities:
        coded = code_photo(image, name, quality)
        error = float(np.square(coded.decoded[0] - pixels / 255).mean())
        points.append(
            (8 * coded.size / (image.shape[0] * image.shape[1]), min(psnr(error), _BEST_DB))
        )
    with suppress(RatescopeError):
        make_folder(path.parent)
        write_atomically(path, json.dumps(points).encode())
    return np.array(points)


def classical_curves(images: Iterable[np.ndarray]) -> Iterator[list[Curve]]:
    """Mean bpp against mean PSNR, so far, after each image."""
    sums = dict.fromkeys(photo_formats(), np.zeros(()))
    for count, image in enumerate(images, 1):
        for name in list(sums):
            try:
                sums[name] = sums[name] + _points(image, name)
            except (OSError, ValueError, RuntimeError):  # each format has a largest size
                del sums[name]
        yield [Curve(name=name, points=(total / count).tolist()) for name, total in sums.items()]
