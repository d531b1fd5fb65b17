"""Samples of one or two values, whose cells can be drawn whole."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from engine.analysis.outside import NoCells, find_cells
from engine.analysis.stored import bound_of, shipped_portrait
from engine.checking.kinds.base import DataKind, sample_errors
from engine.checking.kinds.data import CheckData, Results, Seen
from engine.checking.report import pictures
from engine.checking.report.model import Exhibit
from engine.codecs.catalog import shipped
from engine.codecs.registry import find_method
from engine.figures.cells.from_outside import cells_over, moves, moves_over
from engine.figures.cells.styles import backdrop
from engine.figures.pieces import axis, layout
from engine.figures.scene import Chart
from engine.figures.standing import standing
from engine.formats.form import Form
from engine.sources.base import Source, Window
from engine.sources.dataset import ArraySource
from engine.theory.bound import Bound


class _AsGiven(ArraySource):
    """Samples in the units that the model is given, however far from zero they lie."""

    def __init__(self, samples: np.ndarray) -> None:
        super().__init__(samples)

    @cached_property
    def form(self) -> Form:
        return Form()


class _Setting(NamedTuple):
    """All of the picture that does not depend on the model."""

    window: Window
    backdrop: Chart
    bound: Bound
    shipped: np.ndarray


def _best_shipped(source: Source) -> np.ndarray:
    """The rate and the distortion of the shipped codec with the least J, for each λ.

    A trellis is left out, since no model that codes one sample at a time could reach it.
    """
    records = [one for one in shipped() if one.source == source.spec and one.lam and one.is_plain]
    records = [one for one in records if find_method(one.method).has_cells]
    measured = (shipped_portrait(record.name).measurement for record in records)
    points = np.array([(one.rate, one.distortion) for one in measured]).reshape(-1, 2)
    best = {int(np.argmin(points @ [1, record.lam])) for record in records}
    return points[sorted(best, key=lambda index: points[index, 1])]


@cached(LRUCache(8), key=lambda source: source.identity)
def _setting_of(source: Source) -> _Setting:
    return _Setting(source.window(), backdrop(source), bound_of(source), _best_shipped(source))


class Points(DataKind):
    @classmethod
    def fits(cls, data: CheckData) -> bool:
        return super().fits(data) and data.x.ndim <= 2 and data.x[0].size <= 2

    def picture(self, seen: Seen) -> list[Chart]:
        source, shape = self.data.source, self.data.x.shape[1:]
        if source is None or source.working is not source:
            source = _AsGiven(self.data.x)
        setting: _Setting = _setting_of(source)
        if not len(setting.bound.rate):  # the samples are all one point
            return super().picture(seen)
        pairs = map(seen.results.pair, range(len(seen.results.scores)))
        x, decoded = (_rows(np.concatenate(side)) for side in zip(*pairs, strict=True))

        def probe(points: np.ndarray) -> np.ndarray | None:
            back = seen.probe(points.reshape(-1, *shape))
            return None if back is None else _rows(back)

        try:
            cells = find_cells(probe, x, decoded, setting.window, 100 if seen.is_quick else 220)
            chart = cells_over(setting.backdrop, cells, x, decoded)
        except NoCells as why:
            chart = moves_over(setting.backdrop, str(why), x, decoded)
        luck = float(sample_errors(x, decoded).std()) / len(x) ** 0.5
        place = standing(seen.scores, luck, seen.lam, setting.bound, setting.shipped, seen.earlier)
        return [replace(chart, width=1.08), place]

    def drawn(self, rows: Mapping[str, np.ndarray]) -> pictures.Illustration:
        x, *_, decoded = map(_rows, rows.values())
        if x.shape != decoded.shape:
            return super().drawn(rows)
        first, *_, last = rows
        across, up = (first, last) if x.shape[1] == 1 else (f"Arrows from {first} to {last}", "")
        return pictures.drawn(Chart(moves(x, decoded), layout(xaxis=axis(across), yaxis=axis(up))))

    def exhibits(self, results: Results) -> Iterator[Exhibit]:
        """Its picture shows them."""
        return iter(())


def _rows(samples: np.ndarray) -> np.ndarray:
    return samples.reshape(len(samples), -1)
