"""Range coding of a trellis's symbols, with a table for each quantizer of each column.

A symbol is 2·k + quantizer. Only k is written, since the reader runs the state machine too. It
cannot know a value's table before it has read the one before, so rows are dealt out to many paths,
like cards, and one position of all the paths is read at a time. A path takes its rows' first
column, then their second, and so on. Everything here is part of the format.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import ClassVar, NamedTuple, Self

import numpy as np

from engine.entropy.range_coder import (
    Group,
    RangeCoder,
    decoder_of,
    new_encoder,
    payload_of,
    read_tables,
)
from engine.entropy.tables import PRECISION, Table
from engine.errors import FormatError
from engine.theory.trellis import STATES, machine

_BLOCK_VALUES = 2**20
_PATH_VALUES = {4: 256, 8: 256, 32: 512, 256: 1024}
"""A path loses a little at its ends, and more with more states. Short ones are quicker."""


class Deal(NamedTuple):
    """Row r of a block goes to path r % paths, in round r // paths."""

    rounds: int
    paths: int
    in_last_round: int
    """How many paths get a row then. The others move on as if they had sent an even index."""


class TrellisCoder(RangeCoder):
    kind: ClassVar[str] = "trellis"

    def __init__(
        self, tables: Sequence[Table], states: int, is_plain: np.ndarray | None = None
    ) -> None:
        """Table 2·column + quantizer holds the indexes k.

        A column that `is_plain` is simply rounded: it uses the first quantizer in every state.
        """
        super().__init__(tables)
        self.states, self.machine = states, machine(states)
        self.is_plain = np.zeros(self.latents, bool) if is_plain is None else is_plain

    @property
    def latents(self) -> int:
        return len(self.tables) // 2

    @property
    def block_rows(self) -> int:
        """Rows are searched and coded in blocks of this many, which bounds working memory."""
        return max(_BLOCK_VALUES // max(self.latents, 1), 1)

    def deal(self, rows: int) -> Deal:
        longest = -(-_PATH_VALUES[self.states] // max(self.latents, 1))
        paths = -(-rows // longest)
        rounds = -(-rows // paths)
        return Deal(rounds, paths, rows - (rounds - 1) * paths)

    def _positions(self, block: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """In coding order: a column's first table, and a view of one symbol of each path."""
        paths = self.deal(len(block)).paths
        for latent, column in enumerate(block.T):
            for start in range(0, len(block), paths):
                yield 2 * latent, column[start : start + paths]

    def write(self, blocks: Iterable[np.ndarray]) -> bytes:
        """The payload for symbols that a search found: all at once, or `block_rows` at a time."""
        encoder = new_encoder()
        for given in blocks:
            for start in range(0, len(given), self.block_rows):
                for table, symbols in self._positions(given[start : start + self.block_rows]):
                    indexes, is_second = symbols >> 1, (symbols & 1).astype(bool)
                    self._write_column(encoder, table, indexes.compress(~is_second))
                    self._write_column(encoder, table + 1, indexes.compress(is_second))
        return payload_of(encoder)

    def read(self, payload: bytes, count: int) -> Iterator[np.ndarray]:
        decoder = decoder_of(payload)
        # States are kept doubled, so that adding a parity gives a place in `following`.
        following = 2 * self.machine.following.ravel()
        uses_second = self.machine.quantizer.repeat(2).astype(bool) & ~self.is_plain[:, None]
        for start in range(0, count, self.block_rows):
            block = np.empty((self.latents, min(self.block_rows, count - start)), np.int32).T
            state = np.zeros(self.deal(len(block)).paths, np.intp)
            for table, symbols in self._positions(block):
                moving = state[: len(symbols)]
                is_second = uses_second[table // 2].take(moving)
                for choice, is_its in ((table, ~is_second), (table + 1, is_second)):
                    if len(places := is_its.nonzero()[0]):
                        symbols[places] = self._read_column(decoder, choice, len(places))
                moving += symbols & 1
                state = following.take(state)
                symbols += symbols + is_second
            yield block

    def _groups(self, block: np.ndarray, first_row: int) -> Iterator[Group]:
        for latent, column in enumerate(block.T):
            for quantizer in (0, 1):
                yield latent, np.flatnonzero(column & 1 == quantizer), 2 * latent + quantizer

    def _column_bits(self, choice: int, column: np.ndarray) -> np.ndarray:
        return super()._column_bits(choice, column >> 1)

    def least_bits(self) -> float:
        commonest = np.array([table.frequencies.max() for table in self.tables]).reshape(-1, 2)
        return float((PRECISION - np.log2(commonest.max(1))).sum())

    def arrays(self) -> dict[str, np.ndarray]:
        own = {"states": np.array([self.states]), "plain": self.is_plain}
        return super().arrays() | {name: array.astype(np.int32) for name, array in own.items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        tables, states, plain = read_tables(arrays), arrays["states"], arrays["plain"]
        is_known = states.shape == (1,) and states[0] in STATES
        if not is_known or plain.ndim != 1 or 2 * len(plain) != len(tables):
            raise FormatError("its trellis is inconsistent")
        return cls(tables, int(states[0]), plain != 0)
