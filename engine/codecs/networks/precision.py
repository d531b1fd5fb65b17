"""The precision in which trained weights are kept."""

import torch
from torch import Tensor


def storable(weights: Tensor) -> Tensor:
    """Round a large matrix to half precision, which halves its size in the codec file."""
    if weights.numel() < 8192:
        return weights
    half = weights.half().float()
    return torch.where(half.isfinite(), half, weights)
