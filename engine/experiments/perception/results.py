"""Results about distortion and perception. NumPy only, so stored ones open at once."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.records import Record

Yardstick = Literal["features", "pixels", "sliced", "critic"]


@dataclass(frozen=True)
class Tradeoff(Record):
    """One stream through each decoder of a codec, and through blends of neighbouring ones."""

    rate: float
    entropy_coded_rate: float
    weights: np.ndarray
    is_blend: np.ndarray
    distortion: np.ndarray
    features: np.ndarray
    pixels: np.ndarray
    """Fréchet distances, in a classifier's features and in pixels."""
    sliced: np.ndarray
    critic: np.ndarray
    """Each decoder's own critic's W₁; NaN for a blend."""
    identity: np.ndarray
    """The share of reconstructions that the classifier gives the original's label."""
    original_identity: float
    sure: np.ndarray | None = None
    original_sure: float | None = None
    """The shares to which it gives some label a probability above 0.9."""
    decoders: tuple[str, ...] = ()

    def perception(self, yardstick: Yardstick) -> np.ndarray:
        values: np.ndarray = getattr(self, yardstick)
        return values


def cost_of_universality(
    universal: Tradeoff, rival: Tradeoff, yardstick: Yardstick
) -> float | None:
    """How much more distortion the universal codec has than a one-decoder rival, at its perception.

    None if the rival is more realistic than every universal decoder.
    """
    perception, target = universal.perception(yardstick), rival.perception(yardstick)[-1]
    known = ~np.isnan(perception)
    order = np.argsort(perception[known])
    if not target >= perception[known].min():
        return None
    frontier = np.minimum.accumulate(universal.distortion[known][order])
    return float(np.interp(target, perception[known][order], frontier) / rival.distortion[-1] - 1)


@dataclass(frozen=True)
class DigitGallery(Record):
    """A few digits, their stream, and what each decoder and blend makes of it."""

    originals: np.ndarray
    stream: np.ndarray
    decoded: np.ndarray


@dataclass(frozen=True)
class Colour(Record):
    gallery: DigitGallery
    tradeoff: Tradeoff


@dataclass(frozen=True)
class Rivals(Record):
    """One seed's models, each trained from scratch, at each weight on perception."""

    weights: tuple[float, ...]
    end_to_end: tuple[Tradeoff, ...]
    on_faithful: tuple[Tradeoff, ...]
    """On the frozen encoder of the first end-to-end model, which never heard of realism."""
    on_realistic: tuple[Tradeoff, ...]
    """On that of the last."""
    likeness: float
    """The mean canonical correlation between the latents of those two encoders."""


@dataclass(frozen=True)
class Rescaling(Record):
    """One representation of a Gaussian, decoded at several scales."""

    rate: float
    deviations: np.ndarray
    distortion: np.ndarray
    wasserstein: np.ndarray


@dataclass(frozen=True)
class GaussianSimulation(Record):
    rates: np.ndarray
    ideal: tuple[Rescaling, ...]
    real: tuple[Rescaling, ...]


@dataclass(frozen=True)
class Mixing(Record):
    """A fixed encoder, decoded from the cell's mean (share 0) to a sample of the cell (1)."""

    rate: float
    shares: np.ndarray
    distortion: np.ndarray
    wasserstein: np.ndarray
    floor: float
    """W₂² between two sets of real samples: as low as this many samples can show."""
    originals: np.ndarray
    means: np.ndarray
    draws: np.ndarray
