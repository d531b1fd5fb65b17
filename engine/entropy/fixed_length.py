"""Records of a fixed number of bits, packed end to end.

There is no entropy model: a symbol of b bits costs b bits, however likely it is. In return,
record i starts at bit i × record_bits, and can be read without those before it.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar, Self

import numpy as np

from engine.entropy.coder import BLOCK_ROWS, SymbolCoder, block_sizes
from engine.errors import FormatError

MAX_RECORD_BITS = 2**20


class FixedLengthCoder(SymbolCoder):
    """Symbols are unsigned fields of up to 32 bits, most significant bit first, then zeros."""

    kind: ClassVar[str] = "fixed"

    def __init__(self, widths: Iterable[int], record_bits: int) -> None:
        self.widths = np.array(list(widths), dtype=np.int32)
        self.record_bits = record_bits
        self._starts = np.cumsum(self.widths) - self.widths
        self._fields = np.repeat(np.arange(len(self.widths)), self.widths)
        ends = (self._starts + self.widths)[self._fields]
        self._shifts = (ends - 1 - np.arange(len(self._fields))).astype(np.uint32)
        # A multiple of 8, so that runs of records start on a byte; and small enough for the cache.
        self._run = 8 * max(2**16 // max(record_bits, 1), 1)

    @property
    def latents(self) -> int:
        return len(self.widths)

    def write(self, blocks: Iterable[np.ndarray]) -> bytes:
        runs = (
            block[i : i + self._run] for block in blocks for i in range(0, len(block), self._run)
        )
        return b"".join(np.packbits(self._to_bits(run)).tobytes() for run in runs)

    def read(self, payload: bytes, count: int) -> Iterator[np.ndarray]:
        self._check_length(payload, count)
        for index, rows in enumerate(block_sizes(count)):
            first = index * BLOCK_ROWS
            runs = [(first + i, min(self._run, rows - i)) for i in range(0, rows, self._run)]
            yield np.concatenate([self.to_symbols(self._bits_at(payload, *run)) for run in runs])

    def record(self, payload: bytes, count: int, index: int) -> np.ndarray:
        """The bits of one record, in constant time."""
        self._check_length(payload, count)
        return self._bits_at(payload, index, 1)[0]

    def to_symbols(self, bits: np.ndarray) -> np.ndarray:
        if self.latents == 0:
            return np.empty((len(bits), 0), dtype=np.int32)
        weighted = bits[:, : len(self._shifts)].astype(np.uint32) << self._shifts
        return np.add.reduceat(weighted, self._starts, axis=1, dtype=np.uint32).view(np.int32)

    def _to_bits(self, symbols: np.ndarray) -> np.ndarray:
        bits = np.zeros((len(symbols), self.record_bits), dtype=np.uint8)
        bits[:, : len(self._shifts)] = (
            symbols.astype(np.uint32)[:, self._fields] >> self._shifts & 1
        )
        return bits

    def _bits_at(self, payload: bytes, first: int, rows: int) -> np.ndarray:
        start, length = first * self.record_bits, rows * self.record_bits
        covering = np.frombuffer(payload[start // 8 : (start + length + 7) // 8], np.uint8)
        return np.unpackbits(covering)[start % 8 :][:length].reshape(rows, self.record_bits)

    def _check_length(self, payload: bytes, count: int) -> None:
        if len(payload) != (count * self.record_bits + 7) // 8:
            raise FormatError(f"The bitstream is damaged: it is not {count:,} records long.")

    def code_lengths(self, symbols: np.ndarray) -> np.ndarray:
        return np.broadcast_to(self.widths.astype(float), symbols.shape)

    def sample_bits(self, symbols: np.ndarray) -> np.ndarray:
        return np.full(len(symbols), float(self.record_bits))

    def least_bits(self) -> float:
        return self.record_bits

    def arrays(self) -> dict[str, np.ndarray]:
        return {"widths": self.widths, "record_bits": np.array([self.record_bits], dtype=np.int32)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        widths, (record_bits,) = arrays["widths"], arrays["record_bits"]
        if (
            any(array.dtype != np.int32 or array.ndim != 1 for array in arrays.values())
            or ((widths < 1) | (widths > 32)).any()
            or not widths.sum(dtype=np.int64) <= record_bits <= MAX_RECORD_BITS
        ):
            raise FormatError("its record layout is inconsistent")
        return cls(widths, int(record_bits))
