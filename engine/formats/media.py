"""Decoding one image or one recording, as people save them."""

import io
import warnings
from contextlib import suppress

import numpy as np
from PIL import Image, ImageOps

from engine.errors import DataError

MAX_PIXELS = 100_000_000
MAX_AUDIO_VALUES = 2**28
_IMAGE_FORMATS = ("PNG", "JPEG", "WEBP", "PPM", "TIFF", "BMP")
IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".webp", ".pgm", ".ppm", ".tif", ".tiff", ".bmp")
AUDIO_SUFFIXES = (".wav", ".flac")


def parse_image(content: bytes, name: str) -> np.ndarray:
    """8-bit pixels, (h, w) or (h, w, 3), upright and with any transparency laid on white."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the size is checked below, with a clearer message
            image = Image.open(io.BytesIO(content), formats=_IMAGE_FORMATS)
            if image.width * image.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            return _pixels(ImageOps.exif_transpose(image))
    except Image.DecompressionBombError:
        raise DataError(f"{name} has more than the limit of {MAX_PIXELS:,} pixels.") from None
    except (OSError, ValueError, SyntaxError, TypeError, EOFError):
        raise DataError(f"{name} is damaged, or not a PNG, JPEG, WebP, PGM, TIFF or BMP.") from None


def is_transparent(content: bytes) -> bool:
    """Whether `parse_image` has any transparency to lay on white."""
    with suppress(OSError, ValueError), warnings.catch_warnings(action="ignore"):
        image = Image.open(io.BytesIO(content), formats=_IMAGE_FORMATS)
        if image.has_transparency_data:
            return bool(np.asarray(image.convert("RGBA").getchannel("A")).min() < 255)
    return False


def _pixels(image: Image.Image) -> np.ndarray:
    if image.mode.startswith("I") or image.mode == "F":
        full_scale = 1 if image.mode == "F" else 65_535
        return to_pixels(np.asarray(image) / full_scale)
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    pixels = np.asarray(image.convert("RGB"))
    is_grey = (pixels[..., 1:] == pixels[..., :1]).all()
    return pixels[..., 0] if is_grey else pixels


def parse_audio(content: bytes, name: str) -> tuple[np.ndarray, int]:
    """Float samples with full scale 1, mixed down to one channel, and the sample rate."""
    import soundfile

    try:
        with soundfile.SoundFile(io.BytesIO(content)) as recording:
            if recording.frames * recording.channels > MAX_AUDIO_VALUES:
                raise DataError(f"{name} has more than the limit of {MAX_AUDIO_VALUES:,} samples.")
            channels = recording.read(dtype="float32", always_2d=True)
            rate = int(recording.samplerate)
    except (soundfile.SoundFileError, ValueError):
        raise DataError(f"{name} is damaged, or not a WAV or FLAC file.") from None
    if len(channels) == 0:
        raise DataError(f"{name} holds no sound.")
    return channels.mean(axis=1), rate


def wav_file(sound: np.ndarray, sample_rate: int) -> bytes:
    import soundfile

    buffer = io.BytesIO()
    soundfile.write(buffer, np.clip(sound, -1, 1), sample_rate, format="WAV")
    return buffer.getvalue()


def to_pixels(images: np.ndarray) -> np.ndarray:
    """From [0, 1] to 8 bits."""
    scaled = np.asarray(np.clip(images, 0, 1) * 255.0)
    return np.rint(scaled, out=scaled).astype(np.uint8)


def png_file(image: np.ndarray) -> bytes:
    """From floats in [0, 1]."""
    pixels, buffer = to_pixels(image), io.BytesIO()
    Image.fromarray(pixels[..., 0] if pixels.shape[2:] == (1,) else pixels).save(buffer, "PNG")
    return buffer.getvalue()
