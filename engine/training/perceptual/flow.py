"""Adding realistic decoders to a universal codec, with no critic.

First an autoencoder learns a code from which any image can be painted. Then flow matching learns
to draw such codes for the images of one cell. The codec's encoder is never touched.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor

from engine.codecs.base import Codec
from engine.codecs.methods import small_images
from engine.codecs.methods.flow import FlowArchitecture, FlowCodec, flow_inputs
from engine.codecs.methods.universal import UniversalArchitecture, UniversalCodec
from engine.device import seeded_generator
from engine.errors import SettingError
from engine.training.convolutional.small_networks import SmallDescent, TrainableNetwork
from engine.training.resuming import SavedRun
from engine.training.task import Checkpoint, Task

_WIDTH, _CODE_NOISE, _BATCH, _FLOW_BATCH, _FLOW_STEPS_EACH = 32, 0.1, 128, 384, 2


@dataclass(frozen=True)
class Plan:
    steps: int
    code: int
    spreads: tuple[float, ...]
    checkpoint: Path | None


def _with_flow(base: UniversalCodec, plan: Plan) -> FlowCodec:
    """It reads `base`'s streams, and keeps its decoder of least distortion."""
    base = base.with_decoders(base.architecture.weights[:1])
    kept = base.architecture.model_dump(include=set(UniversalArchitecture.model_fields))
    sizes = FlowArchitecture(
        **kept, code=plan.code, width=_WIDTH, spreads=tuple(sorted(plan.spreads))
    )
    codec = FlowCodec(base.info, sizes, base.device)
    codec.encoder, codec.generators, codec.coder = base.encoder, base.generators, base.coder
    codec.mean, codec.scale, codec.basis = base.mean, base.scale, base.basis
    codec.fingerprint = base.fingerprint
    return codec.eval().requires_grad_(False)


def _standardised(codes: Tensor) -> Tensor:
    return (codes - codes.mean(0)) / (codes.var(0, correction=0) + 1e-6).sqrt()


def fit(task: Task, base: UniversalCodec, plan: Plan) -> Iterator[Checkpoint]:
    samples, seed = task.samples(100_000, max_values=2**28), task.info.seed
    if not task.can_clip(samples):
        raise SettingError("The flow preset needs images with values in [0, 1].")
    codec, random = _with_flow(base, plan), seeded_generator(seed, task.device)
    with task.device:
        reader = TrainableNetwork(small_images.encoder(task.info.shape, _WIDTH, plan.code))
    painter, velocity = TrainableNetwork(codec.painter), TrainableNetwork(codec.velocity)
    for network, last_gain in ((reader, 1.0), (painter, 0.3), (velocity, 0.3)):
        network.randomise(random, last_gain)
    painter.learners[-1].bias.data.fill_(float(samples.mean().logit(0.05)))
    total = (1 + _FLOW_STEPS_EACH) * plan.steps

    def rows(count: int) -> Tensor:
        return torch.randint(len(samples), (count,), generator=random, device=task.device)

    def normal(like: Tensor) -> Tensor:
        return torch.empty_like(like).normal_(generator=random)

    def saved(stage: str) -> SavedRun:
        path = plan.checkpoint and plan.checkpoint.with_stem(f"{plan.checkpoint.stem}-{stage}")
        marks = f"{plan.steps} {plan.code} {seed} {len(samples)}".encode(), base.fingerprint
        return SavedRun(path, marks)

    def freeze() -> Codec:
        frozen = _with_flow(base, plan)
        painter.pack_into(frozen.painter)
        velocity.pack_into(frozen.velocity)
        return frozen

    def painting_error(_: float) -> Tensor:
        x = samples[rows(_BATCH)]
        code = _standardised(reader(x))
        return 100 * (painter(code + _CODE_NOISE * normal(code)).sigmoid() - x).square().mean()

    descent = SmallDescent([reader, painter])
    for step in descent.steps(painting_error, plan.steps, None, saved("painter"), random, seed):
        yield Checkpoint(step, total, "painter", freeze)

    with torch.no_grad():
        codes = _standardised(small_images.in_batches(reader, samples))
        latents = torch.cat([codec.analyse(codec.view(x)) for x in samples.split(4096)])

    def flow_error(_: float) -> Tensor:
        chosen = rows(_FLOW_BATCH)
        # A dithered quantizer adds uniform noise of one step, whatever the sample.
        noise = torch.empty_like(latents[chosen]).uniform_(-0.5, 0.5, generator=random)
        hints = codec.hints(latents[chosen] + codec.step * noise)
        start, end = normal(codes[chosen]), codes[chosen]
        times = torch.empty_like(end[:, :1]).uniform_(generator=random)
        moving = velocity(flow_inputs(start.lerp(end, times), times, hints))
        return (moving - (end - start)).square().mean()

    descent = SmallDescent([velocity])
    for step in descent.steps(flow_error, total - plan.steps, None, saved("flow"), random, seed):
        yield Checkpoint(plan.steps + step, total, "flow", freeze)
    yield Checkpoint(total, total, "done", freeze)
