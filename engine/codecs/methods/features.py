"""The staggered compressor for frozen embeddings (Dubois et al., 2021, section 5.3).

A pretrained network has already turned each photograph into a vector z that keeps what tasks
need. So no transform is learned: each dimension is only rounded, to a grid of its own. The paper
is "Lossy Compression for Lossless Prediction".

    z ──round((z − mean) / step − offset)──▶ symbols ──▶ (symbols + offset) · step + mean

`engine.training.methods.features` learns a step and an offset for each dimension.
"""

import torch
from torch import Tensor

from engine.codecs.base import TransformCodec
from engine.codecs.info import CodecInfo
from engine.settings import Settings


class FeaturesArchitecture(Settings):
    pass


class FeaturesCodec(TransformCodec):
    Architecture = FeaturesArchitecture
    steps: Tensor
    offsets: Tensor

    def __init__(
        self, info: CodecInfo, architecture: FeaturesArchitecture, device: torch.device
    ) -> None:
        super().__init__(info, architecture, device)
        self.register_buffer("steps", torch.ones(info.dimensions, device=device))
        self.register_buffer("offsets", torch.zeros(info.dimensions, device=device))

    @property
    def latents(self) -> int:
        return self.info.dimensions

    def analyse(self, x: Tensor) -> Tensor:
        return (x - self.mean) / self.steps - self.offsets

    def synthesise(self, latents: Tensor) -> Tensor:
        return (latents + self.offsets) * self.steps + self.mean
