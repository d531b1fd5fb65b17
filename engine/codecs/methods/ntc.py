"""Nonlinear transform coding (Ballé et al., "Nonlinear Transform Coding", 2020).

Rounding cuts space into equal boxes, which suit few sources. A network g before the rounding
bends those boxes to follow the data, and a network h maps each box to a reconstruction. Both are
trained, with a model p of the symbols, to minimise bits plus λ times the mean squared error:

    J = E[−log₂ p(round(g(x)))] + λ·E‖x − h(round(g(x)))‖² / dimensions

    x ──KLT──▶ analysis ──▶ y ──round──▶ symbols ──synthesis──▶ x̂
                                            └── a factorized prior, frozen as integer tables

`engine.training.methods.ntc` trains it.
"""

from typing import Annotated

import torch
from pydantic import Field
from torch import Tensor, nn

from engine.codecs.base import TransformCodec
from engine.codecs.info import CodecInfo
from engine.codecs.networks.mlp import ResidualMlp
from engine.settings import Settings

Widths = Annotated[tuple[Annotated[int, Field(ge=1, le=4096)], ...], Field(max_length=8)]


class NtcArchitecture(Settings):
    inputs: int = Field(ge=1, le=16_384)
    """How many principal components the analysis network sees."""
    latents: int = Field(ge=1, le=4096)
    hidden: Widths
    """Widths of the analysis network's layers; the synthesis mirrors them. None makes it linear."""
    clip: bool = False
    """Whether reconstructions are clipped to [0, 1]."""


class Transforms(nn.Module):
    """Analysis and synthesis for each member of an ensemble, on (members, features, batch).

    The networks work on latents of unit scale. A gain and an offset place the rounding grid.
    """

    def __init__(
        self, members: int, dimensions: int, architecture: NtcArchitecture, device: torch.device
    ) -> None:
        super().__init__()
        latents, hidden = architecture.latents, architecture.hidden
        self.analysis = ResidualMlp(members, architecture.inputs, hidden, latents, device)
        self.synthesis = ResidualMlp(members, latents, hidden[::-1], dimensions, device)
        self.log_gain = nn.Parameter(torch.zeros(members, latents, 1, device=device))
        self.offset = nn.Parameter(torch.zeros(members, latents, 1, device=device))

    def to_grid(self, unit: Tensor) -> Tensor:
        return torch.addcmul(self.offset, unit, self.log_gain.exp())

    def from_grid(self, latents: Tensor) -> Tensor:
        return (latents - self.offset) / self.log_gain.exp()


class NtcCodec(TransformCodec):
    Architecture = NtcArchitecture
    basis: Tensor
    scale: Tensor

    def __init__(
        self, info: CodecInfo, architecture: NtcArchitecture, device: torch.device
    ) -> None:
        super().__init__(info, architecture, device)
        inputs = architecture.inputs
        self.register_buffer("basis", torch.zeros(info.dimensions, inputs, device=device))
        self.register_buffer("scale", torch.ones((), device=device))
        self.transforms = Transforms(1, info.dimensions, architecture, device).requires_grad_(False)

    @property
    def latents(self) -> int:
        return int(self.architecture.latents)

    def analyse(self, x: Tensor) -> Tensor:
        components = self.basis.T @ ((x - self.mean) / self.scale).T
        unit = self.transforms.analysis(components[None])
        return self.transforms.to_grid(unit)[0].T

    def synthesise(self, latents: Tensor) -> Tensor:
        unit = self.transforms.from_grid(latents.T[None])
        x = self.transforms.synthesis(unit)[0].T * self.scale + self.mean
        return x.clamp(0, 1) if self.architecture.clip else x
