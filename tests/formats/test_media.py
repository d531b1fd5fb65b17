import io
import tarfile
import zipfile
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
import soundfile
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import engine
from engine import RatescopeError
from engine.formats import limits, tiles
from engine.formats.gathering import Cutting, gather
from engine.formats.media import parse_audio, parse_image, read_image

PIXELS = np.random.default_rng(0).integers(0, 4, (12, 10, 3)).astype(np.uint8) * 85
TONE = (0.5 * np.sin(np.arange(1000) / 5)).astype(np.float32)


def image_file(image, kind="PNG", **settings):
    buffer = io.BytesIO()
    (image if isinstance(image, Image.Image) else Image.fromarray(image)).save(
        buffer, kind, **settings
    )
    return buffer.getvalue()


def sound_file(sound=TONE, rate=8000, kind="WAV", subtype=None):
    buffer = io.BytesIO()
    soundfile.write(buffer, sound, rate, subtype, format=kind)
    return buffer.getvalue()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files:
            archive.writestr(name, content)
    return buffer.getvalue()


def turned_by_exif():
    exif = Image.Exif()
    exif[0x0112] = 6
    return image_file(np.rot90(PIXELS), exif=exif)


@given(st.integers(1, 20), st.integers(1, 20), st.integers(1, 8))
def test_any_picture_is_cut_and_joined_again(height, width, side):
    whole = np.arange(height * width * 3).reshape(height, width, 3)
    pieces = tiles.cut(whole, (side, side, 3))
    assert np.array_equal(pieces[0, :height, :width], whole[:side, :side])
    assert np.array_equal(tiles.join(pieces, whole.shape), whole)


@pytest.mark.parametrize(
    "content",
    [
        image_file(PIXELS),
        image_file(Image.fromarray(PIXELS).quantize(64)),
        image_file(Image.fromarray(PIXELS).convert("RGBA")),
        image_file(Image.fromarray(PIXELS).convert("CMYK"), "TIFF"),
        image_file(PIXELS, "WEBP", lossless=True),
        turned_by_exif(),
    ],
    ids=["plain", "palette", "alpha", "cmyk", "webp", "exif"],
)
def test_images_read_the_same_however_saved(content):
    assert np.array_equal(parse_image(content, "a"), PIXELS)


@pytest.mark.parametrize("kind", ["PNG", "PPM", "TIFF"])
def test_16_bit_grey_is_scaled(kind):
    grey = PIXELS[..., 0]
    assert np.array_equal(parse_image(image_file(grey.astype(np.uint16) * 257, kind), "a"), grey)


@pytest.mark.parametrize(
    "content",
    [
        sound_file(),
        sound_file(subtype="PCM_24"),
        sound_file(subtype="FLOAT"),
        sound_file(kind="FLAC"),
        sound_file(np.column_stack([TONE * 1.5, TONE / 2])),
    ],
    ids=["16-bit", "24-bit", "float", "flac", "stereo"],
)
def test_recordings_read_the_same_however_saved(content):
    sound, rate = parse_audio(content, "a")
    assert rate == 8000
    assert sound == pytest.approx(TONE, abs=1e-4)


def test_an_archive_of_small_images_gives_labelled_samples():
    files = [(f"set/{'ab'[i % 2]}/{i:02}.png", image_file(PIXELS)) for i in range(20)]
    junk = [
        ("__MACOSX/._0.png", b"x"),
        ("set/.DS_Store", b"x"),
        ("notes.txt", b"x"),
        ("bad.png", b"x"),
    ]
    read = gather([("set.zip", zipped(files + junk))], Cutting())
    assert read.samples.shape == (20, 12, 10, 3)
    assert read.labels.tolist() == [0] * 10 + [1] * 10
    assert "notes.txt" in read.notes[0]
    assert "Left out: bad.png is damaged" in read.notes[1]


def test_a_folder_of_photographs_gives_patches_and_holds_one_out(tmp_path):
    for index, picture in enumerate([PIXELS, PIXELS[:9, :9, 0], np.rot90(PIXELS)]):
        (tmp_path / f"{index}.png").write_bytes(image_file(picture))
    source = engine.source(tmp_path, patch=4)
    assert (source.shape, source.kind) == ((4, 4, 3), "image")
    assert [len(part) for part in source.parts()] == [18, 9]
    assert np.array_equal(tiles.cut(source.uncut()[0], (4, 4, 3)), source.held_out(9))


