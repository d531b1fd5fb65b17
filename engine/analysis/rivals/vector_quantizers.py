"""The usual quantizers of embeddings.

Each is fitted on some rows, and codes others at about so many bits a value. It gives what they
decode to, and the bits that they took. What was fitted is not counted, as an index stores it once.
"""

from collections.abc import Callable

import numpy as np
import torch

from engine.analysis.rivals import bare_trellis
from engine.analysis.rivals.ladders import Rival, within
from engine.entropy.bitstream import HEADER_BYTES
from engine.training.fitting import train
from engine.training.klt import fit_klt

Coded = tuple[np.ndarray, float]
Quantizer = Callable[[np.ndarray, np.ndarray, float], Coded]
SCALAR = "scalar"
_CENTROIDS, _GROUPS, _WIDEST_TRANSFORM = 256, 16, 1024
_LLOYD_SHARES = (0.25,) * 6 + (0.5,) * 4 + (1,) * 4
"""Of the training rows, in each of Lloyd's iterations. The first moves need only a few."""


def signs(training: np.ndarray, x: np.ndarray, bits: float) -> Coded:
    size = np.abs(training).mean(0)
    return np.where(x > 0, size, -size), x.size


def _evenly(x: np.ndarray, ends: np.ndarray, levels: int) -> np.ndarray:
    low, high = ends
    step = np.maximum((high - low) / levels, np.finfo(np.float32).tiny)
    cells = np.floor((x.clip(low, high) - low) / step).clip(0, levels - 1)
    return np.asarray(low + (cells + 0.5) * step)


def scalar(training: np.ndarray, x: np.ndarray, bits: float) -> Coded:
    """Even levels in each column, over the range that errs least on rows that did not set it.

    Few levels do best within some deviations of the mean. Many need room beyond the extremes.
    """
    levels, is_apart = (
        2 ** round(bits),
        np.arange(len(training)) % max(len(training) // 1000, 4) == 0,
    )
    few, rest = training[is_apart], training[~is_apart]
    mean, deviation = training.mean(0), training.std(0)
    low, high = rest.min(0) - mean, rest.max(0) - mean
    reaches = np.geomspace(1.6, 8, 10, dtype=np.float32)[:, None] * deviation
    ranges = [mean + np.array([low, high]).clip(-reach, reach) for reach in reaches]
    ranges += [mean + room * np.array([low, high]) for room in (1, 1.15, 1.3, 1.6, 2, 3)]
    best = min(ranges, key=lambda ends: np.square(_evenly(few, ends, levels) - few).sum())
    return _evenly(x, best, levels), x.size * round(bits)


def _nearest_centroids(points: np.ndarray, centroids: np.ndarray) -> np.ndarray:
    """`points` end in a column of ones, so that one product gives c·p − |c|²/2."""
    table = np.vstack([centroids.T, -np.square(centroids).sum(1) / 2])
    parts = np.array_split(points, -(-len(points) // 512))  # which stay in the cache
    return np.concatenate([(part @ table).argmax(1) for part in parts])


def _with_ones(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points, np.ones(len(points), np.float32)])


def product(training: np.ndarray, x: np.ndarray, bits: float) -> Coded:
    """Jégou, Douze and Schmid (2011): a byte for each run of columns, from a k-means of its own."""
    decoded, rng = np.empty_like(x), np.random.default_rng(0)
    training, mean = training[rng.permutation(len(training))], training.mean(0)
    runs = np.array_split(np.arange(x.shape[1]), max(round(bits * x.shape[1] / 8), 1))
    for columns in runs:
        points = _with_ones(training[:, columns] - mean[columns])
        # The best centroids for a Gaussian are spread more widely than its samples (Zador, 1982).
        centroids = points[:_CENTROIDS, :-1] * (1 + 2 / len(columns)) ** 0.5
        for share in _LLOYD_SHARES:
            some = points[: max(int(share * len(points)), 8 * _CENTROIDS)]
            cells = _nearest_centroids(some, centroids)
            *sums, counts = (np.bincount(cells, column, _CENTROIDS) for column in some.T)
            centroids[counts > 0] = (np.array(sums) / np.maximum(counts, 1)).T[counts > 0]
            centroids[counts == 0] = some[rng.integers(len(some), size=np.sum(counts == 0)), :-1]
        cells = _nearest_centroids(_with_ones(x[:, columns] - mean[columns]), centroids)
        decoded[:, columns] = centroids[cells] + mean[columns]
    return decoded, 8 * len(runs) * len(x)


def lloyd_max(training: np.ndarray, x: np.ndarray, bits: float) -> Coded:
    codec = train(training, "lloyd-max", bits=round(bits * x.shape[1]), device="cpu")
    stream = codec.compress(x)
    return np.asarray(codec.decompress(stream), np.float32), 8 * (len(stream) - HEADER_BYTES)


def trellis(training: np.ndarray, x: np.ndarray, bits: float) -> Coded:
    """As the `trellis` method, but components of like variance share tables, to be fitted quickly.

    The tables come from rows that the transform has not seen, as the rows to be coded are.
    """
    width = x.shape[1]
    training = training[np.random.default_rng(0).permutation(len(training))]
    apart = min(2 * bare_trellis.FITTED_VALUES // width, len(training) // 4)
    klt = fit_klt(torch.from_numpy(training[apart:]).split(4096))
    mean, basis, scale = klt.mean.numpy(), klt.basis.numpy(), np.float32(training.std() or 1)
    groups = max(count for count in range(1, _GROUPS + 1) if width % count == 0)
    # A row's components are dealt so that each column below holds neighbours in variance.
    basis = basis[:, np.arange(width).reshape(groups, -1).T.ravel()]

    def components(rows: np.ndarray) -> np.ndarray:
        return np.asarray((rows - mean) @ (basis / scale)).reshape(-1, groups)

    quantizer, _ = bare_trellis.fitted_for(components(training[:apart]), bits)
    decoded, spent = bare_trellis.round_trip(quantizer, components(x))
    return decoded.reshape(x.shape) @ (scale * basis.T) + mean, spent


def vector_rivals(training_rows: int, width: int) -> dict[Rival, Quantizer]:
    """Those that can be fitted on so many rows of this width."""
    whole = within(1, 16, 1)
    found: dict[Rival, Quantizer] = {
        Rival("signs", "times each column's mean size", lambda _: 1): signs,
        Rival(SCALAR, "even levels in each column, clipped", whole, (1, 2, 3, 4, 6, 8)): scalar,
    }
    if training_rows >= 2 * _CENTROIDS:
        nearest = within(8 / width, 4, 8 / width)
        found[Rival("product", "256 centroids for each run of columns", nearest)] = product
    if width <= _WIDEST_TRANSFORM and training_rows >= 2 * width:
        nearest, on = within(1 / width, 8, 1 / width), "on principal components"
        found[Rival("lloyd-max", on, nearest)] = lloyd_max
        setting = f"{bare_trellis.STATES} states, {on}"
        found[Rival("trellis", setting, within(0.1, 8, 0.01), is_fixed_length=False)] = trellis
    return found


def on_other_rows(quantizer: Quantizer, x: np.ndarray, bits: float, folds: int) -> Coded:
    """Every row is coded, by a quantizer that was fitted without its fold of the rows."""
    fold_of = np.random.default_rng(0).permutation(len(x)) % folds
    decoded, spent = np.empty_like(x), 0.0
    for is_in in fold_of == np.arange(folds)[:, None]:
        decoded[is_in], size = quantizer(x[~is_in], x[is_in], bits)
        spent += size
    return decoded, spent
