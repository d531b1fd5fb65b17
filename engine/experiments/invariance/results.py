"""Results about rate and downstream error. NumPy only, so stored ones open at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.records import Record
from engine.theory.bound import Bound


@dataclass(frozen=True)
class TaskCells(Record):
    """A codec on the plane, scored on predicting the invariant."""

    lam: float
    rate: float
    error: float
    borders: np.ndarray
    predictions: np.ndarray
    """The invariant that each cell in use stands for."""
    probabilities: np.ndarray


@dataclass(frozen=True)
class TaskLadder(Record):
    rates: np.ndarray
    errors: np.ndarray
    """Both (seeds, values of λ)."""
    cells: tuple[TaskCells, ...]
    """For the first seed."""

    def areas(self, low: float, high: float) -> np.ndarray:
        """For each seed, the area under its curve between two errors: mean rate over log error."""
        grid, areas = np.linspace(np.log(low), np.log(high), 100), []
        for rates, errors in zip(self.rates, self.errors, strict=True):
            order = np.argsort(errors)
            areas.append(
                np.interp(grid, np.log(errors[order]), np.minimum.accumulate(rates[order])).mean()
            )
        return np.array(areas)


@dataclass(frozen=True)
class TaskOptimum(Record):
    rates: np.ndarray
    errors: np.ndarray
    edges: np.ndarray
    density: np.ndarray
    """Of the invariant, between the edges."""
    bound: Bound | None = None
    """R(D) of the invariant, which binds codes of many samples at once too."""


@dataclass(frozen=True)
class ProbeScores(Record):
    """One codec's real rate, and what probes trained on its output score."""

    rate: float
    accuracy: float
    """Of the probe: from reconstructions if the codec has any, else from its representation."""
    linear_accuracy: float
    representation_accuracy: float | None = None
    pictures: np.ndarray | None = None
    """Some inputs, and their reconstructions."""
    header_bits: float = 0
    """What an image file takes besides `rate`."""


@dataclass(frozen=True)
class Predictions(Record):
    labels: tuple[str, ...]
    points: tuple[ProbeScores, ...]


def rate_at_accuracy(points: Sequence[ProbeScores], accuracy: float) -> float | None:
    """The least rate that reaches `accuracy`, interpolating; None if no point does."""
    ordered = sorted(points, key=lambda point: point.rate)
    reached = np.maximum.accumulate([point.accuracy for point in ordered])
    if accuracy > reached[-1]:
        return None
    first = np.unique(reached, return_index=True)[1]
    return float(
        np.interp(accuracy, reached[first], np.array([point.rate for point in ordered])[first])
    )
