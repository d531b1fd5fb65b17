"""Experiments on plain numbers: a batch of rows, or one array of any shape."""

from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import ndimage

from engine.analysis.sound import correlation
from engine.checking.comparing import spread_of, squared_error
from engine.checking.kinds.benches import repairs
from engine.checking.kinds.benches.base import FAR, Bench, Index, Maps, Place, Shift
from engine.checking.kinds.benches.images import image_faults
from engine.checking.kinds.benches.repairs import Fault

_VALUE, _BLOCK, _ROW, _COLUMN = "a wrong value", "a wrong block", "a ruined row", "a ruined column"
_NOTICED = 0.02  # of the data's own power
_FEW_VALUES, _BLOCK_VALUES, _MOST_COLUMNS = 16, 16, 4096


def _largest_nearby(sizes: np.ndarray, reach: Shift) -> np.ndarray:
    return ndimage.maximum_filter(sizes, reach, mode="nearest")


class VolumeBench(Bench):
    """Of one array, after a first axis of 1."""

    margins: ClassVar[dict[str, float]] = {_BLOCK: 12}
    is_always_busy = True

    def __init__(
        self, x: np.ndarray, decoded: np.ndarray, rate: int | None = None, origin: Shift = ()
    ) -> None:
        super().__init__(x, decoded, rate, origin)
        self.movable = [tuple(axis for axis, side in enumerate(x.shape) if side >= 8)]

    def _turns(self, y: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        values = self.values(y)
        for axis in range(y.ndim):
            yield f"reversed (mirrored along axis {axis})", np.flip(y, axis)
        yield "with each pair of neighbours exchanged", repairs.pairs_exchanged(y, y.ndim - 1)
        yield "transposed", values.reshape(values.shape[::-1]).T.reshape(y.shape)
        yield "transposed", values.T.reshape(y.shape)

    def faults(self, raw: np.ndarray) -> Iterator[Fault]:
        x, y = self.x, self.decoded
        yield from repairs.turned(x, y, self._turns(y))
        # Rounding moves every copy of one value alike, which in sparse data looks like an offset.
        if (is_varied := x != np.median(x)).any():
            yield from repairs.scaled(x[is_varied], y[is_varied], gross_offset=float(x.std()))
        yield from repairs.bent(x, y)
        if axes := tuple(axis for axis, side in enumerate(x.shape) if side >= 4):
            yield from repairs.shifted(x, y, axes)

    def values(self, x: np.ndarray) -> np.ndarray:
        """With the axes that the maps have."""
        return x[0] if x.ndim > 1 else x

    def slice_lens(self, axis: int) -> str:
        return (_ROW, _COLUMN)[axis] if self.x.ndim == 3 else f"a bad slice along axis {axis}"

    @cached_property
    def centre(self) -> np.ndarray:
        return np.asarray(np.median(self.x))

    @cached_property
    def deviations(self) -> np.ndarray:
        return np.asarray(np.abs(self.values(self.x) - self.centre))

    @cached_property
    def floor(self) -> float:
        """From the median, so that a few outliers do not make all other damage look small."""
        size = 1.5 * float(np.median(self.deviations)) or float(self.deviations.std())
        return _NOTICED * size**2 or 1e-30

    def damage(self, x: np.ndarray, decoded: np.ndarray) -> Maps:
        errors = np.square(self.values(decoded - x), dtype=float) / self.floor
        maps = {}
        for axis in range(errors.ndim):
            if errors.size >= _FEW_VALUES * errors.shape[axis]:
                others = tuple(other for other in range(errors.ndim) if other != axis)
                maps[self.slice_lens(axis)] = errors.mean(others, keepdims=True)
        if errors.shape[-1] >= _BLOCK_VALUES:
            maps[_BLOCK] = ndimage.uniform_filter1d(errors, _BLOCK_VALUES) / 5
        # A quantizer may lose a value, or smear it over its neighbours, but makes none larger.
        sizes = np.abs(self.values(x) - np.median(x))
        tile, run = (7,) * sizes.ndim, (1,) * (sizes.ndim - 1) + (2 * _BLOCK_VALUES,)
        nearby = np.maximum(_largest_nearby(sizes, tile), _largest_nearby(sizes, run))
        beyond = (np.abs(self.values(decoded - x)) - nearby - FAR * self.quality).clip(0)
        return maps | {_VALUE: np.square(beyond, dtype=float) / (25 * self.floor)}

    def controls(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each usual quantizer at its worst: every value errs by a share of its step."""
        values = self.values(self.x)
        sizes, ndim = np.abs(values), values.ndim
        steps = {"one step for all": np.ones(()), "floating point": sizes}
        for axis in range(ndim):
            others = tuple(other for other in range(ndim) if other != axis)
            steps[f"a scale along axis {axis}"] = sizes.max(others, keepdims=True)
            steps[f"a range along axis {axis}"] = self.deviations.max(others, keepdims=True)
        steps["a scale for each block"] = _largest_nearby(sizes, (1,) * (ndim - 1) + (63,))
        steps["a scale for each long block"] = _largest_nearby(sizes, (1,) * (ndim - 1) + (511,))
        steps["a scale for each tile"] = _largest_nearby(sizes, (7,) * ndim)
        steps["a codebook, which has little for rare and large values"] = self.deviations**2.0
        for name, step in steps.items():
            error = np.broadcast_to(step * self.quality / (np.mean(step) or 1), values.shape)
            yield f"a quantizer with {name}", self.x + error.reshape(self.x.shape)
        # Lloyd's cells widen steeply where runs are rare, and a run's values share one cell.
        runs = 3 * ndimage.uniform_filter1d(self.deviations.astype(float), 3).clip(0)
        error = np.minimum(runs**4 * self.quality / (np.mean(runs**4) or 1), runs)
        yield "a codebook of short runs", self.x + error.reshape(self.x.shape)
        yield "a smoothing", self.matched(self._smoothed, [2**n + 1 for n in range(1, 10)])(self.x)
        low, high = np.quantile(values, [0.02, 0.98], axis=0)
        yield "a quantizer that clips outliers", values.clip(low, high).reshape(self.x.shape)
        if ndim == 2:
            yield "a quantizer fitted on other rows", self._fitted_elsewhere()

    def _fitted_elsewhere(self) -> np.ndarray:
        """The outliers of those rows lay in other columns."""
        errors, ranges = np.abs(self.values(self.decoded - self.x)).mean(0), self.deviations.max(0)
        widened = np.where(errors >= np.quantile(errors, 0.97), ranges.max(), ranges)
        error = widened * np.median(errors) / (np.median(ranges) or 1)
        return np.asarray((self.values(self.x) + error).reshape(self.x.shape))

    def _smoothed(self, width: int, x: np.ndarray) -> np.ndarray:
        """As a transform with few coefficients leaves an edge."""
        return np.asarray(ndimage.uniform_filter1d(self.values(x), width).reshape(x.shape))

    def moved_map(self, damage: np.ndarray, shift: Shift) -> np.ndarray:
        return super().moved_map(damage, shift[1:] or shift)

    def minds(self, x: np.ndarray, decoded: np.ndarray) -> bool:
        errors, own = np.abs(decoded - x), np.abs(self.decoded - self.x)
        return bool(errors.mean() > 1.3 * own.mean() or np.mean(errors**2) > 2 * np.mean(own**2))

    def where(self, place: Place) -> str:
        if place.lens in (_VALUE, _BLOCK):
            return f"at index {list(place.peak)}"
        axis = next(axis for axis in range(len(place.peak)) if self.slice_lens(axis) == place.lens)
        first, last = place.extent[axis].start, place.extent[axis].stop - 1
        noun = {_ROW: "row", _COLUMN: "column"}.get(place.lens, "slice")
        return f"in {noun} {first}" if first == last else f"in {noun}s {first} to {last}"

    def around(self, samples: np.ndarray, place: Place) -> np.ndarray:
        values = self.values(samples)
        if place.lens == _COLUMN:
            return values[None, :60, place.peak[1]]
        first = max(min(place.peak[-1] - 30, values.shape[-1] - 60), 0)
        return values[place.peak[:-1]][None, first : first + 60]


class RowBench(VolumeBench):
    """Of a batch. Each sample is a row, whatever its shape."""

    def __init__(
        self, x: np.ndarray, decoded: np.ndarray, rate: int | None = None, origin: Shift = ()
    ) -> None:
        super().__init__(x, decoded, rate, origin)
        has_columns = x.ndim == 2 and x.shape[1] >= _FEW_VALUES
        self.movable = [(0, 1), (0,)] if has_columns else [(0,)]

    def values(self, x: np.ndarray) -> np.ndarray:
        return x.reshape(len(x), -1)

    def faults(self, raw: np.ndarray) -> Iterator[Fault]:
        yield from super().faults(raw)
        x, y = self.values(self.x), self.values(self.decoded)
        if min(x.shape) < _FEW_VALUES:
            return
        # Each of these has many numbers to fit, so it must do far more than halve the error.
        left = repairs.left_by(x, y, centred := y - (y - x).mean(0))
        if left < 0.15 and squared_error(x, centred) < 0.5 * spread_of(x):
            worst = int(np.abs((y - x).mean(0)).argmax())
            summary = f"Columns come back with offsets, of which column {worst} has the largest."
            yield Fault(3 * left, summary, "Taking those off repairs it.", "offsets")
        gains = (x * y).sum(1, keepdims=True) / ((y * y).sum(1, keepdims=True) + 1e-30)
        if repairs.left_by(x, y, gains * y) < 0.15 and np.median(np.abs(gains - 1)) > 0.1:
            yield repairs.observed(
                "Rows keep their directions, but not their lengths.", "lost lengths"
            )
        if x.shape[1] <= _MOST_COLUMNS:
            order = ((x - x.mean(0)).T @ ((y - y.mean(0)) / (y.std(0) + 1e-30))).argmax(1)
            is_reordering = len(set(order)) == len(order)
            if is_reordering and (left := repairs.left_by(x, y, y[:, order])) < 0.25:
                cause = "Putting them back in order repairs it. Look at how values are packed."
                yield Fault(
                    2 * left, "Its columns come back in another order.", cause, "a wrong order"
                )

    def slice_lens(self, axis: int) -> str:
        return (_ROW, _COLUMN)[axis]

    @cached_property
    def centre(self) -> np.ndarray:
        return np.asarray(np.median(self.values(self.x), 0))

    @cached_property
    def _are_shapes(self) -> bool:
        """Whether neighbouring values go together, as in a path or a digit and unlike a vector."""
        rows = self.values(self.x) - self.centre
        return self.span is not None or correlation(rows[:, 1:], rows[:, :-1]) > 0.5

    def damage(self, x: np.ndarray, decoded: np.ndarray) -> Maps:
        maps = super().damage(x, decoded)
        whole = {lens: maps[lens] for lens in (_ROW, _COLUMN) if lens in maps}
        # A codec of whole shapes may draw a stroke elsewhere, so a few values say nothing.
        return whole if _ROW in whole and self._are_shapes else maps

    def controls(self) -> Iterator[tuple[str, np.ndarray]]:
        yield from super().controls()
        sizes = self.deviations.max(1, keepdims=True)
        unmet = np.where(sizes > FAR * np.median(sizes), 2 * sizes, 0)
        shape = (-1, *[1] * (self.x.ndim - 1))
        yield "a quantizer that never met such large rows", self.x + unmet.reshape(shape)
        if self.x[0].size < _FEW_VALUES:  # then a rare sample is seldom worth a code of its own
            far = np.sqrt(np.square(self.deviations).mean(1, keepdims=True))
            yield (
                "a quantizer that drops rare samples",
                self.x + far.reshape(shape),
            )

    def moved_map(self, damage: np.ndarray, shift: Shift) -> np.ndarray:
        return Bench.moved_map(self, damage, (*shift, 0))

    def trimmed(self) -> Index | None:
        return (slice(len(self.x) // 8 * 8 - 5),) if len(self.x) >= 16 else None


class SmallImageBench(RowBench):
    """Of a batch of small images."""

    span, middle = 1, 0.5

    def faults(self, raw: np.ndarray) -> Iterator[Fault]:
        yield from repairs.turned(self.x, raw, iter([("in reverse order", raw[::-1])]))
        yield from image_faults(self.x, raw)

    def at_full_level(self) -> np.ndarray:
        return (1.6 * self.x - 0.2).clip(0, 1)

    def label(self, place: Place, ratio: np.ndarray) -> str:
        return "a ruined sample" if place.lens == _ROW else "a ruined place in every sample"

    def where(self, place: Place) -> str:
        if place.lens == _ROW:
            return f"at index {place.peak[0]}"
        down, across, *_ = np.unravel_index(place.peak[1], self.x.shape[1:])
        return f"at x = {across}, y = {down}"

    def around(self, samples: np.ndarray, place: Place) -> np.ndarray:
        return samples[place.peak[0] :][:6]
