import numpy as np
import pytest

import engine
from engine.sources.sawbridge import TIMES
from engine.theory import sawbridge as theory
from engine.theory.gaussian import water_level
from engine.theory.sawbridge import entropy_distortion, time_shared
from engine.training.intervals import interval_codec
from engine.training.transforms import _fixed_basis
from tests.helpers import real_point

X = engine.source("sawbridge").held_out(10_000)


def test_the_klt_theorems_constants_match_reference():
    assert theory.gamma() == pytest.approx(0.136888, abs=1e-6)
    assert theory.klt_constant() == pytest.approx(0.313, abs=5e-4)


def test_the_klt_curve_tends_to_c_over_delta():
    rate, distortion = theory.dithered_klt(theory.eigenvalues(400.5))
    assert rate * distortion == pytest.approx(theory.klt_constant(), rel=0.01)


def test_partial_sums_are_projections_of_the_path():
    path = engine.source("sawbridge").paths(np.array([0.25]))[0]
    basis = theory.eigenfunctions(np.arange(1, 9), TIMES)
    assert theory.partial_sum(0.25, 8, TIMES) == pytest.approx(
        basis @ path @ basis / 1024, abs=1e-4
    )


@pytest.mark.parametrize("distortion", [0.2, 0.15, 0.1, 1 / 12, 0.05, 0.01])
def test_the_interval_codec_attains_the_optimum_in_real_bytes(distortion):
    paths = engine.source("sawbridge").paths((np.arange(4096) + 0.5) / 4096)
    rate, measured = real_point(engine.load(interval_codec(distortion).to_bytes()), paths)
    assert measured == pytest.approx(min(distortion, 1 / 6), rel=0.005)
    assert rate == pytest.approx(theory.entropy_distortion(distortion), abs=0.015)


def test_the_real_dithered_klt_lies_on_the_theoretical_curve():
    codec = engine.train("sawbridge", "linear", lam=500, dither=True, size="small")
    rate, distortion = theory.dithered_klt(water_level(500, 1024) / 1024)
    assert real_point(codec, X) == pytest.approx((rate, distortion), rel=0.03)


@pytest.mark.parametrize("transform", ["dct", "daubechies"])
def test_fixed_transforms_are_orthonormal_and_code_real_streams(transform):
    basis = _fixed_basis(transform, 64)
    assert basis.T @ basis == pytest.approx(np.eye(64), abs=1e-9)
    codec = engine.train("sawbridge", "linear", lam=300, transform=transform, size="small")
    rate, distortion = real_point(codec, X[:2000])
    assert distortion < 0.06
    assert rate > theory.entropy_distortion(distortion) + 2


def test_the_wavelet_has_two_vanishing_moments():
    finest = _fixed_basis("daubechies", 64)[:, 34:-2]
    assert np.arange(64) @ finest == pytest.approx(0, abs=1e-9)
    assert (np.count_nonzero(finest.round(12), axis=0) == 4).all()


def test_variants_keep_the_variance_and_claim_no_optimum():
    stationary, summed = (
        engine.source("sawbridge", stationary=True),
        engine.source("sawbridge", jumps=3),
    )
    assert stationary.held_out(20_000).var(axis=0)[::100] == pytest.approx(1 / 6, abs=0.01)
    assert summed.held_out(20_000).var() == pytest.approx(1 / 6, abs=0.005)
    assert not summed.bound().is_limit


def test_the_hull_is_what_taking_turns_between_quantizers_costs():
    assert (time_shared(0.125), entropy_distortion(0.125)) == pytest.approx((0.5, 0.60), abs=0.005)
    grid = np.linspace(0.004, 1 / 6, 2000)
    assert (time_shared(grid) <= entropy_distortion(grid) + 1e-9).all()
    assert (np.diff(time_shared(grid), 2) > -1e-9).all()
    assert time_shared(1 / (6 * np.arange(1, 40))) == pytest.approx(np.log2(np.arange(1, 40)))
