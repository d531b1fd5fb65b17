"""The best codec of one sawbridge path: equal intervals of the jump time, and one remainder."""

import numpy as np
import torch

from engine.codecs.info import CodecInfo
from engine.codecs.methods.ecvq import EcvqArchitecture, EcvqCodec
from engine.device import DeviceLike, resolve_device
from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import table_from_weights
from engine.errors import SettingError
from engine.sources.sawbridge import POINTS, TIMES
from engine.theory.sawbridge import VARIANCE, optimal_edges


def interval_codec(distortion: float, device: DeviceLike = "auto") -> EcvqCodec:
    """The codec that attains H(Δ) at this Δ, written as a codebook."""
    if not distortion >= VARIANCE / 256:
        raise SettingError(f"With {POINTS:,} points, the least distortion is {VARIANCE / 256:.2g}.")
    edges = optimal_edges(distortion)
    widths = np.diff(edges)
    info = CodecInfo(method="ecvq", source="sawbridge", shape=(POINTS,))
    codec = EcvqCodec(info, EcvqArchitecture(cells=len(widths)), resolve_device(device))
    means = TIMES - np.clip((TIMES - edges[:-1, None]) / widths[:, None], 0, 1)
    codec.points.copy_(torch.from_numpy(means))
    # A path that jumps at a cell's edge is a third of its width from the cell's mean, in squared
    # error. Taking that off makes neighbours tie exactly at their shared edge.
    codec.penalties.copy_(torch.from_numpy(-POINTS * widths / 3))
    codec.coder = RangeCoder([table_from_weights(0, widths)])
    return codec
