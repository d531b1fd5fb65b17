"""Tracing the borders between cells, for any codec, to well below the grid's step."""

from collections.abc import Callable

import numpy as np
import shapely
import torch
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components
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
    crossed = [cells.diff(dim=axis) != 0 for axis in (0, 1)]
    starts = [edges.nonzero() for edges in crossed]
    near = torch.cat(starts)
    far = torch.cat([at + at.new_tensor(step) for at, step in zip(starts, np.eye(2), strict=True)])
    if len(near) == 0:
        return np.empty((0, 2), dtype=np.float32)
    crossings = bisect(cell_of, grid[*near.T], grid[*far.T], rounds).cpu().numpy()

    # A crossed edge is a side of two squares: the one that it starts, and the one before that.
    first, along = near.cpu().numpy(), (far - near).cpu().numpy()
    squares = np.concatenate([first, first - along[:, ::-1]])
    inside = np.flatnonzero(((squares >= 0) & (squares < len(grid) - 1)).all(1))
    points, links = _links(crossings, inside % len(crossings), squares[inside] @ (len(grid), 1))
    step = float((grid[1, 1] - grid[0, 0]).min())
    tolerance = step * max(0.15, 2.0**-rounds)
    return _joined(shapely.simplify(_chains(points, links), tolerance, preserve_topology=False))


def _links(
    crossings: np.ndarray, which: np.ndarray, squares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Points, and pairs of their numbers: a square's two crossings, or each of a junction's with
    a copy of their mean. So no point has more than two links."""
    order = np.argsort(squares)
    _, square, sides = np.unique(squares[order], return_inverse=True, return_counts=True)
    which, is_plain = which[order], sides[square] == 2
    means = np.column_stack([np.bincount(square, column) / sides for column in crossings[which].T])
    hubs = means[square[~is_plain]]
    spokes = np.column_stack([which[~is_plain], len(crossings) + np.arange(len(hubs))])
    return np.vstack([crossings, hubs]), np.vstack([which[is_plain].reshape(-1, 2), spokes])


def _chains(points: np.ndarray, links: np.ndarray) -> np.ndarray:
    """Linked points as lines. Shapely's own merging takes longer than training the codec."""

    def graph(pairs: np.ndarray, size: int) -> csr_matrix:
        return csr_matrix((np.ones(len(pairs)), tuple(pairs.T)), (size, size))

    def ends() -> np.ndarray:
        return np.flatnonzero(np.bincount(links.ravel()) == 1)

    chain = connected_components(graph(links, len(points)), directed=False)[1]
    # A loop is opened by giving one of its links a copy of the point that it leads to.
    chains, first_links = np.unique(chain[links[:, 0]], return_index=True)
    cuts = first_links[~np.isin(chains, chain[ends()])]
    copied, links[cuts, 1] = links[cuts, 1], len(points) + np.arange(len(cuts))
    points, chain = np.vstack([points, points[copied]]), np.append(chain, chain[copied])

    # A search from one end of every chain meets each chain's points in order.
    root, heads = len(points), ends()[np.unique(chain[ends()], return_index=True)[1]]
    rooted = np.vstack([links, np.column_stack([np.full_like(heads, root), heads])])
    met = breadth_first_order(graph(rooted, root + 1), root, False, False)[1:]
    met = met[np.argsort(chain[met], kind="stable")]
    return shapely.linestrings(points[met], indices=chain[met])


def _joined(lines: np.ndarray) -> np.ndarray:
    points, owners = shapely.get_coordinates(lines, return_index=True)
    return np.insert(points, np.flatnonzero(np.diff(owners)) + 1, np.nan, 0).astype(np.float32)
