"""The PBA paper's baseline: a few principal components almost exactly, and nothing of the rest.

A budget buys the k = ⌊bits / component_bits⌋ components of the largest variance. With fine
quantizers the error is the variance that is left out (Bhadane, Wagner and Acharya, 2021):

    D ≈ (σ²ₖ₊₁ + σ²ₖ₊₂ + …) / dimensions
"""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from engine.codecs.methods.fixed_rate import DitheredCodec
from engine.settings import Settings
from engine.training.components import design, on_components
from engine.training.klt import source_klt
from engine.training.task import Checkpoint, Task


class Options(Settings):
    component_bits: int = Field(32, ge=1, le=32)
    a: float = Field(15.0, ge=0.5, le=1e4)
    """The quantizers' reach in standard deviations."""


def fit(task: Task, options: Options) -> Iterator[Checkpoint]:
    klt, _ = source_klt(task.source, task.device)
    kept = min(task.bits // options.component_bits, int(np.count_nonzero(klt.spectrum())))
    widths = [options.component_bits] * kept
    codec = design(
        on_components(DitheredCodec, task, klt, widths), klt, np.array(widths), options.a
    )
    yield Checkpoint(1, 1, "fitted", lambda: codec)
