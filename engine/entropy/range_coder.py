"""Range coding with one frozen table a latent, and an escape for values beyond it.

A range coder (Martin, 1979) keeps an interval, and each symbol narrows it in proportion to that
symbol's probability. The payload names a point in the last interval, which takes about

    Σ −log₂ p(symbol) bits,

so a likely symbol costs a fraction of a bit. A value that its table lacks is sent as a special
symbol, the escape, and then spelled out. The constriction library does the arithmetic.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import constriction
import numpy as np

from engine.entropy.coder import BLOCK_ROWS, SYMBOL_LIMIT, SymbolCoder, block_sizes
from engine.entropy.tables import MAX_VALUES, PRECISION, TOTAL, Table
from engine.errors import FormatError

_queue, _model = constriction.stream.queue, constriction.stream.model
_LENGTH_BITS = 5
Group = tuple[int, slice | np.ndarray, int]


def exact_model(frequencies: np.ndarray) -> Any:
    """A constriction model with exactly these frequencies.

    constriction scales its input to sum to TOTAL − n and adds one to each entry. This input
    makes the scale exactly 1, so that no rounding is left to the machine.
    """
    return _model.Categorical((frequencies - 1).astype(np.float64), perfect=False)


_BIT = exact_model(np.full(2, TOTAL // 2))
_LENGTH = exact_model(np.full(1 << _LENGTH_BITS, TOTAL >> _LENGTH_BITS))


class RangeCoder(SymbolCoder):
    kind: ClassVar[str] = "range"

    def __init__(self, tables: Sequence[Table]) -> None:
        self.tables = tuple(tables)

    @property
    def latents(self) -> int:
        return len(self.tables)

    @cached_property
    def _models(self) -> list[Any]:
        return [exact_model(table.frequencies) for table in self.tables]

    def __getstate__(self) -> dict[str, Any]:
        # constriction's models cannot be copied.
        return {name: value for name, value in vars(self).items() if name != "_models"}

    def _groups(self, block: np.ndarray, first_row: int) -> Iterator[Group]:
        """The order of coding: a latent, some of its rows, and their table.

        A reader fills `block` as it goes, so a group may depend on those before it.
        """
        return ((latent, slice(None), latent) for latent in range(self.latents))

    def write(self, blocks: Iterable[np.ndarray]) -> bytes:
        encoder = new_encoder()
        for index, block in enumerate(blocks):
            for latent, rows, choice in self._groups(block, index * BLOCK_ROWS):
                self._write_column(encoder, choice, block[rows, latent])
        return payload_of(encoder)

    def _write_column(self, encoder: Any, choice: int, column: np.ndarray) -> None:
        table = self.tables[choice]
        slots = _slots(column, table)
        encoder.encode(slots, self._models[choice])
        if slots.max(initial=0) == table.values:
            _write_escapes(encoder, _escape_codes(column[slots == table.values], table))

    def read(self, payload: bytes, count: int) -> Iterator[np.ndarray]:
        decoder = decoder_of(payload)
        for index, size in enumerate(block_sizes(count)):
            block = np.zeros((self.latents, size), dtype=np.int32).T
            for latent, rows, choice in self._groups(block, index * BLOCK_ROWS):
                length = size if isinstance(rows, slice) else len(rows)
                block[rows, latent] = self._read_column(decoder, choice, length)
            yield block

    def _read_column(self, decoder: Any, choice: int, length: int) -> np.ndarray:
        table = self.tables[choice]
        try:
            slots = decoder.decode(self._models[choice], length)
            column = slots + table.lowest
            if slots.max() == table.values:
                escaped = slots == table.values
                column[escaped] = _read_escapes(decoder, int(escaped.sum()), table)
        except (AssertionError, ValueError):
            raise FormatError("The bitstream is damaged: its payload does not decode.") from None
        return column

    def code_lengths(self, symbols: np.ndarray) -> np.ndarray:
        lengths = np.zeros(symbols.shape)
        for latent, rows, choice in self._groups(symbols, 0):
            lengths[rows, latent] = self._column_bits(choice, symbols[rows, latent])
        return lengths

    def _column_bits(self, choice: int, column: np.ndarray) -> np.ndarray:
        table = self.tables[choice]
        slots = _slots(column, table)
        bits, escaped = (PRECISION - np.log2(table.frequencies))[slots], slots == table.values
        bits[escaped] += _LENGTH_BITS + _bits_below_the_top(_escape_codes(column[escaped], table))
        return bits

    def least_bits(self) -> float:
        return float(sum(PRECISION - np.log2(table.frequencies.max()) for table in self.tables))

    def arrays(self) -> dict[str, np.ndarray]:
        frequencies = [table.frequencies for table in self.tables]
        return {
            "lowest": np.array([table.lowest for table in self.tables], dtype=np.int32),
            "sizes": np.array([len(entries) for entries in frequencies], dtype=np.int32),
            "frequencies": np.concatenate([np.empty(0), *frequencies]).astype(np.int32),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        return cls(read_tables(arrays))


def new_encoder() -> Any:
    return _queue.RangeEncoder()


def payload_of(encoder: Any) -> bytes:
    payload = encoder.get_compressed().astype(">u4").tobytes()
    # The reader pads with zeros, so a source that never varies takes no bytes at all.
    return bytes(payload[:-4] + payload[-4:].rstrip(b"\0"))


def decoder_of(payload: bytes) -> Any:
    padded = bytes(payload) + bytes(8 - len(payload) % 4)
    return _queue.RangeDecoder(np.frombuffer(padded, ">u4").astype(np.uint32))


def read_tables(arrays: Mapping[str, np.ndarray]) -> list[Table]:
    lowest, sizes, frequencies = arrays["lowest"], arrays["sizes"], arrays["frequencies"]
    if (
        any(array.dtype != np.int32 or array.ndim != 1 for array in (lowest, sizes, frequencies))
        or len(lowest) != len(sizes)
        or ((sizes < 2) | (sizes > MAX_VALUES + 1)).any()
        or (np.abs(lowest.astype(np.int64)) >= SYMBOL_LIMIT).any()
        or sizes.sum(dtype=np.int64) != len(frequencies)
    ):
        raise FormatError("its probability tables are inconsistent")
    pieces = np.split(frequencies, np.cumsum(sizes))[:-1]
    if any(piece.min() < 1 or piece.sum(dtype=np.int64) != TOTAL for piece in pieces):
        raise FormatError("a probability table does not sum to one")
    return [Table(int(low), piece) for low, piece in zip(lowest, pieces, strict=True)]


def rows_by_table(latent: int, choices: np.ndarray) -> Iterator[Group]:
    """One latent's rows, grouped by the table that each has chosen, lowest table first."""
    for choice in np.flatnonzero(np.bincount(choices)):
        yield latent, np.flatnonzero(choices == choice), int(choice)


