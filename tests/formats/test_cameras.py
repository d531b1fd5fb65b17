"""Images as cameras and phones save them."""

import io
import struct
import zlib
from dataclasses import replace

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, PngImagePlugin

import engine
from engine.formats import limits, signatures
from engine.formats.media import read_image
from engine.sources.photos import photograph

PHOTO = photograph("cat")[60:124, 120:216]
SEEN = np.array([[220, 40, 40], [40, 170, 70], [40, 80, 200], [224, 160, 130]], np.uint8)
PATCHES = SEEN[None].repeat(16, 0).repeat(16, 1)
GAMMA, WHITE = 2.2, np.array([0.3127, 0.3290])
SRGB, P3 = [0.64, 0.33, 0.3, 0.6, 0.15, 0.06], [0.68, 0.32, 0.265, 0.69, 0.15, 0.06]


def to_xyz(corners):
    def xyz(points):
        x, y = np.reshape(points, (-1, 2)).T
        return np.array([x / y, x / x, (1 - x - y) / y])

    return xyz(corners) * np.linalg.solve(xyz(corners), xyz(WHITE)).T


def linear(values):
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


# The patches in P3's primaries with a plain gamma, from the definitions alone.
P3_LIGHT = linear(PATCHES / 255) @ np.linalg.solve(to_xyz(P3), to_xyz(SRGB)).T
STORED = P3_LIGHT ** (1 / GAMMA)
_CORNERS = np.insert(np.reshape(P3, (3, 2)), 2, 1, axis=1).ravel().tolist()
PROFILE = imagecodecs.cms_profile("rgb", whitepoint=[*WHITE, 1], primaries=_CORNERS, gamma=GAMMA)


def saved(pixels, kind, **options):
    image = pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)
    if kind == "HEIF":
        pillow_heif.register_heif_opener()
    image.save(buffer := io.BytesIO(), kind, **options)
    return buffer.getvalue()


def with_chunk(png, kind, body):
    chunk = struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
    return png[:33] + chunk + png[33:]


def patches_of(picture):
    return 255 * picture.values()[8, 8::16]


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP", "TIFF", "AVIF", "HEIF"])
def test_a_profile_is_honoured(kind):
    quality = {} if kind == "TIFF" else {"quality": 98}
    content = saved(np.uint8(np.rint(255 * STORED)), kind, icc_profile=PROFILE, **quality)
    picture = read_image(content, "a")
    # AVIF rounds to YUV, and the green patch's dark red moves four levels for each one stored.
    np.testing.assert_allclose(patches_of(picture), SEEN, atol=8 if kind == "AVIF" else 4)
    assert "to sRGB" in picture.notes[0]


def test_a_deep_images_profile_is_honoured_and_without_one_it_keeps_its_values():
    deep = np.uint16(np.rint(65_535 * STORED))
    tifffile.imwrite(tiff := io.BytesIO(), deep, photometric="rgb", iccprofile=PROFILE)
    png = bytes(imagecodecs.png_encode(deep))
    for content in (tiff.getvalue(), with_chunk(png, b"iCCP", b"p\0\0" + zlib.compress(PROFILE))):
        picture = read_image(content, "a")
        assert picture.peak == 65_535
        np.testing.assert_allclose(patches_of(picture), SEEN, atol=1)
    assert np.array_equal(read_image(png, "a").pixels, deep)


def test_primaries_named_by_their_code_are_honoured():
    stored = np.where(P3_LIGHT < 0.0031308, 12.92 * P3_LIGHT, 1.055 * P3_LIGHT ** (1 / 2.4) - 0.055)
    content = with_chunk(
        saved(np.uint8(np.rint(255 * stored)), "PNG"), b"cICP", bytes([12, 13, 0, 1])
    )
    np.testing.assert_allclose(patches_of(read_image(content, "a")), SEEN, atol=2)


@pytest.mark.parametrize(
    ("profile", "notes"), [(imagecodecs.cms_profile("srgb"), 0), (b"junk", 1), (PROFILE[:150], 1)]
)
def test_srgb_and_an_unreadable_profile_change_nothing(profile, notes):
    picture = read_image(saved(PHOTO, "PNG", icc_profile=profile), "a")
    assert np.array_equal(picture.pixels, PHOTO)
    assert len(picture.notes) == notes


@pytest.mark.parametrize("kind", ["PNG", "BMP", "QOI", "JPEG2000", "PCX", "SGI", "TGA", "JPEG XL"])
def test_a_file_is_known_by_its_content(kind, tmp_path):
    is_xl = kind == "JPEG XL"
    content = (
        imagecodecs.jpegxl_encode(PHOTO.copy(), lossless=True) if is_xl else saved(PHOTO, kind)
    )
    (tmp_path / "nameless").write_bytes(content)
    assert np.array_equal(np.rint(255 * engine.source(tmp_path / "nameless").uncut()[0]), PHOTO)


