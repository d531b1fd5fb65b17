"""Classical transform coding (Goyal, "Theoretical Foundations of Transform Coding", 2001).

The Karhunen–Loève transform (KLT) rotates samples so that their components are uncorrelated.
Each component is then rounded and entropy-coded on its own, and decodes to the mean of its cell.

    x ──KLT──▶ y ──round(y / step − offset)──▶ symbols ──cell means──▶ ŷ ──KLT⁻¹──▶ x̂

With dither, noise u that both sides know is added before rounding and subtracted after it. The
error round(y + u) − u − y is then uniform, and independent of the sample.
"""

import torch
from pydantic import Field
from torch import Tensor

from engine.codecs.base import Context, TransformCodec, to_symbols
from engine.codecs.info import CodecInfo
from engine.settings import Settings

# Cells further than this from zero are rare, and decode to their centres.
REACH = 15


class LinearArchitecture(Settings):
    components: int = Field(ge=0, le=16_384)
    clip: bool = False
    """Whether reconstructions are clipped to [0, 1]."""
    dithered: bool = False


class LinearCodec(TransformCodec):
    Architecture = LinearArchitecture
    basis: Tensor
    steps: Tensor
    offsets: Tensor
    corrections: Tensor
    shrinkage: Tensor

    def __init__(
        self, info: CodecInfo, architecture: LinearArchitecture, device: torch.device
    ) -> None:
        super().__init__(info, architecture, device)
        count = architecture.components
        self.register_buffer("basis", torch.zeros(info.dimensions, count, device=device))
        self.register_buffer("steps", torch.ones(count, device=device))
        self.register_buffer("offsets", torch.zeros(count, device=device))
        self.register_buffer("corrections", torch.zeros(2 * REACH + 3, count, device=device))
        if architecture.dithered:
            self.register_buffer("shrinkage", torch.ones(count, device=device))

    @property
    def latents(self) -> int:
        return self.basis.shape[1]

    def analyse(self, x: Tensor) -> Tensor:
        return (x - self.mean) @ self.basis / self.steps - self.offsets

    def synthesise(self, latents: Tensor) -> Tensor:
        x = torch.addmm(self.mean, (latents + self.offsets) * self.steps, self.basis.T)
        return x.clamp(0, 1) if self.architecture.clip else x

    def _dither(self, rows: int, context: Context) -> Tensor:
        return context.uniform(rows, self.latents, self.device) - 0.5

    def quantize(self, x: Tensor, context: Context) -> Tensor:
        dither = self._dither(len(x), context) if self.architecture.dithered else 0
        return to_symbols(self.analyse(x) + dither)

    def reconstruct(self, symbols: Tensor, context: Context) -> Tensor:
        if self.architecture.dithered:
            return self.synthesise((symbols - self._dither(len(symbols), context)) * self.shrinkage)
        return self.synthesise(symbols + self.corrections.gather(0, correction_rows(symbols)))


def correction_rows(symbols: Tensor) -> Tensor:
    return symbols.clamp(-REACH - 1, REACH + 1).long() + REACH + 1
