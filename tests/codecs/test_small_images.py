"""The convolutional networks that ntc, vic and bince share, and the flow decoders."""

from functools import cache

import numpy as np
import pytest
import torch
from scipy.spatial.distance import cdist

import engine
from engine.codecs.methods.small_images import PackedLayer
from engine.experiments import drawn_digit, posed
from engine.experiments.invariance.jobs import STANDARD_CODEC
from engine.invariances import INVARIANCES
from engine.training.fitting import checkpoints
from tests.helpers import real_point

DIGITS = engine.source("mnist").parts()[0]
X = engine.source("mnist").training_samples(4000)
TINY = {"networks": "convolutional", "hidden": (8,), "latents": 6, "batch": 48}


def warped(x, seed=0, name="affine"):
    rows, random = torch.tensor(x).flatten(1), torch.Generator().manual_seed(seed)
    return INVARIANCES[name].augment(rows, x.shape[1:], random).numpy().reshape(x.shape)


def bars(count=600):
    """A lying or a standing bar in the middle of 12 × 12 pixels."""
    labels, x = np.arange(count) % 2, np.zeros((count, 12, 12), np.float32)
    x[labels == 0, 5:7, 2:10] = x[labels == 1, 2:10, 5:7] = 1
    return x, labels


@cache
def trained(method):
    seen = {"augmentation" if method == "ntc" else "invariance": "mild-affine"}
    lam = 8 if method == "bince" else 1500
    return engine.train(bars()[0], method, lam, steps=150, **TINY, **seen)


@pytest.mark.thorough
def test_from_the_same_encoder_vic_drops_the_pose_and_ntc_keeps_it():
    upright = bars()[0]
    x = warped(upright, name="mild-affine")
    standard, vic = (trained(m).decompress(trained(m).compress(x)) for m in ("ntc", "vic"))
    assert np.mean((vic - upright) ** 2) < 0.1 * np.mean((x - upright) ** 2)
    assert np.mean((standard - x) ** 2) < 0.5 * np.mean((x - upright) ** 2)
    assert real_point(trained("vic"), x)[0] < 0.5 * real_point(trained("ntc"), x)[0]


def test_bince_learns_what_survives_a_warp_without_labels():
    upright, labels = bars()
    codec = trained("bince")
    z = codec.decompress(codec.compress(warped(upright, name="mild-affine")))
    assert np.mean(labels[cdist(z[300:], z[:300]).argmin(1)] == labels[300:]) > 0.98


def test_a_stopped_run_resumes_to_the_same_codec(tmp_path, monkeypatch):
    monkeypatch.setattr("engine.training.resuming._SAVE_SECONDS", 0)
    settings = {"steps": 6, "invariance": "affine", **TINY}
    whole = engine.train(bars()[0], "vic", 500, **settings)
    settings["checkpoint"] = tmp_path / "run"
    next(now for now in checkpoints(bars()[0], "vic", 500, **settings) if now.step == 3)
    assert engine.train(bars()[0], "vic", 500, **settings).to_bytes() == whole.to_bytes()
    with pytest.raises(engine.RatescopeError, match="other images or settings"):
        engine.train(bars()[0], "vic", 600, **settings)


def test_eight_bits_keep_each_weight_to_half_a_step():
    layer, weights = PackedLayer(5, 4, 1), torch.randn(4, 5, 3, 3, generator=torch.Generator())
    layer.store(weights, torch.zeros(4))
    largest = weights.abs().amax((1, 2, 3), keepdim=True)
    assert ((layer.weights() - weights).abs() <= largest / 253).all()


@pytest.mark.parametrize(
    ("source", "settings", "cause"),
    [
        ("banana", {"networks": "convolutional"}, "multiples of 4"),
        (bars()[0] + 1, {"networks": "convolutional"}, r"values in \[0, 1\]"),
        ("mnist", {"networks": "convolutional", "start": "mnist-ntc-250"}, "start must be"),
        ("mnist", {"augmentation": "affine"}, "needs networks"),
    ],
)
def test_unsuitable_requests_name_their_cause(source, settings, cause):
    with pytest.raises(engine.RatescopeError, match=cause):
        engine.train(source, "ntc", 100, **settings)


@pytest.mark.parametrize(("lam", "target"), [(2000, 54), (8000, 112)])
def test_shipped_digit_codecs_reach_their_costs_on_unseen_digits(lam, target):
    rate, distortion = real_point(engine.load(f"mnist-ntc-{lam}-conv"), X)
    assert rate + lam * distortion < target


@pytest.mark.thorough
def test_shipped_vic_decodes_warped_digits_to_recognisable_upright_ones():
    def recognised(images):
        """By the nearest clean digit, a judge that knows nothing of warps."""
        nearest = cdist(images.reshape(1000, -1), X[1000:].reshape(3000, -1)).argmin(1)
        return np.mean(DIGITS.labels[1000:][nearest] == DIGITS.labels[:1000])

    codec, x = engine.load("mnist-vic-12000"), warped(X[:1000])
    data = codec.compress(x)
    assert 8 * (len(data) - 32) / 1000 < 50
    assert recognised(codec.decompress(data)) > recognised(X[:1000]) > 2 * recognised(x)


def test_the_new_digit_models_fit_in_20_megabytes():
    new = [r for r in engine.shipped() if {"networks", "preset"} & set(r.options)]
    assert sum(record.path.stat().st_size for record in new) < 20e6


def test_a_drawing_is_centred_like_mnist_and_only_the_standard_codec_follows_its_turn():
    digit = drawn_digit("".join(f"F{row}M" for row in "ACEGIKMOQSUWY"))
    assert np.ptp(np.flatnonzero(digit.sum(1))) == 19
    assert (np.indices((28, 28)) * digit).sum((1, 2)) / digit.sum() == pytest.approx(14, abs=0.6)
    x = np.stack([posed(digit, turn, 0, 1, 0) for turn in (-30, 30)])
    changes = [
        np.ptp(codec.decompress(codec.compress(x)), axis=0).sum()
        for codec in map(engine.load, (STANDARD_CODEC, "mnist-vic-24000"))
    ]
    assert changes[1] < changes[0] / 2


def test_flow_decoders_read_the_older_codecs_streams_and_any_part_decodes_alike():
    old, new = engine.load("mnist-universal-4.75"), engine.load("mnist-universal-4.75-flow")
    data = old.compress(X[:500], seed=3)
    decoded = [new.decompress(data, name) for name in new.decoders]
    assert np.array_equal(decoded[0], old.decompress(data))
    errors = [np.mean((images - X[:500]) ** 2) for images in decoded]
    assert errors == sorted(errors)
    assert errors[-1] < 2 * errors[0]
    first = new.decompress(old.compress(X[:3], seed=3), new.decoders[-1])
    assert np.allclose(first, decoded[-1][:3], atol=1e-3)


@pytest.mark.thorough
def test_flow_learns_to_draw_one_image_of_a_cell_where_the_mean_blurs_them():
    x, _ = bars()
    # This encoder says nothing of which way the bar lies.
    blind = engine.train(x[:1].repeat(50, 0), "universal", bits=1, steps=2, weights=[0])
    for weights in blind.encoder.parameters():
        weights.zero_()
    codec = engine.train(x, "universal", bits=1, preset="flow", start=blind, code=2, steps=60)
    drawn = codec.decompress(codec.compress(x[:200]), codec.decoders[-1]).reshape(200, -1)
    errors = cdist(drawn, x[:2].reshape(2, -1), "sqeuclidean")
    assert np.median(errors.min(1)) < 1
    assert 0.25 < errors.argmin(1).mean() < 0.75
