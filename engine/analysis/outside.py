"""The cells of any codec of points, found from outside: points that decode alike share a cell."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from scipy.spatial import KDTree

from engine.analysis.borders import plane_grid, thresholds, trace_borders
from engine.device import CPU
from engine.sources.base import Window

Probe = Callable[[np.ndarray], np.ndarray | None]
"""What comes back for points (n, axes); None if the codec cannot take them."""
_TRIED = 256


class NoCells(Exception):
    """Its message says why there are none to draw."""


class Cells(NamedTuple):
    borders: np.ndarray
    """On a line, thresholds. On a plane, polylines that are parted by rows of NaN."""
    points: np.ndarray
    shares: np.ndarray
    """Of the samples that decode to each point."""


def tolerance_for(x: np.ndarray) -> float:
    """Outputs of one cell differ by rounding errors, as after a straight-through estimator."""
    spread = float(x.std(0, float).max())
    return 1e-4 * spread + min(1e-6 * float(np.abs(x).max()), 0.01 * spread) or 1e-12


def _distinct(decoded: np.ndarray, tolerance: float) -> np.ndarray:
    steps = np.rint(decoded / tolerance).astype(float)
    keys = steps[:, 0] + 1j * steps[:, -1]
    points = decoded[np.unique(keys, return_index=True)[1]]
    # One point's rounding errors may straddle two steps.
    twins = KDTree(points).query_pairs(2 * tolerance, output_type="ndarray")
    return np.delete(points, twins[:, 1], axis=0)


def find_cells(
    probe: Probe, x: np.ndarray, decoded: np.ndarray, window: Window, size: int
) -> Cells:
    """`x` has decoded to `decoded`. A plane is searched on a grid of `size` points a side."""

    def decode(points: np.ndarray) -> np.ndarray:
        if (back := probe(points.astype(np.float32))) is None:
            raise NoCells("it cannot take a grid of points")
        return back

    def share_alike(back: np.ndarray) -> float:
        return float(np.mean(np.abs(back - decoded[tried]).max(1) <= tolerance))

    tolerance, is_line = tolerance_for(x), len(window) == 1
    grid = torch.linspace(*window[0], 4096) if is_line else plane_grid(window, size, CPU)
    places = grid.reshape(-1, len(window)).numpy()
    # Some samples go again, in another order and in other company; and again, a little moved.
    tried = np.random.default_rng(0).permutation(len(x))[:_TRIED]
    nudge = np.ptp(window, axis=1) / size / 3
    back = decode(np.vstack([x[tried], x[tried] + nudge, places]))
    again, moved, mapped = np.split(back, [len(tried), 2 * len(tried)])
    if share_alike(again) < 0.98:
        raise NoCells("a point does not always decode alike")
    if share_alike(moved) < 0.5:
        raise NoCells("no cells are large enough to draw")
    known = KDTree(_distinct(np.vstack([decoded, mapped]), tolerance))

    def cell_of(points: torch.Tensor) -> torch.Tensor:
        if not len(points):
            return torch.empty(0)
        is_grid = np.array_equal(points.numpy(), places)
        return torch.from_numpy(known.query(mapped if is_grid else decode(points.numpy()))[1])

    borders = thresholds(cell_of, *window[0], CPU) if is_line else trace_borders(cell_of, grid, 3)
    used, counts = np.unique(known.query(decoded)[1], return_counts=True)
    return Cells(borders, known.data[used], counts / len(x))
