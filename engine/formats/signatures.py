"""Naming the formats that Ratescope does not read, so that they are not called damaged."""

import re
from importlib.util import find_spec

_IMAGE_ADVICE = "Save it as PNG or TIFF."
_SOUND_ADVICE = "Save it as WAV or FLAC."
_TABLE_ADVICE = "Save it as CSV or XLSX."
_ARRAY_ADVICE = "Save its samples with numpy.save."
HEIC = rb"....ftyp(hei[cmsx]|hev[cx]|m[is]f1)"
_KNOWN = (
    (
        rb"....ftypcrx |II\*\x00....CR|FUJIFILMCCD|II(RO|U\x00)",
        "a camera's raw file",
        _IMAGE_ADVICE,
    ),
    (rb"....ftyp", "an MP4 or M4A file", _SOUND_ADVICE),
    (rb"v/1\x01", "an OpenEXR image", _IMAGE_ADVICE),
    (rb"#\?R(ADIANCE|GBE)", "a Radiance HDR image", _IMAGE_ADVICE),
    (rb"%!PS|\xc5\xd0\xd3\xc6", "a PostScript file", _IMAGE_ADVICE),
    (rb".{128}DICM", "a DICOM file", _IMAGE_ADVICE),
    (rb"SIMPLE  =", "a FITS file", _IMAGE_ADVICE),
    (rb"%PDF", "a PDF", _IMAGE_ADVICE),
    (rb"\s*(<\?xml.{0,200})?<svg", "an SVG drawing", _IMAGE_ADVICE),
    (rb"ID3|\xff[\xfb\xf3\xf2]", "an MP3 file", _SOUND_ADVICE),
    (rb"OggS", "an Ogg file", _SOUND_ADVICE),
    (rb"FORM....AIF", "an AIFF file", _SOUND_ADVICE),
    (rb"\xd0\xcf\x11\xe0", "an XLS or another old or encrypted Office file", _TABLE_ADVICE),
    (rb"PK.{28}mimetypeapplication/vnd.oasis", "an OpenDocument file", _TABLE_ADVICE),
    (rb"SQLite format", "an SQLite database", _TABLE_ADVICE),
    (rb"\x89HDF", "an HDF5 file", _ARRAY_ADVICE),
    (rb"MATLAB 7\.3", "a MAT file of version 7.3", "Save it with -v7."),
    (rb"\x28\xb5\x2f\xfd", "packed with Zstandard", "Unpack it first."),
)


def refusal(content: bytes, name: str) -> str | None:
    """A sentence that names the format and the cure, if the first bytes give it away."""
    if re.match(rb"....ftyp.{0,40}avi[fs]", content[:64], re.DOTALL):
        return None
    if re.match(HEIC, content[:12], re.DOTALL):
        if find_spec("pillow_heif"):
            return None
        return (
            f"{name} is a HEIC image, which needs the heic extra. In Ratescope's folder, run: "
            'pip install ".[heic]"'
        )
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
