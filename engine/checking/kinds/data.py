"""What a codec is checked on, and what came of it, whatever the kind of data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from engine.analysis.metrics import MetricName
from engine.checking.options import Kind
from engine.checking.report.model import Mark
from engine.errors import DataError
from engine.figures.scene import Chart
from engine.formats.samples import as_float32
from engine.sources.base import Source

_BATCHES, _BATCH_VALUES, _MOST_SAMPLES = 4, 2**21, 20_000


class Item(NamedTuple):
    """The samples of one stream."""

    name: str
    read: Callable[[], np.ndarray]
    sample_rate: int | None = None


@dataclass(frozen=True)
class CheckData:
    """Some streams' worth of samples, each read only when it is needed."""

    x: np.ndarray
    """The samples; or if each is a stream of its own, the first."""
    source: Source | None
    """For its bound, and to train the linear baseline."""
    description: str
    uncut: Sequence[Item] = ()
    """Whole images, recordings or volumes, each of which is a stream of its own."""
    declared: Kind | None = None
    notes: tuple[str, ...] = ()
    metric: MetricName = "psnr"
    """What whole images are scored by on the curves."""

    @property
    def kind(self) -> Kind:
        return self.declared or (
            "image" if self.source and self.source.kind == "image" else "array"
        )

    @property
    def is_image(self) -> bool:
        return self.kind == "image"

    @property
    def items(self) -> Sequence[Item]:
        if self.uncut:
            return self.uncut
        batches = np.array_split(self.x, max(min(_BATCHES, len(self.x) // 16), 1))
        return [Item(f"batch {index}", batch.copy) for index, batch in enumerate(batches, 1)]


def sample_count(dimensions: int, limit: int | None) -> int:
    return limit or max(min(_MOST_SAMPLES, _BATCH_VALUES // dimensions), 2)


def in_batches(x: np.ndarray, source: Source | None, name: str, kind: Kind) -> CheckData:
    if len(x) < 2:
        raise DataError("A check needs at least two samples.")
    return CheckData(x, source, f"{len(x):,} samples from {name}", declared=kind)


def as_stream(sample: np.ndarray, kind: Kind) -> np.ndarray:
    return as_float32(sample[None], is_image=kind == "image")


def one_by_one(samples: Sequence[np.ndarray], kind: Kind, name: str) -> CheckData:
    reads = (partial(as_stream, sample, kind) for sample in samples)
    return of_items([Item(f"{kind} {i}", read) for i, read in enumerate(reads, 1)], kind, name)


def of_items(items: Sequence[Item], kind: Kind, name: str) -> CheckData:
    noun = f"{kind}s" if len(items) > 1 else kind
    return CheckData(items[0].read(), None, f"{len(items):,} {noun} from {name}", items, kind)


@dataclass(frozen=True)
class Score:
    """Of one stream. Images are scored in 8 bits."""

    name: str
    samples: int
    pixels: int
    values: int
    bits: float
    pieces: int
    error: float
    raw_error: float
    """Before any clipping and rounding."""
    power: float
    variance: float
    largest_error: float
    forward_loss: float | None = None
    estimate: float | None = None
    indexes: int = 0
    """How many codes of a vector quantizer the stream holds."""
    measures: Mapping[str, float] = field(default_factory=dict)
    """What its kind measures besides, such as MS-SSIM."""


def mean_of(streams: Sequence[Score], field: str) -> float:
    weights = [score.samples for score in streams]
    return float(np.average([getattr(score, field) for score in streams], weights=weights))


def mean_measures(streams: Sequence[Score]) -> dict[str, float]:
    """Those that every stream has."""
    names = (name for name in streams[0].measures if all(name in s.measures for s in streams))
    return {name: float(np.mean([score.measures[name] for score in streams])) for name in names}


class Sounding(NamedTuple):
    """A way to find out what a codec takes, before anything is scored."""

    about: Mapping[str, Any]
    trip: Callable[[np.ndarray, int | None], np.ndarray]
    """What comes back for samples at a sample rate. Raises `CodecError`."""
    keeps_axes: Callable[[np.ndarray], bool]
    """Whether it gives as many axes as these samples have."""


class Results(NamedTuple):
    """What one codec made of the data: all that a view needs."""

    codec: str
    scores: Sequence[Score]
    pair: Callable[[int], tuple[np.ndarray, np.ndarray]]
    """A stream's samples and what came back, lined up."""
    bit_map: Callable[[int], np.ndarray | None]
    marks: Sequence[Mark] = ()

    @property
    def worst_first(self) -> list[int]:
        return sorted(range(len(self.scores)), key=lambda index: -self.scores[index].error)


class Seen(NamedTuple):
    """What a codec's picture is made from."""

    results: Results
    scores: Mapping[str, float]
    """Of all the streams. A codec with float latents has no `rate`."""
    probe: Callable[[np.ndarray], np.ndarray | None]
    """What comes back for other samples; None if it cannot take them."""
    latents: Callable[[], list[Chart]]
    """A chart of the first stream's latents, if they can be seen."""
    lam: float | None = None
    is_estimate: bool = False
    """Whether the rate comes from likelihoods, and not from bytes."""
    earlier: Sequence[Mapping[str, float]] = ()
    """The scores of earlier looks at a codec that is training."""
    is_quick: bool = False
    """Whether to give up detail, so as to keep up with training."""
