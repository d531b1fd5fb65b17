"""What the fits of the fixed-rate methods share: a codec laid on principal components."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from engine.codecs.methods.fixed_rate import DitheredCodec, FixedRateCodec
from engine.entropy.fixed_length import FixedLengthCoder
from engine.training.klt import Klt
from engine.training.task import Task

Kind = TypeVar("Kind", bound=FixedRateCodec)


def on_components(kind: type[Kind], task: Task, klt: Klt, widths: Sequence[int]) -> Kind:
    """A codec for the leading components, its records padded to the task's budget."""
    bits = sum(widths) if task.info.bits is None else task.bits
    info = task.info.changed(bits=bits)
    codec = kind(info, kind.Architecture(widths=tuple(widths)), task.device)
    codec.mean, codec.basis = klt.mean, klt.basis[:, : len(widths)].contiguous()
    codec.coder = FixedLengthCoder(widths, bits)
    return codec


def design(codec: DitheredCodec, klt: Klt, bits: np.ndarray, a: float) -> DitheredCodec:
    """Scale each component so that ±a deviations, plus the dither, span 2^bits steps."""
    variances = klt.variances[: codec.latents].cpu().double().numpy()
    latent_variances = (4.0**bits - 1) / (4 * a**2)
    gains = np.sqrt(latent_variances / variances)
    codec.gains = codec.mean.new_tensor(gains)
    codec.weights = codec.mean.new_tensor(latent_variances / (latent_variances + 1 / 12) / gains)
    return codec
