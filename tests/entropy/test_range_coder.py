import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from engine.entropy.coder import BLOCK_ROWS, SYMBOL_LIMIT
from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import TOTAL, table_from_symbols, table_from_weights

WEIGHTS = st.lists(st.floats(0, 1), min_size=1, max_size=20).filter(lambda w: sum(w) > 1e-9)
TABLES = st.builds(table_from_weights, st.integers(-10, 10), WEIGHTS.map(np.array))
SYMBOLS = st.integers(-15, 30) | st.integers(1 - SYMBOL_LIMIT, SYMBOL_LIMIT - 1)


def round_trip(coder, symbols):
    payload = coder.write(symbols[i : i + BLOCK_ROWS] for i in range(0, len(symbols), BLOCK_ROWS))
    return payload, np.concatenate([symbols[:0], *coder.read(payload, len(symbols))])


class DocumentedDecoder:
    """The payload decoder of docs/formats.md, in Python integers, with no constriction."""

    def __init__(self, payload):
        padded = payload + bytes(64)
        self.words = (int.from_bytes(padded[i : i + 4], "big") for i in range(0, len(padded), 4))
        self.point, self.range = next(self.words) << 32 | next(self.words), 2**64 - 1

    def symbol(self, frequencies):
        scale, slot, below = self.range >> 24, 0, 0
        while below + int(frequencies[slot]) <= self.point // scale:
            below, slot = below + int(frequencies[slot]), slot + 1
        self.point, self.range = self.point - scale * below, scale * int(frequencies[slot])
        if self.range < 2**32:
            self.point, self.range = self.point << 32 | next(self.words), self.range << 32
        return slot

    def column(self, table, rows):
        values = [table.lowest + self.symbol(table.frequencies) for _ in range(rows)]
        beyond = table.lowest + table.values
        escaped = [row for row in range(rows) if values[row] == beyond]
        lengths = {row: self.symbol([2**19] * 32) for row in escaped}
        codes = {row: 1 << length for row, length in lengths.items()}
        for bit in range(32):
            for row in (row for row in escaped if lengths[row] > bit):
                codes[row] |= self.symbol([2**23] * 2) << bit
        for row, code in codes.items():
            values[row] = table.lowest - (code + 1) // 2 if code % 2 else beyond + code // 2 - 1
        return values


@given(st.lists(TABLES, min_size=1, max_size=3), st.integers(0, 40), st.data())
def test_any_symbols_round_trip_at_the_estimated_cost(tables, rows, data):
    symbols = data.draw(arrays(np.int32, (rows, len(tables)), elements=SYMBOLS))
    coder = RangeCoder.from_arrays(RangeCoder(tables).arrays())
    payload, decoded = round_trip(coder, symbols)
    assert np.array_equal(decoded, symbols)
    assert abs(len(payload) - coder.code_lengths(symbols).sum() / 8) <= 8
    documented = DocumentedDecoder(payload)
    assert [documented.column(table, rows) for table in tables] == symbols.T.tolist()


@given(TABLES)
def test_tables_are_exact_distributions(table):
    assert table.frequencies.sum() == TOTAL
    assert table.frequencies.min() >= 1


def test_several_blocks_cost_their_entropy():
    symbols = np.random.default_rng(0).geometric(0.5, (2 * BLOCK_ROWS + 5, 2)).astype(np.int32)
    coder = RangeCoder([table_from_symbols(column) for column in symbols.T])
    payload, decoded = round_trip(coder, symbols)
    assert np.array_equal(decoded, symbols)
    assert 8 * len(payload) / symbols.size == pytest.approx(2, abs=0.02)


def test_a_latent_with_one_value_costs_nothing_and_can_still_escape():
    symbols = np.full((100_000, 3), 7, np.int32)
    coder = RangeCoder([table_from_symbols(column) for column in symbols.T])
    payload, decoded = round_trip(coder, symbols)
    assert payload == b""
    assert np.array_equal(decoded, symbols)
    symbols[5, 1] = -9000
    assert np.array_equal(round_trip(coder, symbols)[1], symbols)
