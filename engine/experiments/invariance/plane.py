"""Codecs on a 2-D source, scored on how well the invariant can be predicted from their cells."""

import numpy as np
import torch

from engine.analysis.borders import plane_grid, trace_borders
from engine.analysis.judges.probes import CellMeans
from engine.analysis.measure import cells_of
from engine.analysis.portrait import mapped_region
from engine.analysis.rates import payload_rate
from engine.codecs.base import Codec
from engine.device import CPU
from engine.experiments.invariance.results import TaskCells, TaskOptimum
from engine.invariances import INVARIANCES
from engine.sources.base import Source
from engine.theory.blahut_arimoto import grid_bound
from engine.theory.scalar import optimal_scalar_quantizer


class PlaneTask:
    """Scores codecs of a two-dimensional source by how well their cells predict an invariant.

    It takes the source, the name of an invariance, a device, and the `count` of samples to fit on
    and to score. `score` returns a codec's rate and its squared error in the invariant, as
    `TaskCells`. `optimum` returns the best that a scalar quantizer of the invariant can do.
    """

    def __init__(
        self, source: Source, invariance: str, device: torch.device, count: int = 100_000
    ) -> None:
        self.source, self.device = source, device
        self.fitted, self.scored = source.training_samples(count), source.held_out(count)
        measure = INVARIANCES[invariance].invariant
        self.invariants = [measure(torch.from_numpy(x)) for x in (self.fitted, self.scored)]

    @torch.no_grad()
    def score(self, codec: Codec, grid_size: int | None) -> TaskCells:
        """Borders are traced only if there is a `grid_size`."""
        probe = CellMeans(codec, self.fitted, self.invariants[0])
        error = float((probe.predict(self.scored) - self.invariants[1]).square().mean())
        rate = payload_rate(codec.compress(self.scored), len(self.scored))
        borders = np.empty((0, 2), dtype=np.float32)
        if grid_size:
            grid = plane_grid(mapped_region(self.source.window()), grid_size, CPU)
            borders = trace_borders(cells_of(codec), grid, 4)
        return TaskCells(
            codec.lam or 0,
            rate,
            error,
            borders,
            probe.means[:, 0].cpu().numpy(),
            probe.shares.cpu().numpy(),
        )

    def optimum(self) -> TaskOptimum:
        """No one-shot codec can beat the best scalar quantizer of the invariant."""
        values = self.invariants[1].cpu().numpy()
        points = [optimal_scalar_quantizer(values, lam) for lam in np.geomspace(0.2, 300, 40)]
        density, edges = np.histogram(
            values, 80, tuple(np.quantile(values, [0, 0.998])), density=True
        )
        rates, errors = np.array(points).T
        mass, fine = np.histogram(values, 400)
        bound = grid_bound(mass, [(fine[1:] + fine[:-1]) / 2], "R(D) of the invariant")
        return TaskOptimum(rates, errors, edges, density, bound)
