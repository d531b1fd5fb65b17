"""JPEG, JPEG 2000, WebP, AVIF and AAC at given settings, with their headers counted apart.

Curves on whole photographs use the tuned codecs of `photo_codecs` instead.
"""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from PIL import Image, features

from engine.analysis.rivals.photo_codecs import FLAT_TABLES, PhotoCodec, SizeSearch
from engine.formats.media import to_pixels

_AAC_FRAME, _ADTS_HEADER_BYTES = 1024, 7
AAC_RATES = (7350, 8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000)

IMAGE_SETTINGS: dict[str, list[dict[str, Any]]] = {
    "JPEG": [
        {"format": "JPEG", "quality": quality, "qtables": FLAT_TABLES}
        for quality in (1, 8, 12, 20, 35, 50, 70, 85, 95)
    ],
    "JPEG 2000": [
        {
            "format": "JPEG2000",
            "irreversible": True,
            "no_jp2": True,
            "quality_mode": "dB",
            "quality_layers": [db],
        }
        for db in range(14, 47, 4)
    ],
}
"""Both are tuned for squared error."""

PHOTO_QUALITIES = {
    "JPEG": (3, 6, 10, 20, 35, 50, 70, 85, 95),
    "WebP": (0, 5, 15, 30, 50, 70, 85, 95),
    "AVIF": (10, 25, 40, 55, 70, 85),
}
"""Pillow's one setting for each format, at its default effort."""


def photo_formats() -> list[str]:
    """Those that this Pillow was built with."""
    built = {"jpeg", *features.get_supported_modules()}
    return [name for name in PHOTO_QUALITIES if name.lower() in built]


def photo_file(pixels: np.ndarray, name: str, quality: int) -> bytes:
    return _encoded(pixels, {"format": name.upper(), "quality": quality})


def nearest_file(pixels: np.ndarray, name: str, size: int) -> bytes:
    """The format's file, at its library's defaults, whose size is nearest."""
    search = SizeSearch(PhotoCodec(name), pixels)
    return search.files[search.quality_for(size)]


def code_photo(image: np.ndarray, name: str, quality: int) -> "CodedFiles":
    return code_images([image], {"format": name.upper(), "quality": quality})


@dataclass(frozen=True)
class CodedFiles:
    decoded: list[np.ndarray]
    size: int
    """Bytes in all."""
    headers: int
    """How many of those are headers."""


def _encoded(pixels: np.ndarray, settings: dict[str, Any]) -> bytes:
    is_colour = pixels.ndim == 3 and pixels.shape[2] == 3
    colour: dict[str, Any] = {"mct": 1} if is_colour and settings["format"] == "JPEG2000" else {}
    if "qtables" in settings and not is_colour:
        settings = settings | {"qtables": settings["qtables"][:1]}
    buffer = io.BytesIO()
    Image.fromarray(pixels if is_colour else pixels.reshape(pixels.shape[:2])).save(
        buffer, **settings, **colour
    )
    return buffer.getvalue()


def _header_bytes(content: bytes) -> int:
    """All before the coded data, and the end marker."""
    if content.startswith(b"\x89PNG"):
        return 8 + 25 + 12 + 6 + 12  # signature, IHDR, the frames of IDAT and zlib, IEND
    if content[12:16] == b"VP8 ":
        return 20 + 10  # the RIFF container, and the frame's tag and size
    if content[0] != 0xFF:
        return 0  # another format, whose headers are not told apart
    at = 2
    while (marker := content[at + 1]) != 0x93:  # JPEG 2000's start of data has no length
        at += 2 + int.from_bytes(content[at + 2 : at + 4], "big")
        if marker == 0xDA:  # JPEG's start of scan
            return at + 2
    return at + 4


def code_images(images: Sequence[np.ndarray], settings: dict[str, Any]) -> CodedFiles:
    """Each image in [0, 1] as a file of its own."""
    files = [_encoded(to_pixels(image), settings) for image in images]
    mode = "RGB" if images[0].shape[2:] == (3,) else "L"  # WebP has no grey mode
    decoded = [
        np.asarray(Image.open(io.BytesIO(file)).convert(mode), np.float32).reshape(image.shape)
        / 255
        for file, image in zip(files, images, strict=True)
    ]
    return CodedFiles(decoded, sum(map(len, files)), sum(map(_header_bytes, files)))


def code_with_aac(sound: np.ndarray, sample_rate: int) -> Iterator[CodedFiles]:
    """One stream at each of several bit rates. Needs the `aac` extra."""
    import av

    for bits_per_value in (0.5, 0.75, 1, 1.5, 2, 3, 4):
        encoder: Any = av.CodecContext.create("aac", "w")
        encoder.sample_rate, encoder.layout, encoder.format = sample_rate, "mono", "fltp"
        encoder.bit_rate = int(bits_per_value * sample_rate)
        frame = av.AudioFrame.from_ndarray(sound[None].astype(np.float32), "fltp", "mono")
        frame.sample_rate, frame.pts, frame.time_base = sample_rate, 0, Fraction(1, sample_rate)
        packets = [bytes(packet) for packet in [*encoder.encode(frame), *encoder.encode(None)]]

        decoder: Any = av.CodecContext.create("aac", "r")
        decoder.extradata = encoder.extradata
        pieces = [
            out.to_ndarray()[0] for packet in packets for out in decoder.decode(av.Packet(packet))
        ]
        decoded = np.concatenate(pieces)[_AAC_FRAME:][: len(sound)]  # the encoder delays by a frame
        headers = _ADTS_HEADER_BYTES * len(packets)
        yield CodedFiles([decoded], sum(map(len, packets)) + headers, headers)
