import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from engine.analysis.stored import source_bound
from engine.theory.blahut_arimoto import blahut_arimoto
from engine.theory.gaussian import reverse_water_filling, water_level
from engine.theory.sawbridge import entropy_distortion, optimal_cells


def test_sawbridge_entropy_matches_reference():
    distortions = [0.15, 0.1, 1 / 12, 0.05, 0.02, 1 / 96, 0.01, 0.001, 1 / 6, 0.5]
    expected = [0.2981, 0.8505, 1, 1.8084, 3.0871, 4, 4.0694, 7.3819, 0, 0]
    assert entropy_distortion(distortions) == pytest.approx(expected, abs=6e-5)


@given(st.floats(1e-4, 1 / 6))
def test_optimal_sawbridge_cells_have_the_asked_distortion(distortion):
    count, width, remainder = optimal_cells(distortion)
    assert count * width**2 + remainder**2 == pytest.approx(6 * distortion)
    assert remainder <= width + 1e-9


@given(st.lists(st.floats(0.01, 1), min_size=1, max_size=12))
def test_no_partition_beats_the_sawbridge_entropy(weights):
    widths = np.array(weights) / sum(weights)
    assert -(widths @ np.log2(widths)) >= entropy_distortion(widths @ widths / 6) - 1e-6


@given(st.lists(st.floats(0.01, 10), min_size=1, max_size=5), st.floats(0.1, 100))
def test_water_filling_matches_a_search_over_each_error(variances, lam):
    dim = len(variances)
    errors = np.geomspace(1e-5, 1, 20_000)[:, None] * variances
    searched = (0.5 * np.log2(variances / errors) + lam * errors / dim).min(axis=0).sum()
    rate, distortion = reverse_water_filling(variances, water_level(lam, dim))
    assert rate + lam * distortion == pytest.approx(searched, abs=1e-5)


@pytest.mark.parametrize(
    ("spec", "lam"), [("gaussian", 2), ("gaussian", 30), ("gaussian:dim=2", 4)]
)
def test_blahut_arimoto_recovers_the_gaussian_closed_form(spec, lam):
    source = engine.source(spec)
    axes = [np.arange(-6, 6.01, 0.1)] * source.dimensions
    variances = np.linalg.eigvalsh(source.covariance())
    expected = reverse_water_filling(variances, water_level(lam, source.dimensions))
    assert blahut_arimoto(source.density(axes), axes, lam) == pytest.approx(expected, abs=2e-3)


def test_blahut_arimoto_recovers_a_binary_source():
    rate, distortion = blahut_arimoto(np.array([0.5, 0.5]), [np.array([0.0, 1.0])], lam=3)
    assert distortion == pytest.approx(1 / 9)
    assert rate == pytest.approx(1 + np.log2(1 / 9) / 9 + 8 * np.log2(8 / 9) / 9)


@pytest.mark.parametrize(("lam", "cost"), [(0.5, 1.760), (2, 2.930), (8, 4.516), (32, 6.502)])
def test_stored_banana_bound_matches_reference(lam, cost):
    bound = source_bound("banana")
    assert (bound.rate + lam * bound.distortion).min() == pytest.approx(cost, abs=0.01)


def test_an_array_gets_a_bound_from_its_histogram():
    bound = engine.source(np.random.default_rng(0).normal(size=50_000)).bound()
    assert bound.rate_at(0.25) == pytest.approx(1, abs=0.03)
    assert bound.rate_at(1e-9) is None
    assert not bound.is_limit
