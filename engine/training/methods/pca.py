"""The PBA paper's baseline: a few principal components almost exactly, and nothing of the rest.

A budget buys the k = ⌊bits / component_bits⌋ components of the largest variance. With fine
quantizers the error is the variance that is left out (Bhadane, Wagner and Acharya, 2021):

    D ≈ (σ²ₖ₊₁ + σ²ₖ₊₂ + …) / dimensions

The paper gives each component 32 bits, which nobody who wanted PCA to win would do. With
`component_bits="auto"` it gets the whole number of bits that serves the training data best.
"""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from engine.codecs.methods.fixed_rate import DitheredCodec
from engine.settings import Settings
from engine.theory.pba import alpha_of
from engine.training.components import Reach, best_of, design, on_components, reaches
from engine.training.klt import Klt, source_klt
from engine.training.task import Checkpoint, Task

_MOST_BITS = 32


class Options(Settings):
    component_bits: Annotated[int, Field(ge=1, le=_MOST_BITS)] | Literal["auto"] = _MOST_BITS
    a: Reach = 15.0


def fit(task: Task, options: Options) -> Iterator[Checkpoint]:
    klt, validation = source_klt(task.source, task.device)
    codecs = []
    for a in reaches(options.a):
        given = options.component_bits
        widths = _promising_widths(klt.spectrum(), task.bits, a) if given == "auto" else [given]
        codecs += [_design(task, klt, width, a) for width in widths]
    codec = best_of(codecs, validation)
    yield Checkpoint(1, 1, "fitted", lambda: codec)


def _promising_widths(variances: np.ndarray, budget: int, a: float) -> list[int]:
    """The best three by the quantizer's formula, which knows nothing of clamping."""

    def variance_recovered(width: int) -> float:
        lost_share = alpha_of(a) / (alpha_of(a) - 1 + 4.0**width)
        return float(variances[: budget // width].sum()) * (1 - lost_share)

    return sorted(range(1, _MOST_BITS + 1), key=variance_recovered, reverse=True)[:3]


def _design(task: Task, klt: Klt, width: int, a: float) -> DitheredCodec:
    kept = min(task.bits // width, int(np.count_nonzero(klt.spectrum())))
    widths = [width] * kept
    return design(on_components(DitheredCodec, task, klt, widths), klt, np.array(widths), a)