def test_recordings_give_frames_or_clips(tmp_path):
    for index in range(8):
        rate = 16_000 if index == 0 else 8000
        (tmp_path / f"{index % 2}_take{index}.wav").write_bytes(sound_file(rate=rate))
    with tarfile.open(tmp_path / "all.tar.gz", "w:gz") as archive:
        for path in tmp_path.glob("*.wav"):
            archive.add(path, f"./{path.name}")
    frames = engine.source(tmp_path / "all.tar.gz", frame=100)
    assert (frames.shape, frames.sample_rate) == ((100,), 8000)
    assert sum(map(len, frames.parts())) == 7 * 10 + 5
    clips = engine.source(tmp_path / "all.tar.gz", clip=1200)
    assert clips.shape == (1200,)
    assert clips.parts()[0].labels.tolist() == [0] * 4 + [1] * 4


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ([("a.png", image_file(PIXELS)[:60])], "a.png is damaged"),
        ([("a.wav", b"RIFF")], "a.wav is damaged"),
        ([("a.zip", b"PK junk")], "a.zip is damaged"),
        ([("a.txt", b""), ("b.txt", b"")], "no image or recording"),
    ],
)
def test_unusable_files_name_their_cause(files, cause):
    with pytest.raises(RatescopeError, match=cause):
        gather(files, Cutting())


def test_pages_halve_a_huge_photograph_and_refuse_any_other_image_of_that_size():
    with limits.within(replace(limits.ON_PAGES, pixels=40 * 40)):
        Image.new("RGB", (60, 50), "red").save(file := io.BytesIO(), "JPEG")
        picture = read_image(file.getvalue(), "a")
        assert (picture.pixels.shape, "half its size" in picture.notes[0]) == ((25, 30, 3), True)
    with limits.within(limits.ON_PAGES), pytest.raises(RatescopeError, match="limit for pages"):
        parse_image(b"P5 9900 9900 255 ", "a.pgm")


def test_limits_refuse_before_unpacking():
    small = limits.within(replace(limits.USUAL, unpacked_bytes=1000))
    with small, pytest.raises(RatescopeError, match="limit"):
        gather([("a.zip", zipped([("a.png", bytes(2000))]))], Cutting())
    with pytest.raises(RatescopeError, match="limit of 100,000,000 pixels"):
        parse_image(b"P5 11000 11000 255 ", "a.pgm")


DEEP = np.random.default_rng(0).integers(65_536, size=(12, 10, 3)).astype(np.uint16)


def tiff_file(pixels, **settings):
    tifffile.imwrite(buffer := io.BytesIO(), pixels, **settings)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        imagecodecs.png_encode(DEEP),
        imagecodecs.png_encode(np.dstack([DEEP, np.full((12, 10), 65_535, np.uint16)])),
        tiff_file(DEEP, compression="lzw", byteorder=">"),
        tiff_file(np.moveaxis(DEEP, 2, 0), photometric="rgb", planarconfig="separate"),
        tiff_file(np.rot90(DEEP), extratags=[(274, "H", 1, 6)]),
        b"P6 10 12 65535\n" + DEEP.astype(">u2").tobytes(),
        b"P3 10 12 65535\n" + " ".join(map(str, DEEP.ravel())).encode(),
    ],
    ids=["png", "alpha", "lzw", "planes", "turned", "ppm", "text"],
)
def test_sixteen_bit_colour_keeps_every_bit(content):
    assert np.array_equal(read_image(content, "a").pixels, DEEP)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.jpg", imagecodecs.jpeg8_encode(DEEP[..., 0] >> 4, bitspersample=12), "12-bit JPEG"),
        ("a.png", b"%PDF-1.7", "is a PDF"),
        ("a.eps", image_file(PIXELS, "EPS"), "PostScript"),
        ("a.xls", b"\xd0\xcf\x11\xe0", "XLS"),
        ("a.tif", tiff_file(np.full((4, 4), np.nan)), "NaN"),
        ("a.tif", tiff_file(DEEP)[:300], "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(name, content, cause):
    with pytest.raises(RatescopeError, match=cause):
        gather([(name, content)], Cutting())
