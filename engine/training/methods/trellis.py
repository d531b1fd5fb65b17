"""Fitting the trellis codec: a transform first, and then the levels and tables behind it.

A trellis's error is much like added noise. So the network for a curved source is that of `ntc`,
trained with noise alone, and it never meets the search. In the end its decoder learns the points
that the search really chooses.
"""

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from engine.codecs.base import Context
from engine.codecs.methods.ntc import NtcCodec
from engine.codecs.methods.trellis import Bend, TrellisArchitecture, TrellisCodec
from engine.codecs.networks.precision import storable
from engine.device import seeded_generator
from engine.entropy.trellis.fitting import ROUNDS, fit_quantizer, fitting, rounding, stages
from engine.entropy.trellis.quantizer import TrellisQuantizer
from engine.errors import SettingError
from engine.settings import Settings
from engine.theory.gaussian import water_level
from engine.theory.trellis import STATES
from engine.training.adam import FlatAdam, warm_hold_decay
from engine.training.klt import fit_klt
from engine.training.methods import ntc
from engine.training.rehearsal import planned
from engine.training.task import Checkpoint, Task

_VALUES = {"small": 2**14, "medium": 2**18, "large": 2**20}
_ROUNDS = {"small": 2, "medium": ROUNDS, "large": 2 * ROUNDS}
_LEAST_ROWS = {"small": 2**11, "medium": 2**13, "large": 2**15}
_NETWORK_STEPS = {"small": 500, "medium": 2500, "large": 6000}
_DECODER_STEPS = {"small": 60, "medium": 600, "large": 2000}
_MAX_NARROW_DIMENSIONS = 16
_FINER = 2
"""The network trains at this multiple of λ, since a trellis finds use for fainter latents."""
_BINS, _CURVED_BITS = 8, 0.05
_SURELY_SENT = 1.4
"""Times the water level. Up to here, a trellis gains next to nothing on a Gaussian component."""
_GLANCE_ROWS, _TRIED_ROWS = 2048, 8192
_BEHIND_LINEAR = (
    "A linear transform would have cost less than this network. Try more steps, another start or "
    "seed, or transform='linear'."
)


class Options(Settings):
    states: Literal[4, 8, 32, 256] | None = None
    """More come closer to the bound, and search for longer. Unset: 256, or 8 for wide samples."""
    transform: Literal["auto", "linear", "network"] = "auto"
    """`auto` tries a network on narrow samples that are curved, and keeps it if it is better."""
    steps: int | None = Field(None, ge=1, le=10_000_000)
    """Of the network's training."""
    start: Any = None
    """An `ntc` codec, or its name or file, whose networks are used in place of training any."""


