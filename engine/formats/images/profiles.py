"""Bringing colours into sRGB, which is what a file without a profile is taken to hold.

The same numbers mean other colours under another profile. A codec that kept the numbers and dropped
the profile would dull every photograph from a recent phone.
"""

import io
from functools import lru_cache

import numpy as np
from PIL import ImageCms

_SPACES = {b"RGB ": ("rgb", 3), b"GRAY": ("gray", 1), b"CMYK": ("cmyk", 4)}
_RELATIVE_COLORIMETRIC, _BLACK_POINT_COMPENSATION, _FINE_TABLES = 1, 0x2000, 0x400
_D65 = (0.3127, 0.3290, 1.0)
_PRIMARIES = {
    9: ("BT.2020", (0.708, 0.292, 1, 0.170, 0.797, 1, 0.131, 0.046, 1)),
    12: ("Display P3", (0.680, 0.320, 1, 0.265, 0.690, 1, 0.150, 0.060, 1)),
}
"""By their code in ITU-T H.273."""
_HDR_TRANSFERS = (16, 18)
UNREADABLE = "Its colour profile cannot be read, so its values are taken as sRGB."


def _transformed(pixels: np.ndarray, profile: bytes, space: str) -> np.ndarray:
    import imagecodecs

    found = imagecodecs.cms_transform(
        np.ascontiguousarray(pixels[..., 0] if space == "gray" else pixels),
        profile,
        imagecodecs.cms_profile("srgb"),
        colorspace=space,
        outcolorspace="rgb",
        intent=_RELATIVE_COLORIMETRIC,
        flags=_BLACK_POINT_COMPENSATION | _FINE_TABLES,
    )
    return np.asarray(found)


@lru_cache(maxsize=8)
def _is_srgb(profile: bytes, space: str, channels: int) -> bool:
    """By what it does, since sRGB goes by many names."""
    if space == "cmyk":
        return False
    grid = np.indices((6,) * channels).reshape(channels, 6, -1).transpose(1, 2, 0)
    levels = (51 * grid).astype(np.uint8)
    return bool(np.abs(_transformed(levels, profile, space) - np.int16(levels)).max() <= 1)


def _title(profile: bytes) -> str:
    described = ImageCms.getProfileDescription(ImageCms.ImageCmsProfile(io.BytesIO(profile)))
    return "".join(filter(str.isprintable, described)).strip()[:60] or "unnamed"


def in_srgb(
    pixels: np.ndarray, peak: int | None, profile: bytes, title: str = ""
) -> tuple[np.ndarray, list[str]]:
    """With notes. `pixels` are (h, w, channels), with white at `peak`, or at 1 for floats."""
    space, channels = _SPACES.get(profile[16:20], ("", 0))
    given = np.repeat(pixels, 3, 2) if (channels, pixels.shape[2]) == (3, 1) else pixels
    if channels == 1 and pixels.shape[2] == 3 and (pixels == pixels[..., :1]).all():
        given = pixels[..., :1]
    if given.shape[2] != channels:
        return pixels, [UNREADABLE]
    if peak is None and (pixels.dtype.kind != "f" or pixels.min() < 0 or pixels.max() > 1):
        return pixels, ["Its colour profile is not applied, since its values are not in [0, 1]."]
    try:
        if _is_srgb(profile, space, channels):
            return pixels, []
        if peak in (255, 65_535):
            found = _transformed(given, profile, space)
        else:
            values = _transformed(np.asarray(given / (peak or 1), np.float32), profile, space).clip(
                0, 1
            )
            found = (np.rint(values * peak) if peak else values).astype(pixels.dtype)
        title = title or _title(profile)
    except (RuntimeError, ValueError, OSError, ImageCms.PyCMSError):
        return pixels, [UNREADABLE]
    if pixels.shape[2] == 1 or space == "gray":
        return found[..., 1:2], [f"Its greys are converted from the profile “{title}” to sRGB."]
    note = f"Its colours are converted from the profile “{title}” to sRGB; any beyond are clipped."
    return found, [note]


def from_codes(
    pixels: np.ndarray, peak: int | None, primaries: int, transfer: int
) -> tuple[np.ndarray, list[str]]:
    """The same, for a file that names its colour space by the codes of ITU-T H.273."""
    import imagecodecs

    if transfer in _HDR_TRANSFERS:
        return pixels, [
            "It has a high dynamic range, which is not converted, so it will look dull."
        ]
    if primaries not in _PRIMARIES or pixels.shape[2] != 3:
        return pixels, []
    title, corners = _PRIMARIES[primaries]
    levels = np.linspace(0, 1, 1024)
    light = np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)
    profile = imagecodecs.cms_profile(
        "rgb", whitepoint=_D65, primaries=corners, transferfunction=np.float32(light)
    )
    return in_srgb(pixels, peak, profile, title)
