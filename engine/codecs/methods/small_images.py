"""Convolutional networks for digits and thumbnails, with their weights stored in eight bits.

    image ──five convolutions, three layers──▶ latents ──three layers, two convolutions──▶ image

`ntc`, `vic` and `bince` all use them with `networks="convolutional"`, so that those methods
differ in their loss alone. `engine.training.convolutional.small_images` trains them.
"""

import math
from itertools import pairwise

import torch
from pydantic import Field
from torch import Tensor, nn
from torch.nn.functional import conv2d, linear

from engine.codecs.base import TransformCodec
from engine.codecs.info import CodecInfo
from engine.codecs.networks.generative import ToImages, ToRows
from engine.errors import SettingError
from engine.settings import Settings

MOST_SIDE = 64
GAIN = 2
"""Steps of the quantizer in a unit of the networks' latents."""


class PackedLayer(nn.Module):
    """A dense or convolutional layer whose weights are bytes, with a scale for each output."""

    weight: Tensor
    scale: Tensor
    bias: Tensor

    def __init__(self, inputs: int, outputs: int, stride: int | None = None) -> None:
        """With a `stride`, it is a 3 × 3 convolution."""
        super().__init__()
        self.stride, kernel = stride, (3, 3) if stride else ()
        self.register_buffer("weight", torch.zeros(outputs, inputs, *kernel, dtype=torch.int8))
        self.register_buffer("scale", torch.zeros(outputs, 1, *(1 for _ in kernel)))
        self.register_buffer("bias", torch.zeros(outputs))

    def weights(self) -> Tensor:
        return self.weight * self.scale

    def store(self, weights: Tensor, bias: Tensor) -> None:
        largest = weights.detach().abs().flatten(1).amax(1).clamp_min(1e-20)
        self.scale = largest.reshape(self.scale.shape) / 127
        self.weight = (weights.detach() / self.scale).round().to(torch.int8).contiguous()
        self.bias = bias.detach().clone()

    def forward(self, x: Tensor) -> Tensor:
        if self.stride:
            return conv2d(x, self.weights(), self.bias, self.stride, 1)
        return linear(x, self.weights(), self.bias)


def dense(*widths: int) -> list[nn.Module]:
    """A SiLU after each layer but the last."""
    layers: list[nn.Module] = []
    for inputs, outputs in pairwise(widths):
        layers += [PackedLayer(inputs, outputs), nn.SiLU()]
    return layers[:-1]


def require_small(shape: tuple[int, ...]) -> None:
    if len(shape) not in (2, 3) or any(side % 4 or side > MOST_SIDE for side in shape[:2]):
        raise SettingError(
            f"These networks need images whose sides are multiples of 4, up to {MOST_SIDE}; "
            f"the samples are {shape}."
        )


def encoder(shape: tuple[int, ...], width: int, latents: int) -> nn.Sequential:
    require_small(shape)
    widths = (4 * math.prod(shape[2:]), width, 2 * width, 2 * width, 3 * width, 3 * width)
    layers: list[nn.Module] = [ToImages(shape), nn.PixelUnshuffle(2)]
    for pair, stride in zip(pairwise(widths), (1, 2, 1, 2, 1), strict=True):
        layers += [PackedLayer(*pair, stride), nn.ReLU(inplace=True)]
    places = math.ceil(shape[0] / 8) * math.ceil(shape[1] / 8)
    summary = dense(places * widths[-1], 8 * width, 8 * width, latents)
    return nn.Sequential(*layers, nn.Flatten(), *summary)


def decoder(shape: tuple[int, ...], width: int, latents: int) -> nn.Sequential:
    require_small(shape)
    grid = (3 * width // 4, shape[0] // 4, shape[1] // 4)
    return nn.Sequential(
        *dense(latents, 8 * width, 8 * width, math.prod(grid)),
        nn.SiLU(),
        nn.Unflatten(1, grid),
        PackedLayer(grid[0], 2 * grid[0], 1),
        nn.SiLU(),
        PackedLayer(2 * grid[0], 16 * math.prod(shape[2:]), 1),
        nn.PixelShuffle(4),
        ToRows(),
    )


class SmallImageArchitecture(Settings):
    latents: int = Field(ge=1, le=4096)
    width: int = Field(ge=4, le=256)
    """Channels of the first convolution. Every other layer grows with it."""
    has_decoder: bool = True
    """If not, it decodes to a representation."""
    invariance: str = Field("none", max_length=64)
    """The augmentation that its encoder saw in training."""


class SmallImageCodec(TransformCodec):
    Architecture = SmallImageArchitecture
    architecture: SmallImageArchitecture
    design_name = "small-images"

    def __init__(
        self, info: CodecInfo, architecture: SmallImageArchitecture, device: torch.device
    ) -> None:
        super().__init__(info, architecture, device)
        sizes = (info.shape, architecture.width, architecture.latents)
        with device:
            self.encoder = encoder(*sizes)
            self.decoder = decoder(*sizes) if architecture.has_decoder else nn.Sequential()

    @property
    def latents(self) -> int:
        return self.architecture.latents

    @property
    def representation_size(self) -> int | None:
        return None if self.architecture.has_decoder else self.latents

    def analyse(self, x: Tensor) -> Tensor:
        return GAIN * in_batches(self.encoder, x)

    def synthesise(self, latents: Tensor) -> Tensor:
        output = in_batches(self.decoder, latents / GAIN)
        return output.sigmoid() if self.architecture.has_decoder else output


def in_batches(network: nn.Module, rows: Tensor) -> Tensor:
    """A few hundred images' activations stay in the processor's cache."""
    return torch.cat([network(batch) for batch in rows.split(256)])
