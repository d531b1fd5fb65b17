"""A universal codec whose realistic decoders draw by flow matching (Lipman et al., 2023).

Many images share one cell of the encoder. To draw one, the decoder starts from Gaussian noise z
and moves it along a learned velocity v, from time 0 to 1. A network, the painter, turns the
resulting code into an image. The hint tells v which cell it is drawing for:

    dz/dt = v(z, t, hint),  z(0) = spread × noise

    symbols ──decoder w=0──▶ the cell's mean ──▶ hint ─┐
    the stream's noise × spread ──Euler steps along a learned velocity──▶ code ──painter──▶ x̂

At spread 0 it paints the cell's most typical image, and near 1 a random one of the cell.
`engine.training.perceptual.flow` trains it.
"""

from typing import Annotated

import torch
from pydantic import Field
from torch import Tensor, nn

from engine.codecs.base import Context
from engine.codecs.info import CodecInfo
from engine.codecs.methods import small_images
from engine.codecs.methods.universal import UniversalArchitecture, UniversalCodec

Spreads = Annotated[
    tuple[Annotated[float, Field(ge=0, le=2)], ...], Field(min_length=1, max_length=32)
]
_EULER_STEPS, _HINTS, _WAVES = 24, 32, 4


class FlowArchitecture(UniversalArchitecture):
    code: int = Field(ge=1, le=1024)
    """Values from which the painter draws an image."""
    width: int = Field(ge=4, le=256)
    spreads: Spreads


class FlowCodec(UniversalCodec):
    Architecture = FlowArchitecture
    architecture: FlowArchitecture
    design_name = "flow"

    def __init__(
        self, info: CodecInfo, architecture: FlowArchitecture, device: torch.device
    ) -> None:
        super().__init__(info, architecture, device)
        code, hidden = architecture.code, 8 * architecture.width
        inputs = code + 2 * _WAVES + self.latents + min(_HINTS, self.features)
        with device:
            self.painter = small_images.decoder(info.shape, architecture.width, code)
            self.velocity = nn.Sequential(*small_images.dense(inputs, *[hidden] * 4, code))

    @property
    def decoders(self) -> tuple[str, ...]:
        return (*super().decoders, *(f"spread={spread:g}" for spread in self.architecture.spreads))

    def hints(self, latents: Tensor) -> Tensor:
        """All that the flow is told: the dithered latents, and the leading parts of their mean."""
        quiet = latents.new_zeros(len(latents), self.architecture.noise)
        mean = self.draw(self.generators[0], latents, quiet)
        return torch.cat([2 * latents, self.view(mean)[:, :_HINTS]], 1)

    def reconstruct(self, symbols: Tensor, context: Context) -> Tensor:
        architecture, rows = self.architecture, len(symbols)
        if context.decoder < len(self.generators):
            return super().reconstruct(symbols, context)
        dither, noise = self._shared_noise(rows, context, architecture.code)
        hints = self.hints(symbols * self.step - 1 - dither)
        code = architecture.spreads[context.decoder - len(self.generators)] * noise
        for step in range(_EULER_STEPS):
            times = code.new_full((rows, 1), step / _EULER_STEPS)
            code = code + self.velocity(flow_inputs(code, times, hints)) / _EULER_STEPS
        return small_images.in_batches(self.painter, code).sigmoid()


def flow_inputs(code: Tensor, times: Tensor, hints: Tensor) -> Tensor:
    angles = times * torch.arange(1, _WAVES + 1, device=code.device) * (torch.pi / 2)
    return torch.cat([code, angles.sin(), angles.cos(), hints], 1)
