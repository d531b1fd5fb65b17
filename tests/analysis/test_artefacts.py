"""Faults planted in recordings, volumes and batches are found where they were put."""

import numpy as np
import pytest
from engine.analysis.artefacts.damage import worst_damage
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from engine.analysis.artefacts import signals
from engine.analysis.artefacts.patterns import error_by_distance, fixed_pattern

RANDOM = np.random.default_rng(0)
SOUND = gaussian_filter(RANDOM.normal(size=16000), 3)
CODED = np.rint(50 * SOUND) / 50
PICTURE = 0.5 + gaussian_filter(RANDOM.normal(size=(96, 128, 3)), (3, 3, 1))
COARSE = np.rint(30 * PICTURE) / 30


def test_rounding_alone_is_no_flaw():
    for search in (signals.worst_moment, signals.clicks, signals.clipping):
        assert search(SOUND, CODED).severity < 1


def test_a_dropout_is_placed():
    decoded = CODED.copy()
    decoded[9000:9320] = 0
    flaw = signals.worst_moment(SOUND, decoded)
    assert flaw.severity > 1
    assert 8960 <= flaw.place < 9320


@pytest.mark.parametrize("frame", [160, 441, 1024])
def test_clicks_give_their_frame(frame):
    decoded = CODED.copy()
    decoded[::frame] += 0.2
    flaw = signals.clicks(SOUND, decoded)
    assert (flaw.severity > 1, flaw.place) == (True, frame)


def test_cut_peaks_are_clipping():
    assert signals.clipping(SOUND, CODED.clip(-0.5, 0.5)).severity > 1


@pytest.mark.parametrize("axis", range(3))
def test_one_bad_slice_is_placed(axis):
    volume = gaussian_filter(RANDOM.normal(size=(24, 24, 24)), 2)
    decoded = np.rint(300 * volume) / 300
    assert signals.worst_slice(volume, decoded)[0].severity < 1
    np.moveaxis(decoded, axis, 0)[17] = 0
    flaw, found_axis = signals.worst_slice(volume, decoded)
    assert (flaw.severity > 1, flaw.place, found_axis) == (True, 17, axis)


@given(st.integers(0, 84), st.integers(0, 116))
def test_a_small_black_patch_is_found_anywhere(top, left):
    decoded = COARSE.copy()
    decoded[top : top + 12, left : left + 12] = 0
    severity, _, region = worst_damage(PICTURE, decoded)
    assert severity > 1
    assert region.left <= left + 6 < region.left + region.width
    assert region.top <= top + 6 < region.top + region.height


@given(st.integers(1, 40), st.integers(1, 40))
def test_a_faithful_picture_of_any_size_is_undamaged(height, width):
    assert worst_damage(PICTURE[:height, :width], COARSE[:height, :width]).severity < 1


@pytest.mark.parametrize("period", [2, 3, 4, 8, 16])
def test_stripes_give_their_period_and_strength(period):
    stripes = 0.02 * np.cos(2 * np.pi * np.arange(128) / period)
    pattern = fixed_pattern(PICTURE, COARSE + stripes[:, None])
    assert pattern.period == (0, period)
    assert pattern.strength == pytest.approx(stripes.std(), rel=0.1)


def test_the_error_by_distance_counts_rings():
    decoded = PICTURE + 0.1
    decoded[1:-1, 1:-1] = PICTURE[1:-1, 1:-1]
    np.testing.assert_allclose(error_by_distance(PICTURE, decoded)[:2], [0.01, 0], atol=1e-6)