@pytest.mark.parametrize("options", [{}, {"usecontainer": True}])
@pytest.mark.parametrize("depth", [8, 10, 16])
def test_jpeg_xl_keeps_its_depth_and_its_size_is_known_first(depth, options, monkeypatch):
    pixels = PHOTO[:37, :53].copy() if depth == 8 else np.uint16(PHOTO[:37, :53]) << depth - 8
    content = bytes(
        imagecodecs.jpegxl_encode(pixels, lossless=True, bitspersample=depth, **options)
    )
    picture = read_image(content, "a")
    assert (picture.peak, picture.notes) == (2**depth - 1, ())
    assert np.array_equal(picture.pixels, pixels)
    monkeypatch.setattr(imagecodecs, "jpegxl_decode", None)
    with (
        limits.within(replace(limits.USUAL, pixels=37 * 53 - 1)),
        pytest.raises(engine.RatescopeError, match="limit"),
    ):
        read_image(content, "a")


def test_heic_names_its_extra(monkeypatch):
    content = saved(PHOTO, "HEIF")
    monkeypatch.setattr(signatures, "find_spec", lambda name: None)
    with pytest.raises(engine.RatescopeError, match=r"\.\[heic\]"):
        read_image(content, "a.jpg")


def exif_with(*entries):
    tags = b"".join(struct.pack("<HHI4s", *entry) for entry in entries)
    return b"Exif\0\0II*\0\x08\0\0\0" + struct.pack("<H", len(entries)) + tags + bytes(4)


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP"])
@pytest.mark.parametrize(
    "entries",
    [
        [(274, 8, 1, b"\6")],  # the orientation as a signed number
        [(274, 3, 1, b"\6"), (282, 2, 3, b"72")],  # a resolution as text
        [(274, 3, 1, b"\6"), (34_665, 4, 1, b"\xff\xff")],  # a pointer to nowhere
    ],
)
def test_odd_exif_still_turns_it_upright(kind, entries):
    turned = read_image(saved(PHOTO, kind, exif=exif_with(*entries)), "a").pixels
    assert np.array_equal(turned, np.rot90(read_image(saved(PHOTO, kind), "a").pixels, -1))


def test_a_tiff_is_turned_once():
    tifffile.imwrite(file := io.BytesIO(), PHOTO, extratags=[(274, "H", 1, 6)])
    assert np.array_equal(read_image(file.getvalue(), "a").pixels, np.rot90(PHOTO, -1))


def test_long_or_broken_text_is_passed_over():
    text = PngImagePlugin.PngInfo()
    text.add_itxt("XML:com.adobe.xmp", "x" * 2**21, zip=True)
    broken = with_chunk(saved(PHOTO, "PNG"), b"tEXt", b"a\0b").replace(b"a\0b", b"a\0c")
    for content in (saved(PHOTO, "PNG", pnginfo=text), broken):
        assert np.array_equal(read_image(content, "a").pixels, PHOTO)


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_rows": 1}])
def test_a_jpeg_needs_all_its_pixels_and_no_end_marker(options):
    whole = saved(PHOTO, "JPEG", **options)
    for trailer in (b"", b"\0\0SEFH panorama SEFT", np.random.default_rng(0).bytes(3000)):
        found = read_image(whole[:-2] + trailer, "a").pixels
        assert np.array_equal(found, read_image(whole, "a").pixels)
    cuts = [whole[: len(whole) * share // 10] for share in (2, 5, 7, 9)]
    for cut in [*cuts, whole[: whole.rindex(b"\xff\xda")]]:
        with pytest.raises(engine.RatescopeError, match="damaged"):
            read_image(cut, "a")
    if not options:
        with pytest.raises(engine.RatescopeError, match="damaged"):
            read_image(cuts[2] + b"\xff\xd9", "a")


@pytest.mark.parametrize("kind", ["GIF", "WEBP", "PNG", "TIFF", "AVIF"])
def test_further_frames_are_mentioned(kind):
    content = saved(PHOTO, kind, save_all=True, append_images=[Image.fromarray(PHOTO[::-1])])
    assert "first of its 2" in read_image(content, "a").notes[0]


def test_a_raw_files_thumbnail_does_not_pass_for_it():
    tifffile.imwrite(file := io.BytesIO(), PHOTO, extratags=[(50_706, "B", 4, (1, 4, 0, 0))])
    with pytest.raises(engine.RatescopeError, match="raw file"):
        read_image(file.getvalue(), "a")
