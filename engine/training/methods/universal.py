"""Training a universal codec: an encoder once, then a decoder for each weight on perception.

It follows Zhang, Chen and Khisti (2021). The rate is fixed by the quantizer, so each decoder
minimises D + w·W₁: mean squared error, plus w times the Wasserstein distance from samples to
reconstructions. A second network f, the critic, estimates that distance as it learns to tell the
two apart:

    W₁ = max E f(x) − E f(x̂),  over functions f whose slope is at most 1.

The encoder is trained first and then frozen, so all the decoders read the same streams.
"""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import torch
from pydantic import Field
from torch import Tensor, nn

from engine.codecs.base import Codec
from engine.codecs.loading import load
from engine.codecs.methods.flow import Spreads
from engine.codecs.methods.small_images import require_small
from engine.codecs.methods.universal import UniversalArchitecture, UniversalCodec, Weight
from engine.codecs.networks.generative import Networks, initialised
from engine.codecs.networks.precision import storable
from engine.device import seeded_generator
from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import table_from_weights
from engine.errors import SettingError
from engine.settings import Settings
from engine.training.adam import warm_hold_decay
from engine.training.klt import fit_klt
from engine.training.perceptual import flow
from engine.training.perceptual.adversarial import Contest
from engine.training.rehearsal import planned
from engine.training.task import Checkpoint, Task

_COMPONENTS, _NOISE = 144, 8
_WARM_UP, _PLAIN_STEPS_FACTOR = 300, 5
_EFFORT = {"small": 0.3, "medium": 1, "large": 3}
# At weight 2·√(D/d) the critic can pull a sample as far from its cell's mean as real ones lie.
_SHARES_OF_FULL_PULL = (0.0, 0.25, 0.5, 0.9, 2.0)
_PAPER_QUANTIZERS = {6: (3, 4), 8: (4, 4), 10: (5, 4), 30: (10, 8), 45: (15, 8), 60: (20, 8)}


@dataclass(frozen=True)
class _Preset:
    steps: int
    plain_rate: float
    rate: float
    critic_rate: float
    betas: tuple[float, float]
    weights: tuple[float, ...] | None = None
    encoder_weight: float = 0


# The paper's tables 2, 4, 6 and 8; its 30 and 80 epochs of 64 images, in steps.
_PRESETS = {
    "compact": _Preset(1000, 4e-3, 1.5e-4, 1e-3, (0.5, 0.9)),
    "paper-mnist": _Preset(
        28_000, 1e-2, 1e-2, 2e-4, (0.5, 0.9), (0, 0.0025, 0.005, 0.008, 0.01, 0.015), 0.015
    ),
    "paper-svhn": _Preset(
        91_000, 1e-4, 1e-4, 1e-4, (0.5, 0.999), (0, 0.0003, 0.0005, 0.001, 0.002), 0.002
    ),
}


class Options(Settings):
    preset: Networks | Literal["flow"] = "compact"
    latents: int | None = Field(default=None, ge=1, le=1024)
    levels: int | None = Field(default=None, ge=2, le=256)
    weights: tuple[Weight, ...] | None = Field(default=None, min_length=1, max_length=32)
    """One decoder is trained for each weight w in D + w·W₁."""
    encoder_weight: Weight | None = None
    """The weight at which the encoder is trained. End to end means `weights=[encoder_weight]`."""
    steps: int | None = Field(default=None, ge=1, le=10_000_000)
    """For each decoder. The stages without a critic take five times as many."""
    start: Any = None
    """A universal codec to build on. It keeps its encoder and decoders, unless `encoder_weight`."""
    code: int = Field(default=16, ge=1, le=1024)
    spreads: Spreads = (0, 0.3, 0.5, 0.66, 0.8)
    checkpoint: Path | None = None
    """These three are the flow preset's: see `engine.codecs.methods.flow`."""


def choose_quantizer(bits: float, latents: int | None, levels: int | None) -> tuple[int, int]:
    """The (d, L) with the most bits, d·log₂ L, that the budget allows."""
    if latents is None and levels is None and bits in _PAPER_QUANTIZERS:
        return _PAPER_QUANTIZERS[int(bits)]
    allowed = bits + 0.01  # 4.75 stands for log₂ 27
    choices = list(range(2, 257)) if latents else [4, 3, 2]
    if levels:
        choices = [levels]
    pairs = [(latents or min(int(allowed / math.log2(count)), 1024), count) for count in choices]
    pairs = [pair for pair in pairs if 0 < pair[0] * math.log2(pair[1]) <= allowed]
    if not pairs:
        raise SettingError(
            f"No such quantizer fits in {bits:g} bits; it costs latents × log₂ levels."
        )
    return max(pairs, key=lambda pair: pair[0] * math.log2(pair[1]))


