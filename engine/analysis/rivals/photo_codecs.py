"""JPEG, WebP, AVIF and JPEG XL, each at its best for a score.

A library's defaults serve the eye, or speed, or old decoders. Scored by anything else, they would
hand a learned codec a lead that it has not earned. `benchmarks.rivals` tries other settings on
training photographs, and `TUNINGS` holds those that won within the time that a rival is allowed:
five seconds of one core for a Kodak photograph.
"""

import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from time import process_time
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, features

from engine.analysis.metrics import MetricName

JPEG_XL = "JPEG XL"
TOO_LARGE = (OSError, ValueError, RuntimeError)
"""What the libraries raise for an image beyond their format's largest size."""
FLAT_TABLES = [[32] * 64, [20] * 64]
"""Squared error counts every frequency alike. A subsampled colour value covers four pixels."""

_JPEG = {"optimize": True}
_AVIF = {"speed": 4, "subsampling": "4:4:4"}
TUNINGS: dict[str, dict[MetricName, dict[str, Any]]] = {
    "JPEG": {
        "psnr": _JPEG | {"qtables": FLAT_TABLES},
        "ms-ssim": _JPEG | {"subsampling": "4:4:4"},
        "ssimulacra2": _JPEG,
    },
    "WebP": {"psnr": {"method": 6}, "ms-ssim": {"method": 6}, "ssimulacra2": {"method": 6}},
    "AVIF": {
        "psnr": _AVIF | {"advanced": {"tune": "psnr"}},
        "ms-ssim": _AVIF,
        "ssimulacra2": _AVIF,
    },
    JPEG_XL: {"psnr": {"effort": 7}, "ms-ssim": {"effort": 8}, "ssimulacra2": {"effort": 8}},
}
_QUALITIES = {
    "JPEG": (3, 6, 10, 20, 35, 55, 75, 92),
    "WebP": (0, 10, 35, 72, 92),
    "AVIF": (8, 26, 45, 64, 84),
    JPEG_XL: (0, 18, 36, 54, 74),
}
_LIBRARIES = {"JPEG": "libjpeg_turbo", "WebP": "webp", "AVIF": "avif"}
_LIBRARY_TITLES = {"JPEG": "libjpeg-turbo", "WebP": "libwebp", "AVIF": "libavif"}


def jpeg_xl_distance(quality: int) -> float:
    """Its own setting is a visual distance. These run from its largest to nearly lossless."""
    return round(25 * 0.012 ** (quality / 100), 3)


class Timing(NamedTuple):
    """In seconds, for one image."""

    encoding: float
    decoding: float


@dataclass(frozen=True)
class PhotoCodec:
    """It takes 8-bit pixels (h, w), (h, w, 1) or (h, w, 3), and runs on one thread."""

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    """For Pillow's `save`, or for imagecodecs' `jpegxl_encode`."""

    @property
    def qualities(self) -> tuple[int, ...]:
        """Enough of those from 0 to 100 to draw its curve."""
        return _QUALITIES[self.name]

    @property
    def library(self) -> str:
        if self.name == JPEG_XL:
            import imagecodecs

            return str(imagecodecs.jpegxl_version())
        if version := features.version(_LIBRARIES[self.name]):
            return f"{_LIBRARY_TITLES[self.name]} {version}"
        return f"libjpeg {features.version('jpg')}"

    @property
    def setting(self) -> str:
        """With its library and version, as a paper would give it."""
        options = {**self.options, **self.options.get("advanced", {})}
        words = {"optimize": "fitted Huffman tables", "qtables": "flat quantization tables"}
        words["progressive"] = "progressive"
        parts = [words.get(k, f"{k} {v}") for k, v in options.items() if k != "advanced"]
        return f"{self.library}, {', '.join(parts) or 'its defaults'}"

    def options_for(self, pixels: np.ndarray) -> dict[str, Any]:
        options = dict(self.options)
        if pixels.shape[2:] != (3,):
            options.pop("subsampling", None)
            if "qtables" in options:
                options["qtables"] = options["qtables"][:1]
        return options

    def encode(self, pixels: np.ndarray, quality: int) -> bytes:
        options = self.options_for(pixels)
        pixels = pixels if pixels.shape[2:] == (3,) else pixels.reshape(pixels.shape[:2])
        if self.name == JPEG_XL:
            import imagecodecs

            options |= {"distance": jpeg_xl_distance(quality), "lossless": False, "numthreads": 1}
            return bytes(imagecodecs.jpegxl_encode(np.ascontiguousarray(pixels), **options))
        buffer = io.BytesIO()
        Image.fromarray(pixels).save(buffer, self.name, quality=quality, max_threads=1, **options)
        return buffer.getvalue()

    def decode(self, file: bytes, shape: tuple[int, ...]) -> np.ndarray:
        if self.name == JPEG_XL:
            import imagecodecs

            return np.reshape(imagecodecs.jpegxl_decode(file, numthreads=1), shape)
        mode = "RGB" if shape[2:] == (3,) else "L"  # WebP has no grey mode
        return np.asarray(Image.open(io.BytesIO(file)).convert(mode)).reshape(shape)

    def timed(self, pixels: np.ndarray, quality: int) -> tuple[bytes, np.ndarray, Timing]:
        """The file, its pixels, and the processor's time for each."""
        began = process_time()
        file, encoded = self.encode(pixels, quality), process_time()
        decoded = self.decode(file, pixels.shape)
        return file, decoded, Timing(encoded - began, process_time() - encoded)


def photo_codecs(metric: MetricName = "psnr") -> dict[str, PhotoCodec]:
    """Those that this installation can run, by name, each tuned for `metric`."""
    built = {"jpeg", "jpeg xl", *features.get_supported_modules()}
    return {n: PhotoCodec(n, by[metric]) for n, by in TUNINGS.items() if n.lower() in built}


class SizeSearch:
    """Finds the quality for a size. It keeps its files, so each further size takes fewer tries."""

    def __init__(self, codec: PhotoCodec, pixels: np.ndarray) -> None:
        self.codec, self.pixels = codec, pixels
        self.files: dict[int, bytes] = {}
        self.seconds: dict[int, float] = {}

    def quality_for(self, size: int) -> int:
        """The one whose file is nearest to `size` bytes."""
        while (quality := self._next_try(size)) is not None:
            began = process_time()
            self.files[quality] = self.codec.encode(self.pixels, quality)
            self.seconds[quality] = process_time() - began
        return min(self.files, key=lambda quality: abs(len(self.files[quality]) - size))

    def _next_try(self, size: int) -> int | None:
        sizes = {quality: len(file) for quality, file in self.files.items()}
        if any(abs(found - size) <= 0.01 * size for found in sizes.values()):
            return None
        above = min((quality for quality in sizes if sizes[quality] > size), default=101)
        below = max((quality for quality in sizes if quality < above), default=-1)
        if above - below <= 1:
            return None
        if not sizes:
            return 30
        # A file roughly doubles in 17 qualities, unless two known files say otherwise.
        known, slope = below if below in sizes else above, 25.0
        if below in sizes and above in sizes:
            slope = (above - below) / np.log(sizes[above] / sizes[below])
        guess = known + slope * np.log(max(size, 1) / sizes[known])
        return int(np.clip(round(guess), below + 1, above - 1))
