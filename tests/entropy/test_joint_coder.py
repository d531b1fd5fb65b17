import numpy as np
import pytest
from scipy.stats import entropy

import engine
from engine.analysis.rates import payload_bytes
from engine.entropy.joint_coder import JointCoder
from tests.helpers import real_point


def test_a_joint_table_saves_the_mutual_information():
    rng = np.random.default_rng(0)
    first = rng.integers(-4, 4, 40_000)
    symbols = np.column_stack([first, first + rng.integers(2, size=len(first))]).astype(np.int32)
    coder = JointCoder.fitted(symbols[:20_000])
    assert 8 * payload_bytes(coder, symbols[20_000:]) / 20_000 == pytest.approx(3 + 1, abs=0.01)
    assert sum(entropy(np.unique(c, return_counts=True)[1], base=2) for c in symbols.T) > 6


@pytest.mark.parametrize("seen", [1, 50, 5000])
def test_cells_that_were_never_seen_still_come_back(seen):
    rng = np.random.default_rng(seen)
    symbols = np.rint(rng.standard_cauchy((20_000, 3))).clip(-1e6, 1e6).astype(np.int32)
    coder = JointCoder.from_arrays(JointCoder.fitted(symbols[:seen]).arrays())
    payload = coder.write(np.split(symbols, [16_384]))
    assert np.array_equal(np.concatenate(list(coder.read(payload, len(symbols)))), symbols)
    assert 8 * len(payload) == pytest.approx(coder.sample_bits(symbols).sum(), rel=0.002)


def test_the_linear_codec_keeps_its_cells_and_sheds_a_bit_on_the_banana():
    x = engine.source("banana").held_out(100_000)
    separate, joint = (
        real_point(engine.load(engine.train("banana", "linear", 64, joint=j).to_bytes()), x)
        for j in (False, True)
    )
    assert separate[1] == joint[1]
    assert [r + 64 * d for r, d in (separate, joint)] == pytest.approx([9.09, 8.08], abs=0.03)
