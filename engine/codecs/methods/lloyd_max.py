"""Fixed-rate transform coding with the quantizers of Lloyd (1982) and Max (1960).

Each principal component gets a whole number of bits b, and so 2^b levels. The levels with the
least squared error meet two conditions: each border lies midway between two levels, and each
level is the mean of its cell.

    borderᵢ = (levelᵢ + levelᵢ₊₁) / 2        levelᵢ = E[y | y is in cell i]

The levels here are those of a unit Gaussian, scaled by each component's standard deviation.
"""

from itertools import groupby
from typing import Annotated

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from engine.codecs.base import Context
from engine.codecs.info import CodecInfo
from engine.codecs.methods.fixed_rate import FixedRateCodec, RecordLayout
from engine.theory.lloyd_max import MAX_BITS


class LloydMaxLayout(RecordLayout):
    widths: tuple[Annotated[int, Field(ge=1, le=MAX_BITS)], ...] = Field(max_length=16_384)


class LloydMaxCodec(FixedRateCodec):
    Architecture = LloydMaxLayout
    deviations: Tensor
    levels: Tensor
    """The unit quantizers end to end: that of b bits starts at 2^b − 1."""

    def __init__(self, info: CodecInfo, architecture: RecordLayout, device: torch.device) -> None:
        super().__init__(info, architecture, device)
        self.register_buffer("deviations", torch.ones(self.latents, device=device))
        finest = max(self.widths, default=0)
        self.register_buffer("levels", torch.zeros(2 ** (finest + 1) - 1, device=device))

    def _levels(self, width: int) -> Tensor:
        return self.levels[2**width - 1 : 2 ** (width + 1) - 1]

    def ranges(self) -> np.ndarray:
        # Cells are unequal; this is the uniform quantizer with the same step at the centre.
        levels = self.levels.cpu().numpy()
        spans = [2 ** (w + 1) * float(levels[2**w - 1 + 2 ** (w - 1)]) for w in self.widths]
        return np.array(spans) * self.deviations.cpu().numpy()

    def quantize(self, x: Tensor, context: Context) -> Tensor:
        unit = (x - self.mean) @ self.basis / self.deviations
        symbols, start = torch.empty_like(unit, dtype=torch.int32), 0
        for width, run in groupby(self.widths):
            columns, levels = slice(start, start + len(list(run))), self._levels(width)
            start = columns.stop
            edges = (levels[1:] + levels[:-1]) / 2
            symbols[:, columns] = torch.bucketize(unit[:, columns].contiguous(), edges)
        return symbols

    def reconstruct(self, symbols: Tensor, context: Context) -> Tensor:
        starts = torch.tensor([2**w - 1 for w in self.widths], dtype=torch.long, device=self.device)
        return torch.addmm(self.mean, self.levels[symbols + starts] * self.deviations, self.basis.T)
