"""Results about entropy models. NumPy only, so stored ones open at once."""

from dataclasses import dataclass

import numpy as np

from engine.records import Record


@dataclass(frozen=True)
class LatentSamples(Record):
    """A codec's busiest latents before rounding, one a column."""

    training: np.ndarray
    held_out: np.ndarray


@dataclass(frozen=True)
class PriorScore(Record):
    """All in bits per held-out sample, summed over every latent."""

    prior: str
    noisy_bits: float | None
    """The fit: −log₂ of the density at latents plus noise. The hyperprior has no such density."""
    estimated_bits: float
    real_bits: float
    densities: np.ndarray | None
    """On the comparison's grid, for the busiest latents."""


@dataclass(frozen=True)
class PriorComparison(Record):
    latents: LatentSamples
    grid: np.ndarray
    entropy: float
    scores: tuple[PriorScore, ...]


@dataclass(frozen=True)
class StepSweep(Record):
    """One codec at many steps, and one codec for each λ, on the same samples."""

    steps: np.ndarray
    rates: np.ndarray
    distortions: np.ndarray
    ladder_rates: np.ndarray
    ladder_distortions: np.ndarray
    pictures: np.ndarray
    """At each step: the code points in use, or some decoded images. Rows of NaN pad it."""

    def excess(self) -> np.ndarray:
        """Bits above the ladder at equal distortion; NaN beyond the ladder's ends."""
        order = np.argsort(self.ladder_distortions)
        known = np.log(self.ladder_distortions[order]), self.ladder_rates[order]
        return self.rates - np.interp(np.log(self.distortions), *known, left=np.nan, right=np.nan)


@dataclass(frozen=True)
class Gap(Record):
    """J as training sees it and as bytes show it, through one run."""

    steps: np.ndarray
    loss: np.ndarray
    real: np.ndarray


@dataclass(frozen=True)
class HyperpriorTrial(Record):
    """(seeds, 3): factorized; that codec with a hyperprior fitted afterwards; trained jointly."""

    rates: np.ndarray
    distortions: np.ndarray
    lam: float
    magnitudes: np.ndarray
    """(n, 2): how large two halves of the factorized codec's latents are, in held-out samples."""

    @property
    def costs(self) -> np.ndarray:
        return self.rates + self.lam * self.distortions
