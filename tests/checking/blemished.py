"""A plain block codec, and faults that spoil what it draws. None of them touches the bytes."""

import zlib

import numpy as np
from scipy import fft, ndimage

from tests.checking.zoo import packed, unpacked


class Blocks:
    def __init__(self, step=0.1):
        self.step = step

    def rounded(self, coefficients):
        return np.rint(coefficients)

    def spoilt(self, y):
        return y

    def compress(self, x):
        count, height, width, _ = x.shape
        x = np.pad(x, [(0, 0), (0, -height % 8), (0, -width % 8), (0, 0)], "edge")
        blocks = x.reshape(count, x.shape[1] // 8, 8, -1, 8, 3)
        symbols = self.rounded(fft.dctn(blocks, axes=(2, 4, 5), norm="ortho") / self.step)
        return packed(symbols.astype(np.int16)), (height, width)

    def decompress(self, data, size):
        blocks = fft.idctn(unpacked(data) * self.step, axes=(2, 4, 5), norm="ortho")
        y = blocks.reshape(len(blocks), 8 * blocks.shape[1], -1, 3)[:, : size[0], : size[1]]
        return self.spoilt(y).clip(0, 1)


def with_fault(spoil):
    return type("Spoilt", (Blocks,), {"spoilt": staticmethod(spoil)})


def overwritten(place, value):
    def spoil(y):
        y[place] = value
        return y

    return with_fault(spoil)


def ragged(y):
    y[:, :, y.shape[2] // 8 * 8 :] = 0
    return y


def tiled(y):
    y[:, 32::32] *= 0.85
    y[:, :, 32::32] *= 0.85
    return y


def dark_rim(y):
    return ndimage.uniform_filter(np.ones_like(y), (1, 3, 3, 1), mode="constant") ** 0.25 * y


def grainy(y):
    return y + np.random.default_rng(zlib.crc32(y.tobytes())).normal(0, 0.03, (*y.shape[:3], 1))


def signs(y, down, across):
    rows, columns = np.indices(y.shape[1:3])
    return (-1.0) ** (down * rows + across * columns)[..., None]


class Noisy(Blocks):
    def rounded(self, coefficients):
        return np.floor(coefficients + np.random.default_rng().random(coefficients.shape))


class Ladder(Blocks):
    def __init__(self, quality):
        super().__init__({1: 0.3, 2: 0.15, 3: 0.07}[quality])
        self.blur = 1.5 if quality == 3 else 0

    def spoilt(self, y):
        return ndimage.gaussian_filter(y, (0, self.blur, self.blur, 0))


class Codebook:
    """One of 64 greys for each pixel, as indexes."""

    codebook_size = 64

    def __init__(self, used=64):
        self.gap = 63 // (used - 1)

    def compress(self, x):
        return np.rint(63 * x / self.gap).astype(np.int64) * self.gap

    def decompress(self, indexes):
        return indexes / 63


Patch = overwritten(np.s_[:, 40:56, 72:88], (0, 1, 0))
Row = overwritten(np.s_[:, 77:78], 1)
Wraps = with_fault(lambda y: np.rint(255 * y) % 256 / 255)
Ragged, Seams, DarkRim, Grainy = map(with_fault, (ragged, tiled, dark_rim, grainy))
FirstOfBatch = with_fault(lambda y: y + (y[:1] - y).mean((1, 2), keepdims=True))
Checkerboard = with_fault(lambda y: y + 0.015 * signs(y, 1, 1))
ScanLines = with_fault(lambda y: y + 0.015 * signs(y, 1, 0))
Cast = with_fault(lambda y: y + np.array([0.02, -0.015, 0.02]))
Pale = with_fault(lambda y: 0.7 * y + 0.3 * (y @ [0.299, 0.587, 0.114])[..., None])
Blurred = with_fault(lambda y: ndimage.gaussian_filter(y, (0, 3, 3, 0)))
Shrunk = with_fault(lambda y: 0.45 + 0.6 * (ndimage.gaussian_filter(y, (0, 3, 3, 0)) - 0.45))