Decoders = dict[float, tuple[nn.Module, float | None]]
"""By weight: the network, and its critic's last estimate."""


class _UniversalTraining:
    """The stages of one training run, and the decoders that they have finished."""

    def __init__(self, contest: Contest, preset: _Preset, total: int) -> None:
        self.contest, self.preset, self.total = contest, preset, total
        self.finished: Decoders = {}
        self.fingerprint: bytes | None = None
        self.done = 0

    def freeze(self, weight: float | None = None) -> Codec:
        """The codec so far, with the decoder in training under `weight`."""
        current: Decoders = {} if weight is None else {weight: (self.contest.decoder, None)}
        return assembled(self.contest.codec, self.finished | current, self.fingerprint)

    def _stage(
        self, name: str, count: int, step: Callable[[float], None], weight: float
    ) -> Iterator[Checkpoint]:
        for index in range(count):
            step(warm_hold_decay(index, count))
            self.done = min(self.done + 1, self.total)
            yield Checkpoint(self.done, self.total, name, partial(self.freeze, weight))

    def without_critic(
        self, name: str, count: int, step: Callable[[float], None]
    ) -> Iterator[Checkpoint]:
        """Without an opponent, larger and smoother steps are safe."""
        self.contest.begin(self.preset.plain_rate, self.preset.critic_rate, (0.9, 0.99))
        yield from self._stage(name, count, step, 0.0)

    def against_critic(self, weight: float, count: int) -> Iterator[Checkpoint]:
        """Train the decoder at `weight` and keep it. At 0, only its critic learns."""
        contest = self.contest
        contest.begin(self.preset.rate, self.preset.critic_rate, self.preset.betas)
        yield from self._stage(
            "critic", min(count, _WARM_UP), partial(contest.compete, None), weight
        )
        if weight:
            yield from self._stage(
                f"decoder w={weight:g}", count, partial(contest.compete, weight), weight
            )
        self.finished[weight] = (copy.deepcopy(contest.decoder), float(contest.estimate))


def fit(task: Task, options: Options) -> Iterator[Checkpoint]:
    if options.preset == "flow":
        return _fit_flow(task, options)
    return _fit_adversarial(task, options)


def _fit_flow(task: Task, options: Options) -> Iterator[Checkpoint]:
    require_small(task.info.shape)
    start = options.start
    if start is None:
        faithful = options.changed(preset="compact", weights=(0.0,))
        for now in _fit_adversarial(task, faithful):
            yield replace(now, step=0)
        start = now.freeze()
    steps = planned(options.steps or int(2000 * _EFFORT[task.size]))
    plan = flow.Plan(steps, options.code, options.spreads, options.checkpoint)
    yield from flow.fit(task, _loaded(start, task), plan)


def _fit_adversarial(task: Task, options: Options) -> Iterator[Checkpoint]:
    samples = task.samples(100_000, max_values=2**28)
    random = seeded_generator(task.info.seed, task.device)
    codec = (
        untrained(task, options, samples, random)
        if options.start is None
        else _loaded(options.start, task)
    )
    architecture = codec.architecture
    preset = _PRESETS[architecture.networks]
    steps = planned(options.steps or int(preset.steps * _EFFORT[task.size]))
    # The paper has no stage without a critic, so its presets pass through that one briefly.
    plain_steps = planned(
        _PLAIN_STEPS_FACTOR * steps if architecture.noise else min(steps, _WARM_UP)
    )
    weights, encoder_weight = options.weights or preset.weights, options.encoder_weight
    is_new = options.start is None
    if encoder_weight is None:
        encoder_weight = preset.encoder_weight if is_new else 0

    decoders = len(
        {*(weights or _SHARES_OF_FULL_PULL), *([encoder_weight] if encoder_weight else [])}
    )
    total = decoders * (steps + min(steps, _WARM_UP))
    if is_new:
        total += (2 if architecture.noise else 1) * plain_steps
    contest = Contest(codec, copy.deepcopy(codec.generators[0]), samples, random)
    run = _UniversalTraining(contest, preset, total)
    known: Decoders = dict(
        zip(
            architecture.weights,
            zip(codec.generators, architecture.critic_estimates, strict=True),
            strict=True,
        )
    )
    if is_new:
        yield from run.without_critic("encoder", plain_steps, contest.fit_mean)
        known = {0.0: (copy.deepcopy(contest.decoder), None)}
    error = _distortion(run.freeze(0.0), samples[:2048])
    if weights is None:
        pull = 2 * math.sqrt(error / task.info.dimensions)
        weights = tuple(float(f"{share * pull:.2g}") for share in _SHARES_OF_FULL_PULL)

    if encoder_weight:
        codec.architecture = architecture.changed(encoder_weight=encoder_weight)
        contest.decoder = _nearest(known, encoder_weight)
        yield from run.against_critic(encoder_weight, steps)
        known = dict(run.finished)
    elif not is_new:
        run.finished, run.fingerprint = dict(known), codec.fingerprint

    contest.freeze_encoder()
    if is_new and architecture.noise and not encoder_weight and max(weights) > 0:
        yield from run.without_critic("rehearsal", plain_steps, partial(contest.rehearse, error))
        known[math.inf] = (contest.decoder, None)
    remaining = set(weights)
    if encoder_weight:
        remaining.discard(encoder_weight)  # that decoder was trained with the encoder
    # Highest weight first: a realistic decoder learns to blur more easily than the reverse.
    for weight in sorted(remaining, reverse=True):
        contest.decoder = _nearest(known, weight)
        if weight == 0 and (encoder_weight or not is_new):
            yield from run.without_critic("decoder w=0", steps, contest.fit_mean)
        yield from run.against_critic(weight, steps)
        known[weight] = run.finished[weight]
    yield Checkpoint(total, total, "done", run.freeze)


