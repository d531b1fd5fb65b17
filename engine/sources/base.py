"""What every source offers: samples to train on, samples to score on, and a bound."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from engine.formats.form import Form
from engine.settings import Settings
from engine.theory.blahut_arimoto import grid_bound
from engine.theory.bound import Bound
from engine.theory.gaussian import gaussian_bound

Kind = Literal["line", "plane", "vector", "path", "image"]
"""How samples are best drawn. Pages dispatch on this, never on a source's name."""

Window = tuple[tuple[float, float], ...]
"""The (low, high) range of each axis."""

CHUNK_ROWS = 2048
HALF_OCTAVES = (0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 2.8, 4, 5.6, 8, 11, 16, 22, 32, 45, 64, 90, 128)


def half_octaves(low: float, high: float) -> tuple[float, ...]:
    return tuple(float(lam) for lam in HALF_OCTAVES if low <= lam <= high)


@dataclass(frozen=True)
class Control:
    """A field of a source that a page lets people change."""

    field: str
    label: str
    options: tuple[Any, ...]


class Source(Settings, ABC):
    name: ClassVar[str]
    title: ClassVar[str]
    sample_noun: ClassVar[str] = "sample"

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """The shape of one sample."""

    @property
    def dimensions(self) -> int:
        return int(np.prod(self.shape))

    @property
    def kind(self) -> Kind:
        if self.dimensions == 1:
            return "line"
        return "plane" if self.dimensions == 2 else "vector"

    @property
    def spec(self) -> str:
        """The text that `engine.source` turns back into this source."""
        changed = self.model_dump(exclude_defaults=True)
        fields = ",".join(f"{field}={_as_text(value)}" for field, value in changed.items())
        return f"{self.name}:{fields}" if fields else self.name

    @property
    def identity(self) -> object:
        """Equal for sources whose training samples are equal; a key for caches."""
        return self

    @property
    def sample_rate(self) -> int | None:
        """In hertz, if the samples are sound."""
        return None

    @property
    def has_labels(self) -> bool:
        return False

    @property
    def form(self) -> Form | None:
        """What a codec should remember of these samples."""
        return Form(sample_rate=self.sample_rate, channels=1) if self.sample_rate else None

    @property
    def working(self) -> "Source":
        """The samples as a codec proper sees them. Windows, densities and bounds are of these."""
        return self

    def notes(self) -> tuple[str, ...]:
        """What was left out or converted in reading, and anything else a user should know."""
        return ()

    def uncut_training(self) -> Sequence[np.ndarray]:
        """The images that its training samples were cut from; by default, those samples."""
        return list(self.training_samples(20_000))

    def uncut(self) -> tuple[np.ndarray, ...]:
        """Held-out photographs or recordings, if the samples are pieces of such."""
        return ()

    @abstractmethod
    def training_chunks(self) -> Iterator[np.ndarray]:
        """All of a data set's training samples, or plenty of a distribution's, a few at a time."""

    @abstractmethod
    def training_samples(self, count: int, seed: int = 0) -> np.ndarray:
        """Up to `count` float32 samples to fit a codec on, shaped (n, *shape)."""

    @abstractmethod
    def held_out(self, count: int, seed: int = 0) -> np.ndarray:
        """Up to `count` float32 samples (n, *shape) that `training_samples` never returns."""

    def exactly_held_out(self, count: int, seed: int = 0) -> np.ndarray:
        """The same samples, with all the digits that their file gave them."""
        return self.held_out(count, seed)

    @abstractmethod
    def bound(self) -> Bound:
        """The best that theory allows, or the nearest known yardstick."""

    def gaussian_yardstick(self) -> Bound:
        """R(D) of the Gaussian with this covariance: of all such sources, the hardest."""
        flat = self.working.training_samples(10_000).reshape(-1, self.dimensions).astype(float)
        flat -= flat.mean(axis=0)
        gram = flat.T @ flat if len(flat) >= self.dimensions else flat @ flat.T
        variances = np.zeros(self.dimensions)
        variances[: len(gram)] = np.maximum(np.linalg.eigvalsh(gram), 0) / len(flat)
        return gaussian_bound(variances, "Gaussian R(D)", is_limit=False)

    def ladder(self) -> tuple[float, ...]:
        """Values of λ that run from almost no bits to fine detail."""
        rows = self.working.training_samples(256).reshape(-1, self.dimensions).astype(float)
        rows -= rows.mean(axis=0)
        largest = float(np.linalg.eigvalsh(rows @ rows.T)[-1]) / len(rows) or 1.0
        # At the first, the water level is just below the largest principal variance.
        return tuple(float(f"{self.dimensions / largest * 2**octave:.2g}") for octave in range(8))

    def typical_lam(self) -> float:
        """A rung of the ladder at which the cells make a telling picture."""
        ladder = self.ladder()
        return ladder[len(ladder) // 2]

    def controls(self) -> tuple[Control, ...]:
        return ()

    def window(self) -> Window:
        """The region worth drawing, for a line or a plane."""
        flat = self.working.training_samples(100_000).reshape(-1, self.dimensions)
        low, high = np.quantile(flat, [0.0005, 0.9995], axis=0)
        margin = np.where(high > low, 0.1 * (high - low), 1.0)
        return tuple(zip((low - margin).tolist(), (high + margin).tolist(), strict=True))

    def density(self, axes: list[np.ndarray]) -> np.ndarray:
        """The density on a regular 1-D or 2-D grid; a histogram unless a formula is known."""
        flat = self.working.training_samples(1_000_000).reshape(-1, self.dimensions)
        steps = [axis[1] - axis[0] for axis in axes]
        edges = [np.append(a - s / 2, a[-1] + s / 2) for a, s in zip(axes, steps, strict=True)]
        return np.histogramdd(flat, bins=edges)[0] / (len(flat) * np.prod(steps))


class Distribution(Source):
    """A source that can be sampled without end."""

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray: ...

    def training_samples(self, count: int, seed: int = 0) -> np.ndarray:
        return self.draw(count, np.random.default_rng([seed, 0])).astype(np.float32, copy=False)

    def held_out(self, count: int, seed: int = 0) -> np.ndarray:
        return self.draw(count, np.random.default_rng([seed, 1])).astype(np.float32, copy=False)

    def training_chunks(self) -> Iterator[np.ndarray]:
        for seed in range(int(np.clip(2**13 // self.dimensions, 8, 64))):
            yield self.training_samples(CHUNK_ROWS, seed)

    def numerical_bound(self, support: Window, step: float, count: int = 32) -> Bound:
        axes = [np.arange(low, high + step / 2, step) for low, high in support]
        return grid_bound(self.density(axes), axes, "R(D), Blahut–Arimoto", count=count)


def recording(source: Any) -> np.ndarray:
    """Up to ten seconds of held-out sound."""
    return np.concatenate(source.uncut() or source.held_out(8))[: 10 * source.sample_rate]


def _as_text(value: object) -> str:
    return "/".join(map(str, value)) if isinstance(value, tuple) else str(value)
