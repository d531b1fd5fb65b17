"""The photograph codec: any image, any step, and the same picture everywhere."""

import io
import os
import struct
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw

import engine
from engine import RatescopeError
from engine.codecs import whole_files
from engine.codecs.photographs import tiling
from engine.codecs.photographs.target_size import compress_within
from engine.entropy import bitstream
from engine.formats.media import to_pixels
from engine.sources.photos import photograph
from tests.helpers import QUICK, mutations, quick_codec, resealed

CAT = photograph("cat")
PART = CAT[None, 80:181, 120:270]


@cache
def shipped():
    return engine.load("photos-conv", "cpu")


def psnr(pixels, decoded):
    return 10 * np.log10(
        255**2 / (np.mean((to_pixels(decoded) - pixels.astype(float)) ** 2) + 1e-9)
    )


@pytest.mark.thorough(except_for=["cat"])
@pytest.mark.parametrize("name", ["cat", "coffee", "astronaut"])
def test_it_beats_webp_at_the_same_size_on_unseen_photographs(name):
    pixels = photograph(name)
    Image.fromarray(pixels).save(webp := io.BytesIO(), "WEBP", quality=40)
    stream, _ = compress_within(shipped(), pixels[None], len(webp.getvalue()))
    assert 0.98 <= len(stream) / len(webp.getvalue()) <= 1
    theirs = psnr(pixels, np.asarray(Image.open(webp)) / 255)
    assert psnr(pixels, shipped().decompress(stream)[0]) > theirs + 0.6


def test_a_larger_step_is_smaller_and_coarser_down_to_a_hundredth():
    streams = [shipped().compress(PART, step=s) for s in (0.25, 0.375, 1, 1.03, 2.5, 8)]
    assert np.all(np.diff([len(stream) for stream in streams]) < 0)
    assert np.all(np.diff([psnr(PART, shipped().decompress(stream)) for stream in streams]) < 0)
    assert len(streams[1]) - 32 == pytest.approx(
        shipped().estimate_bits(PART, step=0.375)[0] / 8, abs=8
    )


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.integers(0, 3),
    st.integers(1, 41),
    st.integers(1, 41),
    st.sampled_from([(3,), (1,), ()]),
    st.floats(0.25, 8),
)
def test_any_size_comes_back_as_its_symbols_say(count, height, width, tail, step):
    crops = np.array(
        [CAT[9 * i : 9 * i + height, 200 : 200 + width] for i in range(count)], np.uint8
    )
    x = crops.reshape(count, height, width, 3)[..., : (*tail, 1)[0]].reshape(
        count, height, width, *tail
    )
    codec = shipped()
    decoded = codec.decompress(codec.compress(x, step=step))
    assert (decoded.shape, decoded.dtype) == (x.shape, np.float32)
    expected = codec.decode_symbols(codec.symbols(x, step=step), step=step)[:, :height, :width]
    assert np.allclose(
        decoded, expected if tail == (3,) else expected.mean(3).reshape(x.shape), atol=1e-5
    )
    assert not count or np.abs(decoded - x / 255).mean() < 0.1


def test_flat_colour_text_and_noise_stay_within_the_coders_range():
    page = Image.new("RGB", (96, 64), "white")
    ImageDraw.Draw(page).text((2, 2), "Rate and\ndistortion", "black", font_size=20)
    noise = np.random.default_rng(0).integers(2, size=(64, 96, 3), dtype=np.uint8) * 255
    flats = [np.full_like(noise, colour) for colour in (0, 255, (255, 0, 0))]
    for pixels, least in zip([*flats, np.array(page), noise], (40, 40, 40, 28, 7), strict=True):
        stream = shipped().compress(pixels[None], step=0.3)
        assert psnr(pixels, shipped().decompress(stream)[0]) > least
    assert len(shipped().compress(np.full((1, 512, 512, 3), 90, np.uint8))) < 200


def test_tiles_leave_no_seam(monkeypatch):
    codec, x = shipped(), CAT[None, :203, :259]
    ((_, latents, _),), coded = codec.analysed(x), codec.inspect(x)
    whole = codec.render(coded.latents, x.shape, 0)
    monkeypatch.setattr(tiling, "TILE", 12)
    for tile, part, _ in codec.analysed(x):
        assert torch.allclose(part, latents[tuple(tile)], atol=1e-3)
    assert np.allclose(codec.render(coded.latents, x.shape, 0), whole, atol=1e-4)
    shares = []
    tiled = codec.decompress(codec.compress(x), progress=shares.append)
    assert psnr(x, tiled) == pytest.approx(psnr(x, whole), abs=0.1)
    assert (len(shares), shares[-1], sorted(shares)) == (18, 1, shares)


