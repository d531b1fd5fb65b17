"""Images of more than eight bits, which Pillow would cut short: reading and writing them."""

import io
import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image

from engine.errors import DataError
from engine.formats import limits
from engine.formats.form import depth_of
from engine.formats.images import metadata, profiles
from engine.formats.limits import require_few_pixels as require_few_pixels

MAX_PIXELS = limits.USUAL.pixels
WRITABLE = (".png", ".tif", ".tiff", ".pgm", ".ppm")
_SPACE_OR_COMMENT = rb"(?:\s|#[^\r\n]*[\r\n])+"
_NETPBM = re.compile(rb"P([2356])" + (_SPACE_OR_COMMENT + rb"(\d{1,9})") * 3 + rb"\s")
_PNG_CHANNELS = {0: 1, 2: 3, 4: 2, 6: 4}  # by the colour type in the header
TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@dataclass(frozen=True)
class ImageFile:
    pixels: np.ndarray
    """(h, w) or (h, w, 3), as the file holds them."""
    peak: int | None = 255
    """What white is. None for floats and for signed or 32-bit integers, which keep their units."""
    pages: int = 1
    notes: tuple[str, ...] = ()
    """What reading it has changed or left out, in sentences that call it "it"."""

    def values(self) -> np.ndarray:
        """In [0, 1], or else in the image's own units."""
        if self.peak:
            return self.pixels.astype(np.float32) / np.float32(self.peak)
        return self.pixels.astype(np.result_type(self.pixels, np.float32))


def read_deep(content: bytes, name: str) -> ImageFile | None:
    """None unless it is a PNG, TIFF, PGM or PPM of more than eight bits."""
    try:
        if content.startswith(b"\x89PNG") and content[24:25] == b"\x10":
            return _png(content, name)
        if content.startswith(TIFF):
            return _tiff(content, name)
        header = _NETPBM.match(content[:4096])
        return _netpbm(content, header, name) if header and int(header[4]) > 255 else None
    except DataError:
        raise
    except Exception:  # the decoders pass on whatever their parsers raise
        raise DataError(f"{name} is damaged or truncated.") from None


def _png(content: bytes, name: str) -> ImageFile:
    import imagecodecs

    width, height = (int.from_bytes(content[at : at + 4], "big") for at in (16, 20))
    require_few_pixels(height, width, name)
    limits.require_few_bytes(2 * _PNG_CHANNELS.get(content[25], 4) * height * width, name)
    return normalised_image(
        imagecodecs.png_decode(metadata.bare_png(content)),
        65_535,
        name,
        metadata.turn_in(metadata.png_chunk(content, b"eXIf") or b""),
        profile=metadata.png_profile(content),
        codes=metadata.colour_codes(content),
        pages=int.from_bytes((metadata.png_chunk(content, b"acTL") or b"\1")[:4], "big"),
    )


def _tiff(content: bytes, name: str) -> ImageFile | None:
    import tifffile

    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    with tifffile.TiffFile(io.BytesIO(content)) as file:
        page = file.pages.first
        if page.dtype is None or page.dtype.kind == "c":
            raise DataError(f"{name} holds complex or packed values. Save it with plain ones.")
        if page.dtype.kind in "ub" and page.dtype.itemsize == 1:
            return None
        require_few_pixels(page.imagelength * page.imagedepth, page.imagewidth, name)
        limits.require_few_bytes(page.nbytes, name)
        is_plain = int(page.photometric) in (0, 1, 2) and page.imagedepth == 1
        if not is_plain or page.samplesperpixel > 4:
            kind = getattr(page.photometric, "name", "other")
            raise DataError(
                f"{name} is a TIFF of {page.samplesperpixel} {kind} channel(s). Save it as grey "
                "or RGB, or its values with numpy.save."
            )
        pixels = page.asarray()
        pixels = np.moveaxis(pixels, 0, -1) if page.axes == "SYX" else pixels
        peak = 2**page.bitspersample - 1 if pixels.dtype == np.uint16 else None
        pixels = peak - pixels if peak and int(page.photometric) == 0 else pixels
        turn, profile = metadata.as_turn(page.tags.valueof(metadata.ORIENTATION)), page.iccprofile
        has_alpha, pages = any(page.extrasamples), len(file.pages)
        return normalised_image(pixels, peak, name, turn, has_alpha, profile=profile, pages=pages)


