"""The transforms of the convolutional codec, on images (n, 3, h, w) with sides that 8 divides.

    x ──filter across block borders──▶ 8 × 8 DCT ──+ network──▶ latents (n, h/8, w/8, channels)
    x̂ ◀──the inverse filter── inverse DCT ◀──+ network──────────┘

The linear part is a lapped transform in the time domain (Tran, Liang and Tu, 2003), whose filter
is learned. The networks start at zero, so an untrained model is already a fair codec. All work in
units of the quantization step, which is how one set of weights serves every step.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import torch
from scipy.fft import dct
from torch import Tensor, nn
from torch.nn import functional

from engine.entropy.layers import Layer, detail

STEP_UNIT = 0.02**0.5
"""A step of 1, for pixels in [0, 1]."""
BLOCK = 8
BLOCK_VALUES = 3 * BLOCK * BLOCK
_HALF = BLOCK // 2
_COLOURS = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


def level_of(octaves: Any) -> Any:
    """How the networks are told log₂ of the step."""
    return 0.75 * (octaves - 0.5)


@cache
def _block_basis() -> np.ndarray:
    """One row a coefficient, lowest frequency first. Colour's count as higher than brightness's."""
    cosines = dct(np.eye(BLOCK), norm="ortho").T
    squares = (np.mgrid[:BLOCK, :BLOCK] ** 2).sum(0).ravel()
    order = np.argsort(np.concatenate([squares * weight for weight in (4, 16, 27)]), kind="stable")
    return np.kron(_COLOURS, np.kron(cosines, cosines))[order].astype(np.float32)


def _across_borders(x: Tensor, mixing: Tensor) -> Tensor:
    """Mixes the differences between pixels that face each other over a border. Flat stays flat."""
    same = torch.eye(_HALF, device=x.device)
    fold = torch.cat([torch.cat([same, same.flip(0)], 1), torch.cat([same.flip(0), -same], 1)])
    matrix = fold @ torch.block_diag(same, mixing) @ fold / 2
    inner = x[..., _HALF:-_HALF].unflatten(3, (x.shape[3] // BLOCK - 1, BLOCK)) @ matrix.T
    x = torch.cat([x[..., :_HALF], inner.flatten(3), x[..., -_HALF:]], 3)
    inner = matrix @ x[:, :, _HALF:-_HALF].unflatten(2, (x.shape[2] // BLOCK - 1, BLOCK))
    return torch.cat([x[:, :, :_HALF], inner.flatten(2, 3), x[:, :, -_HALF:]], 2)


class _Network(nn.Module):
    """Residual blocks that mix channels and neighbours in turn."""

    def __init__(self, channels: int, width: int, blocks: int, outputs: int) -> None:
        super().__init__()
        self.first = Layer(channels + 1, width, side=3)
        self.blocks = nn.ModuleList(
            nn.Sequential(Layer(width, inner, side), nn.GELU(), Layer(inner, width))
            for inner, side in (((2 * width, 1), (width, 3))[index % 2] for index in range(blocks))
        )
        self.last = Layer(width, outputs, is_last=True)

    def forward(self, latents: Tensor, levels: Tensor) -> Tensor:
        x = torch.cat([detail(latents[..., :3]) / 2, latents[..., 3:]], 3)
        x = x * (1 + x * x / 4).rsqrt().sqrt()  # a strong edge must not drown its neighbours
        x = self.first(torch.cat([x, levels[:, None, None, None].expand(*x.shape[:3], 1)], 3))
        for block in self.blocks:
            x = x + block(x)
        return self.last(x)


Run = Callable[[nn.Module, Tensor, Tensor], Tensor]
"""How to call a network. Training does so in lower precision."""


def _plainly(network: nn.Module, latents: Tensor, levels: Tensor) -> Tensor:
    return network(latents, levels)


class LappedTransforms(nn.Module):
    basis: Tensor

    def __init__(
        self, channels: int, analysis: tuple[int, int], synthesis: tuple[int, int]
    ) -> None:
        """`analysis` and `synthesis` are each network's width and its number of blocks."""
        super().__init__()
        self.register_buffer("basis", torch.tensor(_block_basis()))
        self.mixing = nn.Parameter(torch.eye(_HALF))
        self.log_gain = nn.Parameter(torch.zeros(channels))
        self.analysis = _Network(channels, *analysis, channels)
        self.synthesis = _Network(channels, *synthesis, BLOCK_VALUES)
        self.reach = 3 + max(analysis[1], synthesis[1]) // 2
        """How many blocks away a change can be felt."""

    def analyse(self, x: Tensor, levels: Tensor, run: Run = _plainly) -> Tensor:
        count, width = len(x), x.shape[3]
        blocks = _across_borders(x, self.mixing).reshape(count, 3, -1, BLOCK, width // BLOCK, BLOCK)
        blocks = blocks.permute(0, 2, 4, 1, 3, 5).flatten(3)
        basis = self.basis[: len(self.log_gain)] * self.log_gain.exp()[:, None]
        latents = functional.linear(blocks, basis)
        return latents + run(self.analysis, latents, levels)

    def synthesise(self, latents: Tensor, levels: Tensor, run: Run = _plainly) -> Tensor:
        unsent = BLOCK_VALUES - latents.shape[3]
        coefficients = functional.pad(latents / self.log_gain.exp(), (0, unsent))
        blocks = (coefficients + run(self.synthesis, latents, levels) / 2) @ self.basis
        x = blocks.unflatten(3, (3, BLOCK, BLOCK)).permute(0, 3, 1, 4, 2, 5)
        unmixing = torch.linalg.inv_ex(self.mixing).inverse
        return _across_borders(x.flatten(4).flatten(2, 3), unmixing)