@pytest.mark.thorough
def test_other_kernels_and_threads_read_the_same_latents(tmp_path):
    (tmp_path / "a.rsb").write_bytes(data := shipped().compress(CAT[None], step=0.4))
    code = (
        "import sys, engine, numpy as np; from engine.entropy.bitstream import unpack\n"
        "codec, data = engine.load('photos-conv', 'cpu'), open(sys.argv[1], 'rb').read()\n"
        "np.savez(sys.argv[2], codec.read_latents(unpack(data)).numpy(), codec.decompress(data))"
    )
    older = {"ATEN_CPU_CAPABILITY": "default", "ONEDNN_MAX_CPU_ISA": "SSE41"}
    older |= {"MKL_CBWR": "COMPATIBLE", "OMP_NUM_THREADS": "3", "MKL_NUM_THREADS": "3"}
    command = [sys.executable, "-c", code, tmp_path / "a.rsb", tmp_path / "b.npz"]
    subprocess.run(command, env=os.environ | older, check=True)
    with np.load(tmp_path / "b.npz") as there:
        assert np.array_equal(
            there["arr_0"], shipped().read_latents(bitstream.unpack(data)).numpy()
        )
        assert np.abs(there["arr_1"] - shipped().decompress(data)).max() < 0.1 / 255


@pytest.mark.thorough
def test_the_check_finds_it_sound():
    report = engine.check("photos-conv", PART, isolate=False, baselines=False)
    assert {finding.name for finding in report.findings if finding.cause} <= {
        "portability",
        "drift",
    }
    assert report.ok
    assert report.verdicts[0].bpp == 8 * len(shipped().compress(PART)) / PART[..., 0].size


def test_a_file_is_turned_upright_and_laid_on_white():
    image = Image.fromarray(PART[0]).convert("RGBA")
    image.paste((0, 0, 0, 0), (0, 0, 150, 40))
    (exif := Image.Exif())[274] = 6
    image.save(buffer := io.BytesIO(), "PNG", exif=exif)
    stream = whole_files.encode_file(shipped(), "a.png", buffer.getvalue())
    back = np.asarray(Image.open(io.BytesIO(whole_files.decode_to_file(shipped(), stream, ".png"))))
    assert back.shape == (150, 101, 3)
    assert back[:, -30:].min() > 245
    assert psnr(np.rot90(PART[0], -1)[:, :50], back[:, :50] / 255) > 27


def test_damaged_and_forged_streams_are_refused_or_decode_within_range():
    stream = shipped().compress(PART[:, :24, :40])
    for mutant in mutations(stream, 60):
        with pytest.raises(RatescopeError):
            shipped().decompress(mutant)
        try:
            decoded = shipped().decompress(resealed(mutant), max_bytes=2**21)
        except RatescopeError:
            continue
        assert 0 <= decoded.min(initial=0) <= decoded.max(initial=0) <= 1


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ({"size": (65535, 65535)}, "impossible"),
        ({"size": (0, 9)}, "impossible"),
        ({"fine_step": 30_000}, "impossible"),
        ({"count": 2**32 - 1}, "above the limit"),
        ({"size": (9000, 9000)}, "its tiles"),
        ({"layout": bitstream.Layout.NATIVE}, "impossible"),
    ],
)
def test_an_absurd_claim_is_refused_before_memory_is_taken(monkeypatch, claim, cause):
    stream = bitstream.unpack(shipped().compress(PART[:, :8, :8]))
    forged = bitstream.pack(replace(stream, payload=bytes(stream.payload), **claim))
    monkeypatch.setattr(torch, "empty", None)
    with pytest.raises(RatescopeError, match=cause):
        shipped().decompress(forged)


def test_the_header_is_as_the_manual_has_it():
    stream = shipped().compress(PART[..., 0], step=2)
    fields = struct.unpack_from("<4sBB8sIHHIH", stream)
    assert fields[1:] == (2, 6, shipped().fingerprint, 1, 150, 101, len(stream) - 32, 2**15 + 4096)
    assert quick_codec("linear").compress(np.zeros((1, 2)))[4] == 1


@pytest.mark.parametrize(
    ("x", "step", "cause"),
    [
        (CAT, 1, r"x\[None\]"),
        (np.zeros((1, 9, 9, 4)), 1, "transparency"),
        (PART.astype(float), 1, "Divide"),
        (PART * np.nan, 1, "NaN"),
        (PART[:, :0], 1, "from 1 to"),
        (PART, 0.01, "step must be"),
    ],
)
def test_bad_input_names_its_cause(x, step, cause):
    with pytest.raises(RatescopeError, match=cause):
        shipped().compress(x, step=step)


@pytest.mark.thorough
def test_training_learns_and_a_stopped_run_resumes_exactly(tmp_path, monkeypatch):
    images, options = [CAT[:99, :120], CAT[150:, :, 0], CAT[100:120]], QUICK["conv"] | {"steps": 40}
    whole = engine.train(images, "conv", device="cpu", **options)

    def cost(codec):
        point = engine.evaluate(codec, PART)
        return point.rate + 4.6 * 192 * point.distortion / 0.02

    assert cost(whole) < 0.97 * cost(engine.train(images, "conv", **options | {"steps": 1}))

    def stop(now):
        if now.step == 17:
            raise KeyboardInterrupt

    monkeypatch.setattr("engine.training.resuming._SAVE_SECONDS", 0)
    options |= {"checkpoint": tmp_path / "run", "device": "cpu"}
    with pytest.raises(KeyboardInterrupt):
        engine.train(images, "conv", progress=stop, **options)
    seen = []
    resumed = engine.train(images, "conv", progress=lambda now: seen.append(now.step), **options)
    assert (seen[0], resumed.to_bytes()) == (18, whole.to_bytes())
    with pytest.raises(RatescopeError, match="other images or settings"):
        engine.train(images, "conv", seed=1, **options)
