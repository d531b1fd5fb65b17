"""The check finds what coding does not explain in a picture, and lets coarse pictures pass."""

import base64
import io
import json
import shutil
from functools import partial

import numpy as np
import pytest
import torch
from PIL import Image

import engine
from benchmarks.subjects import real
from engine.checking.report import inspector, pictures
from engine.checking.report.document import parse_report
from engine.formats.media import to_pixels
from engine.sources.photos import photograph
from tests.checking import blemished, toy_codecs, zoo

PHOTOS = np.stack([photograph(name)[100:228, 150:310] for name in ("astronaut", "coffee", "cat")])


@pytest.fixture
def check(monkeypatch):
    monkeypatch.setattr(pictures, "_drawn", lambda *arguments: "")

    def run(codec, data=PHOTOS, **options):
        return engine.check(codec, data, **{"isolate": False, "baselines": False} | options)

    return run


def alarms(report):
    found = (f for f in report.findings if f.label and "NOT checked" not in f.summary)
    return {finding.name: finding for finding in found if finding.name != "drift"}


def pixels_of(png):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(png))))


@pytest.mark.parametrize(
    ("codec", "name", "status", "words"),
    [
        ("Row", "damage", "failure", "a ruined row in 160 × 1 pixels at x = 0, y = 77"),
        ("Wraps", "damage", "failure", "goes when the level is halved"),
        ("Ragged", "inputs", "failure", "an odd size"),
        ("FirstOfBatch", "batch", "failure", "of a batch"),
        ("Checkerboard", "pattern", "warning", "a checkerboard with a period of 2 × 2"),
        ("ScanLines", "pattern", "warning", "scan lines with a period of 2 pixels"),
        ("Seams", "pattern", "warning", "period of 32"),
        ("Cast", "colour", "warning", "magenta"),
        ("Pale", "colour", "warning", "% of their saturation"),
        ("DarkRim", "border", "warning", "border"),
        ("Noisy", "repeat", "warning", "other bytes"),
    ],
)
def test_each_fault_is_named(check, codec, name, status, words):
    report = check(getattr(blemished, codec))
    finding = alarms(report)[name]
    assert (finding.status, report.ok) == (status, status == "warning")
    assert words in f"{finding.summary} {finding.cause}"
    assert finding.label in report.headline()


def test_a_patch_is_placed_and_shown_losslessly(check):
    report = check(blemished.Patch)
    first = report.inspected()[0]
    (mark,) = first.decodings[0].marks
    assert 60 <= mark.left <= 72 < 88 <= mark.left + mark.width <= 100
    assert 28 <= mark.top <= 40 < 56 <= mark.top + mark.height <= 68
    assert 72 <= first.focus[0] < 88
    assert mark.file == first.name
    original = PHOTOS[int(first.name.split()[1]) - 1]
    codec = blemished.Patch()
    decoded = codec.decompress(*codec.compress(original[None] / np.float32(255)))[0]
    assert np.array_equal(pixels_of(first.original), original)
    assert np.array_equal(pixels_of(first.decodings[0].picture), to_pixels(np.float32(decoded)))


@pytest.mark.parametrize("codec", ["Blocks", "Blurred", "Grainy", "Shrunk"])
def test_coarse_is_not_broken(check, codec):
    assert alarms(check(getattr(blemished, codec))) == {}


@pytest.mark.thorough
@pytest.mark.parametrize(
    "make",
    [
        partial(real.Pillow, "JPEG", quality=5),
        partial(real.Pillow, "AVIF", quality=10, speed=8),
        partial(real.Palette, 16),
        partial(real.PhotosConv, 8),
    ],
)
def test_real_coarse_codecs_raise_no_alarm(check, make):
    assert alarms(check(make())) == {}


