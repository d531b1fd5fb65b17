"""The network that paints texture onto a smoothly decoded photograph.

A decoder trained for squared error gives the mean of all the photographs that share a stream, and
the mean of many lawns is a green blur. This network adds one plausible lawn. It reads the smooth
picture in cells of 4 × 4 pixels, and adds two things to it:

    texture = detail(picture) + Σₖ gainₖ(picture) · (bandₖ ∗ noise)

The first sharpens edges and grows faint traces into detail. In the second, white noise is split
into bands of several sizes and directions, and the network says how loud each is at each place.
Those filters are the same at every pixel, so the noise can show no grid. All of it is invented.
"""

from functools import cache

import numpy as np
import torch
from scipy.fft import next_fast_len
from torch import Tensor, nn
from torch.nn import functional

from engine.entropy.layers import Layer

CELL = 4
_CELL_VALUES = 3 * CELL * CELL
_FREQUENCIES, _DIRECTIONS, _BAND_SIDE = (0.42, 0.2, 0.095), 4, 13  # in cycles a pixel
_BANDS = len(_FREQUENCIES) * _DIRECTIONS
_FAINTEST_OCTAVE = -1.5


@cache
def _band_filters() -> np.ndarray:
    """(bands, 1, side, side). Each is about an octave wide, and gives noise of unit variance."""
    down, across = np.meshgrid(*[np.fft.fftfreq(64)] * 2, indexing="ij")
    octaves, angles = np.log2(np.hypot(down, across) + 1e-9), np.arctan2(down, across)
    taper = np.hanning(_BAND_SIDE + 4)[2:-2] ** 0.5
    middle = slice(32 - _BAND_SIDE // 2, 33 + _BAND_SIDE // 2)
    filters = []
    for frequency in _FREQUENCIES:
        for direction in np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS:
            ring = np.exp(-((octaves - np.log2(frequency)) ** 2) / 0.6)
            kernel = np.fft.fftshift(np.fft.ifft2(ring * np.cos(angles - direction) ** 6).real)
            kernel = kernel[middle, middle] * np.outer(taper, taper)
            kernel -= kernel.mean()
            filters.append(kernel / np.linalg.norm(kernel))
    return np.array(filters, np.float32)[:, None]


def _bands_of(noise: Tensor) -> Tensor:
    """(n, bands, h, w). The filters are so large that the FFT is four times faster."""
    (height, width), half = noise.shape[2:], _BAND_SIDE // 2
    size = [next_fast_len(side + 2 * half, real=True) for side in (height, width)]
    filters = torch.from_numpy(_band_filters()[:, 0]).to(noise.device)
    spectra = torch.fft.rfft2(noise, size) * torch.fft.rfft2(filters, size)
    return torch.fft.irfft2(spectra, size)[..., half : half + height, half : half + width]


def _local_mean(x: Tensor, side: int) -> Tensor:
    """Of (n, channels, h, w), over squares of an odd `side`."""
    across = functional.avg_pool2d(x, (1, side), 1, (0, side // 2), count_include_pad=False)
    return functional.avg_pool2d(across, (side, 1), 1, (side // 2, 0), count_include_pad=False)


def _enlarged(x: Tensor, factor: int) -> Tensor:
    """From (n, h, w, channels) to (n, channels, factor · h, factor · w)."""
    return functional.interpolate(x.permute(0, 3, 1, 2), scale_factor=factor, mode="bilinear")


def _halved(x: Tensor) -> Tensor:
    return functional.avg_pool2d(x.permute(0, 3, 1, 2), 2).permute(0, 2, 3, 1)


def _block(width: int) -> nn.Module:
    return nn.Sequential(Layer(width, width, side=3), nn.GELU(), Layer(width, width))


class TextureNetwork(nn.Module):
    def __init__(self, width: int, blocks: int) -> None:
        super().__init__()
        self.first = Layer(_CELL_VALUES + 4, width, side=3)
        self.surroundings = nn.ModuleList(_block(width) for _ in range(blocks))
        self.blocks = nn.ModuleList(_block(width) for _ in range(blocks))
        self.detail = Layer(width, _CELL_VALUES, side=3, is_last=True)
        self.gains = Layer(width, _BANDS + 3, is_last=True)
        self.reach = CELL * (3 * blocks + 10)
        """How many pixels away a change can be felt."""

    def forward(self, smooth: Tensor, steps: Tensor, noise: Tensor) -> Tensor:
        """The texture to add to `smooth` (n, 3, h, w) in [0, 1], whose sides 8 divides.

        `steps` (n,) are the quantization steps, and `noise` (n, 1, h, w) has unit variance.
        """
        steps = steps[:, None, None, None]
        seen = self._seen(smooth, steps)
        cells = self.detail(seen).permute(0, 3, 1, 2)
        # What neighbouring cells have in common would show as a grid, or as a colour cast.
        detail = functional.pixel_shuffle(cells - _local_mean(cells, 5), CELL)

        loudness, tint = self.gains(seen).split([_BANDS, 3], 3)
        bands = _bands_of(noise).contiguous(memory_format=torch.channels_last)
        gains = _enlarged(0.5 * functional.softplus(2 * loudness - 2), CELL)
        grain = (gains * bands).sum(1, keepdim=True) * _enlarged(1 + tint / 2, CELL)
        # Fine steps lose no texture, so it fades out below a step of 1.
        fading = (1 - steps.log2() / _FAINTEST_OCTAVE).clamp(0, 1)
        return 0.02 * steps.sqrt() * fading * (detail + grain)

    def _seen(self, smooth: Tensor, steps: Tensor) -> Tensor:
        """(n, h/4, w/4, width)"""
        # Faint traces tell where texture was lost, and a strong edge must not drown them.
        traces = torch.asinh(25 * (smooth - _local_mean(smooth, 7)))
        colours = 3 * (functional.avg_pool2d(smooth, CELL) - 0.5)
        told = (steps.log2() - 1).expand_as(colours[:, :1])
        x = torch.cat([functional.pixel_unshuffle(traces, CELL), colours, told], 1)
        x = self.first(x.permute(0, 2, 3, 1).contiguous())
        coarse = _halved(functional.gelu(x))
        for block in self.surroundings:
            coarse = coarse + block(coarse)
        x = x + _enlarged(coarse, 2).permute(0, 2, 3, 1)
        for block in self.blocks:
            x = x + block(x)
        return x
