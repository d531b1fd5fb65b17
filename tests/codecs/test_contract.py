"""What every method for vectors must do. A method joins this suite by being registered."""

import copy

import numpy as np
import pytest
import torch

import engine
from engine import RatescopeError
from engine.codecs.base import Context
from engine.codecs.registry import METHODS
from tests.helpers import QUICK, VECTOR_METHODS, quick_codec, real_point

pytestmark = pytest.mark.parametrize("method", VECTOR_METHODS)
X = engine.source("banana").held_out(10_000)
GPUS = [
    pytest.param(name, marks=pytest.mark.skipif(not present, reason=f"no {name} device"))
    for name, present in [("cuda", torch.cuda.is_available()), ("mps", torch.mps.is_available())]
]


@pytest.fixture
def codec(method):
    return quick_codec(method)


@pytest.fixture
def reconstructs(codec):
    if codec.representation_size:
        pytest.skip("decodes to a representation")


def test_decoding_beats_sending_nothing(codec, reconstructs):
    rate, distortion = real_point(codec, X)
    assert rate > 0
    assert distortion < X.var(axis=0).mean() / 4


def test_bytes_decode_to_the_symbols_reconstruction(codec):
    decoded = codec.decompress(codec.compress(X, seed=5))
    assert decoded.dtype == np.float32
    assert np.array_equal(decoded, codec.decode_symbols(codec.symbols(X, seed=5), seed=5))


def test_payload_matches_the_estimate(codec):
    estimate = codec.estimate_bits(X).sum() / 8
    assert abs(len(codec.compress(X)) - 32 - estimate) <= max(0.005 * estimate, 8)


@pytest.mark.parametrize("count", [0, 1, 2, 16_385])
def test_any_batch_size_works(codec, count):
    x = engine.source("banana").held_out(count)
    decoded = codec.decompress(codec.compress(x))
    assert decoded.shape == (count, codec.representation_size or 2)
    if METHODS[codec.method].has_cells:
        assert np.allclose(decoded[:1], codec.decompress(codec.compress(x[:1])), atol=1e-3)


def test_outliers_round_trip(codec):
    x = np.array([[1e3, -1e3], [0, 0], [-1e7, 3], [3e38, -3e38]], np.float32)
    decoded = codec.decompress(codec.compress(x))
    assert np.isfinite(decoded).all()
    assert np.array_equal(decoded, codec.decode_symbols(codec.symbols(x)))


def test_a_saved_codec_is_the_same_codec(codec, tmp_path):
    codec.save(tmp_path / "a.codec")
    loaded = engine.load(tmp_path / "a.codec", "cpu")
    data = codec.compress(X)
    assert loaded.compress(X) == data
    assert np.allclose(loaded.decompress(data), codec.decompress(data), atol=1e-5)
    assert loaded.info == codec.info
    assert loaded.to_bytes() == codec.to_bytes()


@pytest.mark.thorough(except_for=["ntc", "ecvq", "pba"])
def test_the_seed_alone_decides_the_result(method, codec):
    torch.manual_seed(123)
    before = torch.get_rng_state()
    assert (
        engine.train("banana", method, device="cpu", **QUICK[method]).to_bytes() == codec.to_bytes()
    )
    assert torch.equal(torch.get_rng_state(), before)


def test_inputs_of_any_type_and_order_agree(codec):
    x = X[:50]
    for same in (
        x.astype(">f8"),
        np.asfortranarray(x),
        x.tolist(),
        torch.tensor(x).requires_grad_(),
    ):
        assert codec.compress(same) == codec.compress(x)


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        ([[0, 0], [0, np.nan]], "Sample 1 contains NaN"),
        ([[np.inf, 0]], "infinity"),
        (np.zeros((4, 3)), r"\(n, 2\), not \(4, 3\)"),
        (np.zeros(2), r"x\[None\]"),
        (np.zeros((4, 2), complex), "real numbers"),
    ],
)
def test_bad_samples_name_their_cause(codec, x, cause):
    with pytest.raises(RatescopeError, match=cause):
        codec.compress(x)


def test_an_unknown_decoder_is_refused(codec):
    with pytest.raises(RatescopeError, match="Unknown decoder"):
        codec.decompress(codec.compress(X[:1]), decoder="sharpest")


def test_scalars_come_back_shaped_as_given(method, reconstructs):
    codec = quick_codec(method, "gaussian")
    for shape in [(7,), (7, 1)]:
        assert codec.decompress(codec.compress(np.zeros(shape))).shape == shape


@pytest.mark.thorough(except_for=["linear", "ntc"])
def test_8_bit_images_are_scaled(method, reconstructs):
    images = engine.source("mnist").parts()[1].values[:200, 10:18, 10:18]
    codec = engine.train(images, method, **QUICK[method])
    data = codec.compress(images)
    assert data == codec.compress(images / np.float32(255))
    assert codec.decompress(data).shape == images.shape
    assert codec.decompress(data).mean() == pytest.approx(images.mean() / 255, abs=0.1)


@pytest.mark.thorough(except_for=["-ntc", "-ecvq", "-linear"])
@pytest.mark.parametrize(
    "x",
    [np.full((20, 3), 4.0), np.ones((1, 2)), np.random.default_rng(0).normal(size=(3, 40))],
    ids=["constant", "one row", "wide"],
)
def test_degenerate_data_trains(method, x, reconstructs):
    codec = engine.train(x, method, **QUICK[method])
    assert real_point(codec, x)[1] <= x.var(axis=0).mean() * 1.05 + 1e-6


@pytest.mark.thorough(except_for=["linear", "ecvq", "pba"])
def test_offset_and_scale_of_the_data_do_not_matter(method, reconstructs):
    def cost(shift, scale):
        settings = QUICK[method] | ({"lam": 8 / scale**2} if "lam" in QUICK[method] else {})
        x = X * scale + shift
        rate, distortion = real_point(engine.train(x, method, **settings), x)
        return rate + 8 * distortion / scale**2

    assert cost(1e6, 1e3) == pytest.approx(cost(0, 1), rel=0.03)
    assert cost(0, 1e-5) == pytest.approx(cost(0, 1), rel=0.03)


def test_inference_stays_on_the_codecs_device(codec):
    moved = copy.deepcopy(codec).to("meta")
    symbols = moved.quantize(torch.empty(5, 2, device="meta"), Context())
    decoded = moved.reconstruct(symbols, Context())
    assert symbols.is_meta
    assert decoded.is_meta
    assert decoded.shape == (5, codec.representation_size or 2)


@pytest.mark.thorough(except_for=["ntc", "ecvq", "linear"])
def test_training_names_the_device_of_every_tensor(method, codec):
    # A tensor made without naming its device lands on meta here, and raises on first use.
    with torch.device("meta"):
        trained = engine.train("banana", method, device="cpu", **QUICK[method])
        np.testing.assert_equal(vars(engine.evaluate(trained, X)), vars(engine.evaluate(codec, X)))


@pytest.mark.parametrize("device", GPUS)
def test_streams_cross_between_a_gpu_and_the_cpu(method, device):
    on_gpu = engine.train("banana", method, device=device, **QUICK[method])
    on_cpu = engine.load(on_gpu.to_bytes(), "cpu")
    assert on_gpu.device.type == device
    for data in (on_gpu.compress(X), on_cpu.compress(X)):
        assert np.allclose(on_gpu.decompress(data), on_cpu.decompress(data), atol=1e-2)
