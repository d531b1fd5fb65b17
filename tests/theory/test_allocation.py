import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.theory import pba
from engine.theory.gaussian import reverse_water_filling, water_level
from engine.theory.lloyd_max import gaussian_quantizer, greedy_bits

VARIANCES = st.lists(st.floats(0.01, 10), min_size=1, max_size=4).map(np.array)
ALPHAS = st.sampled_from([0.5, 1, 1.5, 2, 75]) | st.floats(1, 300)


def paper_errors(variances, bits, alpha):
    """α·Dᵢ from the paper's own variables: Dᵢ = σ² / (α + s²σ²) at rate ½·log(1 + s²σ²)."""
    return alpha * variances / (alpha + np.expm1(2 * np.log(2) * bits))


def test_the_worked_example_matches_brute_force_not_the_printed_algorithm():
    solved = pba.solve([9, 4, 1, 0.25], 4 / (75 * np.log(2) * 0.001), alpha=75)
    assert solved.rate * np.log(2) == pytest.approx(13.14035, abs=1e-5)
    assert solved.errors.sum() / 75 == pytest.approx(0.00486013, rel=1e-5)


@given(VARIANCES, ALPHAS)
def test_the_solver_matches_brute_force_at_every_lambda(variances, alpha):
    lams = np.geomspace(0.05, 5000, 12)
    solved = pba.solve(variances, lams, alpha)
    bits = np.linspace(0, 16, 16_001)[:, None]
    errors = paper_errors(variances, bits, alpha) / len(variances)
    searched = [(bits + lam * errors).min(axis=0).sum() for lam in lams]
    assert solved.rate + lams * solved.distortion == pytest.approx(searched, abs=1e-5)


@given(VARIANCES, st.floats(0.05, 500))
def test_alpha_one_is_water_filling(variances, lam):
    solved = pba.solve(variances, lam, alpha=1)
    expected = reverse_water_filling(variances, water_level(lam, len(variances)))
    assert (solved.rate, solved.distortion) == pytest.approx(expected, abs=1e-6)


@given(
    st.lists(st.floats(0.05, 10), min_size=3, max_size=3).map(np.array), ALPHAS, st.floats(0.2, 14)
)
def test_the_pareto_curve_matches_brute_force_at_any_rate(variances, alpha, rate):
    first, second = np.meshgrid(*[np.linspace(0, 1, 301)] * 2)
    bits = rate * np.stack([first, (1 - first) * second, (1 - first) * (1 - second)], -1)
    searched = paper_errors(variances, bits, alpha).mean(-1).min()
    rates, distortions = pba.pareto_curve(variances, alpha, points=600)
    assert np.interp(rate, rates, distortions) == pytest.approx(searched, rel=5e-3)


def test_the_pareto_curve_fills_the_gaps_between_hull_points():
    hull = pba.solve([4.0], np.geomspace(0.01, 100, 5000), 75)
    assert not ((hull.rate > 0) & (hull.rate < 3)).any()
    assert ((rates := pba.pareto_curve([4.0], 75)[0]) > 0)[rates < 3].sum() > 5


@pytest.mark.parametrize(
    ("bits", "error"), [(1, 0.3634), (2, 0.1175), (3, 0.03455), (4, 0.009501), (5, 0.002505)]
)
def test_lloyd_max_errors_match_the_published_table(bits, error):
    assert gaussian_quantizer(bits)[1] == pytest.approx(error, rel=2e-3)


def test_fine_lloyd_max_quantizers_approach_the_panter_dite_formula():
    assert gaussian_quantizer(16)[1] * 4**16 == pytest.approx(np.sqrt(3) * np.pi / 2, rel=0.01)


@given(st.lists(st.floats(0.01, 10), min_size=3, max_size=3).map(np.array), st.integers(0, 9))
def test_greedy_bits_match_an_exhaustive_search(variances, budget):
    def error(bits):
        return variances @ [gaussian_quantizer(int(b))[1] for b in bits]

    splits = [bits for bits in itertools.product(range(10), repeat=3) if sum(bits) == budget]
    assert greedy_bits(variances, budget).sum() == budget
    assert error(greedy_bits(variances, budget)) == pytest.approx(min(map(error, splits)))


def test_turned_axes_have_the_variances_of_the_rotated_covariance():
    cos, sin = np.cos(np.radians(25)), np.sin(np.radians(25))
    turn = np.array([[cos, sin], [-sin, cos]])
    assert pba.turned_pair(4, 1, np.array([25]))[0] == pytest.approx(
        np.diag(turn @ np.diag([4, 1]) @ turn.T)
    )
