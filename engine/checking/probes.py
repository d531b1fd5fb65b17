"""Pictures that the check draws itself, to try what the user's data may lack.

Each is (1, h, w, channels) in whole levels, and has the shape of the images that it is `like`.
"""

import colorsys

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from engine.analysis.artefacts.maps import TO_YCC

_PATCH = 32
_FLAT_COLOURS = (
    (255, 255, 255),
    (0, 0, 0),
    (230, 40, 40),
    (40, 170, 70),
    (40, 80, 220),
    (250, 220, 40),
    (128, 128, 128),
    (120, 190, 250),
    (225, 165, 135),
)


def _shaped(pixels: np.ndarray, like: np.ndarray) -> np.ndarray:
    """From (h, w, 3) in levels."""
    if like.shape[3:] != (3,):
        pixels = np.repeat((pixels @ TO_YCC[0])[..., None], np.prod(like.shape[3:], dtype=int), 2)
    return (np.rint(pixels).clip(0, 255) / 255).astype(np.float32).reshape(1, *like.shape[1:])


def _patches(colours: np.ndarray, like: np.ndarray) -> np.ndarray:
    """`colours` (rows, columns, 3), stretched over the whole picture."""
    down, across = (
        np.arange(side) * n // side for side, n in zip(like.shape[1:3], colours.shape, strict=False)
    )
    return colours[down][:, across]


def grey(like: np.ndarray) -> np.ndarray:
    return _shaped(np.full((*like.shape[1:3], 3), 118.0), like)


def flat_colours(like: np.ndarray) -> np.ndarray:
    return _shaped(_patches(np.reshape(_FLAT_COLOURS, (3, 3, 3)).astype(float), like), like)


def colour_chart(like: np.ndarray) -> np.ndarray:
    """Many patches of the mild colours that photographs have, so that rounding averages out."""
    rows, columns = (max(side // _PATCH, 4) for side in like.shape[1:3])
    rng = np.random.default_rng(0)
    colours = rng.uniform((70, -32, -32), (190, 32, 32), (rows, columns, 3))
    return _shaped(_patches(colours @ np.linalg.inv(TO_YCC).T, like), like)


def fine_texture(like: np.ndarray) -> np.ndarray:
    """Two gratings, a fine weave and gravel. All are grey, so any colour is false."""
    height, width = like.shape[1:3]
    down, across = np.indices((height, width))
    textures = (
        np.sin(2.3 * across + 0.4 * down),
        np.sin(1.1 * across + 1.7 * down),
        np.sin(2.6 * across) * np.sin(2.2 * down),
        np.random.default_rng(0).normal(0, 0.6, (height, width)),
    )
    quarter = 2 * (down >= height // 2) + (across >= width // 2)
    return _shaped(np.dstack([128 + 85 * np.choose(quarter, textures)] * 3), like)


def coloured_text(like: np.ndarray) -> np.ndarray:
    height, width = like.shape[1:3]
    page = Image.new("RGB", (width, height), (245, 245, 240))
    pen, font = ImageDraw.Draw(page), ImageFont.load_default(15)
    pen.rectangle((0, height // 2, width, height), (25, 30, 45))
    for line, top in enumerate(range(4, height, 21)):
        ink = colorsys.hsv_to_rgb(0.38 * line % 1, 0.85, 0.75 if top < height // 2 else 1)
        words = "Rate 0.25 bpp, distortion 31.4 dB. " * (width // 200 + 1)
        pen.text((4, top), words, tuple(round(255 * value) for value in ink), font)
    return _shaped(np.asarray(page, float), like)
