"""What a trellis gains over rounding on a Gaussian: on a dozen values, and in real bytes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import table_from_symbols
from engine.errors import DataError
from engine.jobs.job import Job, Update
from engine.records import Record
from engine.theory.lloyd_max import gaussian_quantizer
from engine.theory.trellis import STATES, machine

if TYPE_CHECKING:
    from engine.entropy.trellis.quantizer import TrellisQuantizer

SMALL = STATES[0]
LEVELS = 0.5 * (np.arange(8) - 3.5)
"""Of the small trellis. Level i is in subset i % 4, and so in quantizer i % 2."""
DOZEN = (1.73, 1.03, 1.11, -0.97, -0.6, -0.8, -1.71, -0.41, 0.86, 0.19, -0.22, -1.54)
"""Gaussian values, chosen because the trellis gains about its average on them."""
DRAGGED, POSITIONS = 5, tuple(tenths / 10 for tenths in range(-20, 21))
RANDOM_VALUES, LONG = 240_000, 1000

STEPS = (0.18, 0.25, 0.35, 0.5, 0.7)
LENGTHS, SHORT_STATES, SHORT_STEP = (1, 4, 16, 64, 256, 1024), (8, 256), 0.25
_FITTED, _CODED, _CODED_IN_PIECES = 2**16, 2**17, 2**14


@dataclass(frozen=True)
class TwoBits(Record):
    values: np.ndarray
    by_trellis: np.ndarray
    by_rounding: np.ndarray
    """What the values decode to. All three are (rows, length)."""
    states: np.ndarray
    """(rows, length + 1): the best path."""

    @property
    def errors(self) -> np.ndarray:
        """(2, rows): each row's mean squared error by the trellis, and by rounding."""
        return np.square(np.array([self.by_trellis, self.by_rounding]) - self.values).mean(2)


def quantize_in_two_bits(values: np.ndarray) -> TwoBits:
    """Quantize each row of `values` with a trellis of four states, and by rounding.

    Both spend exactly two bits a value, and suit a unit Gaussian. Rounding has the best four
    levels, Lloyd and Max's. The trellis has eight, of which each state offers four. Returns
    `TwoBits`: `by_trellis`, `by_rounding`, their `errors` and the paths' `states`.
    """
    import torch

    from engine.entropy.trellis.viterbi import cheapest_subsets

    values = np.asarray(values, float)
    if values.ndim != 2 or not values.size or not np.isfinite(values).all():
        raise DataError("The values must be finite, in an array of the shape (rows, length).")
    misses = np.square(values.T - LEVELS.reshape(2, 4, 1, 1))
    subsets = cheapest_subsets(torch.tensor(misses.min(0)), SMALL).numpy()
    is_upper = np.take_along_axis(misses.argmin(0), subsets[None], 0)[0]
    states = [np.zeros(len(values), int)]
    for parity in subsets // 2:
        states.append(machine(SMALL).following[states[-1], parity])
    plain = gaussian_quantizer(2)[0]
    rounded = plain[np.abs(values[..., None] - plain).argmin(2)]
    return TwoBits(values, LEVELS[4 * is_upper + subsets].T, rounded, np.array(states).T)


@dataclass(frozen=True)
class Dozens(Record):
    dragged: TwoBits
    """A row for each of `POSITIONS`."""
    mean_errors: np.ndarray
    """Of the trellis and of rounding, on random dozens."""
    share_won: float
    long_error: float
    """Of the trellis, on the same values in rows of `LONG`."""


class DozensJob(Job):
    source: str = "gaussian"

    def run(self) -> Iterator[Update]:
        rows = np.tile(DOZEN, (len(POSITIONS), 1))
        rows[:, DRAGGED] = POSITIONS
        random = np.random.default_rng(0).standard_normal(RANDOM_VALUES)
        short, long = (quantize_in_two_bits(random.reshape(-1, n)).errors for n in (12, LONG))
        averages = short.mean(1), float(np.mean(short[0] < short[1])), float(long[0].mean())
        yield Update(1.0, "done", Dozens(quantize_in_two_bits(rows), *averages))


def _gaussian(count: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).standard_normal((count, 1), np.float32)


@lru_cache(maxsize=len(STATES))
def _fitted(states: int, step: float) -> "TrellisQuantizer":
    import torch

    from engine.entropy.trellis.fitting import fit_quantizer

    lam = 6 / (np.log(2) * step**2)  # the slope of R(D) at rounding's error, step² / 12
    return fit_quantizer(torch.tensor(_gaussian(_FITTED, 0)), float(lam), states)


def code_with_trellis(states: int, step: float) -> tuple[float, float]:
    """Fit an entropy-coded trellis to a unit Gaussian, and code fresh samples to real bytes.

    `states` is 4, 8, 32 or 256. The error is about that of rounding with this `step`. Returns the
    bits and the squared error for each value.
    """
    import torch

    quantizer, x = _fitted(states, step), _gaussian(_CODED, 1)
    payload = quantizer.coder.write([quantizer.search(torch.tensor(x)).numpy()])
    symbols = np.concatenate(list(quantizer.coder.read(payload, len(x))))
    decoded = quantizer.levels(torch.tensor(symbols)).numpy()
    return 8 * len(payload) / len(x), float(np.square(decoded - x).mean())


def trellis_saving(states: int, step: float, length: int) -> float:
    """The bits a value that `code_with_trellis` saves over rounding, in streams of this `length`.

    It is at equal error, and counts the tables' code lengths. Real streams end on a whole word of
    32 bits, which in short ones would hide the difference.
    """
    import torch

    quantizer = _fitted(states, step)
    x = _gaussian(max(_CODED_IN_PIECES // length, 1) * length, 1)
    symbols = torch.cat([quantizer.search(stream) for stream in torch.tensor(x).split(length)])
    error = np.square(quantizer.levels(symbols).numpy() - x).mean()
    fitted, rounded = (np.rint(one / step).astype(np.int32) for one in (_gaussian(_FITTED, 0), x))
    plain_bits = RangeCoder([table_from_symbols(fitted[:, 0])]).code_lengths(rounded).mean()
    fewer_bits = plain_bits - quantizer.coder.code_lengths(symbols.numpy()).mean()
    return float(fewer_bits + np.log2(np.square(step * rounded - x).mean() / error) / 2)


@dataclass(frozen=True)
class TrellisGaps(Record):
    points: np.ndarray
    """(steps, states, 2): bits and squared error for each value."""
    savings: np.ndarray
    """(`SHORT_STATES`, `LENGTHS`), at `SHORT_STEP`."""


class TrellisGapsJob(Job):
    source: str = "gaussian"

    def run(self) -> Iterator[Update]:
        points = []
        for done, step in enumerate(STEPS):
            yield Update(done / (len(STEPS) + 1), "fitting trellises")
            points.append([code_with_trellis(states, step) for states in STATES])
        yield Update(len(STEPS) / (len(STEPS) + 1), "coding short streams")
        savings = [[trellis_saving(s, SHORT_STEP, n) for n in LENGTHS] for s in SHORT_STATES]
        yield Update(1.0, "done", TrellisGaps(np.array(points), np.array(savings)))


def stored_jobs() -> Iterator[Job]:
    """The jobs whose results ship in `assets/results`."""
    yield DozensJob()
    yield TrellisGapsJob()
