"""The bitstream container; docs/formats.md gives it byte by byte."""

import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum
from typing import cast

from engine.errors import DataError, FormatError

MAGIC = b"\x89RSB"
VERSION = 3
UNIT_STEP, MAX_STEP = 16, 1024
OCTAVE = 4096
_FIELDS = struct.Struct("<4sBB8sIIIH")
HEADER_BYTES = _FIELDS.size + 4


class Layout(IntEnum):
    """How the samples were shaped when they were encoded."""

    NATIVE = 0
    FLAT = 1
    SCALARS = 2
    PICTURE = 3
    """Patches of one image. The count field holds its height and width, 16 bits each."""
    RECORDING = 4
    """Frames of one recording. The count is its length, and the seed is its sample rate."""
    COLOUR = 5
    """From version 2: whole images (n, h, w, 3)."""
    GREY = 6
    """The same, (n, h, w)."""
    GREY_CHANNEL = 7
    """The same, (n, h, w, 1)."""

    @property
    def version(self) -> int:
        """The first that has it. A stream is written in that, so that older readers still can."""
        return 2 if self >= Layout.COLOUR else 1


@dataclass(frozen=True)
class Stream:
    fingerprint: bytes
    count: int
    payload: bytes
    layout: Layout = Layout.NATIVE
    seed: int = 0
    """Of the randomness that encoder and decoder share."""
    sixteenths: int = UNIT_STEP
    """The quantization step, in sixteenths of the one that the codec was trained for."""
    size: tuple[int, int] = (0, 0)
    """From version 2, in place of the seed: the images' height and width."""
    fine_step: int = 0
    """From version 2, in place of the sixteenths: log₂ of the step, times `OCTAVE`."""
    about: bytes = b""
    """From version 3: a packed `engine.formats.form.About`. It goes before the payload."""


def pack(stream: Stream) -> bytes:
    about = len(stream.about).to_bytes(4, "little") + stream.about if stream.about else b""
    body = about + stream.payload
    if max(stream.count, len(body)) >= 2**32:
        raise DataError("A stream holds under 2³² samples and 4 GiB. Encode the data in parts.")
    is_fine = Layout(stream.layout).version > 1
    fields = _FIELDS.pack(
        MAGIC,
        3 if about else Layout(stream.layout).version,
        stream.layout,
        stream.fingerprint,
        stream.count,
        stream.size[0] << 16 | stream.size[1] if is_fine else stream.seed,
        len(body),
        stream.fine_step + 2**15 if is_fine else stream.sixteenths,
    )
    return fields + _checksum(fields, body) + body


def unpack(data: bytes, verify: bool = True) -> Stream:
    """Without `verify` the checksum is skipped, and the time is independent of the length."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise FormatError(f"A bitstream is bytes, not {type(data).__name__}.")
    data = cast(bytes, memoryview(data))  # sliced below, without copying
    if not data:
        raise FormatError("The bitstream is empty.")
    if not MAGIC.startswith(bytes(data[:4])):
        raise FormatError("This is not a Ratescope bitstream: its first four bytes are wrong.")
    if len(data) > 4 and data[4] > VERSION:
        raise FormatError(
            f"The bitstream has format version {data[4]}, newer than the {VERSION} that this "
            "Ratescope reads. Upgrade Ratescope."
        )
    if len(data) < HEADER_BYTES:
        raise FormatError(f"The bitstream is truncated: {len(data)} bytes is less than a header.")

    _, version, layout, fingerprint, count, seed, length, sixteenths = _FIELDS.unpack_from(data)
    payload = data[HEADER_BYTES:]
    if len(payload) < length:
        raise FormatError(
            f"The bitstream is truncated: it has {len(payload):,} of {length:,} payload bytes."
        )
    if len(payload) > length:
        raise FormatError(f"The bitstream is damaged: {len(payload) - length:,} bytes follow it.")
    if verify and data[_FIELDS.size : HEADER_BYTES] != _checksum(data[: _FIELDS.size], payload):
        raise FormatError("The bitstream is damaged: its checksum does not match.")
    about, end = b"", 4 + int.from_bytes(payload[:4], "little")
    if layout <= max(Layout) and version == 3 and 4 < end <= len(payload):
        about, payload, version = bytes(payload[4:end]), payload[end:], Layout(layout).version
    is_known = layout <= max(Layout) and version == Layout(layout).version
    if not is_known or (version == 1 and not 1 <= sixteenths <= MAX_STEP):
        raise FormatError("The bitstream is damaged: its header holds impossible values.")
    fields = (fingerprint, count, payload, Layout(layout))
    if version == 1:
        return Stream(*fields, seed, sixteenths, about=about)
    return Stream(*fields, size=divmod(seed, 2**16), fine_step=sixteenths - 2**15, about=about)


def _checksum(fields: bytes, payload: bytes) -> bytes:
    return zlib.crc32(payload, zlib.crc32(fields)).to_bytes(4, "little")