def _nearest(known: Decoders, weight: float) -> nn.Module:
    """A copy to start from: the next decoder up in weight, or else the highest."""
    return copy.deepcopy(known[min((w for w in known if w >= weight), default=max(known))][0])


def _distortion(codec: Codec, x: Tensor) -> float:
    return float(np.mean((codec.decompress(codec.compress(x)) - x.cpu().numpy()) ** 2))


def _loaded(start: Any, task: Task) -> UniversalCodec:
    codec = load(start.to_bytes() if isinstance(start, Codec) else start, task.device)
    if not isinstance(codec, UniversalCodec) or codec.shape != task.info.shape:
        raise SettingError(
            f"start must be a universal codec for samples of shape {task.info.shape}."
        )
    if abs((codec.bits or 0) - (task.info.bits or 0)) > 0.01:
        raise SettingError(f"start has {codec.bits:.2f} bits a sample, so bits must be that.")
    return codec


def untrained(
    task: Task, options: Options, samples: Tensor, random: torch.Generator
) -> UniversalCodec:
    latents, levels = choose_quantizer(task.info.bits or 0, options.latents, options.levels)
    klt = fit_klt(samples[:16_384].split(4096))
    is_compact = options.preset == "compact"
    architecture = UniversalArchitecture(
        latents=latents,
        levels=levels,
        networks="compact" if options.preset == "flow" else options.preset,
        components=min(_COMPONENTS, klt.basis.shape[1]) if is_compact else 0,
        noise=_NOISE if is_compact else 0,
        squashed=task.can_clip(samples),
        weights=(0,),
        critic_estimates=(None,),
    )
    info = task.info.changed(bits=latents * math.log2(levels))
    codec = UniversalCodec(info, architecture, task.device)
    codec.mean, codec.basis = (
        klt.mean,
        storable((klt.basis * (klt.variances > 0))[:, : architecture.components].contiguous()),
    )
    codec.scale.fill_(float(klt.variances[0].sqrt()) / 2 or 1.0)
    for network in (codec.encoder, codec.generators):
        initialised(network, random, task.device)
    # Equal frequencies make the range coder pack L^d codes into d·log₂ L bits.
    codec.coder = RangeCoder([table_from_weights(0, np.ones(levels))] * latents)
    return codec


@torch.no_grad()
def assembled(
    codec: UniversalCodec, decoders: Decoders, fingerprint: bytes | None
) -> UniversalCodec:
    """With `fingerprint`, the result reads the streams of the codec whose encoder it kept."""
    decoders = dict(sorted(decoders.items()))
    result = copy.deepcopy(codec)
    result.generators = nn.ModuleList(copy.deepcopy(decoder) for decoder, _ in decoders.values())
    estimates = tuple(estimate for _, estimate in decoders.values())
    result.architecture = codec.architecture.changed(
        weights=tuple(map(float, decoders)), critic_estimates=estimates
    )
    for parameter in result.parameters():
        parameter.data = storable(parameter.data).clone()
    vars(result).pop("fingerprint", None)
    if fingerprint:
        result.fingerprint = fingerprint
    return result.eval().requires_grad_(False)
