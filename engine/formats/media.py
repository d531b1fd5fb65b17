"""Decoding one image or one recording, as people save them."""

import io
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from engine.errors import DataError
from engine.formats import limits
from engine.formats.form import MAX_SAMPLE_RATE, Subtype
from engine.formats.images.deep import MAX_PIXELS as MAX_PIXELS
from engine.formats.images.deep import ImageFile, image_file, picture_of
from engine.formats.images.reading import read_image as read_image
from engine.formats.signatures import refusal

MAX_AUDIO_VALUES = limits.USUAL.audio_values
_MOST_RESAMPLING = 64
_UNKNOWN_LENGTH = 2**62
_PLAIN_ENCODINGS = (1, 3, 0xFFFE)
_ENCODINGS = {
    0x22: "TrueSpeech",
    0x50: "MPEG",
    0x55: "MP3",
    0xFF: "AAC",
    0x161: "WMA",
    0x28F: "G.722",
}
IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".webp", ".pgm", ".ppm", ".tif", ".tiff", ".bmp")
"""A file is known by its content. These endings only make an unknown one a damaged image."""
AUDIO_SUFFIXES = (".wav", ".flac")


def read_8_bit(content: bytes, name: str) -> ImageFile:
    """As `read_image`, but in 8 bits. An image in its own units is stretched to fill them."""
    picture = read_image(content, name)
    if picture.peak == 255:
        return picture
    values = picture.values()
    shown = for_display(values, values) if picture.peak is None else values
    change = "rounded" if shown is values else "stretched and rounded"
    notes = (*picture.notes, f"Its values are {change} to 8 bits.")
    return ImageFile(to_pixels(shown), 255, picture.pages, notes)


def parse_image(content: bytes, name: str) -> np.ndarray:
    """The pixels of `read_8_bit`, (h, w) or (h, w, 3), without its notes."""
    return read_8_bit(content, name).pixels


def for_display(images: np.ndarray, originals: np.ndarray) -> np.ndarray:
    """Stretched to [0, 1] by the range of `originals`, if that is beyond it or nearly black."""
    low, high = float(originals.min()), float(originals.max())
    is_usual = low >= 0 and 0.1 < high <= 1
    return images if is_usual or low == high else (images - low) / (high - low)


def is_transparent(content: bytes) -> bool:
    """Whether `read_image` has any transparency to lay on white."""
    with suppress(DataError):
        return any("transparency" in note for note in read_image(content, "").notes)
    return False


@dataclass(frozen=True)
class Recording:
    sound: np.ndarray
    """(length, channels), with full scale 1."""
    rate: int
    subtype: Subtype = "PCM_16"


def _all_samples(file: Any, name: str) -> np.ndarray:
    """In blocks, since a file that was written to a pipe does not know its own length."""
    if file.frames < _UNKNOWN_LENGTH:
        limits.require_few_audio_values(file.frames * file.channels, name)
    file.seekable = bool  # or it would seek after each block, and fail at an unknown end
    blocks, count = [np.empty((0, file.channels), np.float32)], 0
    while len(block := file.read(2**18, "float32", always_2d=True)):
        blocks.append(block)
        limits.require_few_audio_values(count := count + block.size, name)
    if count < file.frames * file.channels and file.frames < _UNKNOWN_LENGTH:
        raise ValueError("samples are missing")
    return np.concatenate(blocks)


def _why_unreadable(content: bytes, name: str) -> str:
    found = re.match(rb"RIFF....WAVE.*?fmt ....(..)", content[:4096], re.DOTALL)
    code = int.from_bytes(found[1], "little") if found else 1
    if code not in _PLAIN_ENCODINGS:
        encoding = _ENCODINGS.get(code, f"the encoding 0x{code:04X}")
        return f"{name} is a WAV file in {encoding}, which cannot be read here. Save it as PCM."
    return refusal(content, name) or f"{name} is damaged, or not a WAV or FLAC file."


def read_recording(content: bytes, name: str) -> Recording:
    import soundfile

    try:
        with soundfile.SoundFile(io.BytesIO(content)) as file:
            subtype: Any = file.subtype if file.subtype in get_args(Subtype) else "PCM_16"
            found = Recording(_all_samples(file, name), file.samplerate, subtype)
    except DataError:
        raise
    except (soundfile.SoundFileError, ValueError):
        raise DataError(_why_unreadable(content, name)) from None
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
    limits.require_few_audio_values(resampled_length(sound.size, rate, wanted), "The recording")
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
