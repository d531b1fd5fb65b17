"""The contract between a method and whatever trains it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor

from engine.codecs.base import Codec
from engine.codecs.info import CodecInfo
from engine.errors import SettingError
from engine.sources.base import Source
from engine.sources.dataset import Dataset

Size = Literal["small", "medium", "large"]


@dataclass(frozen=True)
class Task:
    source: Source
    info: CodecInfo
    device: torch.device
    size: Size = "medium"

    @property
    def lam(self) -> float:
        assert self.info.lam is not None, "only methods that take λ ask for it"
        return self.info.lam

    @property
    def bits(self) -> int:
        assert self.info.bits is not None, "only methods that take a budget ask for it"
        return int(self.info.bits)

    def can_clip(self, samples: Tensor) -> bool:
        """Whether these are images in [0, 1], whose reconstructions clipping can only improve."""
        return self.info.is_image and bool(samples.min() >= 0 and samples.max() <= 1)

    def samples(self, count: int, max_values: int = 2**24) -> Tensor:
        """Training rows (n, dimensions) on the device; fewer where each is large."""
        count = max(min(count, max_values // self.info.dimensions), 1)
        rows = self.source.training_samples(count, self.info.seed)
        return torch.tensor(rows.reshape(len(rows), -1), device=self.device)

    def labelled(self, count: int, needs_labels: bool) -> tuple[Tensor, Tensor | None]:
        """Training rows, and their labels, counted from 0, if those are needed."""
        source = self.source
        if not needs_labels:
            return self.samples(count, max_values=2**26), None
        if not (isinstance(source, Dataset) and source.has_labels):
            raise SettingError(
                "same-label needs labels. Pass engine.source(samples, labels=labels)."
            )
        part = source.parts()[0].subset(count, self.info.seed)
        labels = np.unique(part.labels, return_inverse=True)[1]
        samples = torch.tensor(source.floats(part), device=self.device).flatten(1)
        return samples, torch.tensor(labels, device=self.device)


@dataclass(frozen=True)
class Checkpoint:
    """A moment in training. `freeze` is valid until the run is advanced."""

    step: int
    total: int
    phase: str
    freeze: Callable[[], Codec]
    loss: Callable[[], float] | None = None
    """The objective that training follows, where that is not the real cost."""


Fit = Callable[[Task, Any], Iterator[Checkpoint]]
"""Takes a task and the method's options, and yields at least the final checkpoint."""
