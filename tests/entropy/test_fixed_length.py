import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from engine.entropy.dither import shared_uniform
from engine.entropy.fixed_length import FixedLengthCoder


@given(st.lists(st.integers(1, 32), max_size=5), st.integers(0, 9), st.integers(0, 20))
def test_records_are_the_documented_bits(widths, padding, rows):
    fields = np.random.default_rng(rows).integers(
        2 ** np.array(widths, int), size=(rows, len(widths))
    )
    records = ["".join(map("{:0{}b}".format, row, widths)) + "0" * padding for row in fields]
    text = "".join(records) + "0" * (-sum(map(len, records)) % 8)
    coder = FixedLengthCoder.from_arrays(FixedLengthCoder(widths, sum(widths) + padding).arrays())
    symbols = fields.astype(np.uint32).view(np.int32)
    payload = coder.write([symbols])
    assert "".join(f"{byte:08b}" for byte in payload) == text
    assert np.array_equal(np.concatenate([symbols[:0], *coder.read(payload, rows)]), symbols)
    assert ["".join(map(str, coder.record(payload, rows, i))) for i in range(rows)] == records


def test_dither_is_the_documented_function():
    def mix(z):
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    seed, row, column = 2**32 - 1, 123_456, 2
    word = mix((mix(seed * 2**32 + row) + (column + 1) * 0x9E3779B97F4A7C15) % 2**64)
    assert shared_uniform(seed, row - 1, 2, 3)[1, column] == ((word >> 41) + 0.5) / 2**23


def test_dither_is_uniform_and_uncorrelated():
    noise = shared_uniform(0, 0, 50_000, 3)
    assert stats.kstest(noise.ravel(), "uniform").pvalue > 0.01
    others = [noise[1:], noise[:-1], shared_uniform(1, 1, 49_999, 3)]
    assert np.corrcoef(np.hstack(others).T) == pytest.approx(np.eye(9), abs=0.02)
