"""The one reader of image files. The content decides the format, and the name only breaks a tie."""

import io
import re
import warnings
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from PIL import Image, JpegImagePlugin, UnidentifiedImageError

from engine.errors import DataError
from engine.formats import limits
from engine.formats.images import jpeg_xl, metadata
from engine.formats.images.deep import TIFF, ImageFile, normalised_image, read_deep
from engine.formats.signatures import HEIC, refusal

# PostScript is a program, and Pillow only recognises the others, or misreads deep ones.
_NOT_READ = {"EPS", "BUFR", "GRIB", "HDF5", "MPEG", "WMF", "FITS", "IPTC"}
_SURE = re.compile(rb"GIF8[79]a|RIFF....WEBP|....ftypavi[fs]|" + HEIC, re.DOTALL)
_RAW_SUFFIXES = (".dng", ".nef", ".nrw", ".arw", ".cr2", ".pef", ".srw", ".3fr", ".iiq")
_SUB_IMAGES, _DNG_VERSION = 330, 50_706
_PEAKS = {"I;16": 65_535, "I;16B": 65_535, "I;16L": 65_535, "I": None, "F": None}


@cache
def _formats() -> dict[str, bool]:
    """Those that this Pillow reads, and whether each has a signature."""
    Image.init()
    if find_spec("pillow_heif"):
        import pillow_heif

        pillow_heif.register_heif_opener()
    return {name: bool(Image.OPEN[name][1]) for name in Image.ID if name not in _NOT_READ}


def _opened(content: bytes, name: str) -> Any:
    formats = _formats()
    named = Image.registered_extensions().get(PurePosixPath(name).suffix.lower())
    tried = [one for one, has_signature in formats.items() if has_signature or one == named]
    if content.endswith(b"TRUEVISION-XFILE.\0"):  # its signature is at its end
        tried.insert(0, "TGA")
    return Image.open(io.BytesIO(content), formats=tried)


def is_image(content: bytes, name: str) -> bool:
    """`content` may be only the start of the file."""
    if content.startswith((metadata.JPEG, metadata.PNG, *TIFF, *jpeg_xl.SIGNATURES)):
        return True
    if _SURE.match(content[:32]):
        return True
    # A signature of two letters also opens a table or a batch, so the header must make sense.
    with warnings.catch_warnings(action="ignore"):
        try:
            _opened(content, name)
        except Image.DecompressionBombError:
            pass
        except Exception:  # each of its parsers raises what it likes
            return False
    return True


def read_image(content: bytes, name: str) -> ImageFile:
    """At its own depth, upright, in sRGB and laid on white. Its `notes` say what was changed."""
    if content.startswith(jpeg_xl.SIGNATURES):
        return jpeg_xl.read_jpeg_xl(content, name)
    if problem := refusal(content, name):
        raise DataError(problem)
    try:
        with warnings.catch_warnings(action="ignore"):  # the size gets a clearer message
            _refuse_raw(content, name)
            return read_deep(content, name) or _read_with_pillow(content, name)
    except DataError:
        raise
    except Image.DecompressionBombError:
        raise limits.beyond(name, f"{limits.current().pixels:,} pixels") from None
    except Exception as error:  # each of Pillow's parsers raises what it likes
        if isinstance(error, UnidentifiedImageError) and not is_image(content, name):
            problem = "is damaged, or no image that Ratescope reads" if content else "is empty"
            raise DataError(f"{name} {problem}.") from None
        raise DataError(
            f"{name} is damaged or truncated: some of its pixels are missing."
        ) from None


def _refuse_raw(content: bytes, name: str) -> None:
    """Most raw files are TIFFs whose first page is a thumbnail, which must not pass for them."""
    if not content.startswith(TIFF):
        return
    is_raw = name.lower().endswith(_RAW_SUFFIXES)
    with suppress(Exception):
        tags = _opened(content, name).tag_v2
        is_raw = is_raw or _DNG_VERSION in tags or (_SUB_IMAGES in tags and tags.get(254) == 1)
    if is_raw:
        raise DataError(f"{name} is a camera's raw file. Develop it, and save it as PNG or TIFF.")


