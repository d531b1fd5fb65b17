"""Greedy whole bits, each component with the best quantizer for a Gaussian."""

from collections.abc import Iterator

import numpy as np

from engine.codecs.methods.lloyd_max import LloydMaxCodec
from engine.settings import Settings
from engine.theory.lloyd_max import gaussian_quantizer, greedy_bits
from engine.training.components import on_components
from engine.training.klt import source_klt
from engine.training.task import Checkpoint, Task


class Options(Settings):
    pass


def fit(task: Task, options: Options) -> Iterator[Checkpoint]:
    klt, _ = source_klt(task.source, task.device)
    widths = greedy_bits(klt.spectrum(), task.bits)
    codec = on_components(LloydMaxCodec, task, klt, widths[widths > 0].tolist())
    codec.deviations = klt.variances[: codec.latents].sqrt()
    levels = [gaussian_quantizer(width)[0] for width in range(widths.max() + 1)]
    codec.levels = klt.mean.new_tensor(np.concatenate(levels))
    yield Checkpoint(1, 1, "fitted", lambda: codec)
