"""A differentiable path from uniform noise to rounding (Agustsson and Theis, 2020)."""

import math
from typing import Literal

import torch
from torch import Tensor

Rounding = Literal["annealed", "noise", "straight-through"]


def _span(sharpness: float | Tensor) -> float | Tensor:
    return 2 * (
        torch.tanh(sharpness / 2) if isinstance(sharpness, Tensor) else math.tanh(sharpness / 2)
    )


def soft_round(y: Tensor, sharpness: float | Tensor) -> Tensor:
    """Near the identity at low sharpness, and rounding in the limit."""
    middle = y.detach().floor() + 0.5
    return middle + torch.tanh(sharpness * (y - middle)) / _span(sharpness)


def soft_round_inverse(z: Tensor, sharpness: float | Tensor) -> Tensor:
    middle = z.detach().floor() + 0.5
    return middle + torch.atanh(_span(sharpness) * (z - middle)) / sharpness


def noisy_round(y: Tensor, noise: Tensor, sharpness: float | Tensor) -> Tensor:
    """`y` plus uniform `noise` at sharpness 0, tending to round(y) as sharpness grows.

    At infinite sharpness it is round(y) with the identity's gradient: straight-through. A tensor
    of sharpnesses must be positive and finite.
    """
    if not isinstance(sharpness, Tensor):
        if sharpness == 0:
            return y + noise
        if sharpness == math.inf:
            return y + (y.round() - y).detach()
    return soft_round_inverse(soft_round(y, sharpness) + (noise - 0.5), sharpness) + 0.5
