"""The usual quantizers of a network's weights.

Each codes a matrix at about so many bits a weight. It gives what that decodes to, and the bits that
it took, with every scale and table. Blocks follow the rows, and run on from one row to the next.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from engine.analysis.rivals import bare_trellis
from engine.analysis.rivals.ladders import Rival, within

Coded = tuple[np.ndarray, float]
Quantizer = Callable[[np.ndarray, float], Coded]
INTEGERS = "blockwise integers"
_FLOAT4 = np.array([-6, -4, -3, -2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3, 4, 6], np.float32)


def _blocks(x: np.ndarray, size: int) -> np.ndarray:
    return np.pad(x.ravel(), (0, -x.size % size)).reshape(-1, size)


def _in_half(scales: np.ndarray) -> np.ndarray:
    largest = np.finfo(np.float16).max
    return np.asarray(scales.clip(-largest, largest).astype(np.float16), np.float32)


def _over(blocks: np.ndarray, scales: np.ndarray) -> np.ndarray:
    return np.asarray(blocks / np.where(scales == 0, 1, scales))


def _to_levels(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return np.asarray(levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, values)])


def _coded(x: np.ndarray, blocks: np.ndarray, bits: int, scale_bits: int) -> Coded:
    return blocks.ravel()[: x.size].reshape(x.shape), bits * x.size + scale_bits * len(blocks)


def integers(x: np.ndarray, bits: float) -> Coded:
    """As llama.cpp's Q4_0: a block's largest weight, of either sign, takes the lowest integer."""
    blocks, width = _blocks(x, 32), round(bits - 16 / 32)
    half = 2 ** (width - 1)
    scales = _in_half(np.take_along_axis(blocks, np.abs(blocks).argmax(1)[:, None], 1) / -half)
    return _coded(x, np.rint(_over(blocks, scales)).clip(-half, half - 1) * scales, width, 16)


def nf4_levels() -> np.ndarray:
    """Quantiles of a Gaussian, with an exact zero (Dettmers and others, 2023)."""
    outermost = 1 - (1 / 30 + 1 / 32) / 2
    below, above = (ndtri(np.linspace(0.5, outermost, count + 1)) for count in (7, 8))
    return np.asarray(np.concatenate([-below[:0:-1], above]) / above[-1], np.float32)


def nf4(x: np.ndarray, bits: float) -> Coded:
    blocks = _blocks(x, 64)
    scales = _in_half(np.abs(blocks).max(1, keepdims=True))
    return _coded(x, _to_levels(_over(blocks, scales), nf4_levels()) * scales, 4, 16)


def mxfp4(x: np.ndarray, bits: float) -> Coded:
    """Floats of four bits, times a power of two that puts the block's largest between 4 and 8."""
    blocks = _blocks(x, 32)
    exponents = np.frexp(np.abs(blocks).max(1, keepdims=True))[1] - 3
    scales = np.ldexp(np.float32(1), exponents.clip(-127, 127))
    return _coded(x, _to_levels(blocks / scales, _FLOAT4) * scales, 4, 8)


def trellis(x: np.ndarray, bits: float) -> Coded:
    """With no transform, since that would cost more to store than the matrix."""
    scale = np.float32(x.std(dtype=float) or 1)
    values, rng = (x / scale).reshape(-1, 1), np.random.default_rng(0)
    some = values[rng.choice(x.size, min(x.size, bare_trellis.FITTED_VALUES), replace=False)]
    quantizer, stored = bare_trellis.fitted_for(some, bits)
    decoded, spent = bare_trellis.round_trip(quantizer, values)
    return scale * decoded.reshape(x.shape), spent + stored + 32


WEIGHT_RIVALS: dict[Rival, Quantizer] = {
    Rival(
        INTEGERS,
        "blocks of 32, with a float16 scale",
        within(2, 12, 1, offset=0.5),
        (2.5, 3.5, 4.5, 5.5, 6.5, 8.5),
    ): integers,
    Rival("NF4", "blocks of 64, with a float16 scale", lambda _: 4.25): nf4,
    Rival("MXFP4", "blocks of 32, with a power of two", lambda _: 4.25): mxfp4,
    Rival(
        "trellis",
        f"{bare_trellis.STATES} states, with each tensor's own tables",
        within(0.1, 8.5, 0.01),
        is_fixed_length=False,
    ): trellis,
}
