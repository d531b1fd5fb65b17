"""Range coding at any quantization step, from one fine histogram a latent.

One trained transform can serve many rates if only its quantization step Δ changes (Dumas, Roumy
and Guillemot, 2018). Each Δ needs its own table, which is a sum over the histogram:

    p(k) = P((k − ½)·Δ ≤ y < (k + ½)·Δ)

Steps are whole sixteenths and the histogram's bins are thirty-seconds, so every cell is a whole
number of bins, and its frequency is found in integers alone.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import ClassVar, Self

import numpy as np

from engine.entropy.bitstream import UNIT_STEP
from engine.entropy.coder import SymbolCoder
from engine.entropy.range_coder import RangeCoder, read_tables
from engine.entropy.tables import TOTAL, Table, table_from_symbols

_BINS_PER_UNIT = 2 * UNIT_STEP


def _coarsened(fine: Table, sixteenths: int) -> Table:
    cells = (fine.lowest + np.arange(fine.values) + sixteenths) // (2 * sixteenths)
    starts = np.flatnonzero(np.diff(cells, prepend=cells[0] - 1))
    frequencies = np.append(np.add.reduceat(fine.frequencies[:-1], starts), fine.frequencies[-1])
    assert frequencies.sum() == TOTAL
    return Table(int(cells[0]), frequencies.astype(np.int32))


class StepCoder(SymbolCoder):
    kind: ClassVar[str] = "variable-step"
    has_variable_step: ClassVar[bool] = True

    def __init__(self, histograms: Sequence[Table]) -> None:
        self.histograms = tuple(histograms)
        self._unit = self.for_stream(0, UNIT_STEP)

    @classmethod
    def fitted(cls, latents: np.ndarray) -> Self:
        bins = np.floor(_BINS_PER_UNIT * np.clip(latents, -1e6, 1e6)).astype(np.int32)
        return cls([table_from_symbols(column) for column in bins.T])

    def for_stream(self, seed: int, sixteenths: int) -> RangeCoder:
        return RangeCoder([_coarsened(fine, sixteenths) for fine in self.histograms])

    @property
    def latents(self) -> int:
        return len(self.histograms)

    def write(self, blocks: Iterable[np.ndarray]) -> bytes:
        return self._unit.write(blocks)

    def read(self, payload: bytes, count: int) -> Iterator[np.ndarray]:
        return self._unit.read(payload, count)

    def code_lengths(self, symbols: np.ndarray) -> np.ndarray:
        return self._unit.code_lengths(symbols)

    def least_bits(self) -> float:
        return self._unit.least_bits()

    def arrays(self) -> dict[str, np.ndarray]:
        return RangeCoder(self.histograms).arrays()

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        return cls(read_tables(arrays))
