"""`ntc` starts from the linear codec, so it must not end behind it."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from engine.codecs.base import Codec
from engine.codecs.info import KEPT_LINEAR
from engine.codecs.methods.linear import LinearCodec
from engine.codecs.methods.ntc import NtcCodec
from engine.codecs.methods.residual import ResidualArchitecture, ResidualCodec
from engine.entropy.range_coder import RangeCoder
from engine.sources.dataset import ArraySource
from engine.training.methods import linear
from engine.training.task import Task

_TOLERANCE = 0.015


def no_worse_than_linear(task: Task, learned: NtcCodec, seen: Tensor, unseen: Tensor) -> Codec:
    """The networks, with a linear second stage if that pays; or else the linear codec."""
    best: Codec = learned
    costs = _costs(learned, unseen)
    if 1 < learned.latents < task.info.dimensions or task.info.dimensions > 16:
        x = seen[: max(2**22 // task.info.dimensions, 2048)].cpu().numpy()
        second = _linear(task, x - learned.decode_symbols(learned.symbols(x)).reshape(x.shape))
        both = _joined(task, learned, second)
        if second.latents and (with_second := _costs(both, unseen)).mean() < 0.99 * costs.mean():
            best, costs = both, with_second
    rival = _costs(
        _linear(task, seen[: 2**22 // task.info.dimensions + 2048].cpu().numpy()), unseen
    )
    excess = costs - rival
    if excess.mean() + 2 * excess.std() / len(excess) ** 0.5 <= _TOLERANCE * rival.mean():
        return best
    kept = _joined(task, None, _linear(task))
    kept.info = kept.info.changed(warning=KEPT_LINEAR)
    return kept


def _linear(task: Task, rows: np.ndarray | None = None) -> LinearCodec:
    """As the method fits it; or quickly, on `rows`."""
    if rows is not None:
        is_image = task.info.is_image and bool(rows.min() >= 0)
        info = task.info.changed(is_image=is_image)
        task = replace(task, source=ArraySource(rows, held_out=rows[:1]), info=info, size="small")
    codec = next(linear.fit(task, linear.Options())).freeze()
    assert isinstance(codec, LinearCodec)
    return codec


def _joined(task: Task, first: NtcCodec | None, second: LinearCodec) -> ResidualCodec:
    sizes = ResidualArchitecture(
        first=first.architecture if first else None, second=second.architecture
    )
    codec = ResidualCodec(task.info, sizes, task.device)
    codec.first, codec.second = first, second
    coders = [stage.coder for stage in (first, second) if stage]
    codec.coder = RangeCoder([t for c in coders if isinstance(c, RangeCoder) for t in c.tables])
    return codec


@torch.no_grad()
def _costs(codec: Codec, rows: Tensor) -> np.ndarray:
    """Each sample's J."""
    x = rows.cpu().numpy()
    symbols = codec.symbols(x)
    errors = np.square(codec.decode_symbols(symbols).reshape(x.shape) - x, dtype=float).mean(1)
    costs: np.ndarray = codec.coder.sample_bits(symbols) + (codec.lam or 0) * errors
    return costs
