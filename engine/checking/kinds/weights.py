"""A network's matrices. Each is a stream (1, rows, columns), and the codec gets (rows, columns)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from engine.analysis.comparison import Curve
from engine.analysis.fidelity import psnr
from engine.analysis.rivals.ladders import DB_A_BIT, YARDSTICK, Scores, curve_near
from engine.analysis.rivals.weight_quantizers import INTEGERS, WEIGHT_RIVALS, Quantizer
from engine.checking.kinds.base import padded
from engine.checking.kinds.benches.arrays import VolumeBench
from engine.checking.kinds.data import CheckData, Item, Results, Score, Seen, of_items
from engine.checking.kinds.quantized import Quantized, per_value
from engine.checking.options import Conventions
from engine.checking.report import pictures
from engine.checking.report.model import Exhibit
from engine.device import DeviceLike
from engine.figures.quantized import error_map, levels_over_histogram
from engine.figures.scene import Chart
from engine.formats.collection import some
from engine.formats.tensors import Stored, as_matrix, chosen_matrices, listed_tensors

_PART_VALUES = 2**18
_NOT_ACCURACY = (
    "Squared error on weights is not a model's accuracy. Some weights matter far more than others, "
    "so run the quantized model on its task as well."
)


def _as_stream(name: str, stored: Stored) -> np.ndarray:
    return as_matrix(name, stored)[None]


def _above_gaussian(bits: float, error: float, variance: float) -> float:
    """A Gaussian needs ½·log₂(variance / error) bits a value."""
    return bits - max(psnr(error) - psnr(variance), 0) / DB_A_BIT if error else math.nan


def _summed_squares(x: np.ndarray) -> float:
    return float(np.square(x).sum(dtype=float))


class Weights(Quantized):
    name = "weights"
    checks: ClassVar[tuple[str, ...]] = ()
    bench = VolumeBench
    has_rows = has_slow_rivals = True
    simplest_rival = INTEGERS

    @classmethod
    def of_tensors(
        cls,
        source: Path | Mapping[Any, Any],
        title: str,
        patterns: Sequence[str],
        limit: int | None,
    ) -> CheckData:
        tensors = listed_tensors(source)
        taken, left = chosen_matrices(tensors, patterns, title)
        items = [Item(name, partial(_as_stream, name, tensors[name])) for name in taken[:limit]]
        notes = (
            (f"Only matrices of floats are checked, which leaves out {some(left, 2)}.",)
            if left
            else ()
        )
        described = f"{len(items):,} {'matrices' if len(items) > 1 else 'matrix'} from {title}"
        return replace(of_items(items, cls.name, title), description=described, notes=notes)

    @classmethod
    def cut(cls, x: np.ndarray, name: str, limit: int | None) -> CheckData:
        return cls.of_tensors({"weights": x.astype(np.float32)}, name, ["weights"], limit)

    @classmethod
    def given(cls, form: Conventions, x: np.ndarray) -> np.ndarray:
        return padded(x[0], form.stride, 1)

    @classmethod
    def returned(cls, form: Conventions, y: np.ndarray, like: tuple[int, ...]) -> np.ndarray:
        y, given = y.astype(np.float32), (like[1], like[2] + -like[2] % form.stride)
        is_whole = [n for n in y.shape if n > 1] == [n for n in given if n > 1]
        return y.reshape(given)[None, :, : like[2]] if is_whole else y

    def notes(self, streams: Sequence[Score]) -> list[str]:
        return [_NOT_ACCURACY]

    def scores(self, streams: Sequence[Score]) -> dict[str, float]:
        found = super().scores(streams)
        sizes = (per_value(streams, field) for field in ("error", "variance"))
        return found | {"bits-above-gaussian": _above_gaussian(found["bits-per-value"], *sizes)}

    def badness(self, score: Score) -> float:
        return score.error / score.power if score.power else 0.0

    def part(self, x: np.ndarray) -> np.ndarray:
        return x[:, : max(_PART_VALUES // x.shape[2] // 64, 1) * 64]

    # Rivals.

    def _matrices(self) -> Iterator[np.ndarray]:
        return (item.read()[0] for item in self.data.items)

    def rivals(
        self, form: Conventions, device: DeviceLike, rate: float
    ) -> Iterator[tuple[float, list[Curve]]]:
        sums = ((x.size, _summed_squares(x), x.size * x.var(dtype=float)) for x in self._matrices())
        values, power, variance = np.sum(list(sums), 0).tolist()
        if not variance:
            return

        def run(quantizer: Quantizer, aim: float, in_full: bool) -> Scores:
            bits = error = 0.0
            for x in self._matrices():
                decoded, spent = quantizer(x, aim)
                bits, error = bits + spent / values, error + _summed_squares(decoded - x)
            found = {"bits-per-value": bits, "snr": psnr(error) - psnr(power)}
            return found | {"bits-above-gaussian": _above_gaussian(bits, error, variance)}

        free, curves = psnr(variance) - psnr(power), []
        points = [(bits, free + DB_A_BIT * bits) for bits in np.arange(0.25, 24, 0.25).tolist()]
        yardstick = Curve(name=YARDSTICK, points=tuple(points), origin="bound")
        for done, (rival, quantizer) in enumerate(WEIGHT_RIVALS.items(), 1):
            curves.append(curve_near(rival, partial(run, quantizer), self.places))
            yield done / len(WEIGHT_RIVALS), [*(one for one in curves if one.points), yardstick]

    # Views.

    def picture(self, seen: Seen) -> list[Chart]:
        """Of the worst tensor; in training, always of the first."""
        scores = seen.results.scores
        index = 0 if seen.is_quick else scores.index(max(scores, key=self.badness))
        x, decoded = (one[0] for one in seen.results.pair(index))
        name = scores[index].name
        which = "the first" if seen.is_quick else "the worst"
        heading = f"{name}, {which}" if len(scores) > 1 else name
        return [error_map(x, decoded, heading), levels_over_histogram(x, decoded)]

    def exhibits(self, results: Results) -> Iterator[Exhibit]:
        """Each row of the table has its own."""
        return iter(())

    def exhibits_of(self, results: Results, index: int) -> Iterator[Exhibit]:
        x, decoded = (one[0] for one in results.pair(index))
        charts = {
            "The error map": error_map(x, decoded, f"{x.shape[0]:,} × {x.shape[1]:,}"),
            "The levels over the histogram": levels_over_histogram(x, decoded),
        }
        for title, chart in charts.items():
            yield Exhibit(title=title, **pictures.drawn(chart, (480, 290)))
