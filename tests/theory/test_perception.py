import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.theory import perception as theory

DIVERGENCES = st.sampled_from(["wasserstein", "kl"])


def test_theorem_1_matches_reference():
    distortion = [0.25, 0.5, 0.5, 0.5, 1, 1.2, 1.5, 2]
    perception = [0, 0, 0.04, 0.25, 0, 0.09, 0.01, 0]
    expected = [1.04655, 0.59632, 0.51113, 0.5, 0.20752, 0.03164, 0.02172, 0]
    assert theory.rate_distortion_perception(distortion, perception) == pytest.approx(
        expected, abs=1e-5
    )


@given(st.floats(0.05, 2.2), st.floats(1e-3, 1.2), DIVERGENCES)
def test_theorem_1_matches_a_search_over_gaussian_channels(distortion, perception, divergence):
    s = np.linspace(1e-4, 1, 200_000)
    divergences = (1 - s) ** 2 if divergence == "wasserstein" else (s**2 - 1 - np.log(s**2)) / 2
    correlation = np.maximum(1 + s**2 - distortion, 0) / (2 * s)
    searched = -0.5 * np.log2(1 - correlation[divergences <= perception].min() ** 2)
    assert theory.rate_distortion_perception(distortion, perception, divergence) == pytest.approx(
        searched, abs=1e-3
    )


@given(st.floats(0.05, 4), st.floats(0, 1), DIVERGENCES)
def test_a_cross_section_lies_on_the_surface(rate, perception, divergence):
    distortion = theory.distortion_at(rate, perception, divergence)
    assert theory.rate_distortion_perception(distortion, perception, divergence) == pytest.approx(
        rate, abs=1e-6
    )
    assert distortion <= 2 * 4**-rate + 1e-12


def test_fine_dither_costs_a_quarter_of_a_bit():
    step = 0.01
    assert theory.dithered_rate(step) - 0.5 * np.log2(12 / step**2) == pytest.approx(
        0.2546, abs=1e-3
    )
