"""Training `ntc`, `vic` and `bince` on small images, with the same convolutional encoder.

ntc:    an augmented image ──▶ symbols ──▶ that same image
vic:    an augmented image ──▶ symbols ──▶ the image before augmentation
bince:  two augmentations of an image ──▶ symbols that pick each other out of a crowd
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor, nn

from engine.codecs.base import Codec
from engine.codecs.loading import load
from engine.codecs.methods.invariant import find_invariance
from engine.codecs.methods.small_images import (
    GAIN,
    SmallImageArchitecture,
    SmallImageCodec,
    require_small,
)
from engine.device import seeded_generator
from engine.entropy.priors import logistic_mass
from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import table_from_symbols
from engine.errors import SettingError
from engine.settings import Settings
from engine.training.convolutional.small_networks import SmallDescent, TrainableNetwork
from engine.training.priors import fit_prior, latents_of
from engine.training.resuming import SavedRun
from engine.training.rounding import noisy_round
from engine.training.task import Checkpoint, Task

_STEPS = {"small": 1000, "medium": 4000, "large": 20_000}
_ANNEALING, _FIRST_SPREAD = 5, 1.5
_WIDTH, _LATENTS, _BATCH, _MOST_ROWS = 32, 32, 192, 60_000


class NetworkOptions(Settings):
    networks: Literal["mlp", "convolutional"] = "mlp"
    start: Any = None
    """A convolutional codec to go on from, or its name or file."""
    checkpoint: Path | None = None
    """Where a convolutional run is saved every minute, and goes on from."""

    @property
    def is_convolutional(self) -> bool:
        if self.networks == "mlp" and (self.start is not None or self.checkpoint):
            raise SettingError("start and checkpoint need networks='convolutional'.")
        return self.networks == "convolutional"


class _TwoLogistics(nn.Module):
    """Two logistics for each latent, so that one can also split into clusters."""

    def __init__(self, latents: Tensor) -> None:
        super().__init__()
        self.centre, self.spread = latents.mean(0), latents.std(0, correction=0).clamp_min(0.05)
        self.changes = nn.Parameter(latents.new_zeros(3, 2, 1, latents.shape[1]))
        self.starts = latents.new_tensor([-0.5, 0.5])[:, None, None]

    def bits(self, noisy: Tensor) -> Tensor:
        # Tenfold, since the prior must keep up with an encoder that moves fast.
        shifts, log_spreads, logits = 10 * self.changes
        spreads = 0.45 * self.spread * log_spreads.exp() + 0.02
        distances = (noisy - self.centre - self.spread * (self.starts + shifts / 2)).abs()
        masses = logistic_mass(distances / spreads, 0.5 / spreads)
        return -((logits.softmax(0) * masses).sum(0) + 1e-9).log2().sum(1).mean()


class _SmallImageTraining:
    def __init__(self, task: Task, options: Any, invariance: str) -> None:
        require_small(task.info.shape)
        self.task, self.options = task, options
        self.invariance = find_invariance(invariance, task.info.shape)
        self.random = seeded_generator(task.info.seed, task.device)
        self.samples, self.labels = task.labelled(_MOST_ROWS, self.invariance.needs_labels)
        if not task.can_clip(self.samples):
            raise SettingError("The convolutional networks need images with values in [0, 1].")
        self.start = _start(options.start, task)
        sizes = self.start.architecture if self.start else None
        self.architecture = SmallImageArchitecture(
            latents=sizes.latents if sizes else options.latents or _LATENTS,
            width=sizes.width if sizes else (options.hidden or (_WIDTH,))[0],
            has_decoder=task.info.method != "bince",
            invariance=invariance,
        )
        codec = self.start or SmallImageCodec(task.info, self.architecture, task.device)
        self.encoder, self.decoder = (
            TrainableNetwork(codec.encoder),
            TrainableNetwork(codec.decoder),
        )
        if not self.start:
            self.encoder.randomise(self.random)
            self.decoder.randomise(self.random, 0.3)
            for last in self.decoder.learners[-1:]:
                last.bias.data.fill_(float(self.samples.mean().logit(0.05)))
        if not self.start and task.info.method == "bince":
            # Latents drowned in the noise give InfoNCE no slope, and the rate would silence them.
            self.encoder.spread_out(self.seen(1024), _FIRST_SPREAD / self.architecture.latents**0.5)
        with torch.no_grad():
            self.prior = _TwoLogistics(GAIN * self.encoder(self.seen(1024)))

    def augmented(self, x: Tensor, labels: Tensor | None) -> Tensor:
        return self.invariance.augment(x, self.task.info.shape, self.random, labels)

    def seen(self, count: int) -> Tensor:
        """Samples as the codec will meet them."""
        chunks = self.samples[:count].split(4096)
        return torch.cat(
            [x if self.labels is not None else self.augmented(x, None) for x in chunks]
        )

    def relaxed(self, latents: Tensor, progress: float) -> tuple[Tensor, Tensor]:
        """What the prior and the decoder see. By default noise, and in the end rounding."""
        options = self.options
        rounding = options.rounding if "rounding" in options.model_fields_set else None
        noise = torch.empty_like(latents).uniform_(-0.5, 0.5, generator=self.random)
        sharpness = 1.5 * _ANNEALING**progress if rounding == "annealed" else 0
        noisy = noisy_round(latents, noise, sharpness)
        is_hard = progress >= 0.8 if rounding is None else rounding == "straight-through"
        return noisy, noisy_round(latents, noise, math.inf) if is_hard else noisy

    def loss(self, progress: float) -> Tensor:
        method, count = self.task.info.method, self.options.batch or _BATCH
        count = max(count // 2, 2) if method == "bince" else count
        rows = torch.randint(
            len(self.samples), (count,), generator=self.random, device=self.task.device
        )
        x, labels = self.samples[rows], None if self.labels is None else self.labels[rows]
        views = 2 if method == "bince" else 1
        seen = torch.cat([self.augmented(x, labels) for _ in range(views)])
        latents = GAIN * self.encoder(seen)
        noisy, sent = self.relaxed(latents, progress)
        if method == "bince":
            distortion = _info_nce(sent / GAIN) / 100
            lam = 100 * self.task.lam
        else:
            errors = self.decoder(sent / GAIN).sigmoid() - (x if method == "vic" else seen)
            distortion, lam = errors.square().mean(), self.task.lam
        # A rate paid from the first step would silence latents before they had found a use.
        share = 1 if self.start else min(progress / 0.3, 1)
        return 100 * (distortion + share * self.prior.bits(noisy) / lam)

    @torch.no_grad()
    def freeze(self, count: int = 2048) -> Codec:
        codec = SmallImageCodec(self.task.info, self.architecture, self.task.device)
        self.encoder.pack_into(codec.encoder)
        self.decoder.pack_into(codec.decoder)
        self.random.manual_seed(self.task.info.seed)
        latents = latents_of(codec, self.seen(count))
        if self.options.prior:
            codec.coder = fit_prior(self.options.prior, latents, self.task.info.seed).coder
        else:
            symbols = latents.round().int().cpu().numpy()
            codec.coder = RangeCoder([table_from_symbols(column) for column in symbols.T])
        return codec

    def marks(self) -> Iterator[bytes]:
        settings = self.options.model_dump_json(exclude={"start", "checkpoint"})
        yield f"{settings} {self.task.size} {self.task.info.model_dump_json()}".encode()
        yield self.start.fingerprint if self.start else b""
        yield np.ascontiguousarray(self.samples[::64].cpu().numpy()).tobytes()


def fit(task: Task, options: Any, invariance: str) -> Iterator[Checkpoint]:
    """`options` are those of the task's method. The first of `hidden` sets the networks' width."""
    run, total = _SmallImageTraining(task, options, invariance), options.steps or _STEPS[task.size]
    descent = SmallDescent([run.encoder, run.decoder], run.prior)
    saved, rate = SavedRun(options.checkpoint, run.marks()), options.learning_rate
    for step in descent.steps(run.loss, total, rate, saved, run.random, task.info.seed):
        yield Checkpoint(step, total + 1, "learning", run.freeze)
    yield Checkpoint(total + 1, total + 1, "making the tables", lambda: run.freeze(_MOST_ROWS // 2))


def _info_nce(both: Tensor) -> Tensor:
    """In bits: how well each view finds its twin among the other images' views, by distance."""
    first, second = both.chunk(2)
    scores = first @ second.T - (first.square().sum(1)[:, None] + second.square().sum(1)) / 2
    return (scores.log_softmax(0) + scores.log_softmax(1)).diagonal().mean() / -math.log(4)


def _start(given: Any, task: Task) -> SmallImageCodec | None:
    if given is None:
        return None
    codec = load(given.to_bytes() if isinstance(given, Codec) else given, task.device)
    is_alike = (codec.method == "bince") == (task.info.method == "bince")
    if not (isinstance(codec, SmallImageCodec) and is_alike and codec.shape == task.info.shape):
        raise SettingError(
            f"start must be a convolutional {task.info.method} codec for images of shape "
            f"{task.info.shape}."
        )
    return codec
