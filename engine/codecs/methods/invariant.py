"""Codecs that keep only what invariant tasks need (Dubois, Bloem-Reddy, Ullrich and Maddison,
"Lossy Compression for Lossless Prediction", 2021).

If no task cares how a digit is rotated, bits spent on its rotation are wasted. Let M(x) be a
maximal invariant: it is equal for two samples exactly when one is a transformation of the other.
Every invariant task can be done from M(x), so H(M(X)) bits are enough, often far fewer than
H(X). VIC learns to reconstruct M(x). BINCE learns symbols that tell which samples share it.

    VIC:    x ──analysis──round──▶ symbols ──synthesis──▶ a canonical sample
    BINCE:  x ──analysis──round──▶ symbols ──▶ a representation

`engine.training.methods.vic` and `engine.training.methods.bince` train them.
"""

import torch
from torch import Tensor

from engine.codecs.base import TransformCodec
from engine.codecs.info import CodecInfo
from engine.codecs.methods.ntc import NtcArchitecture, Transforms
from engine.errors import SettingError
from engine.invariances import INVARIANCES, Invariance
from engine.settings import choose


def find_invariance(name: str, shape: tuple[int, ...]) -> Invariance:
    invariance = choose(INVARIANCES, name, "invariance")
    if needed := invariance.unsuitable(shape):
        raise SettingError(f"The invariance {name} needs {needed}; these samples are {shape}.")
    return invariance


class InvariantArchitecture(NtcArchitecture):
    invariance: str


class InvariantCodec(TransformCodec):
    Architecture = InvariantArchitecture
    basis: Tensor

    def __init__(
        self, info: CodecInfo, architecture: InvariantArchitecture, device: torch.device
    ) -> None:
        super().__init__(info, architecture, device)
        self.invariance = find_invariance(architecture.invariance, info.shape)
        self.register_buffer(
            "basis", torch.zeros(info.dimensions, architecture.inputs, device=device)
        )
        self.transforms = Transforms(1, self.targets, architecture, device).requires_grad_(False)

    @property
    def latents(self) -> int:
        return int(self.architecture.latents)

    @property
    def targets(self) -> int:
        """How many values the synthesis network puts out."""
        return self.latents

    def analyse(self, x: Tensor) -> Tensor:
        inputs = (self.invariance.aligned(x, self.shape) - self.mean) @ self.basis
        return self.transforms.to_grid(self.transforms.analysis(inputs.T[None]))[0].T


class VicCodec(InvariantCodec):
    target_mean: Tensor
    target_scale: Tensor

    def __init__(
        self, info: CodecInfo, architecture: InvariantArchitecture, device: torch.device
    ) -> None:
        super().__init__(info, architecture, device)
        self.register_buffer("target_mean", torch.zeros(self.targets, device=device))
        self.register_buffer("target_scale", torch.ones((), device=device))

    @property
    def targets(self) -> int:
        return self.invariance.invariant(self.mean[None]).shape[1]

    def synthesise(self, latents: Tensor) -> Tensor:
        output = self.transforms.synthesis(self.transforms.from_grid(latents.T[None]))[0].T
        x = self.invariance.canonical(output * self.target_scale + self.target_mean)
        return x.clamp(0, 1) if self.architecture.clip else x

    def squared_errors(self, original: Tensor, decoded: Tensor) -> Tensor:
        """In the invariant. Where none is known, `original` should be an unaugmented sample."""
        return super().squared_errors(*map(self.invariance.invariant, (original, decoded)))


class BinceCodec(InvariantCodec):
    """Its synthesis network is the discriminator's projection, which decoding does not use."""

    @property
    def representation_size(self) -> int:
        return self.latents

    def synthesise(self, latents: Tensor) -> Tensor:
        return self.transforms.from_grid(latents.T[None])[0].T
