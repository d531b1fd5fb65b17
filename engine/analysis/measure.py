"""Rate and distortion from real bytes."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from engine.analysis.portrait import Measurement
from engine.codecs.base import Codec
from engine.entropy.bitstream import HEADER_BYTES, unpack
from engine.errors import DataError, SettingError
from engine.formats.gathering import read_path, read_pictures
from engine.formats.samples import as_float32, as_numbers
from engine.sources import registry
from engine.sources.base import Source
from engine.sources.mnist import is_mnist_folder


def evaluate(
    codec: Codec, data: Any = None, *, samples: int | None = None, step: float = 1
) -> Measurement:
    """Encode `data`, decode the bytes, and score the result.

    `data` is an array or a file of samples, all of which are scored; or a source, whose
    held-out samples are. By default it is the source that the codec was trained on.
    """
    data = registry.named_source(codec.source) if data is None else data
    if codec.takes_any_size:
        return _of_wholes(codec, whole_images(data)[:samples], step)
    return round_trip(codec, samples_from(data, samples, like=codec), step).measurement


def whole_images(data: Any) -> Sequence[np.ndarray]:
    """All those in an array or at a path, or a source's held-out ones."""
    if not isinstance(data, str | os.PathLike | Source):
        return [as_numbers(image) for image in data]
    if not isinstance(data, Source) and os.path.exists(data):  # noqa: PTH110
        if Path(data).suffix.lower() in (".npy", ".npz"):
            return list(read_path(data).samples)
        if found := read_pictures(data):
            return found
    source = registry.source(data)
    return source.wholes() or list(source.held_out(200))


def _of_wholes(codec: Codec, images: Sequence[np.ndarray], step: float) -> Measurement:
    """A sample is a block's worth of pixels, as it is for the codecs of patches."""
    if not len(images):
        raise DataError("There are no samples to score.")
    rows = []
    for image in images:
        x, stream = as_float32(image[None], is_image=True), codec.compress(image[None], step=step)
        blocks = math.prod(x.shape[1:3]) / math.prod(codec.shape[:2])
        bits = 8 * (len(stream) - HEADER_BYTES), codec.estimate_bits(x, step=step)[0]
        error = np.square(codec.decompress(stream) - x).mean(dtype=float)
        rows.append((blocks, bits[0] / blocks, bits[1] / blocks, error))
    weights, *columns = np.array(rows).T
    rate, estimate, distortion = map(float, np.average(columns, 1, weights))
    rate_error, _, distortion_error = map(float, np.std(columns, 1) / np.sqrt(len(rows)))
    return Measurement(
        samples=round(weights.sum()),
        payload_bytes=round(rate * weights.sum() / 8),
        rate=rate,
        estimated_rate=estimate,
        distortion=distortion,
        cost=None,
        rate_error=rate_error,
        distortion_error=distortion_error,
        cells_in_use=len(rows),
    )


@dataclass(frozen=True)
class Trip:
    """Samples that went to bytes and back, one a row."""

    x: np.ndarray
    symbols: np.ndarray
    bits: np.ndarray
    decoded: np.ndarray
    measurement: Measurement


def round_trip(codec: Codec, x: np.ndarray, step: float = 1) -> Trip:
    if codec.takes_any_size:
        raise SettingError("A conv codec codes whole images, so it has no cells. Use evaluate.")
    if len(x) == 0:
        raise DataError("There are no samples to score.")
    stream = codec.compress(x, step=step)
    decoded = codec.decompress(stream, max_bytes=2**62).reshape(len(x), -1)
    errors = np.empty(len(x))
    for start in range(0, len(x), 8192):
        rows = slice(start, start + 8192)
        original = as_float32(x[rows], is_image=codec.info.is_image).reshape(len(x[rows]), -1)
        pair = (torch.tensor(part, device="cpu") for part in (original, decoded[rows]))
        errors[rows] = codec.squared_errors(*pair).numpy()

    written = unpack(stream, verify=False)
    coder = codec.coder.for_stream(0, written.sixteenths)
    symbols = np.concatenate(list(coder.read(written.payload, len(x))))
    bits = coder.sample_bits(symbols)
    payload = len(stream) - HEADER_BYTES
    rate, distortion = 8 * payload / len(x), float(errors.mean())
    measurement = Measurement(
        samples=len(x),
        payload_bytes=payload,
        rate=rate,
        estimated_rate=float(bits.mean()),
        distortion=distortion,
        cost=None if codec.lam is None or np.isnan(distortion) else rate + codec.lam * distortion,
        rate_error=float(bits.std() / np.sqrt(len(x))),
        distortion_error=float(errors.std() / np.sqrt(len(x))),
        cells_in_use=int(np.count_nonzero(np.diff(np.sort(row_keys(symbols))))) + 1,
    )
    return Trip(x, symbols, bits, decoded, measurement)


def samples_from(
    data: Any, count: int | None = None, seed: int = 0, like: Codec | None = None
) -> np.ndarray:
    """The rows of an array or a file, or a source's held-out samples.

    Photographs and recordings are cut to suit the codec `like`.
    """
    if count is not None and count < 0:
        raise DataError(f"Cannot take {count} samples.")
    if not isinstance(data, str | os.PathLike | Source):
        return as_numbers(data)[:count]
    if not isinstance(data, Source) and os.path.exists(data) and not is_mnist_folder(Path(data)):  # noqa: PTH110
        read = read_path(data, **cutting_for(like) if like else {})
        rows = read.samples if read.held_out is None else read.held_out
        if read.wholes and read.held_out is not None:
            rows = np.concatenate([read.held_out, read.samples])  # no file was trained on here
        if like and rows.ndim == 4 and np.moveaxis(rows, 3, 1).shape[1:] == like.shape:
            rows = np.moveaxis(rows, 3, 1)
        return as_numbers(rows)[:count]
    origin = registry.source(data)
    return origin.held_out(usual_count(origin) if count is None else count, seed)


def usual_count(source: Source) -> int:
    return min(500_000, 2**25 // source.dimensions)


def cutting_for(codec: Codec) -> dict[str, int]:
    side = codec.shape[0]
    if codec.info.is_image:
        return {"patch": side} if side == codec.shape[1] <= 64 else {}
    return {"frame": side} if side > 1 else {}


def row_keys(symbols: np.ndarray) -> np.ndarray:
    """One 64-bit hash a row of symbols: far quicker to compare and sort than the rows.

    On the host, since not every GPU multiplies and sorts 64-bit integers exactly.
    """
    return np.einsum("nk,k->n", symbols, _hash_weights(symbols.shape[1]))


@cache
def _hash_weights(count: int) -> np.ndarray:
    return np.random.default_rng(0).integers(2**62, size=count) * 2 + 1


def cell_keys(symbols: Tensor) -> Tensor:
    return torch.from_numpy(row_keys(symbols.cpu().numpy())).to(symbols.device)


def cells_of(codec: Codec) -> Callable[[Tensor], Tensor]:
    """Maps samples on the CPU to integers that are equal within a cell."""
    return lambda x: torch.from_numpy(row_keys(codec.symbols(x.numpy())))
