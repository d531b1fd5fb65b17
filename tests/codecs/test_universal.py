import numpy as np
import pytest
import torch

import engine
from engine.experiments.perception.jobs import end_to_end_codecs, universal_codecs
from engine.training.methods.universal import choose_quantizer
from engine.training.perceptual.adversarial import gradient_penalty, soft_quantize
from tests.helpers import real_point

DIGITS = engine.source("mnist").held_out(1000)
COLOUR = np.stack([np.pad(DIGITS[i::3][:200], ((0, 0), (2, 2), (2, 2))) for i in range(3)], -1)


@pytest.mark.parametrize(
    ("bits", "pair"),
    [(4.75, (3, 3)), (6, (3, 4)), (8, (4, 4)), (10, (5, 4)), (45, (15, 8)), (1, (1, 2))],
)
def test_rates_have_the_papers_quantizers(bits, pair):
    assert choose_quantizer(bits, None, None) == pair


def test_quantizing_is_hard_forwards_and_soft_backwards():
    y = torch.tensor([-0.9, -0.4, 0.1, 0.6], requires_grad=True)
    quantized = soft_quantize(y, 3)
    quantized.sum().backward()
    assert quantized.tolist() == [-1, 0, 0, 1]
    assert (y.grad > 0.3).all()


def test_the_penalty_is_the_squared_miss_of_the_slope():
    critic = torch.nn.Linear(2, 1)
    critic.weight.data = torch.tensor([[3.0, 4.0]])
    assert (
        gradient_penalty(
            critic, torch.zeros(5, 2), torch.ones(5, 2), torch.full((5, 1), 0.3)
        ).item()
        == 16
    )


@pytest.mark.parametrize(("bits", "exact"), [(4.75, np.log2(27)), (6, 6), (8, 8), (10, 10)])
def test_one_stream_costs_its_bits_and_serves_every_decoder(bits, exact):
    codec = engine.load(universal_codecs()[bits].name)
    data = codec.compress(DIGITS)
    assert 8 * (len(data) - 32) == pytest.approx(1000 * exact, abs=64)
    errors = [
        np.mean((codec.decompress(data, decoder=name) - DIGITS) ** 2) for name in codec.decoders
    ]
    assert len(errors) >= 5
    assert errors == sorted(errors)
    assert errors[-1] <= 2 * errors[0]
    assert np.array_equal(codec.decompress(data), codec.decompress(data, codec.decoders[0]))


def test_dither_comes_from_the_seed_in_the_stream():
    codec = engine.load("mnist-universal-4.75")
    first, second = (codec.compress(DIGITS, seed=seed) for seed in (1, 2))
    assert first[32:] != second[32:]
    errors = [np.mean((codec.decompress(data) - DIGITS) ** 2) for data in (first, second)]
    assert errors[0] == pytest.approx(errors[1], rel=0.03)


def test_a_further_decoder_leaves_the_encoder_and_old_streams_alone():
    start = engine.load("mnist-universal-6")
    grown = engine.train("mnist", "universal", bits=6, start=start, weights=[0.009], steps=10)
    grown, data = engine.load(grown.to_bytes()), start.compress(DIGITS[:20])
    assert set(grown.decoders) == {*start.decoders, "w=0.009"}
    assert grown.compress(DIGITS[:20]) == data
    for name in start.decoders:
        assert np.allclose(grown.decompress(data, name), start.decompress(data, name), atol=1e-5)


def test_end_to_end_models_have_encoders_of_their_own():
    assert len(end_to_end_codecs()) >= 6
    for record in end_to_end_codecs():
        codec, shared = engine.load(record.name), engine.load(universal_codecs()[record.bits].name)
        assert len(codec.decoders) == 1
        assert (codec.symbols(DIGITS) != shared.symbols(DIGITS)).any()


@pytest.mark.thorough
def test_colour_images_learn_through_the_same_code():
    codec = engine.train(COLOUR, "universal", bits=30, steps=30, weights=[0, 0.002])
    assert real_point(codec, COLOUR)[1] < 0.8 * COLOUR.var(axis=0).mean()


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("preset", "x", "bits"), [("paper-mnist", DIGITS[:100], 4.75), ("paper-svhn", COLOUR, 30)]
)
def test_the_papers_networks_train_save_and_decode(preset, x, bits):
    codec = engine.train(
        x, "universal", bits=bits, preset=preset, steps=1, weights=[0.002], encoder_weight=0.002
    )
    data = codec.compress(x[:3])
    decoded = engine.load(codec.to_bytes()).decompress(data)
    assert decoded.shape == x[:3].shape
    assert np.allclose(decoded, codec.decompress(data), atol=1e-4)
    assert np.allclose(decoded[:1], codec.decompress(codec.compress(x[:1])), atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"bits": 0.5}, "No such quantizer"),
        ({"bits": 6, "preset": "paper-svhn"}, "need images of shape"),
        ({"bits": 6, "start": "banana-ntc-8"}, "must be a universal codec"),
        ({"bits": 8, "start": "mnist-universal-6"}, "bits must be that"),
    ],
)
def test_bad_settings_name_their_cause(settings, cause):
    with pytest.raises(engine.RatescopeError, match=cause):
        engine.train("mnist", "universal", **settings)
