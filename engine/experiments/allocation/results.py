"""Results of fixed-rate sweeps. NumPy only, so stored ones open at once."""

from dataclasses import dataclass

import numpy as np

from engine.records import Record


def budgets_for(dimensions: int) -> tuple[int, ...]:
    """Bits per sample, in half octaves up to four bits a value."""
    top = max(4 * dimensions, 32)
    return tuple(sorted({max(round(top * 2 ** (-step / 2)), 1) for step in range(15)}))


@dataclass(frozen=True)
class RateSeries(Record):
    """One measure against bits per sample."""

    label: str
    bits: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class Spectrum(Record):
    variances: np.ndarray
    components: np.ndarray
    """The leading eigenvectors, shaped as samples."""
    example: np.ndarray
    """The held-out samples, or part of a photograph or recording, that is shown decoded."""
    similarity_name: str | None
    zero_rate_snr: float
    """Of sending nothing and decoding the mean."""
    ideal_bits: np.ndarray
    """(budgets, components): reverse water-filling."""
    ideal: RateSeries
    """Its SNR."""


@dataclass(frozen=True)
class Series(Record):
    """One fixed-rate method at each budget, measured from real bytes."""

    budgets: np.ndarray
    widths: np.ndarray
    """(budgets, components) bits."""
    top_bits: np.ndarray
    """log₂ of what each component's first bit is worth."""
    snr: np.ndarray
    similarity: np.ndarray | None
    """Both (2, budgets): as decoded, and rounded to 8-bit pixels."""
    examples: np.ndarray


@dataclass(frozen=True)
class StandardCodecSeries(Record):
    snr: tuple[RateSeries, ...]
    similarity: tuple[RateSeries, ...]
    """For each codec, first with its headers and then without."""


@dataclass(frozen=True)
class Alignment(Record):
    """Linear autoencoders in training, one for each constraint."""

    constraints: tuple[str, ...]
    steps: np.ndarray
    cosines: np.ndarray
    """(steps, constraints, latents, eigenvectors): |cos| of a latent's weights with each."""
    weights: np.ndarray
    """(constraints, latents, *shape) at the last step."""
