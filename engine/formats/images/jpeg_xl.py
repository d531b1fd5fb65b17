"""Reading JPEG XL (ISO/IEC 18181). Its header is parsed here, since the library decodes at once.

A file of a few bytes can claim a billion pixels, so its size must be known beforehand.
"""

from dataclasses import dataclass

from engine.errors import DataError
from engine.formats.images import profiles
from engine.formats.images.deep import ImageFile, normalised_image, require_few_pixels

_CODESTREAM, _CONTAINER = b"\xff\x0a", b"\0\0\0\x0cJXL "
SIGNATURES = (_CODESTREAM, _CONTAINER)
_RATIOS = (1, 12 / 10, 4 / 3, 3 / 2, 16 / 9, 5 / 4, 2)
_MOST_EXTRA_CHANNELS, _GREY, _CUSTOM = 4, 1, 2


class _Bits:
    def __init__(self, content: bytes) -> None:
        self.rest = int.from_bytes(content[:256], "little")

    def take(self, count: int = 1) -> int:
        self.rest, value = divmod(self.rest, 2**count)
        return value

    def one_of(self, *choices: tuple[int, int]) -> int:
        """Two bits choose an offset, and how many further bits are added to it."""
        offset, count = choices[self.take(2)]
        return offset + self.take(count)

    def code(self) -> int:
        return self.one_of((0, 0), (1, 0), (2, 4), (18, 6))

    def size(self) -> tuple[int, int]:
        is_small = self.take()

        def side() -> int:
            return (
                8 + 8 * self.take(5) if is_small else self.one_of((1, 9), (1, 13), (1, 18), (1, 30))
            )

        height, ratio = side(), self.take(3)
        return height, int(height * _RATIOS[ratio - 1]) if ratio else side()


@dataclass
class _Header:
    height: int
    width: int
    depth: int = 8
    extra_channels: int = 0
    is_animated: bool = False
    codes: tuple[int, int] | None = (1, 13)
    """Its primaries and its transfer function; None if they are given in a way not read here."""


def _codestream(content: bytes) -> bytes:
    """The start of it, after its signature."""
    at = 0
    while content.startswith(_CONTAINER) and at < len(content):
        length, kind = int.from_bytes(content[at : at + 4], "big"), content[at + 4 : at + 8]
        body = at + 8
        if length == 1:
            length, body = int.from_bytes(content[body : body + 8], "big"), body + 8
        if kind in (b"jxlc", b"jxlp"):
            start = body + (6 if kind == b"jxlp" else 2)  # a part begins with its number
            return content[start : start + 256]
        at += length or len(content)
    return content[2:258]


def _header(content: bytes) -> _Header:
    bits = _Bits(_codestream(content))
    header = _Header(*bits.size())
    if bits.take():  # all else is the default
        return header
    if bits.take():
        bits.take(3)  # the orientation, which the library applies
        if bits.take():
            bits.size()  # the size at which it is meant to be shown
        if bits.take():  # a preview
            header.codes = None
            return header
        if bits.take():
            header.is_animated = True
            bits.one_of((100, 0), (1000, 0), (1, 10), (1, 30))
            bits.one_of((1, 0), (1001, 0), (1, 8), (1, 10))
            bits.one_of((0, 0), (0, 3), (0, 16), (0, 32))
            bits.take()
    if bits.take():  # floats
        bits.one_of((32, 0), (16, 0), (24, 0), (1, 6))
        bits.take(4)
    else:
        header.depth = bits.one_of((8, 0), (10, 0), (12, 0), (1, 6))
    bits.take()
    header.extra_channels = bits.one_of((0, 0), (1, 0), (2, 4), (1, 12))
    if not all(bits.take() for _ in range(header.extra_channels)):
        header.codes = None  # what follows a channel other than plain alpha is not parsed
        return header
    bits.take()
    if not bits.take():
        header.codes = _colour_codes(bits)
    return header


def _colour_codes(bits: _Bits) -> tuple[int, int] | None:
    has_profile, space = bits.take(), bits.code()
    if has_profile or bits.code() == _CUSTOM:
        return None
    primaries = 1 if space == _GREY else bits.code()
    if primaries == _CUSTOM or bits.take():  # or a plain gamma
        return None
    return 12 if primaries == 11 else primaries, bits.code()  # P3 has another number in H.273


def read_jpeg_xl(content: bytes, name: str) -> ImageFile:
    import imagecodecs

    header = _header(content)
    require_few_pixels(header.height, header.width, name)
    if header.extra_channels > _MOST_EXTRA_CHANNELS:
        raise DataError(f"{name} has more than the limit of {_MOST_EXTRA_CHANNELS} extra channels.")
    try:
        pixels = imagecodecs.jpegxl_decode(content, index=0)
    except (RuntimeError, ValueError, IndexError):
        raise DataError(f"{name} is damaged or truncated.") from None
    if pixels.ndim == 3 and pixels.shape[2] > 4:
        raise DataError(f"{name} has channels beyond colour and alpha. Save it as grey or RGB.")
    peak = None if pixels.dtype.kind == "f" else 2**header.depth - 1
    if pixels.dtype == "uint16" and header.depth <= 8:
        peak = 65_535
    notes = ["Only the first of its frames is read."] if header.is_animated else []
    if header.codes is None:
        notes.append(profiles.UNREADABLE)
    return normalised_image(pixels, peak, name, codes=header.codes, notes=notes)
