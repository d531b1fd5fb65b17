"""Rate and distortion from real bytes."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from engine.analysis.portrait import Measurement
from engine.analysis.rates import payload_rate
from engine.codecs.base import Codec
from engine.codecs.matching import (
    Matched,
    MatchedImages,
    from_source,
    of_image_arrays,
    of_image_files,
    read_for,
)
from engine.codecs.matching import cutting_for as cutting_for
from engine.codecs.photographs.base import ImageCodec
from engine.codecs.whole_files import of_images
from engine.entropy.bitstream import HEADER_BYTES, unpack
from engine.errors import DataError, SettingError
from engine.formats.collection import Remarks, tell, worth_telling
from engine.formats.gathering import files_at, images_at, read_path, read_values
from engine.formats.samples import as_float32, as_numbers
from engine.sources import registry
from engine.sources.base import Source
from engine.sources.mnist import is_mnist_folder

_FEW_SAMPLES, _FEW_BYTES = 1000, 1000


def evaluate(
    codec: Codec, data: Any = None, *, samples: int | None = None, step: float = 1, **reading: Any
) -> Measurement:
    """Encode `data` to real bytes, decode them, and return a `Measurement`.

    `data` is an array (n, *codec.shape) or a file of samples, all of which are scored; or a
    source, whose held-out samples are. By default it is the source that the codec was trained on.
    A codec of whole images takes images of any size. `samples` limits how many are used, and
    `step` is as for `Codec.compress`. A file is read with the options in `reading`, such as
    `drop`, and converted to the form of the codec's training data.

    The result has `rate` (payload bits per sample; for whole images, the bits of whole streams
    per block), `distortion` (mean squared error per value), their standard errors `rate_error` and
    `distortion_error`, the entropy model's `estimated_rate`, and `cost` (J = R + λ·D, or None if
    the codec has no λ).
    """
    data = registry.recorded_source(codec.source) if data is None else data
    if isinstance(codec, ImageCodec):
        whole = matched_images(codec, data)
        return _evaluate_images(codec, replace(whole, images=whole.images[:samples]), step)
    matched = matched_from(data, samples, like=codec, **reading)
    tell(matched.notes)
    found, square = round_trip(codec, matched.rows, step).measurement, matched.gain**2
    return replace(
        found,
        distortion=found.distortion / square,
        distortion_error=found.distortion_error / square,
    )


def matched_images(codec: Codec, data: Any) -> MatchedImages:
    """All those in an array or at a path, or a source's held-out ones."""
    if not isinstance(data, str | os.PathLike | Source):
        return of_image_arrays(codec, [as_numbers(image) for image in data])
    if isinstance(data, Source) or not os.path.exists(data) or is_mnist_folder(Path(data)):  # noqa: PTH110
        source = registry.source(data)
        return of_image_arrays(codec, source.uncut() or list(source.held_out(200)))
    if pictures := images_at(data, remarks := Remarks()):
        return of_image_files(codec, pictures, remarks.lines())
    read = read_path(data)
    return of_image_arrays(codec, list(as_numbers(read.samples)), worth_telling(read.notes))


def whole_images(data: Any) -> Sequence[np.ndarray]:
    """Those of `matched_images`, with their values as they are."""
    if not isinstance(data, str | os.PathLike | Source):
        return [as_numbers(image) for image in data]
    if not isinstance(data, Source) and os.path.exists(data):  # noqa: PTH110
        return read_values(data) or list(read_path(data).samples)
    source = registry.source(data)
    return source.uncut() or list(source.held_out(200))


