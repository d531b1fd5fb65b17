"""One table for a sample's whole row of symbols, so that their dependence costs nothing.

Separate tables cost Σᵢ H(Yᵢ) bits a sample. One table over whole rows costs the joint entropy
H(Y₁, …, Yₙ), which is never more (Cover and Thomas, chapter 2). Only the common rows fit in the
table. Any other is sent as an escape, followed by its symbols one by one.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import ClassVar, Self

import numpy as np

from engine.entropy.coder import SymbolCoder
from engine.entropy.range_coder import Group, RangeCoder, read_tables
from engine.entropy.tables import MAX_VALUES, Table, table_from_symbols, table_from_weights
from engine.errors import FormatError


class _CellIndexCoder(RangeCoder):
    """Codes a cell's number; after the number that means "another", the symbols one by one."""

    def _groups(self, block: np.ndarray, first_row: int) -> Iterator[Group]:
        yield 0, slice(None), 0
        others = np.flatnonzero(block[:, 0] == self.tables[0].values - 1)
        if len(others):
            yield from ((column, others, column) for column in range(1, self.latents))


def _keys(symbols: np.ndarray) -> np.ndarray:
    rows = np.ascontiguousarray(symbols, dtype=">i4")
    return rows.view(f"V{4 * rows.shape[1]}").ravel()


class JointCoder(SymbolCoder):
    kind: ClassVar[str] = "joint"

    def __init__(self, cells: np.ndarray, tables: Sequence[Table]) -> None:
        """`cells` are rows of symbols, in the order of their big-endian bytes."""
        self.cells, self._inner = cells, _CellIndexCoder(tables)

    @classmethod
    def fitted(cls, symbols: np.ndarray) -> Self:
        """A cell seen only once is left to the separate tables, and so prices unseen ones."""
        _, first, counts = np.unique(_keys(symbols), return_index=True, return_counts=True)
        commonest = np.sort(np.argsort(-counts, kind="stable")[: MAX_VALUES - 1])
        kept = commonest[counts[commonest] >= min(2, counts.max())]
        weights = np.append(counts[kept], len(symbols) - counts[kept].sum() + 1)
        separate = map(table_from_symbols, symbols.T)
        return cls(
            symbols[first[kept]].astype(np.int32), [table_from_weights(0, weights), *separate]
        )

    @property
    def latents(self) -> int:
        return self.cells.shape[1]

    def _extended(self, symbols: np.ndarray) -> np.ndarray:
        known, keys = _keys(self.cells), _keys(symbols)
        places = np.searchsorted(known, keys).clip(max=len(known) - 1)
        numbers = np.where(known[places] == keys, places, len(known))
        return np.column_stack([numbers, symbols]).astype(np.int32)

    def write(self, blocks: Iterable[np.ndarray]) -> bytes:
        return self._inner.write(map(self._extended, blocks))

    def read(self, payload: bytes, count: int) -> Iterator[np.ndarray]:
        for block in self._inner.read(payload, count):
            is_known = block[:, :1] != len(self.cells)
            yield np.where(is_known, self.cells.take(block[:, 0], 0, mode="clip"), block[:, 1:])

    def code_lengths(self, symbols: np.ndarray) -> np.ndarray:
        """The cost of a cell's number is shared equally among the latents."""
        number, own = np.hsplit(self._inner.code_lengths(self._extended(symbols)), [1])
        return own + number / self.latents

    def least_bits(self) -> float:
        return RangeCoder(self._inner.tables[:1]).least_bits()

    def arrays(self) -> dict[str, np.ndarray]:
        return self._inner.arrays() | {"cells": self.cells}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        tables, cells = read_tables(arrays), arrays["cells"]
        is_sound = cells.dtype == np.int32 and cells.size and len(tables) > 1
        if not (is_sound and cells.shape == (tables[0].values - 1, len(tables) - 1)):
            raise FormatError("its joint table is inconsistent")
        return cls(cells, tables)
