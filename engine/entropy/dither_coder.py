"""Range coding that knows the dither.

A dithered quantizer sends k = round(y + u), where both sides know the noise u. Knowing u tells
the decoder something about k, so the rate need only be the conditional entropy (Zamir and Feder,
1992):

    R = H(k | u)

Coding with one table for each of 16 ranges of u comes within a hundredth of a bit of that.
"""

import copy
from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np

from engine.entropy.coder import SYMBOL_LIMIT
from engine.entropy.dither import shared_uniform
from engine.entropy.range_coder import Group, RangeCoder, rows_by_table
from engine.entropy.tables import PRECISION, table_from_symbols

PHASES = 16


class DitherCoder(RangeCoder):
    kind: ClassVar[str] = "dithered-range"
    seed = 0

    @classmethod
    def fitted(cls, latents: np.ndarray) -> Self:
        """For symbols round(latent + u − ½), with u the shared noise."""
        within = np.random.default_rng(0).random(len(latents))
        dithers = (np.arange(PHASES)[:, None] + within) / PHASES - 0.5
        columns = np.clip(latents.T, -SYMBOL_LIMIT // 2, SYMBOL_LIMIT // 2)
        return cls(
            [table_from_symbols(np.rint(y + u).astype(np.int32)) for y in columns for u in dithers]
        )

    @property
    def latents(self) -> int:
        return len(self.tables) // PHASES

    def for_stream(self, seed: int, sixteenths: int) -> Self:
        coder = copy.copy(self)
        coder.seed, coder._models = seed, self._models
        return coder

    def _groups(self, block: np.ndarray, first_row: int) -> Iterator[Group]:
        phases = (PHASES * shared_uniform(self.seed, first_row, *block.shape)).astype(int)
        for latent in range(self.latents):
            yield from rows_by_table(latent, PHASES * latent + phases[:, latent])

    def least_bits(self) -> float:
        peaks = np.array(
            [table.frequencies.max() for table in self.tables[: self.latents * PHASES]]
        )
        return float((PRECISION - np.log2(peaks.reshape(-1, PHASES).max(axis=1, initial=1))).sum())
