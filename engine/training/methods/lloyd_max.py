"""Dividing a budget of bits greedily among principal components (Gersho and Gray, 1992).

Let e(b) be the error of the Lloyd–Max quantizer of b bits on a unit Gaussian. Bits are given out
one at a time. Each goes to the component, of variance σ² and with b bits so far, that gains the
most:

    σ²·(e(b) − e(b + 1))
"""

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
