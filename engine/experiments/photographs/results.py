"""What the Photographs page shows. Files are kept as arrays of bytes."""

from dataclasses import dataclass, replace

import numpy as np

from engine.analysis.metrics import MetricName
from engine.records import Record

REALISMS = tuple(range(0, 101, 10))
"""The stops of the pages' slider, in per cent."""


@dataclass(frozen=True)
class PhotoFile(Record):
    """A photograph after one codec."""

    name: str
    size: int
    picture: np.ndarray
    """The codec's own file, or for ours a lossless WebP."""
    psnr: float
    ms_ssim: float | None
    ssimulacra2: float | None = None
    setting: str = ""
    quality: int | None = None
    """These two are a classical codec's."""
    seconds: tuple[float, float] | None = None
    """The processor's time for encoding, and for decoding."""

    def score(self, metric: MetricName) -> float:
        """NaN where it was not measured."""
        if metric == "ms-ssim" and self.ms_ssim is not None:
            return float(-10 * np.log10(max(1 - self.ms_ssim, 1e-10)))
        if metric == "ssimulacra2" and self.ssimulacra2 is not None:
            return self.ssimulacra2
        return self.psnr if metric == "psnr" else np.nan


@dataclass(frozen=True)
class AtRate(Record):
    target: float
    step: float
    stream: np.ndarray
    bit_map: np.ndarray
    """Bits in each block."""
    channel_bits: np.ndarray
    versions: tuple[PhotoFile, ...]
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

    def rescored(self, found: "Rescored") -> "Gallery":
        """At the rates that `found` has reached. Our own pictures stay, since it holds none."""
        rates = []
        for rate, versions in zip(self.rates, found.versions, strict=True):
            if versions:
                ours = replace(versions[0], picture=rate.versions[0].picture)
                rates.append(replace(rate, versions=(ours, *versions[1:])))
        return replace(self, rates=tuple(rates))


@dataclass(frozen=True)
class Rescored(Record):
    """A gallery's versions at each rate, by another score, with the rivals tuned for that."""

    versions: tuple[tuple[PhotoFile, ...], ...]


@dataclass(frozen=True)
class TwoDecodings(Record):
    """One stream at realism 0 and at realism 1, as lossless WebP."""

    step: float
    stream: np.ndarray
    smooth: np.ndarray
    textured: np.ndarray
    distortions: np.ndarray
    """At each of `REALISMS`."""


@dataclass(frozen=True)
class TexturedPhoto(Record):
    original: np.ndarray
    height: int
    width: int
    streams: tuple[TwoDecodings, ...]
    note: str = ""


@dataclass(frozen=True)
class TextureTradeoff(Record):
    """Each is (streams, stops, 2): distortion, and the Fréchet distance of patches."""

    painted: np.ndarray
    noisy: np.ndarray


@dataclass(frozen=True)
class Decoded(Record):
    png: np.ndarray


@dataclass(frozen=True)
class Curves(Record):
    names: tuple[str, ...]
    points: tuple[np.ndarray, ...]
    """Each (n, 2): mean bits per pixel, and the mean score."""
    steps: np.ndarray
    """Of the points of our own curves."""
    training_seconds: float
    """Of the processor's time, on one thread."""
    metric: MetricName = "psnr"
    settings: tuple[str, ...] = ()
    seconds: tuple[tuple[float, float], ...] = ()
    """For each curve: encoding and decoding the first image, near half a bit per pixel."""
    intervals: tuple[tuple[float, float] | None, ...] = ()
    """For each curve but the first: the 95% interval of the first's BD-rate against it."""
    others: tuple["Curves", ...] = ()
    """The same by each other score."""

    def by(self, metric: MetricName) -> "Curves":
        return next(curves for curves in (self, *self.others) if curves.metric == metric)


@dataclass(frozen=True)
class Densities(Record):
    steps: np.ndarray
    cuts: tuple[int, ...]
    separate: np.ndarray
    """Bits per pixel (steps, latents) under each latent's own piecewise-linear density."""
    contextual: np.ndarray
