from collections import deque

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from engine.entropy.piecewise import FLOOR, PiecewiseLinear, descend

LATENTS = np.random.default_rng(0).normal(0, 1.5, 100_000)
NOISY = LATENTS + np.random.default_rng(1).uniform(-0.5, 0.5, len(LATENTS))


def final(*arguments, **settings):
    return deque(descend(*arguments, **settings), maxlen=1)[0]


@given(st.integers(1, 4), st.integers(1, 6), st.lists(st.floats(-0.999, 0.999), min_size=1))
def test_the_density_interpolates_its_knots(reach, per_unit, shares):
    heights = np.random.default_rng(0).random(2 * reach * per_unit + 1)
    density, values = PiecewiseLinear(heights, per_unit), reach * np.array(shares)
    assert density(values) == pytest.approx(
        np.interp(values, np.linspace(-reach, reach, len(heights)), heights)
    )
    assert density(np.array([-reach - 0.1, reach])).tolist() == [FLOOR, FLOOR]


def test_linear_binning_minimises_equation_5():
    values, knots = NOISY[np.abs(NOISY) < 2][:200], np.linspace(-2, 2, 9)

    def equation_5(heights):
        return heights @ heights / 2 - 2 * np.interp(values, knots, heights).mean()

    searched = optimize.minimize(equation_5, np.ones(9), bounds=[(FLOOR, None)] * 9, tol=1e-14)
    solved = PiecewiseLinear.uniform(2, 2).solved(values)
    assert solved.heights == pytest.approx(searched.x, abs=1e-5)
    assert solved.loss(values) == pytest.approx(searched.fun)


def test_gradient_descent_reaches_the_closed_form_and_grows_the_range():
    fitted = final(PiecewiseLinear.uniform(2, 4), LATENTS, 1500)
    assert fitted.reach >= 6
    assert fitted.heights.min() >= FLOOR
    assert fitted.heights == pytest.approx(fitted.solved(NOISY).heights, abs=0.005)


def test_the_table_holds_the_probabilities_of_rounding():
    table = PiecewiseLinear.uniform(8, 5).solved(NOISY).table()
    expected = np.diff(stats.norm(scale=1.5).cdf(np.arange(-8.5, 9)))
    assert table.probabilities() == pytest.approx(expected, abs=0.006)


def test_only_the_uncorrected_loss_lets_the_last_knot_run_away():
    start = PiecewiseLinear.uniform(2, 4)
    corrected, uncorrected = (
        final(start, LATENTS, 600, corrected=c, grow=False) for c in (True, False)
    )
    assert corrected.heights[-1] < 0.1 < 0.5 < uncorrected.heights[-1]
    assert uncorrected.heights[:-1] == pytest.approx(corrected.heights[:-1])
