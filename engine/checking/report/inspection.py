"""One image as the inspector holds it: losslessly, around its worst place."""

import base64
import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from PIL import Image

from engine.analysis.artefacts.maps import as_planes, block_means, channel_mean, local_mean
from engine.analysis.artefacts.patterns import error_by_distance, error_spectrum
from engine.analysis.fidelity import psnr
from engine.checking.report.model import BitMap, Decoding, Inspected, Mark
from engine.formats.media import to_pixels

LARGEST_SIDE, _THUMBNAIL = 1024, 84


class Version(NamedTuple):
    """One codec's decoding of a whole image."""

    codec: str
    pixels: np.ndarray
    bits: float | None = None
    bit_map: np.ndarray | None = None
    marks: tuple[Mark, ...] = ()


def as_png(image: np.ndarray) -> str:
    """Of an image in [0, 1]."""
    pixels = to_pixels(as_planes(np.nan_to_num(image)))
    buffer = io.BytesIO()
    Image.fromarray(pixels if pixels.shape[2] == 3 else pixels[..., 0]).save(
        buffer, "PNG", compress_level=3
    )
    return base64.b64encode(buffer.getvalue()).decode()


def as_heat(values: np.ndarray, low: float, high: float, colours: str = "magma") -> str:
    return as_png(colormaps[colours]((values - low) / (high - low or 1))[..., :3])


def _worst_place(x: np.ndarray, version: Version, against: Version | None) -> tuple[int, int]:
    errors = np.square(as_planes(version.pixels) - x)
    if against:
        errors = errors - np.square(as_planes(against.pixels) - x)
    errors, (top, left) = local_mean(block_means(channel_mean(errors), 4), 5), (0, 0)
    if version.marks:
        mark = version.marks[0]
        top, left = mark.top // 4, mark.left // 4
        errors = errors[
            top : (mark.top + mark.height + 3) // 4, left : (mark.left + mark.width + 3) // 4
        ]
    down, across = np.unravel_index(errors.argmax(), errors.shape)
    return 4 * (left + int(across)) + 2, 4 * (top + int(down)) + 2


def _bit_map(bits: np.ndarray, size: Sequence[int], window: tuple[slice, slice]) -> BitMap:
    # The model may have padded the image, so the stride is the power of two that just covers it.
    cell = 2 ** int(np.ceil(np.log2(max(a / b for a, b in zip(size, bits.shape, strict=True)))))
    cell = max(cell, 1)
    down, across = (slice(part.start // cell, -(-part.stop // cell)) for part in window)
    shown = np.nan_to_num(bits[down, across], posinf=0).astype("<f4")
    values = base64.b64encode(shown.tobytes()).decode()
    return BitMap(
        cell=cell,
        left=across.start * cell,
        top=down.start * cell,
        columns=shown.shape[1],
        values=values,
    )


def _decoding(x: np.ndarray, version: Version, window: tuple[slice, slice]) -> Decoding:
    y = as_planes(version.pixels)
    spectrum = error_spectrum(x, y)
    error = float(np.square(to_pixels(y) / np.float32(255) - x).mean(dtype=float))
    return Decoding(
        codec=version.codec,
        picture=as_png(y[window]),
        bpp=None if version.bits is None else version.bits / (x.shape[0] * x.shape[1]),
        psnr=psnr(error) if error else None,
        marks=version.marks,
        bits=_bit_map(version.bit_map, x.shape[:2], window)
        if version.bit_map is not None
        else None,
        spectrum=as_heat(spectrum, spectrum.max() - 40, spectrum.max()),
        border=tuple(round(255 * float(ring) ** 0.5, 2) for ring in error_by_distance(x, y)),
    )


def inspected(
    name: str,
    original: np.ndarray,
    versions: Sequence[Version],
    side: int = LARGEST_SIDE,
    against: int | None = None,
) -> Inspected:
    """At most `side` pixels each way are kept, around the first version's worst place.

    With `against`, that is where it loses most to the version of that index.
    """
    x = as_planes(original)
    height, width = x.shape[:2]
    across, down = _worst_place(x, versions[0], versions[against] if against else None)
    top, left = (
        int(np.clip(at - side // 2, 0, max(length - side, 0)))
        for at, length in ((down, height), (across, width))
    )
    window = slice(top, min(top + side, height)), slice(left, min(left + side, width))
    small = block_means(as_planes(versions[0].pixels), -(-max(height, width) // _THUMBNAIL))
    return Inspected(
        name=name,
        size=(width, height),
        window=(left, top, window[1].stop - left, window[0].stop - top),
        focus=(across, down),
        original=as_png(x[window]),
        thumbnail=as_png(small),
        decodings=tuple(_decoding(x, version, window) for version in versions),
        sides=(against + 1 if against else 0, 1),
    )
