"""From values to the symbols of the cheapest path, and from symbols back to values.

A path costs Σ bits + λ·error². Each value offers the search one point from each of the four
subsets. Which point is best, and what it costs, is looked up in a table over a fine grid.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from engine.entropy.coder import SYMBOL_LIMIT
from engine.entropy.trellis.coder import TrellisCoder
from engine.entropy.trellis.viterbi import cheapest_subsets

REACH = 24
"""Symbols from −REACH to REACH − 1 have fitted levels, but for those of the outermost index."""
_EDGE, _OFFERED, _CELLS_A_STEP = REACH + 8, REACH + 12, 16
_CELLS = 2 * _EDGE * _CELLS_A_STEP
_PERIOD = 4
"""Far from zero, the subsets repeat after this many steps, and so after this many symbols."""


class Levels(nn.Module):
    """The value that each symbol of each column decodes to."""

    centres: Tensor
    steps: Tensor
    corrections: Tensor
    """In steps, from a multiple of the step to the mean of the values that were sent there."""

    def __init__(self, columns: int, device: torch.device) -> None:
        super().__init__()
        self.register_buffer("centres", torch.zeros(columns, device=device))
        self.register_buffer("steps", torch.ones(columns, device=device))
        self.register_buffer("corrections", torch.zeros(2 * REACH, columns, device=device))

    def in_steps(self, symbols: Tensor) -> Tensor:
        index, rows = symbols >> 1, symbols.clamp(-REACH, REACH - 1).long() + REACH
        shift = (symbols & 1) * index.sign()
        return self.corrections.gather(0, rows).add_(index, alpha=2).sub_(shift)

    def forward(self, symbols: Tensor) -> Tensor:
        """Symbols (rows, columns) to values."""
        return torch.addcmul(self.centres, self.in_steps(symbols), self.steps)


class _Offers(NamedTuple):
    """Each is (4, columns · cells): a subset's best point for a value in that cell of the grid."""

    symbols: Tensor
    costs: Tensor
    errors: Tensor
    """The part of the cost that is λ·error²."""


def _looked_up(table: Tensor, cells: Tensor) -> Tensor:
    """`table[:, cells]`, which is quicker a row at a time."""
    found = table.new_empty(len(table), len(cells))
    for row, own in zip(table, found, strict=True):
        torch.index_select(row, 0, cells, out=own)
    return found


@dataclass(frozen=True)
class TrellisQuantizer:
    levels: Levels
    coder: TrellisCoder
    lam: float
    """The bits that one value's squared error is worth."""

    def search(self, values: Tensor, weights: Tensor | None = None) -> Tensor:
        """The int32 symbols of float32 values (rows, columns), on the device of `levels`.

        `weights`, of the same shape and typically 1, multiply each value's squared error. They
        choose between the subsets; the point that each subset offers is the best for a weight of 1.
        """
        # Stored column by column, as the coder reads them.
        symbols = values.new_empty(values.shape[::-1], dtype=torch.int32).T
        for start in range(0, len(values) if values.numel() else 0, self.coder.block_rows):
            rows = slice(start, start + self.coder.block_rows)
            symbols[rows] = self._search(values[rows], None if weights is None else weights[rows])
        return symbols

    def _search(self, values: Tensor, weights: Tensor | None) -> Tensor:
        (rows, columns), device = values.shape, values.device
        rounds, paths, in_last_round = self.coder.deal(rows)
        offers = _Offers(*(table.to(device) for table in self._offers))

        def dealt(array: Tensor) -> Tensor:
            return nn.functional.pad(array.T, (0, rounds * paths - rows)).contiguous()

        limit = SYMBOL_LIMIT // 2
        x = dealt((values - self.levels.centres).div_(self.levels.steps))
        x = x.nan_to_num_(0.0).clamp_(-limit, limit)
        # A value beyond the grid is moved onto it by whole periods, and its symbol moved back.
        moved = x.abs().sub_(_EDGE - _PERIOD).div_(_PERIOD).floor_().clamp_(min=0)
        moved = moved.mul_(_PERIOD).copysign_(x)
        cells = x.sub_(moved).add_(_EDGE).mul_(_CELLS_A_STEP).clamp_(0, _CELLS - 1).long()
        cells = cells.add_(torch.arange(columns, device=device)[:, None] * _CELLS).view(-1)

        costs = _looked_up(offers.costs, cells)
        if weights is not None:
            costs.addcmul_(_looked_up(offers.errors, cells), dealt(weights - 1).view(-1))
        absent = costs.view(4, columns, rounds, paths)[:, :, -1, in_last_round:]
        absent[:2], absent[2:] = 0, torch.inf
        if self.coder.is_plain.all():  # then one choice has no bearing on the next
            subsets = 2 * (costs[2] < costs[0])
        else:
            subsets = cheapest_subsets(costs.view(4, -1, paths), self.coder.states)
        places = cells.add_(subsets.view(-1), alpha=columns * _CELLS)
        chosen = offers.symbols.view(-1).index_select(0, places)
        return moved.int().add_(chosen.view(columns, -1))[:, :rows].T

    @cached_property
    def _offers(self) -> _Offers:
        device, columns = self.levels.steps.device, self.coder.latents
        symbols = np.arange(-_OFFERED, _OFFERED, dtype=np.int32)[:, None].repeat(columns, 1)
        symbols[:, self.coder.is_plain] &= ~1
        offered = torch.tensor(symbols, device=device)
        points = self.levels.in_steps(offered)
        bits = torch.tensor(self.coder.code_lengths(symbols).astype(np.float32), device=device)
        grid = (torch.arange(_CELLS, device=device) + 0.5) / _CELLS_A_STEP - _EDGE
        worth = (self.levels.steps * self.lam**0.5).square()[:, None]

        shape = (4, columns, _CELLS)
        best = torch.zeros(shape, dtype=torch.int8, device=device)
        least, errors = grid.new_full(shape, torch.inf), grid.new_zeros(shape)
        for first in range(0, len(symbols), 4):  # four symbols in a row are one of each subset
            error = (grid - points[first : first + 4, :, None]).square_().mul_(worth)
            cost = error + bits[first : first + 4, :, None]
            is_better = cost < least
            best = torch.where(is_better, offered[first : first + 4, :, None].to(best.dtype), best)
            least, errors = torch.minimum(cost, least), torch.where(is_better, error, errors)
        return _Offers(best.flatten(1), least.flatten(1), errors.flatten(1))
