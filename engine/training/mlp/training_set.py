"""Samples as the NTC networks see them."""

from dataclasses import replace

import torch
from torch import Tensor

from engine.codecs.networks.precision import storable
from engine.sources.dataset import Dataset
from engine.training.klt import fit_klt
from engine.training.mlp.ensemble import Batch
from engine.training.task import Task


class TrainingSet:
    """Samples, centred and scaled to unit variance, beside their principal components."""

    def __init__(self, task: Task, count: int, max_inputs: int, spares: bool = False) -> None:
        """If it `spares` some, `unseen` holds samples that the networks never train on."""
        self.raw = self.unseen = task.samples(count, max_values=2**26)
        if spares and not isinstance(task.source, Dataset):
            other = task.info.changed(seed=(task.info.seed + 1) % 2**32)
            self.unseen = replace(task, info=other).samples(2**15, max_values=2**21)
        elif spares and len(self.raw) >= 10:
            # Taken from the end, not at random, since neighbouring rows of a file are often alike.
            spare = min(len(self.raw) // 10, 2000)
            self.raw, self.unseen = self.raw[:-spare], self.raw[-spare:]
        klt = fit_klt(self.raw[:16_384].split(4096))
        self.mean, self.directions = klt.mean, klt.basis
        self.scale = float(klt.variances.mean().sqrt()) or 1.0
        self.deviations = klt.variances.sqrt() / self.scale
        self.basis = storable(klt.basis[:, :max_inputs] / self.deviations[0].clamp_min(1))
        self.inputs = torch.cat([self._scaled(rows) @ self.basis for rows in self.raw.split(4096)])

    def _scaled(self, rows: Tensor) -> Tensor:
        return (rows - self.mean).div_(self.scale)

    def batch(self, rows: Tensor | slice) -> Batch:
        targets = self._scaled(self.raw[rows])
        return Batch(self.inputs[rows].T.contiguous(), targets.T.contiguous())

    def draw(self, size: int, random: torch.Generator) -> Batch:
        return self.batch(
            torch.randint(len(self.raw), (size,), generator=random, device=self.raw.device)
        )

    def limits(self) -> tuple[Tensor, Tensor]:
        """Where 0 and 1 land after scaling."""
        zero = torch.zeros_like(self.mean)
        return self._scaled(zero)[:, None], self._scaled(zero + 1)[:, None]
