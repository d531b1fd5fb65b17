"""Entropy-constrained vector quantization (Chou, Lookabaugh and Gray, 1989).

The codec is a list of code points cᵢ, each with a probability pᵢ. A sample is sent as the index
of one point, and decodes to that point. The encoder does not take the nearest point but the
cheapest, so a rarely used point must be much closer to be worth its longer code:

    i = argmin −log₂ pᵢ + λ·‖x − cᵢ‖² / dimensions

Cells are not tied to a grid, but the number of points needed grows exponentially with the rate.
"""

import torch
from pydantic import Field
from torch import Tensor

from engine.codecs.base import Codec, Context
from engine.codecs.info import CodecInfo
from engine.errors import FormatError
from engine.settings import Settings


class EcvqArchitecture(Settings):
    cells: int = Field(ge=1, le=65_536)


class EcvqCodec(Codec):
    Architecture = EcvqArchitecture
    scale: Tensor
    points: Tensor
    penalties: Tensor

    def __init__(
        self, info: CodecInfo, architecture: EcvqArchitecture, device: torch.device
    ) -> None:
        super().__init__(info, architecture, device)
        cells = architecture.cells
        self.register_buffer("scale", torch.ones((), device=device))
        self.register_buffer("points", torch.zeros(cells, info.dimensions, device=device))
        self.register_buffer("penalties", torch.zeros(cells, device=device))

    @property
    def latents(self) -> int:
        return 1

    def quantize(self, x: Tensor, context: Context) -> Tensor:
        cells = cheapest_cells((x - self.mean) / self.scale, self.points, self.penalties)
        return cells.to(torch.int32)[:, None]

    def reconstruct(self, symbols: Tensor, context: Context) -> Tensor:
        if not symbols.is_meta and ((symbols < 0) | (symbols >= len(self.points))).any():
            raise FormatError("The bitstream is damaged: it names a cell that does not exist.")
        return self.points[symbols[:, 0].long()] * self.scale + self.mean


def cheapest_cells(x: Tensor, points: Tensor, penalties: Tensor) -> Tensor:
    """For each row, the point with the least squared distance plus penalty."""
    offsets = points.square().sum(1) + penalties
    rows = max(2**18 // len(points), 256)  # keeps the cost matrix in cache
    costs = (torch.addmm(offsets, chunk, points.T, alpha=-2) for chunk in x.split(rows))
    return torch.cat([cost.min(1).indices for cost in costs])
