"""Trellis-coded quantization behind a transform (Marcellin and Fischer, 1990).

A codec that takes one sample at a time stays up to a quarter of a bit a value above Shannon's
bound. This one chooses the symbols of hundreds of samples together, as the cheapest path through
a trellis, and wins most of that back. `engine.theory.trellis` explains how.

    x ──transform──▶ y ──cheapest path──▶ symbols ──levels──▶ ŷ ──inverse──▶ x̂

The transform is the KLT, or a network where the source is curved. A network stretches space
unevenly, so the search weighs each latent's error by the squared slope of the way back.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import torch
from pydantic import Field
from torch import Tensor, nn

from engine.codecs.base import Codec, Context
from engine.codecs.info import CodecInfo
from engine.codecs.methods.ntc import NtcArchitecture, NtcCodec
from engine.codecs.networks.mlp import ResidualMlp
from engine.entropy.trellis.coder import TrellisCoder
from engine.entropy.trellis.quantizer import Levels, TrellisQuantizer
from engine.settings import Settings

_CHUNK_VALUES, _CHUNK_ROWS = 2**22, 8192
_WEIGHTS = (1 / 3, 100.0)
"""A slope may be flat only nearby, as on a latent that names a cluster. So no error is free."""


class TrellisArchitecture(Settings):
    components: int = Field(ge=1, le=16_384)
    network: NtcArchitecture | None = None
    """Without one, the transform is linear."""
    clip: bool = False
    """Whether reconstructions are clipped to [0, 1]."""


class Rotation(nn.Module):
    basis: Tensor

    def __init__(self, dimensions: int, components: int, device: torch.device) -> None:
        super().__init__()
        self.register_buffer("basis", torch.zeros(dimensions, components, device=device))

    def analyse(self, x: Tensor) -> tuple[Tensor, None]:
        return x @ self.basis, None

    def synthesise(self, latents: Tensor) -> Tensor:
        return latents @ self.basis.T


class Bend(nn.Module):
    """The networks of an `ntc` codec, with latents rescaled to the units of the samples."""

    gains: Tensor
    """The typical slope of the synthesis along each latent."""
    reach: Tensor
    """How far to either side a slope is measured: about as far as quantization moves a value."""

    def __init__(self, info: CodecInfo, sizes: NtcArchitecture, device: torch.device) -> None:
        super().__init__()
        self.network = NtcCodec(info, sizes, device)
        # A copy of the synthesis that has gone on to learn the trellis's own points. Between
        # them it may do anything, so slopes are still taken from the original.
        self.decoder = ResidualMlp(1, sizes.latents, sizes.hidden[::-1], info.dimensions, device)
        self.register_buffer("gains", torch.ones(sizes.latents, device=device))
        self.register_buffer("reach", torch.ones((), device=device))
        self.requires_grad_(False)

    def analyse(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The latents, and the weight of each one's squared error."""
        latents, back = self.network.analyse(x), self.network.synthesise
        moves = torch.eye(len(self.gains), device=x.device) * (self.reach / self.gains)
        spans = [(back(latents + move) - back(latents - move)).square().sum(1) for move in moves]
        weights = (torch.stack(spans, 1) / (2 * self.reach) ** 2).nan_to_num(1.0)
        return latents * self.gains, weights.clamp(*_WEIGHTS)

    def synthesise(self, latents: Tensor) -> Tensor:
        unit = self.network.transforms.from_grid((latents / self.gains).T[None])
        return self.decoder.forward(unit)[0].T * self.network.scale


class TrellisCodec(Codec):
    Architecture = TrellisArchitecture
    coder: TrellisCoder

    def __init__(
        self, info: CodecInfo, architecture: TrellisArchitecture, device: torch.device
    ) -> None:
        super().__init__(info, architecture, device)
        self.transform: Rotation | Bend = (
            Bend(info, architecture.network, device)
            if architecture.network
            else Rotation(info.dimensions, architecture.components, device)
        )
        self.levels = Levels(architecture.components, device)
        self._quantizers: dict[torch.device, TrellisQuantizer] = {}

    @property
    def latents(self) -> int:
        return int(self.architecture.components)

    @property
    def states(self) -> int:
        """How many its trellis has."""
        return self.coder.states

    def is_consistent(self) -> bool:
        network = self.architecture.network
        is_whole = isinstance(self.coder, TrellisCoder) and self.lam is not None
        is_matched = network is None or network.latents == self.latents
        return is_whole and is_matched and super().is_consistent()

    def analyse(self, x: Tensor) -> tuple[Tensor, Tensor | None]:
        """Samples to latents (n, latents), and the weights of their errors if those differ."""
        return _joined([self.transform.analyse(rows - self.mean) for rows in x.split(self._chunk)])

    def quantize(self, x: Tensor, context: Context) -> Tensor:
        """The rows are searched together, so each one's symbols depend on the others."""
        return self._quantizer().search(*self.analyse(x))

    def reconstruct(self, symbols: Tensor, context: Context) -> Tensor:
        x = self.transform.synthesise(self.levels.forward(symbols)) + self.mean
        return x.clamp(0, 1) if self.architecture.clip else x

    @property
    def _chunk(self) -> int:
        return min(_CHUNK_VALUES // self.info.dimensions + 1, _CHUNK_ROWS)

    def _quantizer(self) -> TrellisQuantizer:
        """Kept, since it has tables to build."""
        if self.device not in self._quantizers:
            worth = (self.lam or 0) / self.info.dimensions
            self._quantizers = {self.device: TrellisQuantizer(self.levels, self.coder, worth)}
        return self._quantizers[self.device]

    def _symbol_blocks(self, rows: np.ndarray, context: Context) -> Iterator[np.ndarray]:
        for start in range(0, len(rows), self.coder.block_rows):
            block = rows[start : start + self.coder.block_rows]
            yield self.on_device(partial(self._quantize_block, block, context.after(start)))

    def _quantize_block(self, rows: np.ndarray, context: Context) -> np.ndarray:
        chunks = []
        for first in range(0, len(rows), self._chunk):
            values = self.inward(rows[first : first + self._chunk], context.first_row + first)
            chunks.append(self.analyse(torch.tensor(values, device=self.device)))
        return self._quantizer().search(*_joined(chunks)).cpu().numpy()


def _joined(chunks: list[tuple[Tensor, Tensor | None]]) -> tuple[Tensor, Tensor | None]:
    if len(chunks) == 1:
        return chunks[0]
    latents, weights = zip(*chunks, strict=True)
    return torch.cat(latents), None if weights[0] is None else torch.cat(weights)