def test_a_rung_that_costs_more_and_looks_worse_is_called_out(check):
    report = check(blemished.Ladder, PHOTOS[:1], sweep={"quality": [1, 2, 3]})
    rungs = [finding.status for finding in report.findings if finding.name == "ladder"]
    assert rungs == ["pass", "pass", "warning"]
    assert len(report.images[0].decodings) == 3


def test_a_point_below_all_of_jpeg_is_called_out(check):
    report = check(blemished.Shrunk, PHOTOS[:1], baselines=True)
    assert "below the whole curve of JPEG" in alarms(report)["position"].summary


def test_an_index_costs_the_logarithm_of_the_codebook(check):
    report = check(blemished.Codebook)
    assert report.verdicts[0].bpp == 3 * 6
    counts = np.unique(blemished.Codebook().compress(PHOTOS / 255), return_counts=True)[1]
    entropy = -(counts / counts.sum() * np.log2(counts / counts.sum())).sum()
    (finding,) = (one for one in report.findings if one.name == "codebook")
    assert f"entropy is {entropy:.2f} bits" in finding.summary
    collapsed = alarms(check(blemished.Codebook, arguments={"used": 2}))
    assert "2 of 64 codes" in collapsed["codebook"].summary


def test_a_forward_pass_proves_no_rate_and_logarithms_are_no_likelihoods(check):
    class Logarithms(zoo.ForwardOnly):
        def forward(self, x):
            return super().forward(x) | {"likelihoods": {"y": np.full(x.shape, 4.0)}}

    assert check(zoo.ForwardOnly, tensors=False).headline().startswith("The rate is unproven")
    report = check(Logarithms, tensors=False)
    assert (report.exit_code, report.verdicts[0].bpp) == (2, None)


def test_the_bits_of_the_map_and_of_the_channels_are_the_models(check):
    images = PHOTOS / np.float32(255)
    model = toy_codecs.Sound(images)
    report = check(model, images[:1])
    likelihoods = model(torch.tensor(images[:1]).permute(0, 3, 1, 2))["likelihoods"]
    bits = -likelihoods["y"][0].log2().numpy()
    shown = report.images[0].decodings[0].bits
    values = np.frombuffer(base64.b64decode(shown.values), "<f4").reshape(-1, shown.columns)
    assert shown.cell == 8
    np.testing.assert_allclose(values, bits.sum(0), rtol=1e-4)
    first = report.verdicts[0].latents.channels[0]
    assert first.index == bits.sum((1, 2)).argmax()
    assert first.share == pytest.approx(bits[first.index].sum() / bits.sum(), rel=1e-4)


def test_our_own_codec_shows_its_predictions_and_each_channel_alone(check):
    report = check("photos-conv", PHOTOS[:1])
    titles = [one.title.split(",")[0] for one in report.verdicts[0].latents.channels[0].maps]
    assert titles == ["bits", "value", "predicted mean", "predicted scale", "drawn alone"]
    assert parse_report(report.model_dump_json()) == report
    assert len(repr(report)) < 200
    assert report._repr_html_().startswith("<iframe")
    assert len(json.loads(inspector.pictures_of(report))["latents"]) == 1


def test_a_crash_shows_what_it_was_given(check):
    report = check(zoo.insisting(lambda x: False, IndexError))
    assert "float32 NumPy array shaped (1, 128, 160, 3)" in report.opening()[0]


def test_a_bare_checkpoint_gets_the_command_that_works(tmp_path):
    torch.save({}, tmp_path / "checkpoint.pth.tar")
    with pytest.raises(engine.RatescopeError, match=r"model\.py:Net --checkpoint .*pth\.tar"):
        engine.check(tmp_path / "checkpoint.pth.tar", PHOTOS)


def test_a_users_file_may_have_a_standard_modules_name(check, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(zoo.__file__, tmp_path / "codecs.py")
    vectors = np.random.default_rng(0).normal(size=(64, 4))
    assert check(["codecs.py:Uniform", "codecs:Uniform"], vectors, isolate=True).ok