def _evaluate_images(codec: ImageCodec, matched: MatchedImages, step: float) -> Measurement:
    """A sample is a block's worth of pixels. Each image counts as the file that `encode` writes."""
    if not len(matched.images):
        raise DataError("There are no samples to score.")
    tell(matched.notes)
    rows, about = [], matched.about
    for image in matched.images:
        x = image[None]
        stream = of_images(
            replace(matched, images=[image]), partial(codec.compress, step=step)
        ).stream
        blocks = math.prod(x.shape[1:3]) / math.prod(codec.shape[:2])
        framing = len(stream) - len(unpack(stream).payload)
        bits = 8 * len(stream), 8 * framing + codec.estimate_bits(x, step=step)[0]
        errors = codec.decompress(stream) - as_float32(x, is_image=True)
        error = np.square(errors).mean(dtype=float) / about.gain**2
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
    if isinstance(codec, ImageCodec):
        raise SettingError("A conv codec codes whole images, so it has no cells. Use evaluate.")
    if len(x) == 0:
        raise DataError("There are no samples to score.")
    stream = codec.compress(x, step=step)
    decoded = codec.decompress(stream, max_bytes=2**62).reshape(len(x), -1)
    errors, scaled = np.empty((2, len(x)))
    for start in range(0, len(x), 8192):
        rows = slice(start, start + 8192)
        pair = codec.exactly(x[rows]).reshape(len(x[rows]), -1), decoded[rows]
        errors[rows] = scaled[rows] = _squared_errors(codec, *pair)
        if codec.form.spread and not codec.representation_size:
            scaled[rows] = _squared_errors(codec, *map(codec.form.inward, pair))

    written = unpack(stream, verify=False)
    coder = codec.coder.for_stream(0, written.sixteenths)
    symbols = np.concatenate(list(coder.read(written.payload, len(x))))
    bits = coder.sample_bits(symbols)
    payload = len(stream) - HEADER_BYTES
    repeats = _repeats(x, payload)
    repeated = codec.compress(np.concatenate([x] * repeats), step=step) if repeats > 1 else stream
    rate, distortion = payload_rate(repeated, repeats * len(x)), float(errors.mean())
    weighed = float(scaled.mean())
    measurement = Measurement(
        samples=len(x),
        payload_bytes=payload,
        rate=rate,
        estimated_rate=float(bits.mean()),
        distortion=distortion,
        cost=None if codec.lam is None or np.isnan(distortion) else rate + codec.lam * weighed,
        rate_error=float(bits.std() / np.sqrt(len(x))),
        distortion_error=float(errors.std() / np.sqrt(len(x))),
        cells_in_use=int(np.count_nonzero(np.diff(np.sort(row_keys(symbols))))) + 1,
        scaled_distortion=weighed if codec.form.spread else None,
        repeats=repeats,
    )
    return Trip(x, symbols, bits, decoded, measurement)


def _squared_errors(codec: Codec, original: np.ndarray, decoded: np.ndarray) -> np.ndarray:
    kind = np.result_type(original, decoded)
    pair = (torch.from_numpy(np.array(part, kind)) for part in (original, decoded))
    return codec.squared_errors(*pair).numpy()


def _repeats(x: np.ndarray, payload: int) -> int:
    """The coder ends on a whole word, which would be much of a few samples' payload."""
    if len(x) >= _FEW_SAMPLES or payload >= _FEW_BYTES:
        return 1
    return max(
        min(4 * _FEW_BYTES // max(payload - 4, 1), 10 * _FEW_SAMPLES // len(x), 2**20 // x.size), 1
    )


def samples_from(
    data: Any, count: int | None = None, seed: int = 0, like: Codec | None = None
) -> np.ndarray:
    """The rows of an array or a file, or a source's held-out samples.

    Photographs and recordings are cut to suit the codec `like`.
    """
    matched = matched_from(data, count, seed, like)
    tell(matched.notes)
    return matched.rows


def matched_from(
    data: Any, count: int | None = None, seed: int = 0, like: Codec | None = None, **reading: Any
) -> Matched:
    if count is not None and count < 0:
        raise DataError(f"Cannot take {count} samples.")
    if not isinstance(data, str | os.PathLike | Source):
        return Matched(as_numbers(data)[:count])
    if not isinstance(data, Source) and os.path.exists(data) and not is_mnist_folder(Path(data)):  # noqa: PTH110
        if like:
            files = files_at(Path(data), remarks := Remarks())
            return read_for(like, files, remarks, **reading).first(count)
        read = read_path(data, **reading)
        parts = [part for part in (read.held_out, read.samples) if part is not None]
        return Matched(as_numbers(np.concatenate(parts) if read.uncut else parts[0])[:count])
    origin = registry.source(data)
    rows = origin.exactly_held_out(usual_count(origin) if count is None else count, seed)
    return from_source(like, rows, origin.form) if like else Matched(rows)


def usual_count(source: Source) -> int:
    return min(500_000, 2**25 // source.dimensions)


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
