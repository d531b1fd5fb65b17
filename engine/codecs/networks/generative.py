"""Networks for universal codecs: a compact set for CPUs, and the paper's for GPUs."""

import math
from itertools import pairwise
from typing import Literal

import torch
from torch import Tensor, nn

Networks = Literal["compact", "paper-mnist", "paper-svhn"]
_SLOPE = 0.2


def mlp(*widths: int, normalised: bool = False) -> nn.Sequential:
    """Leaky ReLUs between the layers, and nothing after the last."""
    layers: list[nn.Module] = []
    for before, after in pairwise(widths):
        norm = [nn.BatchNorm1d(after)] if normalised else []
        layers += [nn.Linear(before, after), *norm, nn.LeakyReLU(_SLOPE)]
    return nn.Sequential(*layers[:-1])


class ToImages(nn.Module):
    """Flat rows to (n, channels, h, w)."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        super().__init__()
        self.shape = shape

    def forward(self, rows: Tensor) -> Tensor:
        return rows.reshape(len(rows), *self.shape[:2], -1).permute(0, 3, 1, 2)


class ToRows(nn.Module):
    def forward(self, images: Tensor) -> Tensor:
        return images.permute(0, 2, 3, 1).flatten(1)


def _downsampling(shape: tuple[int, ...], widths: tuple[int, ...], outputs: int) -> nn.Sequential:
    layers: list[nn.Module] = [ToImages(shape)]
    for before, after in pairwise((math.prod(shape[2:]), *widths)):
        layers += [nn.Conv2d(before, after, 5, stride=2, padding=2), nn.LeakyReLU(_SLOPE)]
    side = math.ceil(shape[0] / 2 ** len(widths))
    return nn.Sequential(*layers, nn.Flatten(), nn.Linear(widths[-1] * side**2, outputs))


def _upsampling(inputs: int, side: int, widths: tuple[int, ...]) -> nn.Sequential:
    """Each transposed convolution but the last doubles the side."""
    layers: list[nn.Module] = [mlp(inputs, 128, widths[0] * side**2, normalised=True)]
    layers.append(nn.Unflatten(1, (widths[0], side, side)))
    for index, (before, after) in enumerate(pairwise(widths), start=2):
        kernel, stride = (3, 1) if index == len(widths) else (4, 2)
        convolution = nn.ConvTranspose2d(before, after, kernel, stride, padding=1)
        layers += [nn.LeakyReLU(_SLOPE), convolution, nn.BatchNorm2d(after)]
    return nn.Sequential(*layers, ToRows())


# The paper's tables give the layers but not their widths, so the widths are ours.
def encoder(networks: Networks, shape: tuple[int, ...], inputs: int, latents: int) -> nn.Module:
    if networks == "paper-svhn":
        return _downsampling(shape, (64, 128, 256), latents)
    if networks == "paper-mnist":
        return mlp(inputs, 512, 256, 128, 128, latents, normalised=True)
    return mlp(inputs, 256, 128, latents)


def decoder(networks: Networks, inputs: int, outputs: int) -> nn.Module:
    if networks == "paper-svhn":
        return _upsampling(inputs, 4, (256, 128, 64, 32, 3))
    if networks == "paper-mnist":
        return _upsampling(inputs, 7, (32, 64, 128, 1))
    return mlp(inputs, 128, 256, 256, outputs)


def critic(networks: Networks, shape: tuple[int, ...], inputs: int) -> nn.Module:
    if networks == "compact":
        return mlp(inputs, 256, 128, 1)
    return _downsampling(shape, (64, 128, 256, 512)[: 4 if networks == "paper-svhn" else 3], 1)


@torch.no_grad()
def initialised(module: nn.Module, generator: torch.Generator, device: torch.device) -> nn.Module:
    """Give a module that was built on the meta device storage and seeded weights."""
    module.to_empty(device=device)
    for layer in module.modules():
        if isinstance(layer, nn.BatchNorm1d | nn.BatchNorm2d):
            layer.reset_parameters()
        elif isinstance(layer, nn.Linear | nn.Conv2d | nn.ConvTranspose2d):
            layer.weight.normal_(0, layer.weight[0].numel() ** -0.5, generator=generator)
            assert layer.bias is not None
            layer.bias.zero_()
    return module
