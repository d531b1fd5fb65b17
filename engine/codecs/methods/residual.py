"""An `ntc` codec with a linear second stage, for what its few latents leave out.

Small networks capture the curved part of a source, but at high rates they leave an error that is
cheaper to code linearly. This is multistage quantization (Juang and Gray, 1982).

    x ──networks──▶ symbols, and x̂₁        x − x̂₁ ──KLT──▶ further symbols, and x̂₂

It decodes to x̂₁ + x̂₂. With no networks, it is the linear codec.
"""

import torch
from torch import Tensor

from engine.codecs.base import Context, TransformCodec
from engine.codecs.info import CodecInfo
from engine.codecs.methods.linear import LinearArchitecture, LinearCodec
from engine.codecs.methods.ntc import NtcArchitecture, NtcCodec
from engine.settings import Settings


class ResidualArchitecture(Settings):
    first: NtcArchitecture | None
    second: LinearArchitecture


class ResidualCodec(TransformCodec):
    Architecture = ResidualArchitecture
    design_name = "with-residual"

    def __init__(
        self, info: CodecInfo, architecture: ResidualArchitecture, device: torch.device
    ) -> None:
        super().__init__(info, architecture, device)
        self.first = NtcCodec(info, architecture.first, device) if architecture.first else None
        self.second = LinearCodec(info, architecture.second, device)

    @property
    def latents(self) -> int:
        return self.second.latents + (self.first.latents if self.first else 0)

    def analyse(self, x: Tensor) -> Tensor:
        if self.first is None:
            return self.second.analyse(x)
        latents = self.first.analyse(x)
        return torch.cat(
            [latents, self.second.analyse(x - self.first.synthesise(latents.round()))], 1
        )

    def synthesise(self, latents: Tensor) -> Tensor:
        return self.reconstruct(latents.round().int(), Context())

    def reconstruct(self, symbols: Tensor, context: Context) -> Tensor:
        if self.first is None:
            return self.second.reconstruct(symbols, context)
        own, further = symbols.split([self.first.latents, self.second.latents], 1)
        x = self.first.reconstruct(own, context) + self.second.reconstruct(further, context)
        return x.clamp(0, 1) if self.first.architecture.clip else x
