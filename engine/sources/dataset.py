"""Sources with a finite number of samples, and the one that wraps any array."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from pydantic import PrivateAttr

from engine.errors import DataError
from engine.sources.base import Kind, Source
from engine.sources.samples import as_float32, as_numbers
from engine.theory.blahut_arimoto import grid_bound
from engine.theory.bound import Bound
from engine.theory.gaussian import gaussian_bound

MAX_DIMENSIONS = 16_384


class Dataset(Source):
    @abstractmethod
    def parts(self) -> tuple[np.ndarray, np.ndarray]:
        """The training rows and the held-out rows, as stored."""

    def training_samples(self, count: int, seed: int = 0) -> np.ndarray:
        return self._subset(self.parts()[0], count, seed)

    def held_out(self, count: int, seed: int = 0) -> np.ndarray:
        return self._subset(self.parts()[1], count, seed)

    def _subset(self, rows: np.ndarray, count: int, seed: int) -> np.ndarray:
        if count < len(rows):
            rows = rows[np.random.default_rng(seed).permutation(len(rows))[:count]]
        return as_float32(rows, is_image=self.kind == "image")

    def bound(self) -> Bound:
        if self.dimensions <= 2:
            axes = [np.linspace(low, high, 128) for low, high in self.window()]
            return grid_bound(self.density(axes), axes, "R(D) of the histogram", is_limit=False)
        flat = self.training_samples(10_000).reshape(-1, self.dimensions).astype(float)
        flat -= flat.mean(axis=0)
        gram = flat.T @ flat if len(flat) >= self.dimensions else flat @ flat.T
        variances = np.zeros(self.dimensions)
        variances[: len(gram)] = np.maximum(np.linalg.eigvalsh(gram), 0) / len(flat)
        return gaussian_bound(variances, "Gaussian R(D)", is_limit=False)


class ArraySource(Dataset):
    """Any array (n, ...). Without `held_out` rows, a fixed tenth is kept apart for scoring."""

    name: ClassVar[str] = "array"
    title: ClassVar[str] = "Your data"
    _parts: tuple[np.ndarray, np.ndarray] = PrivateAttr()

    def __init__(self, samples: Any, held_out: Any = None) -> None:
        super().__init__()
        rows = _usable(samples)
        if held_out is None:
            spare = np.zeros(len(rows), dtype=bool)
            spare[np.random.default_rng(0).permutation(len(rows))[: len(rows) // 10]] = True
            self._parts = rows[~spare], rows[spare]
            return
        self._parts = rows, _usable(held_out)
        if self._parts[1].shape[1:] != rows.shape[1:]:
            raise DataError(
                f"Held-out samples have shape {self._parts[1].shape[1:]}, "
                f"but the training samples have {rows.shape[1:]}."
            )

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._parts[0].shape[1:] or (1,)

    @property
    def kind(self) -> Kind:
        shape = self.shape
        is_image = len(shape) == 2 or (len(shape) == 3 and shape[2] in (1, 3))
        return "image" if is_image and min(shape[:2]) >= 4 else super().kind

    def parts(self) -> tuple[np.ndarray, np.ndarray]:
        training, held_out = self._parts
        return training.reshape(-1, *self.shape), held_out.reshape(-1, *self.shape)


def _usable(samples: Any) -> np.ndarray:
    rows = as_numbers(samples)
    if rows.size == 0:
        raise DataError(f"The array is empty: its shape is {rows.shape}.")
    if rows[0].size > MAX_DIMENSIONS or rows.ndim > 9:
        raise DataError(
            f"A sample of shape {rows.shape[1:]} is too large; the limit is "
            f"{MAX_DIMENSIONS:,} values on 8 axes. Cut the data into patches or frames."
        )
    for start in range(0, len(rows), 4096):
        as_float32(rows[start : start + 4096], is_image=False, first_row=start)
    return rows
