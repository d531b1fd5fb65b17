"""What the fits of the fixed-rate methods share: a codec laid on principal components."""

from collections.abc import Sequence
from typing import Annotated, Literal, TypeVar

import numpy as np
from pydantic import Field
from torch import Tensor

from engine.codecs.base import Context
from engine.codecs.methods.fixed_rate import DitheredCodec, FixedRateCodec
from engine.entropy.fixed_length import FixedLengthCoder
from engine.training.klt import Klt
from engine.training.task import Task

Kind = TypeVar("Kind", bound=FixedRateCodec)
Reach = Annotated[float, Field(ge=0.5, le=1e4)] | Literal["auto"]
"""How many standard deviations a quantizer spans each way; `auto` chooses on validation data."""
_REACHES = (2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 11.0, 15.0, 22.0, 32.0)


def reaches(given: float | str) -> Sequence[float]:
    """Those to be tried."""
    return _REACHES if given == "auto" else [float(given)]


def validation_cost(codec: DitheredCodec, x: Tensor) -> float:
    """The error on the rows `x`; or R + λ·D, if λ sets the rate."""
    error = float((codec.reconstruct(codec.quantize(x, Context()), Context()) - x).square().mean())
    return error if codec.lam is None else codec.coder.record_bits + codec.lam * error


def best_of(codecs: Sequence[DitheredCodec], validation: Tensor) -> DitheredCodec:
    if len(codecs) == 1:
        return codecs[0]
    return min(codecs, key=lambda codec: validation_cost(codec, validation))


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
