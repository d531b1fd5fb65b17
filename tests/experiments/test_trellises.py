import itertools

import numpy as np
import pytest

from engine.errors import DataError
from engine.experiments import (
    code_with_trellis,
    quantize_in_two_bits,
    stored_result,
    trellis_saving,
)
from engine.experiments.trellises import LENGTHS, LEVELS, DozensJob
from engine.theory.trellis import machine


def decoded(words):
    """What a decoder makes of one two-bit word for each value."""
    state, small = 0, machine(4)
    for word in words:
        yield LEVELS[2 * word + small.quantizer[state]]
        state = small.following[state, word % 2]


def test_the_small_trellis_finds_the_best_message_of_two_bits_a_value():
    rows = np.random.default_rng(0).standard_normal((50, 5))
    messages = np.array([list(decoded(words)) for words in itertools.product(range(4), repeat=5)])
    best = messages[np.square(rows[:, None] - messages).sum(2).argmin(1)]
    assert np.array_equal(quantize_in_two_bits(rows).by_trellis, best)


def test_the_stored_dozens_are_todays_and_their_rival_is_the_best_rounding():
    found, stored = DozensJob().final_result(), stored_result("dozens")
    assert np.allclose(found.dragged.errors, stored.dragged.errors)
    assert found.mean_errors == pytest.approx(stored.mean_errors)
    assert found.mean_errors[1] == pytest.approx(0.1175, abs=0.002)  # Max, 1960
    assert 2**-4 < found.long_error < found.mean_errors[0] < found.mean_errors[1]


@pytest.mark.parametrize("values", [[1.0, 2.0], [[]], [[0.0, np.nan]]])
def test_values_that_are_no_rows_are_refused(values):
    with pytest.raises(DataError, match="rows, length"):
        quantize_in_two_bits(values)


def test_the_stored_gaps_are_near_theory_and_short_streams_gain_less():
    found = stored_result("trellisgaps")
    rates, errors = found.points[0, 1:].T
    assert rates + np.log2(errors) / 2 == pytest.approx([0.074, 0.052, 0.033], abs=0.015)
    assert (found.savings[:, 0] < found.savings[:, -1] / 2).all()


@pytest.mark.thorough
def test_the_stored_gaps_are_todays():
    found = stored_result("trellisgaps")
    assert code_with_trellis(8, 0.25) == pytest.approx(found.points[1, 1], rel=0.002)
    assert trellis_saving(8, 0.25, LENGTHS[2]) == pytest.approx(found.savings[0, 2], abs=0.005)
