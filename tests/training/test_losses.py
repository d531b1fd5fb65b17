"""The differentiable scores, against those that the manual reports."""

import numpy as np
import pytest
import torch

import engine
from engine.analysis.metrics import METRICS
from engine.analysis.rivals.photo_codecs import photo_codecs
from engine.sources.photos import photograph
from engine.training.convolutional.losses import ms_ssim_distance, ssimulacra2_distance
from tests.helpers import QUICK

PHOTO = photograph("cat")[20:201, 100:295]


def as_batch(pixels):
    return torch.tensor(pixels / np.float32(255)).permute(2, 0, 1)[None]


def through_jpeg(pixels, quality):
    jpeg = photo_codecs("ssimulacra2")["JPEG"]
    return jpeg.decode(jpeg.encode(pixels, quality), pixels.shape)


def published_curve(distance):
    s = 0.9562382616834844 * distance
    s = 2.326765642916932 * s - 0.020884521182843837 * s**2 + 6.248496625763138e-05 * s**3
    return 100 - 10 * s**0.6276336467831387


@pytest.mark.parametrize("quality", [8, 40, 90])
def test_each_distance_gives_the_reported_score(quality):
    decoded = through_jpeg(PHOTO, quality)
    pair = as_batch(PHOTO), as_batch(decoded)
    score = published_curve(float(ssimulacra2_distance(*pair, is_crop=False)))
    assert score == pytest.approx(METRICS["ssimulacra2"].measure(PHOTO, decoded), abs=0.1)
    decibels = -10 * np.log10(float(ms_ssim_distance(*pair)))
    assert decibels == pytest.approx(METRICS["ms-ssim"].measure(PHOTO, decoded), abs=0.01)


@pytest.mark.parametrize("distance", [ms_ssim_distance, ssimulacra2_distance])
def test_a_step_down_the_slope_helps_even_below_black(distance):
    crop = PHOTO[:128, :128] // 8
    original = as_batch(crop)
    decoded = (as_batch(through_jpeg(crop, 30)) - 0.02).requires_grad_()
    before = distance(original, decoded)
    (slope,) = torch.autograd.grad(before, decoded)
    assert distance(original, decoded - 1e-3 * slope / slope.abs().max()) < before


@pytest.mark.parametrize("loss", ["ms-ssim", "ssimulacra2"])
def test_the_loss_changes_what_is_learned_and_names_its_least_crop(loss):
    settings = QUICK["conv"] | {"crop": 128, "batch": 1, "steps": 2}
    plain, other = (
        engine.train("photos", "conv", **settings, loss=name) for name in ("squared-error", loss)
    )
    assert plain.fingerprint != other.fingerprint
    with pytest.raises(engine.RatescopeError, match="needs a crop of at least"):
        engine.train("photos", "conv", **QUICK["conv"], loss=loss)
