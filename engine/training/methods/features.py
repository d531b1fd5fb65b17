"""Learning a step, an offset and a prior for each dimension of frozen embeddings.

The encoder that made the embeddings z is not trained, so this takes few steps (Dubois et al.,
"Lossy Compression for Lossless Prediction", 2021). With a mixture of logistics pᵢ for each
dimension, and soft rounding in place of rounding, gradient descent minimises

    E Σᵢ −log₂ pᵢ(ẑᵢ) + λ·E‖z − ẑ‖² / dimensions.
"""

import math
from collections.abc import Iterator

import torch
from pydantic import Field
from torch import nn

from engine.codecs.base import Codec
from engine.codecs.methods.features import FeaturesArchitecture, FeaturesCodec
from engine.device import seeded_generator
from engine.entropy.priors import LogisticMixture
from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import table_from_symbols
from engine.settings import Settings
from engine.theory.gaussian import water_level
from engine.training.adam import FlatAdam, warm_hold_decay
from engine.training.hyperprior import with_noise
from engine.training.rehearsal import planned
from engine.training.rounding import noisy_round
from engine.training.task import Checkpoint, Task


class Options(Settings):
    steps: int = Field(200, ge=1, le=1_000_000)


def fit(task: Task, options: Options) -> Iterator[Checkpoint]:
    x, dimensions = task.samples(100_000, max_values=2**26), task.info.dimensions
    random = seeded_generator(task.info.seed, task.device)
    ideal_step = math.sqrt(12 * water_level(task.lam, dimensions))
    mean = x.mean(0)
    deviations = (x - mean).square().mean(0).sqrt()
    spread = deviations.clamp_min(ideal_step / 100)[:, None]
    log_gain = nn.Parameter((spread / ideal_step).log())
    offset = nn.Parameter(torch.zeros_like(spread))
    prior = LogisticMixture(1, dimensions, task.device)
    optimiser = FlatAdam(
        [(log_gain, 0.01), (offset, 0.01), *((p, 0.05) for p in prior.parameters())]
    )

    @torch.no_grad()
    def freeze() -> Codec:
        codec = FeaturesCodec(task.info, FeaturesArchitecture(), task.device)
        codec.mean, codec.steps, codec.offsets = (
            mean,
            (spread / log_gain.exp())[:, 0],
            offset[:, 0] * (deviations > 0),  # a constant decodes to itself
        )
        codec.coder = RangeCoder([table_from_symbols(column) for column in codec.symbols(x).T])
        return codec

    steps = planned(options.steps)
    for step in range(steps):
        rows = torch.randint(len(x), (256,), generator=random, device=task.device)
        unit, gain = (x[rows] - mean).T / spread, log_gain.exp()
        # Soft rounding, since plain noise could not tell one offset from another.
        rounded = (
            noisy_round(unit * gain - offset, with_noise(torch.zeros_like(unit), random), 3.0)
            + offset
        ) / gain
        bits = -(prior.mass(rounded[None], 1 / gain) + 1e-9).log2().mean(2).sum()
        loss = bits + task.lam * ((rounded - unit) * spread).square().mean()
        optimiser.step(loss, warm_hold_decay(step, steps))
        yield Checkpoint(step + 1, steps, "soft rounding", freeze)