def _netpbm(content: bytes, header: re.Match[bytes], name: str) -> ImageFile:
    kind, width, height, peak = map(int, header.groups())
    require_few_pixels(height, width, name)
    count, body = height * width * (3 if kind in (3, 6) else 1), content[header.end() :]
    if kind > 3:
        pixels = np.frombuffer(body, ">u2", count)
    else:
        pixels = np.array(re.sub(rb"#.*", b"", body).split()[:count], np.uint16)
    if peak > 65_535 or pixels.max() > peak:
        raise DataError(f"{name} is damaged: it has values above its stated maximum.")
    shape = (height, width, count // (height * width))
    return normalised_image(pixels.astype(np.uint16).reshape(shape), peak, name)


def normalised_image(
    pixels: np.ndarray,
    peak: int | None,
    name: str,
    turn: int = 1,
    has_alpha: bool = True,
    is_ink: bool = False,
    *,
    profile: bytes | None = None,
    codes: tuple[int, int] | None = None,
    pages: int = 1,
    notes: Sequence[str] = (),
) -> ImageFile:
    """In sRGB, on white, upright by the EXIF orientation `turn`, and grey if it has no colour.

    A second or fourth channel is alpha, or black ink, or else unused.
    """
    pixels, notes, alpha = np.atleast_3d(pixels), list(notes), None
    if pixels.dtype.name in ("float16", "int64", "uint64"):
        pixels = pixels.astype(np.float32 if pixels.dtype.itemsize == 2 else float)
    if pixels.dtype.kind == "f" and not np.isfinite(pixels).all():
        raise DataError(f"{name} has pixels that are NaN or infinite. Fill those in first.")
    if pixels.shape[2] in (2, 4) and not is_ink:
        pixels, alpha = pixels[..., :-1], pixels[..., -1:]
    pixels, of_colour = _in_srgb(pixels, peak, profile, codes)
    notes += of_colour
    if alpha is not None and not (peak and has_alpha):
        notes.append("Its last channel is left out.")
    elif alpha is not None and peak and alpha.min() < peak:
        pixels = _on_white(pixels, alpha, peak)
        notes.append("Its transparency is laid on white.")
    if pages > 1:
        notes.append(f"Only the first of its {pages:,} pages or frames is read.")
    if turn in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if turn in (3, 4, 7, 8):
        pixels = pixels[::-1]
    if turn in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    is_grey = (pixels[..., 1:] == pixels[..., :1]).all()
    pixels = np.ascontiguousarray(pixels[..., 0] if is_grey else pixels)
    return ImageFile(pixels, peak, pages, tuple(notes))


def _in_srgb(
    pixels: np.ndarray, peak: int | None, profile: bytes | None, codes: tuple[int, int] | None
) -> tuple[np.ndarray, list[str]]:
    notes: list[str] = []
    if profile is not None:
        pixels, notes = profiles.in_srgb(pixels, peak, profile)
    elif codes:
        pixels, notes = profiles.from_codes(pixels, peak, *codes)
    if pixels.shape[2] == 4:
        inks = Image.frombytes("CMYK", pixels.shape[1::-1], pixels.tobytes())
        pixels = np.asarray(inks.convert("RGB"))
        notes = ["It is in CMYK with no usable profile, so its colours are only approximate."]
    return pixels, notes


def _on_white(pixels: np.ndarray, alpha: np.ndarray, peak: int) -> np.ndarray:
    """A few rows at a time, since floats take four times the room."""
    laid = np.empty(pixels.shape, pixels.dtype)
    for top in range(0, len(pixels), 256):
        rows = slice(top, top + 256)
        laid[rows] = np.rint(peak - (peak - pixels[rows]) * (alpha[rows] / np.float32(peak)))
    return laid


def picture_of(values: np.ndarray, dtype: str, peak: int | None) -> ImageFile:
    """The inverse of `ImageFile.values`."""
    values = values[..., 0] if values.shape[2:] == (1,) else values
    if peak:
        values = np.clip(values, 0, 1) * np.float32(peak)
    if np.dtype(dtype).kind != "f":
        # In place, on a copy of our own: a large photograph's floats take hundreds of megabytes.
        values = values if peak else values.astype(float)
        np.rint(values, out=values).clip(np.iinfo(dtype).min, np.iinfo(dtype).max, out=values)
    return ImageFile(values.astype(dtype), peak)


def image_file(picture: ImageFile, suffix: str) -> bytes:
    pixels, buffer = picture.pixels, io.BytesIO()
    if suffix in (".tif", ".tiff"):
        import tifffile

        kind = "rgb" if pixels.ndim == 3 else "minisblack"
        tifffile.imwrite(buffer, photometric=kind, metadata=None, **_tiff_data_arguments(picture))
    elif picture.peak is None:
        raise DataError(f"A {suffix} file cannot hold {pixels.dtype} values. Decode it to .tif.")
    elif suffix == ".pgm" and pixels.ndim == 3:
        raise DataError("A .pgm file holds only grey, and this is in colour. Decode it to .ppm.")
    elif suffix in (".pgm", ".ppm"):
        pixels = np.dstack([pixels] * 3) if suffix == ".ppm" and pixels.ndim == 2 else pixels
        header = f"P{3 + pixels.ndim} {pixels.shape[1]} {pixels.shape[0]} {picture.peak}\n"
        buffer.write(header.encode() + pixels.astype(pixels.dtype.newbyteorder(">")).tobytes())
    elif picture.peak > 255:
        import imagecodecs

        # A PNG has 8 bits or 16, and white is always its largest value.
        widened = np.rint(pixels * (65_535 / picture.peak)).astype(np.uint16)
        buffer.write(imagecodecs.png_encode(widened))
    else:
        Image.fromarray(pixels).save(buffer, "PNG")
    return buffer.getvalue()


def _tiff_data_arguments(picture: ImageFile) -> dict[str, Any]:
    """A TIFF can say that it has 10 or 12 bits."""
    pixels, depth = picture.pixels, depth_of(picture.peak or 255)
    if not 8 < depth < 16:
        return {"data": pixels}
    # Packed here, since the imagecodecs that installs beside NumPy 1 cannot do it.
    pairs = (row.astype(">u2").reshape(-1, 1).view(np.uint8) for row in pixels)
    strip = b"".join(np.packbits(np.unpackbits(row, 1)[:, -depth:]).tobytes() for row in pairs)
    layout = {"shape": pixels.shape, "dtype": pixels.dtype, "rowsperstrip": len(pixels)}
    return {"data": iter([strip]), "bitspersample": depth, **layout}
