"""One codec on one set of samples, with the round trip that every check starts from."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from engine.analysis.measure import cutting_for, samples_from
from engine.checking.subjects import Forward, RatescopeSubject, Subject
from engine.errors import DataError
from engine.formats import tiles
from engine.formats.gathering import read_pictures
from engine.formats.samples import as_float32, as_numbers
from engine.sources import registry
from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from engine.sources.mnist import is_mnist_folder

_STRIDE, _CROP, _MOST_CROPS = 64, 256, 8


@dataclass(frozen=True)
class Material:
    x: np.ndarray
    source: Source
    """For its bound, and to train the linear baseline; of patches, if `x` are photographs."""
    description: str

    @property
    def is_image(self) -> bool:
        return self.source.kind == "image"


def _crops(pictures: list[np.ndarray]) -> np.ndarray:
    """Equal central crops, whose sides any usual stride divides."""
    pictures = [p if p.ndim == 3 else np.dstack([p] * 3) for p in pictures]
    side = min(_CROP, *(min(p.shape[:2]) for p in pictures))
    side -= side % _STRIDE if side >= _STRIDE else 0
    corners = (((p.shape[0] - side) // 2, (p.shape[1] - side) // 2, p) for p in pictures)
    chosen = [p[top : top + side, left : left + side] for top, left, p in corners]
    return np.stack(chosen[: max(_MOST_CROPS, 2**19 // side**2)])


def material_for(subject: Subject, data: Any) -> Material:
    codec = subject.codec if isinstance(subject, RatescopeSubject) else None
    if data is None:
        if codec is None:
            raise DataError("Give the samples to check on, with --data or data=.")
        data = registry.named_source(codec.source)
    is_path = isinstance(data, str | os.PathLike) and os.path.exists(data)  # noqa: PTH110
    name = (
        data.title
        if isinstance(data, Source)
        else Path(data).name
        if isinstance(data, str | os.PathLike)
        else "an array"
    )

    pictures = read_pictures(data) if is_path and codec is None else []
    if subject.takes_any_size and not pictures:
        pictures = _pictures_in(data)
    if pictures:
        x = as_float32(_crops(pictures), is_image=True)
        patches = np.concatenate([tiles.cut(image, (8, 8, x.shape[3])) for image in x])
        return Material(
            x,
            ArraySource(patches),
            f"{len(x):,} crop(s) of {x.shape[1]} × {x.shape[2]} from {name}",
        )

    source = registry.source(
        data, **cutting_for(codec) if codec and is_path and not is_mnist_folder(Path(data)) else {}
    )
    count = min(20_000, 2**21 // source.dimensions)
    rows = samples_from(data, count, like=codec)
    if len(rows) < 2:
        raise DataError("A check needs at least two samples.")
    x = as_float32(rows, is_image=codec.info.is_image if codec else source.kind == "image")
    if codec is not None:
        codec.symbols(x[:1])  # samples of the wrong shape are the user's slip, not the codec's
    return Material(x, source, f"{len(x):,} samples from {name}")


def _pictures_in(data: Any) -> list[np.ndarray]:
    if isinstance(data, str | os.PathLike | Source):
        source = registry.source(data)
        pictures = list(source.wholes() or source.held_out(512))
    else:
        array = as_numbers(data)
        pictures = list(
            np.moveaxis(array, 1, 3) if array.ndim == 4 and array.shape[1] in (1, 3) else array
        )
    if not pictures or pictures[0].ndim not in (2, 3):
        raise DataError("A CompressAI-style model is checked on images.")
    return pictures


class Trial:
    def __init__(self, subject: Subject, material: Material) -> None:
        self.subject, self.material, self.x = subject, material, material.x
        self.stream = subject.encode(self.x)
        self.pieces = subject.pieces(self.stream)
        self.decoded = subject.decode(self.stream)
        self.bits = 8 * (sum(map(len, self.pieces)) - subject.header_bytes)
        self.rate = self.bits / len(self.x)
        self.variance = float(self.x.var()) or 1.0

    @cached_property
    def forward(self) -> Forward | None:
        return self.subject.forward(self.x)

    @property
    def reconstructs(self) -> bool:
        """Whether decoding is meant to give the samples back."""
        codec = self.subject.codec
        return not (isinstance(self.subject, RatescopeSubject) and hasattr(codec, "invariance"))

    @cached_property
    def errors(self) -> np.ndarray:
        return np.square(self.decoded - self.x, dtype=float).reshape(len(self.x), -1).mean(1)

    @cached_property
    def distortion(self) -> float:
        return float(self.errors.mean())

    def discrepancy(self, other: np.ndarray) -> float:
        """Squared difference from the first decoded samples, as a share of the distortion."""
        decoded = self.decoded[: len(other)]
        if other.shape != decoded.shape or not np.isfinite(other).all():
            return np.inf
        yardstick = self.distortion if self.reconstructs else float(self.decoded.var())
        return float(np.square(other - decoded, dtype=float).mean()) / max(
            yardstick, 1e-9 * self.variance
        )
