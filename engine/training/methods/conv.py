"""Training the convolutional codec on whole images, from nothing or from another such codec.

Each step takes a batch of random crops, and gives each crop a quantization step Δ of its own. So
one set of weights learns every rate (Dumas, Roumy and Guillemot, 2018). With a fixed λ, it
minimises

    (bits + λ·‖x − x̂‖² / Δ²) / pixels.

With another `loss`, a perceptual distance takes over most of the squared error's weight. Uniform
noise stands in for rounding in the bits. In the end the context model is frozen in integers, and
its tables are fitted to real symbols.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from pydantic import Field

from engine.codecs.loading import load
from engine.codecs.methods.conv import STEPS, ConvCodec, Network
from engine.codecs.networks.lapped import BLOCK, LappedTransforms
from engine.codecs.networks.precision import storable
from engine.entropy.context import ContextModel
from engine.entropy.context_coder import ContextCoder
from engine.errors import SettingError
from engine.settings import Settings
from engine.training.convolutional.losses import LOSSES, LossName
from engine.training.convolutional.photographs import (
    Descent,
    batch_cost,
    colour_images,
    draw_crops,
    randomise,
)
from engine.training.muon import flushing_denormals
from engine.training.resuming import SavedRun
from engine.training.task import Checkpoint, Task

_CUTS = (3, 8, 16, 32, 56, 96)
_STEPS = {"small": 500, "medium": 4000, "large": 24_000}
_MOST_EXAMPLES, _EXAMPLE_SIDE = 400, 256


class Options(Settings):
    steps: int | None = Field(default=None, ge=1)
    batch: int = Field(default=12, ge=1, le=1024)
    crop: int = Field(default=128, ge=BLOCK, le=1024, multiple_of=BLOCK)
    finest: float = Field(default=0.25 * 2**0.5, ge=STEPS[0], le=STEPS[1])
    coarsest: float = Field(default=3.5 * 2**0.5, ge=STEPS[0], le=STEPS[1])
    """Each crop gets a quantization step between these two."""
    analysis: Network = (96, 2)
    synthesis: Network = (160, 4)
    context: int = Field(default=80, ge=1, le=256)
    start: Any = None
    """A conv codec to fine-tune, or its name or file. Its sizes replace those above."""
    pace: float | None = Field(default=None, gt=0, le=10)
    """Scales the learning rates: by default 1, or 0.1 in fine-tuning."""
    checkpoint: Path | None = None
    """Where progress is saved every minute. If that file exists, the run goes on from it."""
    loss: LossName = "squared-error"

    @property
    def values_a_step(self) -> int:
        return 3 * self.batch * self.crop**2


def fit(task: Task, options: Options) -> Iterator[Checkpoint]:
    if options.crop < (least := LOSSES[options.loss].least_crop):
        raise SettingError(f"The loss {options.loss} needs a crop of at least {least} pixels.")
    images = colour_images(task.source, options.crop)
    start = _start(options.start)
    sizes = ConvCodec.Architecture(analysis=options.analysis, synthesis=options.synthesis)
    sizes = start.architecture if start else sizes
    descent = _descent(sizes, options, start, task)
    total, random = options.steps or _STEPS[task.size], torch.Generator(task.device)
    saved = SavedRun(options.checkpoint, _marks(options, task, images, start))
    freeze = partial(_frozen, descent, sizes, task, images, options, min(total, _MOST_EXAMPLES))
    span, pace = (options.finest, options.coarsest), options.pace or (0.1 if start else 1)
    for step in range(saved.resume(descent), total):
        key = (task.info.seed, step)
        with flushing_denormals():
            cost = batch_cost(descent, images, options.batch, options.crop, span, key, random)
            descent.step(cost, step, total, pace)
        saved.save_if_due(descent, step + 1, step + 1 == total)
        if step + 1 < total:
            yield Checkpoint(step + 1, total, "learning", freeze, cost.item)
    yield Checkpoint(total, total, "making the tables", freeze)


def _start(given: Any) -> ConvCodec | None:
    codec = given if given is None or isinstance(given, torch.nn.Module) else load(given, "cpu")
    if codec is None or isinstance(codec, ConvCodec):
        return codec
    raise SettingError("conv can start only from another conv codec, such as photos-conv.")


def _descent(sizes: Any, options: Options, start: ConvCodec | None, task: Task) -> Descent:
    with torch.device("cpu"):
        cuts, width = (start.coder.cuts, start.coder.width) if start else (_CUTS, options.context)
        networks = LappedTransforms(**sizes.model_dump()), ContextModel(cuts, width)
        if start:
            networks[0].load_state_dict(
                {k: v.cpu() for k, v in start.transforms.state_dict().items()}
            )
            networks[1].load_state_dict(start.coder.model.state_dict())
        else:
            randomise(networks, torch.Generator().manual_seed(task.info.seed))
    return Descent(networks[0].to(task.device), networks[1].to(task.device), options.loss)


@torch.no_grad()
def _frozen(
    descent: Descent,
    sizes: Any,
    task: Task,
    images: Sequence[np.ndarray],
    options: Options,
    count: int,
) -> ConvCodec:
    info = task.info.changed(shape=(BLOCK, BLOCK, 3))
    codec, state = ConvCodec(info, sizes, task.device), descent.transforms.state_dict()
    if not all(value.isfinite().all() for value in descent.state_dict().values()):
        raise SettingError("Training diverged. Lower the option `pace`.")
    codec.transforms.load_state_dict(
        {k: v if k == "basis" else storable(v) for k, v in state.items()}
    )
    side = min(2 * options.crop, _EXAMPLE_SIDE, *(min(image.shape[:2]) for image in images))
    rng = np.random.default_rng(task.info.seed)
    examples = (
        (latents, level)
        for step in np.geomspace(options.finest, options.coarsest, count)
        for _, latents, level in codec.analysed(
            draw_crops(images, 1, side, rng).permute(0, 2, 3, 1) + 0.5, step
        )
    )
    codec.coder = ContextCoder.frozen(descent.context, examples)
    return codec


def _marks(
    options: Options, task: Task, images: Sequence[np.ndarray], start: ConvCodec | None
) -> Iterator[bytes]:
    unmarked = {"start", "checkpoint"}
    if options.loss == "squared-error":
        unmarked.add("loss")  # as in checkpoints from before there was a choice
    settings = options.model_dump_json(exclude=unmarked)
    yield f"{settings} {task.size} {task.info.seed}".encode()
    yield start.fingerprint if start else b""
    yield from (image[::16, ::16].tobytes() for image in images)
