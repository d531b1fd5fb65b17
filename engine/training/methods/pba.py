"""Principal Bit Analysis as a fixed-rate codec (Bhadane, Wagner and Acharya, 2021, section 5).

PCA sends a few components almost exactly. It is better to send many, each only as precisely as
its variance deserves. With b bits and a quantizer that reaches a standard deviations each way, a
component of variance σ² has the error

    α·σ² / (α − 1 + 4^b),  α = a² / 3.

`engine.theory.pba` finds the bits that minimise R + λ·D. The fit rounds them to whole numbers,
and searches for λ if it was given a budget instead. As in the paper, a quantizer keeps the step of
its unrounded bits, so it reaches between a/2 and 2a, and some of a budget may be left as padding.

With `whole_bits` the bits are whole from the start, and all are spent. Each quantizer is then the
one that `pca` has at that width, so the two methods differ only in how they share the bits.
"""

from collections.abc import Iterator

import numpy as np

from engine.codecs.methods.fixed_rate import DitheredCodec
from engine.settings import Settings
from engine.theory.pba import alpha_of, component_errors, largest_lam, solve, whole_bits
from engine.training.components import Reach, best_of, design, on_components, reaches
from engine.training.klt import Klt, source_klt
from engine.training.task import Checkpoint, Task


class Options(Settings):
    a: Reach = 15.0
    whole_bits: bool = False


def fit(task: Task, options: Options) -> Iterator[Checkpoint]:
    klt, validation = source_klt(task.source, task.device)
    fitted = _in_whole_bits if options.whole_bits else _rounded
    codec = best_of([fitted(task, klt, a) for a in reaches(options.a)], validation)
    yield Checkpoint(1, 1, "fitted", lambda: codec)


def _in_whole_bits(task: Task, klt: Klt, a: float) -> DitheredCodec:
    variances, choices = klt.spectrum(), np.arange(33)[:, None]
    if task.info.bits is None:
        errors = component_errors(variances, choices, alpha_of(a))
        bits = (choices + task.lam * errors / len(variances)).argmin(axis=0)
    else:
        bits = whole_bits(variances, alpha_of(a), task.bits)
    bits = bits[bits > 0]
    return design(on_components(DitheredCodec, task, klt, bits.tolist()), klt, bits, a)


def _rounded(task: Task, klt: Klt, a: float) -> DitheredCodec:
    variances, budget = klt.spectrum(), None if task.info.bits is None else task.bits
    lam = task.lam if budget is None else largest_lam(variances, alpha_of(a), budget, whole=True)
    bits = np.minimum(solve(variances, lam, alpha_of(a)).bits, 32)
    if budget and bits[0] < 1 and variances[0] > 0:
        bits[0] = min(budget, 32)  # too few for any λ, but better spent than not
    bits = bits[bits >= 1]
    widths = np.floor(bits).astype(int)
    if budget is not None:
        # A component arrives with several bits at once, which can leave a few over. They go
        # where rounding down has cost the most range.
        neediest = [index for index in np.argsort(widths - bits) if widths[index] < 32]
        widths[neediest[: budget - widths.sum()]] += 1
    return design(on_components(DitheredCodec, task, klt, widths.tolist()), klt, bits, a)
