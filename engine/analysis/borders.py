"""Tracing the borders between cells, for any codec, to well below the grid's step."""

from collections.abc import Callable

import numpy as np
import shapely
import torch
from torch import Tensor

from engine.sources.base import Window

CellOf = Callable[[Tensor], Tensor]
"""Maps (n, axes) positions to n integers that are equal within a cell."""


def bisect(cell_of: CellOf, inside: Tensor, outside: Tensor, rounds: int) -> Tensor:
    """Where each segment leaves the cell of its `inside` end."""
    cells = cell_of(inside)
    for _ in range(rounds):
        middle = (inside + outside) / 2
        stays = (cell_of(middle) == cells)[:, None]
        inside, outside = torch.where(stays, middle, inside), torch.where(stays, outside, middle)
    return (inside + outside) / 2


def thresholds(cell_of: CellOf, low: float, high: float, device: torch.device) -> np.ndarray:
    grid = torch.linspace(low, high, 4096, device=device)[:, None]
    changes = cell_of(grid).diff() != 0
    return bisect(cell_of, grid[:-1][changes], grid[1:][changes], 10)[:, 0].cpu().numpy()


def plane_grid(window: Window, size: int, device: torch.device) -> Tensor:
    """(size, size, 2) positions, indexed (x, y)."""
    axes = [torch.linspace(low, high, size, device=device) for low, high in window]
    return torch.stack(torch.meshgrid(*axes, indexing="ij"), -1)


def trace_borders(cell_of: CellOf, grid: Tensor, rounds: int) -> np.ndarray:
    """Marching squares for many labels. Returns polylines parted by rows of NaN."""
    cells = cell_of(grid.reshape(-1, 2)).reshape(grid.shape[:2])
    crossings = []
    for axis in (0, 1):
        near, far = (grid.narrow(axis, start, len(grid) - 1) for start in (0, 1))
        crossed = cells.diff(dim=axis) != 0
        found = torch.full_like(near, torch.nan)
        found[crossed] = bisect(cell_of, near[crossed], far[crossed], rounds)
        crossings.append(found.cpu().numpy())
    along_x, along_y = crossings

    sides = np.stack([along_x[:, :-1], along_x[:, 1:], along_y[:-1], along_y[1:]], 2)
    sides = sides.reshape(-1, 4, 2)
    crossed_sides = ~np.isnan(sides[..., 0])
    sides, crossed_sides = sides[crossed_sides.any(1)], crossed_sides[crossed_sides.any(1)]
    if len(sides) == 0:
        return np.empty((0, 2), dtype=np.float32)
    # Joining each crossing to the mean of its square's handles plain borders and junctions alike.
    hubs = np.broadcast_to(np.nanmean(sides, axis=1, keepdims=True), sides.shape)
    segments = np.stack([sides[crossed_sides], hubs[crossed_sides]], 1)
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(segments)))
    step = float((grid[1, 1] - grid[0, 0]).min())
    tolerance = step * max(0.15, 2.0**-rounds)
    return _joined(shapely.simplify(lines, tolerance, preserve_topology=False))


def _joined(lines: np.ndarray) -> np.ndarray:
    points, owners = shapely.get_coordinates(lines, return_index=True)
    return np.insert(points, np.flatnonzero(np.diff(owners)) + 1, np.nan, 0).astype(np.float32)