def _loaded(content: bytes, name: str) -> Any:
    image = _opened(content, name)
    limits.require_few_pixels(image.height, image.width, name)
    image.load()
    return image


def _whole_jpeg(content: bytes, name: str) -> Any:
    """Decodes it with two different paddings. If either shows, pixels are missing."""
    bare = metadata.bare_jpeg(content)
    if bare is None:
        raise EOFError
    one, other = (_loaded(bare + 256 * byte + metadata.JPEG_END, name) for byte in (b"\0", b"\xb6"))
    if one.tobytes() != other.tobytes():
        raise EOFError
    return one


def _jpeg(content: bytes, name: str) -> Any:
    try:
        image = _loaded(content, name)
    except DataError:
        raise
    except Exception:  # odd metadata, or a trailer in place of the end marker
        return _whole_jpeg(content, name)
    # The library paints grey where a scan ends early, and says nothing.
    if set(np.ravel(image.getpixel((image.width - 1, image.height - 1)))) <= {127, 128}:
        _whole_jpeg(content, name)
    return image


def _halved_jpeg(content: bytes) -> Any:
    """A phone's photograph of 108 or 200 megapixels, if the limits ask for it at half its size."""
    most = limits.current().pixels
    with suppress(Exception):  # the usual way of reading it names any fault
        image = JpegImagePlugin.JpegImageFile(io.BytesIO(content))
        # A progressive file is held whole in memory, at whatever size it is read.
        if most < image.width * image.height <= 4 * most and "progressive" not in image.info:
            image.draft(image.mode, (image.width // 2, image.height // 2))
            image.load()
            return image
    return None


def _png(content: bytes, name: str) -> Any:
    try:
        return _loaded(content, name)
    except DataError:
        raise
    except Exception:  # text that is too long, or a wrong checksum on a description
        return _loaded(metadata.bare_png(content), name)


def _read_with_pillow(content: bytes, name: str) -> ImageFile:
    notes = []
    if content.startswith(metadata.JPEG):
        exif, profile = metadata.jpeg_exif_and_profile(content)
        if limits.current().halves_photographs and (image := _halved_jpeg(content)):
            notes.append("It is very large, so it is read at half its size.")
        else:
            image = _jpeg(content, name)
    elif content.startswith(metadata.PNG):
        image, profile = _png(content, name), metadata.png_profile(content)
        exif = metadata.png_chunk(content, b"eXIf") or b""
    else:
        image = _loaded(content, name)
        exif, profile = b"", image.info.get("icc_profile") or None
    turn, pages = metadata.turn_in(exif), 1
    with suppress(Exception):
        turn = metadata.as_turn(image.getexif().get(metadata.ORIENTATION, turn))
    is_ink = image.mode == "CMYK"
    if image.mode in _PEAKS:
        pixels, peak = np.asarray(image), _PEAKS[image.mode]
        pixels = pixels.astype(pixels.dtype.newbyteorder("="))
    else:
        pixels, peak = _eight_bits(image), 255
        if (depth := metadata.stated_depth(content)) > 8:
            notes.append(f"Its {depth} bits are read as 8.")
    if image.mode == "LAB":
        profile = None  # Pillow has converted it
    with suppress(Exception):  # a further frame may be damaged, and is not needed
        pages = 1 if image.format == "PSD" else getattr(image, "n_frames", 1)  # those are layers
    codes = metadata.colour_codes(content)
    return normalised_image(
        pixels,
        peak,
        name,
        turn,
        not is_ink,
        is_ink,
        profile=profile,
        codes=codes,
        pages=pages,
        notes=notes,
    )


def _eight_bits(image: Image.Image) -> np.ndarray:
    if image.mode in ("L", "CMYK") and not image.has_transparency_data:
        return np.asarray(image)
    mode = "RGBA" if image.has_transparency_data else "RGB"
    return np.asarray(image if image.mode == mode else image.convert(mode))