def _slots(column: np.ndarray, table: Table) -> np.ndarray:
    """Positions in the table; values beyond either end share the last, the escape."""
    offsets = np.subtract(column, table.lowest, dtype=np.int32).view(np.uint32)
    return np.minimum(offsets, np.uint32(table.values), out=offsets).view(np.int32)


def _escape_codes(outliers: np.ndarray, table: Table) -> np.ndarray:
    """1, 3, 5, … for values below the table and 2, 4, 6, … for those above."""
    offsets = outliers.astype(np.int64) - table.lowest
    return np.where(offsets < 0, -2 * offsets - 1, 2 * (offsets - table.values + 1))


def _bits_below_the_top(codes: np.ndarray) -> np.ndarray:
    return np.frexp(codes)[1].astype(np.int32) - 1


def _write_escapes(encoder: Any, codes: np.ndarray) -> None:
    lengths = _bits_below_the_top(codes)
    encoder.encode(lengths, _LENGTH)
    for bit in range(lengths.max()):
        encoder.encode((codes[lengths > bit] >> bit & 1).astype(np.int32), _BIT)


def _read_escapes(decoder: Any, count: int, table: Table) -> np.ndarray:
    lengths = decoder.decode(_LENGTH, count).astype(np.int64)
    codes = 1 << lengths
    for bit in range(lengths.max()):
        longer = lengths > bit
        codes[longer] |= decoder.decode(_BIT, int(longer.sum())).astype(np.int64) << bit
    values = table.lowest + np.where(codes % 2, -(codes + 1) // 2, codes // 2 - 1 + table.values)
    if (np.abs(values) >= SYMBOL_LIMIT).any():
        raise ValueError("an escaped symbol is out of range")
    return values
