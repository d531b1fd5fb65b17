"""Rows that are searched by inner product, such as embeddings."""

import zlib
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from cachetools import LRUCache, cached

from engine.analysis.comparison import Curve
from engine.analysis.fidelity import psnr
from engine.analysis.retrieval import NEIGHBOURS, Search
from engine.analysis.rivals.ladders import YARDSTICK, Scores, curve_near
from engine.analysis.rivals.vector_quantizers import SCALAR, Quantizer, on_other_rows, vector_rivals
from engine.analysis.sound import correlation
from engine.checking.comparing import squared_error
from engine.checking.kinds.base import sample_errors
from engine.checking.kinds.benches.arrays import RowBench
from engine.checking.kinds.data import CheckData, Results, Score, Seen, in_batches
from engine.checking.kinds.quantized import Quantized
from engine.checking.options import Conventions
from engine.checking.report import pictures
from engine.checking.report.model import Exhibit
from engine.device import DeviceLike
from engine.figures.quantized import row_and_column_errors, similarities
from engine.figures.scene import Chart
from engine.formats.samples import as_float32
from engine.theory.gaussian import reverse_water_filling

_NARROWEST, _FEWEST_ROWS, _MOST_ROWS, _MOST_VALUES = 16, 32, 20_000, 2**23
_WORST_ROWS = 5


@cached(LRUCache(1), key=lambda x: (x.shape, zlib.crc32(x.tobytes())))
def _search_in(x: np.ndarray) -> Search:
    """One serves every codec, every rival and every look at a training run."""
    return Search(x)


def _joined(results: Results) -> tuple[np.ndarray, np.ndarray]:
    x, decoded = zip(*map(results.pair, range(len(results.scores))), strict=True)
    return np.concatenate(x), np.concatenate(decoded)


class Vectors(Quantized):
    name = "vector"
    array_axes = (2,)
    bench = RowBench
    simplest_rival = SCALAR

    def __init__(self, data: CheckData) -> None:
        super().__init__(data)
        self._decoded: dict[str, np.ndarray] = {}
        self._search_scores: Scores | None = None

    @classmethod
    def recognises(cls, x: np.ndarray) -> bool:
        """In a path or a flattened image, unlike a vector, each value is much like the last."""
        if x.ndim != 2 or x.shape[1] < _NARROWEST or len(x) < _FEWEST_ROWS:
            return False
        rows = np.nan_to_num(x[:256].astype(float), posinf=0, neginf=0)
        rows -= rows.mean(0)
        return bool(rows.any() and correlation(rows[:, 1:], rows[:, :-1]) < 0.5)

    @classmethod
    def most_samples(cls, dimensions: int, limit: int | None) -> int:
        """More than of other arrays, since recall depends on how many rows are searched."""
        return limit or max(min(_MOST_ROWS, _MOST_VALUES // dimensions), 2)

    @classmethod
    def cut(cls, x: np.ndarray, name: str, limit: int | None) -> CheckData:
        rows = as_float32(x[: cls.most_samples(x.shape[1], limit)], is_image=False)
        return in_batches(rows, None, name, cls.name)

    # Scores.

    def keep(self, name: str, decoded: np.ndarray) -> None:
        self._decoded[name], self._search_scores = decoded, None

    def _searched(self, decoded: np.ndarray) -> Scores:
        return _search_in(self.data.x).scores(decoded) if len(decoded) > NEIGHBOURS + 1 else {}

    def scores(self, streams: Sequence[Score]) -> dict[str, float]:
        """A search is through all the rows, so a part of them has no recall."""
        if sum(score.samples for score in streams) < len(self.data.x):
            return super().scores(streams)
        if self._search_scores is None:
            decoded = np.concatenate([self._decoded[score.name] for score in streams])
            self._search_scores = self._searched(decoded)
        return super().scores(streams) | self._search_scores

    # Rivals.

    @property
    def _folds(self) -> int:
        """A few rows are cut into more folds, so that a rival has enough to learn from."""
        rows, width = self.data.x.shape
        return 2 if rows >= 16 * width else 4

    def _run(self, quantizer: Quantizer, bits: float, in_full: bool) -> Scores:
        x = self.data.x
        decoded, spent = on_other_rows(quantizer, x, bits, self._folds)
        snr = psnr(squared_error(x, decoded)) - psnr(float(np.square(x).mean(dtype=float)))
        found = {"bits-per-value": spent / x.size, "snr": snr}
        return found | self._searched(decoded) if in_full else found

    def _yardstick(self) -> Curve:
        """R(D) of a Gaussian with the rows' covariance. Few rows show only their variances."""
        x = self.data.x.astype(float)
        has_enough = len(x) >= 2 * x.shape[1] > 2
        variances = np.linalg.eigvalsh(np.cov(x.T)).clip(0) if has_enough else x.var(0)
        rates, errors = reverse_water_filling(variances, variances.max() / 2.0 ** np.arange(1, 48))
        snrs = 10 * np.log10(np.square(x).mean() / errors)
        return Curve(
            name=YARDSTICK, points=np.c_[rates / x.shape[1], snrs].tolist(), origin="bound"
        )

    def rivals(
        self, form: Conventions, device: DeviceLike, rate: float
    ) -> Iterator[tuple[float, list[Curve]]]:
        (rows, width), curves = self.data.x.shape, []
        if rows < 2 * self._folds or not np.ptp(self.data.x, axis=0).any():
            return
        rivals = vector_rivals(rows - -(-rows // self._folds), width)
        yardstick = self._yardstick()
        for done, (rival, quantizer) in enumerate(rivals.items(), 1):
            curves.append(curve_near(rival, partial(self._run, quantizer), self.places))
            yield done / len(rivals), [*(curve for curve in curves if curve.points), yardstick]

    # Views.

    def picture(self, seen: Seen) -> list[Chart]:
        x, decoded = _joined(seen.results)
        return [similarities(x, decoded), row_and_column_errors(x, decoded)]

    def exhibits(self, results: Results) -> Iterator[Exhibit]:
        x, decoded = _joined(results)
        errors = sample_errors(x, decoded)
        worst, usual = np.argsort(-errors)[:_WORST_ROWS], np.median(errors) or errors.mean() or 1
        heights = {str(row): errors[row] / usual for row in worst}
        drawn = pictures.bars(heights, "Times the median squared error")
        yield Exhibit(title="The worst rows, by their index", **drawn)
        pair = {"original": x[worst, :64], "decoded": decoded[worst, :64]}
        yield Exhibit(title=f"The start of row {worst[0]}, the worst", **self.drawn(pair))
