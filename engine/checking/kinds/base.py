"""All that differs between kinds of data, with what holds for a batch of plain arrays.

A kind is made for one codec on one data set, so it may remember what it learns of the codec, such
as a delay.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from engine.analysis.comparison import Curve, curve_of
from engine.analysis.fidelity import psnr
from engine.analysis.measure import evaluate
from engine.checking.comparing import squared_error
from engine.checking.kinds.benches.arrays import RowBench
from engine.checking.kinds.benches.base import Bench
from engine.checking.kinds.data import (
    CheckData,
    Item,
    Results,
    Score,
    Seen,
    Sounding,
    in_batches,
    mean_measures,
    mean_of,
    one_by_one,
    sample_count,
)
from engine.checking.options import Conventions, Kind, Range
from engine.checking.report import pictures
from engine.checking.report.model import Exhibit, Heard, Inspected, Mark
from engine.device import DeviceLike
from engine.figures.reconstructions import errors_of_samples, overlaid
from engine.figures.scene import Chart
from engine.formats.collection import Remarks
from engine.formats.kinds import FileKind
from engine.formats.samples import MAX_DIMENSIONS, as_float32
from engine.sources.dataset import ArraySource
from engine.training.fitting import train

Changes = dict[str, Any]
"""To a codec's `Conventions`."""
LINEAR, CONSTANT = "the linear codec", "constant"
HARSH = ("outliers", "extremes")
"""Awkward inputs that need only come back finite."""