def fit(task: Task, options: Options) -> Iterator[Checkpoint]:
    dimensions = task.info.dimensions
    is_narrow = dimensions <= _MAX_NARROW_DIMENSIONS
    states = options.states or (256 if is_narrow else 8)
    rounds = planned(_ROUNDS[task.size])
    x = task.samples(max(_VALUES[task.size] // dimensions, _LEAST_ROWS[task.size]), 2**25)
    # Trials take the first rows, and a file's may all be alike.
    x = x[torch.randperm(len(x), generator=seeded_generator(0, x.device), device=x.device)]
    network, done = _given_network(task, options), 0
    is_free = options.transform == "auto" and network is None
    last = stages(rounds) + 1

    if network is None and (
        options.transform == "network" or (is_free and is_narrow and _is_curved(x))
    ):
        finer = replace(task, info=task.info.changed(method="ntc", lam=_FINER * task.lam))
        steps = options.steps or (_NETWORK_STEPS[task.size] if is_narrow else None)
        noisy = ntc.Options.model_validate({"rounding": "noise", "steps": steps})
        for now in ntc.fit(finer, noisy):
            done, glance = now.step, partial(_glance, task, now.freeze, x[:_GLANCE_ROWS])
            yield Checkpoint(done, now.total - 1 + last, "bending the transform", glance)
            if done == now.total - 1:  # its last step only prepares for plain rounding
                network = now.freeze()
                break

    bare = _linear(task, x) if network is None else _bent(task, network, x)
    latents, weights = bare.analyse(x)
    for step, fitted in enumerate(fitting(latents, task.lam / dimensions, states, weights, rounds)):
        freeze = partial(_completed, bare, fitted.quantizer)
        yield Checkpoint(done + step + 1, done + last, "fitting the levels", freeze)
    codec = freeze()
    if isinstance(bare.transform, Bend):
        # Latents that only name clusters have nothing between their values, and do best when they
        # are rounded as the network learned to expect.
        own_grid = rounding(latents, task.lam / dimensions, states, bare.transform.gains)
        cost, rounded = partial(_cost, x=_unseen(task)), _completed(bare, own_grid)
        codec = min((_taught(task, each, x) for each in (codec, rounded)), key=cost)
        rival = _fitted(task, _linear(task, x), x, states, rounds)
        if cost(rival) < cost(codec):
            codec.info = codec.info.changed(warning=_BEHIND_LINEAR)
            codec = rival if is_free else codec
    yield Checkpoint(done + last, done + last, "fitted", lambda: codec)


def _given_network(task: Task, options: Options) -> Any:
    start = options.start
    if start is None:
        return None
    if options.transform == "linear":
        raise SettingError("start gives a network, so it does not go with transform='linear'.")
    if not isinstance(start, NtcCodec) or start.shape != task.info.shape:
        raise SettingError(
            f"start must be an ntc codec with plain networks, for samples shaped {task.info.shape}."
        )
    return start


def _is_curved(x: Tensor) -> bool:
    """Whether two principal components still tell much about each other, in bits."""
    klt = fit_klt(x.split(4096))
    components = ((x - klt.mean) @ klt.basis[:, klt.variances > 0]).cpu().numpy()[:16_384]
    bins = components.argsort(0).argsort(0) * _BINS // len(components)
    chance = (_BINS - 1) ** 2 / len(bins)  # more than so few samples would show by luck
    for first, second in zip(*np.triu_indices(bins.shape[1], 1), strict=True):
        counts = np.bincount(bins[:, first] * _BINS + bins[:, second])
        shares = counts[counts > 0] / len(bins)
        if shares @ np.log2(shares * _BINS**2) > _CURVED_BITS + chance:
            return True
    return False


def _linear(task: Task, x: Tensor) -> TrellisCodec:
    """A codec with its transform, and no levels or tables yet."""
    klt = fit_klt(x.split(4096))
    # Heavy tails can make a component worth sending somewhat below the water level. Those that
    # are not would only slow the search, so a quick plain quantizer tries the doubtful ones.
    level, worth = water_level(task.lam, task.info.dimensions), task.lam / task.info.dimensions
    is_sent = klt.variances > _SURELY_SENT * level
    is_doubtful = ~is_sent & (klt.variances > level / 2)
    if is_doubtful.any():
        doubtful = (x[:_TRIED_ROWS] - klt.mean) @ klt.basis[:, is_doubtful]
        costs = next(fitting(doubtful, worth, STATES[0], rounds=2)).costs
        is_worth_it = costs < 0.99 * worth * doubtful.square().mean(0).cpu().numpy()
        is_sent[is_doubtful] = torch.tensor(is_worth_it, device=x.device)
    is_sent[0] = True
    architecture = TrellisArchitecture(components=int(is_sent.sum()), clip=task.can_clip(x))
    codec = TrellisCodec(task.info, architecture, task.device)
    codec.mean, codec.transform.basis = klt.mean, storable(klt.basis[:, is_sent])
    return codec


def _bent(task: Task, network: Any, x: Tensor) -> TrellisCodec:
    """As `_linear`, around the networks of an `ntc` codec."""
    sizes = network.architecture.changed(clip=False)
    architecture = TrellisArchitecture(
        components=sizes.latents, network=sizes, clip=task.can_clip(x)
    )
    codec = TrellisCodec(task.info, architecture, task.device)
    bend = codec.transform
    assert isinstance(bend, Bend)
    bend.network.load_state_dict(network.state_dict())
    bend.decoder.load_state_dict(network.transforms.synthesis.state_dict())
    codec.mean.copy_(bend.network.mean)
    bend.network.mean.zero_()
    bend.reach.fill_((task.info.dimensions / task.lam) ** 0.5)
    bend.gains.fill_(float(bend.reach))  # as if a step of the network's grid were that long
    # Slopes depend on how far they reach, and so on the gains. Half steps keep that from swinging.
    for _ in range(8):
        bend.gains *= bend.analyse(x[:_GLANCE_ROWS] - codec.mean)[1].mean(0) ** 0.25
    return codec


def _completed(bare: TrellisCodec, quantizer: TrellisQuantizer) -> TrellisCodec:
    codec = copy.deepcopy(bare)
    codec.levels, codec.coder = quantizer.levels, quantizer.coder
    return codec


def _fitted(task: Task, bare: TrellisCodec, x: Tensor, states: int, rounds: int) -> TrellisCodec:
    (latents, weights), worth = bare.analyse(x), task.lam / task.info.dimensions
    return _completed(bare, fit_quantizer(latents, worth, states, weights, rounds))


def _glance(task: Task, network: Callable[[], Any], x: Tensor) -> TrellisCodec:
    """A rough codec around a network that is still learning."""
    return _fitted(task, _bent(task, network(), x), x, states=8, rounds=1)


def _taught(task: Task, codec: TrellisCodec, x: Tensor) -> TrellisCodec:
    """Move each point towards the mean of the samples that were sent to it."""
    bend, steps = codec.transform, planned(_DECODER_STEPS[task.size])
    assert isinstance(bend, Bend)
    points, targets = codec.levels(codec.quantize(x, Context())), x - codec.mean
    random = seeded_generator(task.info.seed, task.device)
    optimiser = FlatAdam((each, 2e-3) for each in bend.decoder.requires_grad_(True).parameters())
    for step in range(steps):
        rows = torch.randint(len(x), (1024,), generator=random, device=x.device)
        with torch.enable_grad():
            errors = (bend.synthesise(points[rows]) - targets[rows]) / bend.network.scale
            optimiser.step(errors.square().mean(), warm_hold_decay(step, steps, steepness=1))
    bend.decoder.requires_grad_(False)
    return codec


def _unseen(task: Task) -> Tensor:
    """Fresh samples of a distribution. A data set has only those that it trains on."""
    return replace(task, info=task.info.changed(seed=(task.info.seed + 1) % 2**32)).samples(2**14)


def _cost(codec: TrellisCodec, x: Tensor) -> float:
    symbols = codec.quantize(x, Context())
    error = float((codec.reconstruct(symbols, Context()) - x).square().mean())
    return float(codec.coder.sample_bits(symbols.cpu().numpy()).mean()) + (codec.lam or 0) * error
