"""The universality paper's comparison, with nothing shared but what is being tested.

Every decoder starts from random weights and takes the same steps against a new critic. Its encoder
either starts from random weights too and learns with it, or is another model's, and frozen.
"""

import copy

import torch

from engine.codecs.info import CodecInfo
from engine.codecs.methods.universal import UniversalCodec
from engine.codecs.networks.generative import initialised
from engine.device import CPU, seeded_generator
from engine.sources.base import Source
from engine.training.adam import warm_hold_decay
from engine.training.methods.universal import Options, assembled, untrained
from engine.training.perceptual.adversarial import Contest
from engine.training.rehearsal import planned
from engine.training.task import Task

_RATE, _BETAS = 1.5e-3, (0.5, 0.9)


def from_scratch(
    source: Source,
    bits: float,
    weight: float,
    steps: int,
    seed: int = 0,
    lender: UniversalCodec | None = None,
    device: torch.device = CPU,
) -> UniversalCodec:
    """One decoder for D + `weight`·W₁: end to end, or on the frozen encoder of `lender`.

    `bits` is the fixed rate of a sample, and `steps` the length of training. The result has that
    one decoder.
    """
    info = CodecInfo(
        method="universal",
        source=source.spec,
        shape=source.shape,
        is_image=source.kind == "image",
        bits=bits,
        seed=seed,
    )
    task = Task(source, info, device)
    samples, random = task.samples(60_000, 2**26), seeded_generator(task.info.seed, task.device)
    codec = copy.deepcopy(lender) if lender else untrained(task, Options(), samples, random)
    contest = Contest(
        codec, initialised(codec.new_generator(), random, task.device), samples, random
    )
    if lender:
        contest.freeze_encoder()
    contest.begin(_RATE, _RATE, _BETAS)
    steps = planned(steps)
    for step in range(steps):
        if weight:
            contest.compete(weight, warm_hold_decay(step, steps))
        else:
            contest.fit_mean(warm_hold_decay(step, steps), batch=64)
    return assembled(codec, {weight: (contest.decoder, None)}, None)
