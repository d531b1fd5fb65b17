"""What lies around the pixels in JPEG and PNG files. None of it may stop them from being read."""

import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from PIL import Image

JPEG, PNG, JPEG_END = b"\xff\xd8\xff", b"\x89PNG", b"\xff\xd9"
ORIENTATION = 0x0112
_START_OF_SCAN, _PROGRESSIVE = 0xDA, 0xC2
_BETWEEN_SCANS = (_START_OF_SCAN, 0xC4, 0xCC, 0xDB, 0xDD)  # and tables, or a restart interval
# All application segments but JFIF's and Adobe's, which say how colour is coded; and comments.
_DESCRIPTIVE = {*range(0xE1, 0xF0), 0xFE} - {0xEE}
_MARKER = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")
_PNG_PIXELS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_LARGEST_PROFILE = 2**24


def as_turn(value: Any) -> int:
    """An EXIF orientation, from a tag of whatever type. 1 is upright."""
    with suppress(TypeError, ValueError, IndexError, OverflowError):
        value = value[0] if isinstance(value, tuple | bytes) else value
        if 1 <= int(value) <= 8:
            return int(value)
    return 1


def turn_in(exif: bytes) -> int:
    with suppress(Exception), warnings.catch_warnings(action="ignore"):  # it raises many kinds
        tags = Image.Exif()
        tags.load(exif)
        return as_turn(tags.get(ORIENTATION))
    return 1


def jpeg_segments(content: bytes) -> Iterator[tuple[int, int, int]]:
    """Each marker, with its start and its end. A scan includes its coded data.

    It stops where the picture does, whatever follows.
    """
    at, is_in_scans = 2, False
    while found := _MARKER.search(content, at):
        start, marker = found.start(), content[found.start() + 1]
        if marker == JPEG_END[1] or (is_in_scans and marker not in _BETWEEN_SCANS):
            return
        at = start + 2 + int.from_bytes(content[start + 2 : start + 4], "big")
        if marker == _START_OF_SCAN:
            following = _MARKER.search(content, at)
            at, is_in_scans = following.start() if following else len(content), True
        yield marker, start, at


def bare_jpeg(content: bytes) -> bytes | None:
    """Only what makes the pixels, and no end marker. None if whole scans are missing."""
    kept, components, is_progressive = [content[:2]], 0, False
    finished: set[int] = set()
    for marker, start, end in jpeg_segments(content):
        segment = content[start:end]
        if marker not in _DESCRIPTIVE:
            kept.append(segment)
        if marker in (0xC0, 0xC1, _PROGRESSIVE) and len(segment) > 9:
            components, is_progressive = segment[9], marker == _PROGRESSIVE
        if marker == _START_OF_SCAN and len(segment) > 4 and len(segment) > 7 + 2 * segment[4]:
            last_coefficient, precision = segment[6 + 2 * segment[4] : 8 + 2 * segment[4]]
            if not is_progressive or (last_coefficient == 63 and precision % 16 == 0):
                finished.update(segment[5 : 5 + 2 * segment[4] : 2])
            if len(finished) == components:
                return b"".join(kept)
    return None


def jpeg_exif_and_profile(content: bytes) -> tuple[bytes, bytes | None]:
    bodies = [content[start + 4 : end] for _, start, end in jpeg_segments(content)]
    exif = next((body for body in bodies if body.startswith(b"Exif\0\0")), b"")
    parts = sorted(body[12:] for body in bodies if body.startswith(b"ICC_PROFILE\0"))
    return exif, b"".join(part[2:] for part in parts) if parts else None


def png_chunks(content: bytes) -> Iterator[tuple[bytes, int, int]]:
    """Each chunk's type, start and end."""
    at = 8
    while at + 12 <= len(content):
        kind, end = content[at + 4 : at + 8], at + 12 + int.from_bytes(content[at : at + 4], "big")
        yield kind, at, end
        if kind == b"IEND":
            return
        at = end


def png_chunk(content: bytes, kind: bytes) -> bytes | None:
    chunks = png_chunks(content)
    return next(
        (content[start + 8 : end - 4] for found, start, end in chunks if found == kind), None
    )


def bare_png(content: bytes) -> bytes:
    kept = (content[start:end] for kind, start, end in png_chunks(content) if kind in _PNG_PIXELS)
    return content[:8] + b"".join(kept)


def png_profile(content: bytes) -> bytes | None:
    """Empty if it has one that cannot be unpacked."""
    if (chunk := png_chunk(content, b"iCCP")) is None:
        return None
    with suppress(zlib.error):
        return zlib.decompressobj().decompress(chunk.partition(b"\0")[2][1:], _LARGEST_PROFILE)
    return b""


def colour_codes(content: bytes) -> tuple[int, int] | None:
    """The primaries and the transfer function that a PNG, AVIF or HEIC file names."""
    if content.startswith(PNG):
        chunk = png_chunk(content, b"cICP") or b""
        return (chunk[0], chunk[1]) if len(chunk) > 1 else None
    found = re.search(rb"colrnclx\0(.)\0(.)", content[: 2**16], re.DOTALL)
    return (found[1][0], found[2][0]) if found and content[4:8] == b"ftyp" else None


def stated_depth(content: bytes) -> int:
    """Of an AVIF, HEIC or JPEG 2000 file, whose deep colour Pillow reads as 8 bits."""
    head = content[: 2**16]
    if content[4:8] == b"ftyp" and (found := re.search(rb"pixi\0{4}.(.)", head, re.DOTALL)):
        return found[1][0]
    is_jpeg_2000 = content[4:6] == b"jP" or content.startswith(b"\xff\x4f")
    if is_jpeg_2000 and (found := re.search(rb"\xff\x4f\xff\x51.{38}(.)", head, re.DOTALL)):
        return found[1][0] % 128 + 1
    return 8
