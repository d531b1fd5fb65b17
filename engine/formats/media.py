"""Decoding one image or one recording, as people save them."""

import io
import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from PIL import Image, ImageOps

from engine.errors import DataError
from engine.formats.form import MAX_SAMPLE_RATE, Subtype
from engine.formats.images.deep import MAX_PIXELS, ImageFile, image_file, picture_of, read_deep
from engine.formats.signatures import refusal

MAX_AUDIO_VALUES = 2**28
_MOST_RESAMPLING = 64
_IMAGE_FORMATS = ("PNG", "JPEG", "WEBP", "PPM", "TIFF", "BMP")
IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".webp", ".pgm", ".ppm", ".tif", ".tiff", ".bmp")
AUDIO_SUFFIXES = (".wav", ".flac")


def read_image(content: bytes, name: str) -> ImageFile:
    """At its own depth, upright, and with any transparency laid on white."""
    if problem := refusal(content, name):
        raise DataError(problem)
    if deep := read_deep(content, name):
        return deep
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the size is checked below, with a clearer message
            image = Image.open(io.BytesIO(content), formats=_IMAGE_FORMATS)
            if image.width * image.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            pages = image.n_frames if image.format == "TIFF" else 1  # type: ignore[attr-defined]
            if image.mode == "F":  # a PFM file
                return ImageFile(np.asarray(image), None)
            return ImageFile(_pixels(ImageOps.exif_transpose(image)), 255, pages)
    except Image.DecompressionBombError:
        raise DataError(f"{name} has more than the limit of {MAX_PIXELS:,} pixels.") from None
    except (OSError, ValueError, SyntaxError, TypeError, EOFError, KeyError):
        raise DataError(f"{name} is damaged, or not a PNG, JPEG, WebP, PGM, TIFF or BMP.") from None


def parse_image(content: bytes, name: str) -> np.ndarray:
    """8-bit pixels, (h, w) or (h, w, 3). An image in its own units is stretched to fill them."""
    picture = read_image(content, name)
    if picture.peak == 255:
        return picture.pixels
    values = picture.values()
    return to_pixels(for_display(values, values) if picture.peak is None else values)


def for_display(images: np.ndarray, originals: np.ndarray) -> np.ndarray:
    """Stretched to [0, 1] by the range of `originals`, if that is beyond it or nearly black."""
    low, high = float(originals.min()), float(originals.max())
    is_usual = low >= 0 and 0.1 < high <= 1
    return images if is_usual or low == high else (images - low) / (high - low)


def is_transparent(content: bytes) -> bool:
    """Whether `parse_image` has any transparency to lay on white."""
    with suppress(OSError, ValueError, SyntaxError), warnings.catch_warnings(action="ignore"):
        image = Image.open(io.BytesIO(content), formats=_IMAGE_FORMATS)
        if image.has_transparency_data:
            return bool(np.asarray(image.convert("RGBA").getchannel("A")).min() < 255)
    return False


def _pixels(image: Image.Image) -> np.ndarray:
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    pixels = np.asarray(image.convert("RGB"))
    is_grey = (pixels[..., 1:] == pixels[..., :1]).all()
    return pixels[..., 0] if is_grey else pixels


@dataclass(frozen=True)
class Recording:
    sound: np.ndarray
    """(length, channels), with full scale 1."""
    rate: int
    subtype: Subtype = "PCM_16"


def read_recording(content: bytes, name: str) -> Recording:
    import soundfile

    try:
        with soundfile.SoundFile(io.BytesIO(content)) as file:
            if file.frames * file.channels > MAX_AUDIO_VALUES:
                raise DataError(f"{name} has more than the limit of {MAX_AUDIO_VALUES:,} samples.")
            subtype: Any = file.subtype if file.subtype in get_args(Subtype) else "PCM_16"
            found = Recording(file.read(dtype="float32", always_2d=True), file.samplerate, subtype)
    except (soundfile.SoundFileError, ValueError):
        damaged = f"{name} is damaged, or not a WAV or FLAC file."
        raise DataError(refusal(content, name) or damaged) from None
    if len(found.sound) == 0:
        raise DataError(f"{name} holds no sound.")
    if found.rate > MAX_SAMPLE_RATE:
        raise DataError(f"{name} has a sample rate above the limit of {MAX_SAMPLE_RATE:,} Hz.")
    return found


def parse_audio(content: bytes, name: str) -> tuple[np.ndarray, int]:
    """Float samples with full scale 1, mixed down to one channel, and the sample rate."""
    recording = read_recording(content, name)
    return recording.sound.mean(axis=1), recording.rate


def resampled(sound: np.ndarray, rate: int, wanted: int) -> np.ndarray:
    """Along the first axis, to `resampled_length`."""
    from scipy.signal import resample_poly

    if max(rate, wanted) > _MOST_RESAMPLING * min(rate, wanted):
        raise DataError(f"Sample rates of {rate:,} and {wanted:,} Hz are too far apart. Resample.")
    return sound if rate == wanted else resample_poly(sound, wanted, rate).astype(np.float32)


def resampled_length(length: int, rate: int, wanted: int) -> int:
    return -(-length * wanted // rate)


def wav_file(sound: np.ndarray, sample_rate: int) -> bytes:
    return sound_file(Recording(sound, sample_rate), ".wav")


def sound_file(recording: Recording, suffix: str) -> bytes:
    import soundfile

    kind, subtype, buffer = suffix[1:].upper(), recording.subtype, io.BytesIO()
    subtype = subtype if soundfile.check_format(kind, subtype) else "PCM_24"
    sound = recording.sound.clip(-1, 1) if subtype.startswith("PCM") else recording.sound
    try:
        soundfile.write(buffer, sound, recording.rate, subtype, format=kind)
    except soundfile.SoundFileError:
        raise DataError(
            f"{kind} cannot hold this rate or these channels. Decode to .wav."
        ) from None
    return buffer.getvalue()


def to_pixels(images: np.ndarray) -> np.ndarray:
    """From [0, 1] to 8 bits."""
    scaled = np.asarray(np.clip(images, 0, 1) * 255.0)
    return np.rint(scaled, out=scaled).astype(np.uint8)


def png_file(image: np.ndarray) -> bytes:
    """From floats in [0, 1]."""
    return image_file(picture_of(image, "uint8", 255), ".png")
