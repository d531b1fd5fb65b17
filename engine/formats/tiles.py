"""Cutting a photograph into patches or a recording into frames, and putting it back."""

import math

import numpy as np


def _grid(whole: tuple[int, ...], tile: tuple[int, ...]) -> list[int]:
    return [-(-length // size) for length, size in zip(whole, tile, strict=True)]


def count(whole: tuple[int, ...], tile: tuple[int, ...]) -> int:
    return math.prod(_grid(whole, tile))


def cut(whole: np.ndarray, tile: tuple[int, ...]) -> np.ndarray:
    """(n, *tile) in reading order. Edges are repeated to fill the last row and column."""
    grid, axes = _grid(whole.shape, tile), len(tile)
    missing = [
        (0, n * size - length) for n, size, length in zip(grid, tile, whole.shape, strict=True)
    ]
    split = np.pad(whole, missing, "edge").reshape(np.ravel([grid, tile], order="F"))
    return split.transpose(*range(0, 2 * axes, 2), *range(1, 2 * axes, 2)).reshape(-1, *tile)


def join(tiles: np.ndarray, whole: tuple[int, ...]) -> np.ndarray:
    """The inverse of `cut`, for a whole of the given shape."""
    tile = tiles.shape[1:]
    grid = _grid(whole, tile)
    interleaved = np.arange(2 * len(tile)).reshape(2, -1).T.ravel()
    padded = tiles.reshape(*grid, *tile).transpose(interleaved).reshape(np.multiply(grid, tile))
    return padded[tuple(map(slice, whole))]


def middle(image: np.ndarray, side: int) -> np.ndarray:
    """The central part of an image (h, w, ...), of at most `side` pixels each way."""
    top, left = (max(length - side, 0) // 2 for length in image.shape[:2])
    return image[top : top + side, left : left + side]
