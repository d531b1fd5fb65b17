"""Naming the formats that Ratescope does not read, so that they are not called damaged."""

import re

_IMAGE_ADVICE = "Save it as PNG or TIFF."
_SOUND_ADVICE = "Save it as WAV or FLAC."
_TABLE_ADVICE = "Save it as CSV or XLSX."
_ARRAY_ADVICE = "Save its samples with numpy.save."
_KNOWN = (
    (rb"GIF8[79]a", "a GIF", _IMAGE_ADVICE),
    (rb"....ftyp(avif|avis)", "an AVIF image", _IMAGE_ADVICE),
    (rb"....ftyp(hei[cmsx]|hev[cx]|m[is]f1)", "a HEIC image", _IMAGE_ADVICE),
    (
        rb"....ftypcrx |II\*\x00....CR|FUJIFILMCCD|II(RO|U\x00)",
        "a camera's raw file",
        _IMAGE_ADVICE,
    ),
    (rb"....ftyp", "an MP4 or M4A file", _SOUND_ADVICE),
    (rb"\xff\x0a|\x00\x00\x00\x0cJXL ", "a JPEG XL image", _IMAGE_ADVICE),
    (rb"\xff\x4f\xff\x51|\x00\x00\x00\x0cjP  ", "a JPEG 2000 image", _IMAGE_ADVICE),
    (rb"v/1\x01", "an OpenEXR image", _IMAGE_ADVICE),
    (rb"#\?R(ADIANCE|GBE)", "a Radiance HDR image", _IMAGE_ADVICE),
    (rb"8BPS", "a Photoshop file", _IMAGE_ADVICE),
    (rb".{128}DICM", "a DICOM file", _IMAGE_ADVICE),
    (rb"SIMPLE  =", "a FITS file", _IMAGE_ADVICE),
    (rb"%PDF", "a PDF", _IMAGE_ADVICE),
    (rb"\s*(<\?xml.{0,200})?<svg", "an SVG drawing", _IMAGE_ADVICE),
    (rb"ID3|\xff[\xfb\xf3\xf2]", "an MP3 file", _SOUND_ADVICE),
    (rb"OggS", "an Ogg file", _SOUND_ADVICE),
    (rb"FORM....AIF", "an AIFF file", _SOUND_ADVICE),
    (rb"\xd0\xcf\x11\xe0", "an XLS or another old or encrypted Office file", _TABLE_ADVICE),
    (rb"PK.{28}mimetypeapplication/vnd.oasis", "an OpenDocument file", _TABLE_ADVICE),
    (rb"PAR1", "a Parquet file", _TABLE_ADVICE),
    (rb"SQLite format", "an SQLite database", _TABLE_ADVICE),
    (rb"\x89HDF", "an HDF5 file", _ARRAY_ADVICE),
)


def refusal(content: bytes, name: str) -> str | None:
    """A sentence that names the format and the cure, if the first bytes give it away."""
    for pattern, what, cure in _KNOWN:
        if re.match(pattern, content[:512], re.DOTALL):
            return f"{name} is {what}, which Ratescope does not read. {cure}"
    bits = _jpeg_precision(content)
    if bits in range(2, 17) and bits != 8:
        return f"{name} is a {bits}-bit JPEG, which Ratescope does not read. {_IMAGE_ADVICE}"
    return None


def _jpeg_precision(content: bytes) -> int | None:
    at = 2
    while content.startswith(b"\xff\xd8") and at + 4 < len(content) and content[at] == 0xFF:
        if content[at + 1] in {*range(0xC0, 0xD0), 0xF7} - {0xC4, 0xC8, 0xCC}:  # start of frame
            return content[at + 4]
        at += 2 + int.from_bytes(content[at + 2 : at + 4], "big")
    return None
