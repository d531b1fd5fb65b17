"""Cells on a plane through a space with too many dimensions to draw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from engine.analysis.borders import plane_grid, trace_borders
from engine.analysis.measure import cell_keys
from engine.analysis.portrait import PickedCell, Slice
from engine.codecs.base import Codec, Context
from engine.device import CPU
from engine.errors import DataError


@dataclass(frozen=True)
class Plane:
    origin: Tensor
    axes: Tensor
    """(2, dimensions), orthonormal, so that distances on the plane are true."""

    def embed(self, positions: Tensor) -> Tensor:
        return torch.addmm(self.origin, positions, self.axes)

    def project(self, samples: Tensor) -> Tensor:
        return (samples - self.origin) @ self.axes.T


def plane_through(samples: Tensor) -> Plane:
    """The plane of three samples: the first two lie level, and the third above them."""
    first, second = samples[1] - samples[0], samples[2] - samples[0]
    first = first / first.norm()
    second = second - (second @ first) * first
    if not second.norm() > 1e-6:
        raise DataError("These three samples lie on one line. Choose three different ones.")
    return Plane(samples.mean(0), torch.stack([first, second / second.norm()]))


@torch.no_grad()
def symbols_at(codec: Codec, plane: Plane, positions: Tensor) -> Tensor:
    return torch.cat(
        [codec.quantize(plane.embed(part), Context()) for part in positions.split(2048)]
    )


def slice_cells(codec: Codec, plane: Plane, window: np.ndarray, size: int, rounds: int) -> Slice:
    def symbols(positions: Tensor) -> Tensor:
        return symbols_at(codec, plane, positions.to(codec.device)).cpu()

    grid = plane_grid(tuple(map(tuple, window.tolist())), size, CPU)
    borders = trace_borders(lambda at: cell_keys(symbols(at)), grid, rounds)
    bits = codec.coder.sample_bits(symbols(grid.reshape(-1, 2)).numpy()).reshape(size, size)
    return Slice(window, borders, bits.astype(np.float32))


def pick_cell(codec: Codec, anchors: np.ndarray, position: Sequence[float]) -> PickedCell:
    """Decode the cell at `position` on the plane through three samples."""
    plane = plane_through(torch.tensor(anchors, device=codec.device).flatten(1).float())
    symbols = symbols_at(codec, plane, plane.origin.new_tensor([position])).cpu().numpy()
    bits = float(codec.coder.code_lengths(symbols).sum())
    return PickedCell(np.array(position), codec.decode_symbols(symbols)[0], bits)
