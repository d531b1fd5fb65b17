"""Lloyd's algorithm under an entropy constraint (Chou, Lookabaugh and Gray, 1989).

Three steps are repeated, and none of them can raise J = R + λ·D:

    1. Each sample takes the point with the least bitsᵢ + λ·‖x − cᵢ‖² / dimensions.
    2. Each point cᵢ moves to the mean of its samples.
    3. Each code length bitsᵢ becomes −log₂ of its share of the samples.

That finds only a local minimum. So the fit tries several starts, merges cells where that lowers
J, and polishes the best result.
"""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from engine.codecs.base import Codec
from engine.codecs.methods.ecvq import EcvqArchitecture, EcvqCodec, cheapest_cells
from engine.device import seeded_generator
from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import table_from_weights
from engine.settings import Settings
from engine.training.task import Checkpoint, Task

_PRUNING_STRIDE = 5


class Options(Settings):
    cells: int | None = Field(None, ge=1, le=16_384)
    """The most code points to start from."""
    restarts: int | None = Field(None, ge=1, le=1000)
    steps: int | None = Field(None, ge=1, le=100_000)
    """Lloyd iterations a restart."""


def cell_sums(x: Tensor, cells: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """How many rows each cell holds, and their sum."""
    if x.device.type == "cpu":
        sizes = x.new_zeros(count).index_add_(0, cells, x.new_ones(len(x)))
        return sizes, x.new_zeros(count, x.shape[1]).index_add_(0, cells, x)
    # A GPU's index_add_ sums in no fixed order, so the same seed would give another codec.
    numbers, rows = torch.arange(count, device=x.device)[:, None], max(2**25 // count, 1)
    sizes, sums = x.new_zeros(count), x.new_zeros(count, x.shape[1])
    for chunk, own in zip(x.split(rows), cells.split(rows), strict=True):
        members = (own == numbers).to(x.dtype)
        sizes, sums = sizes + members.sum(1), sums.addmm(members, chunk)
    return sizes, sums


class _Codebook:
    """Code points in units where J = bits + summed squared error.

    An empty cell has an infinite code length. Only `pruned` and `cost` wait for the device.
    """

    def __init__(self, points: Tensor, bits: Tensor) -> None:
        self.points, self.bits = points, bits

    def improved(self, x: Tensor, overshoot: float = 1.0) -> "_Codebook":
        """One Lloyd step. Overshooting the cell means speeds up its slow final drift."""
        sizes, sums = cell_sums(x, cheapest_cells(x, self.points, self.bits), len(self.points))
        means = sums / sizes.clamp_min(1)[:, None]
        return _Codebook(self.points.lerp(means, overshoot), -(sizes / len(x)).log2())

    def pruned(self) -> "_Codebook":
        used = self.bits.isfinite().nonzero()[:, 0]
        return _Codebook(self.points[used], self.bits[used])

    @cached_property
    def cost(self) -> float:
        """Just after a plain Lloyd step: J, less the samples' mean squared norm."""
        bits, norms = torch.stack([self.bits, self.points.square().sum(1)]).cpu().double()
        return float((torch.exp2(-bits) * (bits - norms))[bits.isfinite()].sum())

    def merged(self) -> "_Codebook":
        """Join the pair of cells that lowers J most, if any does; Lloyd steps never would."""
        shares, count = torch.exp2(-self.bits), len(self.bits)
        joint = shares[:, None] + shares
        own = shares * self.bits
        saved = own[:, None] + own + joint * joint.log2()
        change = (
            shares[:, None] * shares / joint * torch.cdist(self.points, self.points) ** 2 - saved
        )
        least, pair = change.nan_to_num(0.0).fill_diagonal_(0).flatten().min(0, keepdim=True)
        keep, drop, numbers = pair // count, pair % count, torch.arange(count, device=pair.device)
        is_kept, is_dropped = ((numbers == cell) & (least < 0) for cell in (keep, drop))
        both = shares[keep] + shares[drop]
        point = self.points[keep].lerp(self.points[drop], (shares[drop] / both)[:, None])
        return _Codebook(
            torch.where(is_kept[:, None], point, self.points),
            torch.where(is_kept, -both.log2(), self.bits).masked_fill(is_dropped, math.inf),
        )


def _scatter(x: Tensor, spacing: float, limit: int, generator: torch.Generator) -> _Codebook:
    """Samples at least `spacing` apart: an entropy constraint favours cells of equal size."""
    rows = torch.randperm(len(x), generator=generator, device=x.device)[:8192]
    candidates = x[rows].cpu().numpy()  # each choice depends on the last, which suits no GPU
    points: list[np.ndarray] = []
    while len(candidates) and len(points) < limit:
        points.append(candidates[0].copy())
        candidates = candidates[np.square(candidates - candidates[0]).sum(1) > spacing**2]
    return _Codebook(x.new_tensor(np.stack(points)), x.new_zeros(len(points)))


def fit(task: Task, options: Options) -> Iterator[Checkpoint]:
    effort = {"small": 1, "medium": 2, "large": 4}[task.size]
    restarts, steps = options.restarts or 2 * effort**2, options.steps or 20 * effort
    samples = task.samples(100_000 * effort, max_values=2**22 * effort)
    mean, scale = samples.mean(0), math.sqrt(task.info.dimensions / task.lam)
    x = (samples - mean) / scale
    # With few samples a cell, the cell means would memorise the training set.
    limit = options.cells or max(min(512 * effort, len(x) // 8), min(len(x), 2))
    generator = seeded_generator(task.info.seed, task.device)

    def freeze(codebook: _Codebook) -> Codec:
        codebook = codebook.pruned()
        codec = EcvqCodec(task.info, EcvqArchitecture(cells=len(codebook.points)), task.device)
        codec.mean, codec.points, codec.penalties = mean, codebook.points, codebook.bits
        codec.scale.fill_(scale)
        codec.coder = RangeCoder([table_from_weights(0, torch.exp2(-codebook.bits).cpu().numpy())])
        return codec

    total = (restarts + 1) * steps
    search_rows, scoring_rows = x[: 8192 * effort], x[-32_768 * effort :]
    best = _Codebook(x.new_zeros(1, x.shape[1]), x.new_zeros(1)).improved(scoring_rows)
    for restart in range(restarts):
        # At high rate a scalar cell is 2.9 wide in these units; try either side of that.
        spacing = (2.2, 1.6, 2.8, 1.1)[restart % 4]
        codebook = _scatter(x, spacing, limit, generator).improved(search_rows).pruned()
        for step in range(steps):
            codebook = codebook.improved(search_rows, overshoot=1.7)
            if steps // 4 < step < steps - 4:
                codebook = codebook.merged()
            if step % _PRUNING_STRIDE == 0:
                codebook = codebook.pruned()
            shown = partial(freeze, codebook if restart == 0 else best)
            yield Checkpoint(restart * steps + step, total, f"start {restart + 1}", shown)
        best = min(best, codebook.improved(scoring_rows), key=lambda candidate: candidate.cost)
    best = best.pruned()
    for step in range(1, steps + 1):
        best = best.improved(x, overshoot=1.7 if step < steps - 2 else 1.0)
        yield Checkpoint(restarts * steps + step, total, "polishing", partial(freeze, best))
