"""What the Photographs page shows. Files are kept as arrays of bytes."""

from dataclasses import dataclass

import numpy as np

from engine.records import Record


@dataclass(frozen=True)
class Version(Record):
    """A photograph after one codec."""

    name: str
    size: int
    picture: np.ndarray
    """A file that a browser can show: the codec's own, or for ours a lossless WebP."""
    psnr: float
    ms_ssim: float | None


@dataclass(frozen=True)
class AtRate(Record):
    target: float
    step: float
    stream: np.ndarray
    bit_map: np.ndarray
    """Bits in each block."""
    channel_bits: np.ndarray
    versions: tuple[Version, ...]
    """Ours first."""


@dataclass(frozen=True)
class Gallery(Record):
    original: np.ndarray
    height: int
    width: int
    rates: tuple[AtRate, ...]
    atoms: np.ndarray
    """What each latent draws by itself: (latents, side, side, 3), 8-bit."""
    note: str = ""


@dataclass(frozen=True)
class Decoded(Record):
    png: np.ndarray


@dataclass(frozen=True)
class Curves(Record):
    names: tuple[str, ...]
    points: tuple[np.ndarray, ...]
    """Each (n, 2): mean bits per pixel, and mean PSNR."""
    steps: np.ndarray
    """Of the points of our own curves."""
    training_seconds: float
    """Of the processor's time, on one thread."""


@dataclass(frozen=True)
class Densities(Record):
    steps: np.ndarray
    cuts: tuple[int, ...]
    separate: np.ndarray
    """Bits per pixel (steps, latents) under each latent's own piecewise-linear density."""
    contextual: np.ndarray
