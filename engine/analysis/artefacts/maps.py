"""Block means and colour planes, from which the searches for artefacts are built."""

from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter

LEVEL = 1 / 255
TO_YCC = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)
"""From RGB to JPEG's brightness and two colour differences."""


def as_planes(image: np.ndarray) -> np.ndarray:
    """An image (h, w) or (h, w, channels) as a viewer shows it: (h, w, channels) in [0, 1]."""
    return np.atleast_3d(image).clip(0, 1).astype(np.float32, copy=False)


def brightness(image: np.ndarray) -> np.ndarray:
    """(h, w), of an image (h, w, channels)."""
    return image @ TO_YCC[0] if image.shape[2] == 3 else channel_mean(image)


def channel_mean(values: np.ndarray) -> np.ndarray:
    """As a product, which is several times faster than NumPy's mean over a short last axis."""
    channels = values.shape[-1]
    return values @ np.full(channels, 1 / channels, values.dtype)


def block_means(values: np.ndarray, side: int) -> np.ndarray:
    """Over squares of the first two axes. Those at the right and the bottom may be smaller."""
    missing = [(0, -length % side) for length in values.shape[:2]]
    if np.any(missing):
        values = np.pad(values, missing + [(0, 0)] * (values.ndim - 2), "symmetric")
    rows: Any = sum(values[start::side] for start in range(side))
    return np.asarray(sum(rows[:, start::side] for start in range(side))) / side**2


def local_mean(values: np.ndarray, side: int) -> np.ndarray:
    """Over a square around each place of the first two axes."""
    return uniform_filter(values, (side, side, 1)[: values.ndim], mode="reflect")