class DataKind:
    name: ClassVar[Kind] = "array"
    """As `--kind` spells it."""
    checks: ClassVar[tuple[str, ...]] = ("batch",)
    """Those that it gets, of the checks that not every kind gets."""
    has_rows: ClassVar[bool] = False
    """Whether each stream is a thing of its own, such as a file, with a row in the report."""

    def __init__(self, data: CheckData) -> None:
        self.data = data
        self.delay: int | None = None
        self.places: Sequence[tuple[float, float]] = ()
        """Of the codecs that were checked, once its rivals are to be run."""

    @classmethod
    def fits(cls, data: CheckData) -> bool:
        return data.kind == cls.name and bool(data.uncut) == cls.has_rows

    # Reading, and cutting into streams.

    file_kind: ClassVar[FileKind | None] = None
    """The files of a folder that are each one of its streams."""
    array_axes: ClassVar[tuple[int, ...]] = ()
    """How many axes an array of its samples may have, if that is limited."""

    @classmethod
    def parse(cls, content: bytes, name: str) -> Any:
        raise NotImplementedError

    @classmethod
    def sample_in(cls, parsed: Any, name: str, remarks: Remarks) -> np.ndarray:
        raise NotImplementedError

    @classmethod
    def recognises(cls, x: np.ndarray) -> bool:
        """Whether an array (n, ...) holds its samples, when the user does not say."""
        return False

    @classmethod
    def cut(cls, x: np.ndarray, name: str, limit: int | None) -> CheckData:
        if len(x) == 1 or (x.ndim > 3 and x[0].size > MAX_DIMENSIONS):
            return one_by_one(list(x[:limit]), "volume", name)
        is_learnable = len(x) >= 100 and x[0].size <= 1024 and x.ndim < 3
        rows = as_float32(x[: sample_count(x[0].size, limit)], is_image=False)
        return in_batches(rows, ArraySource(x) if is_learnable else None, name, cls.name)

    # Handing samples to the codec, and taking them back.

    ranges: ClassVar[tuple[Range, ...]] = ()
    """The ranges in which a codec may want its values."""

    def suited(self, asked: Conventions, codec: Sounding) -> Conventions:
        """What was asked for, and what the codec itself shows that it needs."""
        return asked

    def read(self, form: Conventions, item: Item) -> np.ndarray:
        return self.prepared(form, item.read())

    def notes(self, streams: Sequence[Score]) -> list[str]:
        """What a reader must know of how the samples were handed over and scored."""
        return []

    @classmethod
    def prepared(cls, form: Conventions, x: np.ndarray) -> np.ndarray:
        """The samples that are to come back."""
        return x

    @classmethod
    def given(cls, form: Conventions, x: np.ndarray) -> np.ndarray:
        return padded(x, form.stride, x.ndim - 1)

    @classmethod
    def returned(cls, form: Conventions, y: np.ndarray, like: tuple[int, ...]) -> np.ndarray:
        """Undoes `given`, as far as the shape of `y` allows."""
        y = y.astype(np.float32)
        given = (like[0], *cls.given(form, np.zeros((1, *like[1:]), np.float32)).shape[1:])
        if [n for n in y.shape if n > 1] != [n for n in given if n > 1]:
            return y
        return cls._taken_back(form, y.reshape(given), like)

    @classmethod
    def _taken_back(cls, form: Conventions, y: np.ndarray, like: tuple[int, ...]) -> np.ndarray:
        return y[tuple(map(slice, like))]

    def other_samples(
        self, asked: Conventions, shape: tuple[int, ...], takes_any_size: bool
    ) -> Iterator[Changes]:
        """For a codec that cannot take these: changes that the check may make, mildest first."""
        return iter(())

    # Lining the output up with the input.

    def learn(self, x: np.ndarray, decoded: np.ndarray) -> None:
        """Is shown every round trip."""

    def paired(self, x: np.ndarray, decoded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return x, decoded

    def clipped(self, decoded: np.ndarray) -> np.ndarray:
        """To the range that its samples can have."""
        return decoded

    def as_stored(self, decoded: np.ndarray) -> np.ndarray:
        """As a file would hold it, and so as it is scored."""
        return decoded

    def error_of(self, x: np.ndarray, decoded: np.ndarray) -> float:
        is_finite = np.isfinite(decoded).all()
        return squared_error(*self.paired(x, self.clipped(decoded) if is_finite else decoded))

    # Scores.

    rate_unit: ClassVar[str] = "bits"

    @property
    def axes(self) -> tuple[str, str]:
        return "Bits per sample", "−10·log₁₀ D (dB)"

    def measures(self, x: np.ndarray, decoded: np.ndarray) -> dict[str, float]:
        """Of one stream, beyond its squared error."""
        return {}

    def keep(self, name: str, decoded: np.ndarray) -> None:
        """Is shown each stream that is scored, in case a score needs them all at once."""

    def scores(self, streams: Sequence[Score]) -> dict[str, float]:
        """Of one stream or of all, by the keys of a verdict's `scores`."""
        found = {"bits-per-value": sum(s.bits for s in streams) / sum(s.values for s in streams)}
        if power := mean_of(streams, "power"):
            found["snr"] = psnr(mean_of(streams, "error")) - psnr(power)
        return found | mean_measures(streams)

    def largest_error(self, streams: Sequence[Score]) -> float | None:
        return max(score.largest_error for score in streams)

    def badness(self, score: Score) -> float:
        """By which rows are sorted."""
        return score.error

    def place(self, streams: Sequence[Score]) -> tuple[float, float]:
        """On the chart: its rate and its quality."""
        rate = sum(score.bits for score in streams) / sum(score.samples for score in streams)
        return rate, psnr(mean_of(streams, "error"))

    def worded(self, quality: float) -> str:
        return f"D = {10 ** (-quality / 10):.3g}"

    # What experiments may do to it.

    bench: ClassVar[type[Bench]] = RowBench

    def part(self, x: np.ndarray) -> np.ndarray:
        """Enough of a stream to experiment on, which spares a slow codec."""
        return x[: max(len(x) // 2, 2)]

    def full_range(self, x: np.ndarray) -> tuple[float, float]:
        """The lowest value that such samples have, and their span."""
        return x.min(), np.ptp(x) or 1

    def awkward_inputs(self, x: np.ndarray, variance: float) -> dict[str, np.ndarray]:
        """By name: samples shaped as `x`, of sorts that its training data may have lacked."""
        outliers = x + np.float32(100 * variance**0.5)
        constants = {"constant input": np.full_like(x, np.median(x) or 1), "constant zeros": 0 * x}
        return constants | {"outliers": outliers}

    def as_input(self, x: np.ndarray, decoded: np.ndarray) -> np.ndarray:
        """What came back for `x`, fit to be coded again."""
        return self.clipped(decoded)

    # Rivals.

    simplest_rival: ClassVar[str] = LINEAR
    """A codec that is far behind this one gets a warning."""
    has_slow_rivals: ClassVar[bool] = False
    """If so, the verdict is given before they are run."""
    takes_published_curves: ClassVar[bool] = False
    is_charted_alone: ClassVar[bool] = False
    """Whether a single codec gets the report's large chart too."""

    def rivals(
        self, form: Conventions, device: DeviceLike, rate: float
    ) -> Iterator[tuple[float, list[Curve]]]:
        """The share that is done, and the curves so far. `rate` is the codec's own."""
        if source := self.data.source:
            rows = self.data.x.reshape(-1, *source.shape)
            lams = source.ladder()[0] * 4.0 ** np.arange(8 if source.dimensions <= 2 else 6)
            codecs = (train(source, "linear", lam, size="small", device=device) for lam in lams)
            points = [(p.rate, p.distortion) for p in (evaluate(codec, rows) for codec in codecs)]
            yield 1.0, [curve_of(LINEAR, *np.array(points[::-1]).T)]

    # Views.

    has_inspector: ClassVar[bool] = False
    """If not, the report opens with its `picture`."""

    def picture(self, seen: Seen) -> list[Chart]:
        """The charts of `engine.show`, from left to right.

        They show the same samples at every look, so that the eye can follow a training run.
        """
        x, decoded = seen.results.pair(0)
        return [overlaid(x, decoded), *(seen.latents() or [errors_of_samples(x, decoded)])]

    def drawn(self, rows: Mapping[str, np.ndarray]) -> pictures.Illustration:
        """A few samples for each name."""
        return pictures.samples(rows, is_image=False)

    def drawn_by_place(self, bits: np.ndarray) -> pictures.Illustration:
        """`bits` has the shape of a sample."""
        series = {"bits": (np.arange(1, bits.size + 1), bits.ravel())}
        return pictures.lines(series, "Position in the sample", "Bits, on average")

    def exhibits(self, results: Results) -> Iterator[Exhibit]:
        x, decoded = results.pair(0)
        order = np.argsort(sample_errors(x, decoded))
        count = max(min(len(x) // 2, 12), 1)
        for title, rows in (("best", order[:count]), ("worst", order[::-1][:count])):
            pair = {"original": x[rows], "decoded": decoded[rows]}
            yield Exhibit(title=f"The {title} reconstructions", **self.drawn(pair))

    def exhibits_of(self, results: Results, index: int) -> Iterator[Exhibit]:
        """What a stream's row in the report opens on."""
        return iter(())

    def inspected(self, results: Sequence[Results], with_rival: bool) -> Iterator[Inspected]:
        """For the report's viewer. `results` are in the order in which the codecs were given."""
        return iter(())

    def heard(self, results: Sequence[Results], with_rival: bool, room: float) -> Iterator[Heard]:
        """For the player, in about `room` bytes."""
        return iter(())

    def evidence(
        self, name: str, codec: str, x: np.ndarray, decoded: np.ndarray, marks: Sequence[Mark]
    ) -> Iterator[Inspected]:
        """One sample that raised an alarm, for the viewer."""
        return iter(())

    def lost_place(self, name: str, x: np.ndarray, decoded: np.ndarray) -> tuple[int, Mark] | None:
        """The sample in which most is not a number, and the place, if that can be shown."""
        return None


def padded(x: np.ndarray, stride: int, axes: int) -> np.ndarray:
    """Each sample's first `axes` axes, to a multiple of the stride."""
    padding = [(0, 0), *((0, -side % stride) for side in x.shape[1 : 1 + axes])]
    return np.pad(x, padding + [(0, 0)] * (x.ndim - len(padding)), "edge")


def sample_errors(x: np.ndarray, decoded: np.ndarray) -> np.ndarray:
    return np.square(decoded - x, dtype=float).reshape(len(x), -1).mean(1)
