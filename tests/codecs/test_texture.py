"""One stream, decoded smooth or with texture."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from typer.testing import CliRunner

import engine
from engine.cli import app
from engine.codecs.methods import conv
from engine.codecs.photographs import tiling
from engine.entropy.dither import shared_uniform
from engine.sources.photos import photograph
from tests.helpers import quick_codec

FUR = photograph("cat")[None, 20:221, 100:371]
BRIEFLY = {"steps": 3, "batch": 2, "crop": 72, "width": 8, "blocks": 1, "codings": 1}


@pytest.fixture(scope="module")
def codec():
    return engine.load("photos-conv", "cpu")


@pytest.fixture(scope="module")
def stream(codec):
    return codec.compress(FUR, step=2.5)


def fine_detail(images):
    return np.std(images - gaussian_filter(images, (0, 1, 1, 0)))


def added(codec, x, step):
    """The root mean square of the texture, in levels."""
    data = codec.compress(x, step=step)
    return 255 * np.sqrt(np.mean((codec.decompress(data, realism=1) - codec.decompress(data)) ** 2))


def test_realism_blends_from_the_released_picture_to_a_textured_one(codec, stream):
    smooth, half, full = (codec.decompress(stream, realism=r) for r in (0, 0.5, 1))
    assert np.array_equal(smooth, codec.decompress(stream))
    assert np.array_equal(full, codec.decompress(stream, realism=1))
    np.testing.assert_allclose(half, (smooth + full) / 2, atol=1e-6)
    assert 0 <= full.min() <= full.max() <= 1
    real = fine_detail(FUR / 255)
    assert abs(fine_detail(full) - real) < abs(fine_detail(smooth) - real) / 2
    errors = [np.mean((one - FUR / 255) ** 2) for one in (smooth, full)]
    assert 0 < 10 * np.log10(errors[1] / errors[0]) < 2.5


def test_the_picture_does_not_depend_on_the_tiling(codec, stream, monkeypatch):
    smooth, whole = codec.decompress(stream), codec.decompress(stream, realism=1)
    monkeypatch.setattr(tiling, "TILE", 7)
    tiled = codec._with_texture(smooth, conv.bitstream.unpack(stream), 1, lambda done: None)
    assert np.abs(tiled - whole).max() < 0.01 / 255


def test_noise_follows_from_its_place():
    assert np.array_equal(shared_uniform(7, 3, 2, 4, 5), shared_uniform(7, 0, 5, 9)[3:, 5:])


@pytest.mark.parametrize("shape", [(1, 1, 1, 3), (2, 9, 23), (3, 17, 8, 1)])
def test_any_size_and_grey_keep_their_shape(codec, shape):
    x = np.random.default_rng(0).random(shape, np.float32)
    assert codec.decompress(codec.compress(x, step=2), realism=1).shape == shape


def test_flat_colour_stays_clean_and_fine_steps_get_next_to_nothing(codec):
    sky = np.broadcast_to(np.uint8([120, 170, 235]), (1, 96, 96, 3))
    assert added(codec, sky, 2.5) < 1
    assert added(codec, FUR, 0.35) == 0
    assert added(codec, FUR, 0.5) < added(codec, FUR, 2.5) / 4


@pytest.mark.thorough
def test_the_check_finds_no_blemish_at_full_realism(codec):
    images = [photograph(name)[60:252, 120:376] for name in ("cat", "coffee")]
    arguments = {"step": 2.5, "realism": 1}
    report = engine.check(codec, images, arguments=arguments, isolate=False, baselines=False)
    looking = ("picture", "damage", "batch", "pattern", "colour", "border", "repeat", "inputs")
    assert [one.summary for one in report.findings if one.is_alarm and one.name in looking] == []


def test_a_universal_codec_picks_among_its_decoders():
    codec = engine.load("mnist-universal-6")
    data = codec.compress(engine.source("mnist").held_out(4))
    for realism, name in ((0, codec.decoders[0]), (1, codec.decoders[-1])):
        assert np.array_equal(codec.decompress(data, realism=realism), codec.decompress(data, name))


@pytest.mark.parametrize("realism", [-0.1, 1.01, np.nan, "1"])
def test_a_realism_out_of_range_is_refused(codec, stream, realism):
    with pytest.raises(engine.RatescopeError, match="from 0 to 1"):
        codec.decompress(stream, realism=realism)


def test_other_codecs_refuse_it():
    codec = engine.load("banana-ntc-8")
    with pytest.raises(engine.RatescopeError, match="takes no realism"):
        codec.decompress(codec.compress(np.zeros((1, 2))), realism=0.5)


def test_a_user_trains_one_for_their_own_codec(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quick_codec("conv").save("mine.codec")
    mine = engine.load("mine.codec")
    (tmp_path / "a.rsb").write_bytes(data := mine.compress(FUR[:, :40, :40], step=2))
    with pytest.raises(engine.RatescopeError, match="ratescope texture"):
        mine.decompress(data, realism=1)

    images = [FUR[0, :80, :80], FUR[0, 80:160, 80:160]]
    engine.train_texture(mine, images, resnet=None, **BRIEFLY).save("mine.texture")
    painted = mine.decompress(data, realism=1)
    assert not np.array_equal(painted, mine.decompress(data))
    command = ["decode", "mine.codec", "a.rsb", "-o", "a.npy", "--realism", "1"]
    assert "invented" in CliRunner().invoke(app, command).output
    np.testing.assert_array_equal(np.load("a.npy"), painted)

    (tmp_path / "mine.texture").write_bytes(engine.load("photos-conv").texture.to_bytes())
    assert np.array_equal(engine.load("mine.codec").decompress(data), mine.decompress(data))
    with pytest.raises(engine.RatescopeError, match="another codec"):
        engine.load("mine.codec").decompress(data, realism=1)


def test_a_stopped_run_resumes_to_the_same_weights(codec, tmp_path, monkeypatch):
    monkeypatch.setattr("engine.training.resuming._SAVE_SECONDS", 0)
    options = BRIEFLY | {"resnet": random_resnet(tmp_path)}
    own, images = engine.load(codec.to_bytes()), [FUR[0, :80, :80], FUR[0, 80:160, 80:160]]

    def stop(done, phase):
        if phase == "learning":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        engine.train_texture(own, images, progress=stop, checkpoint=tmp_path / "run", **options)
    resumed = engine.train_texture(own, images, checkpoint=tmp_path / "run", **options)
    assert resumed.to_bytes() == engine.train_texture(own, images, **options).to_bytes()


def random_resnet(folder):
    """Narrow layers under ResNet-18's names, since tests download nothing."""
    from safetensors.numpy import save_file

    layers = {"conv1": ("bn1", 3, 7)}
    for block in ("layer1.0", "layer1.1", "layer2.0", "layer2.1", "layer3.0"):
        layers |= {f"{block}.conv{n}": (f"{block}.bn{n}", 4, 3) for n in (1, 2)}
    layers |= {f"layer{n}.0.downsample.0": (f"layer{n}.0.downsample.1", 4, 1) for n in (2, 3)}
    rng, weights = np.random.default_rng(0), {}
    for name, (norm, inputs, side) in layers.items():
        weights[f"{name}.weight"] = rng.normal(0, 0.5 / side, (4, inputs, side, side))
        for part, value in (("weight", 1), ("bias", 0.1), ("running_mean", 0), ("running_var", 1)):
            weights[f"{norm}.{part}"] = np.full(4, value)
    save_file({name: np.float32(one) for name, one in weights.items()}, folder / "resnet")
    return str(folder / "resnet")
