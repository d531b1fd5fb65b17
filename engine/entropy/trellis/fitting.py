"""Fitting a trellis quantizer's levels and tables to columns of values.

It is Lloyd's algorithm with a search in it: find the cheapest paths, move each level to the mean
of its values, count the symbols, and repeat. Each column starts from several steps, and from plain
rounding too, which wins at the lowest rates. It keeps whichever costs least.
"""

import copy
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from engine.entropy.tables import Table, table_from_symbols, table_from_weights
from engine.entropy.trellis.coder import TrellisCoder
from engine.entropy.trellis.quantizer import REACH, Levels, TrellisQuantizer
from engine.theory.trellis import STATES

_STEPS = (1.1, 1.5, 1.68, 1.9)
"""Times 1/√λ. At high rates 1.68 is about the best."""
_PLAIN_STEP = 1.47
"""Half of √(6 / ln 2), the best spacing for rounding at high rates."""
_TRIAL_VALUES, _TRIAL_ROWS = 2**16, 2**11
_PRIOR_VALUES = 4
"""A level moves as if it also held this many values where it began."""
ROUNDS = 6


class Fitted(NamedTuple):
    quantizer: TrellisQuantizer
    costs: np.ndarray
    """Each column's mean of bits + λ·error², on the values that it was fitted to."""


class _Values(NamedTuple):
    values: Tensor
    weights: Tensor | None

    def few(self) -> "_Values":
        rows = max(_TRIAL_VALUES // max(self.values.shape[1], 1), _TRIAL_ROWS)
        return _Values(self.values[:rows], None if self.weights is None else self.weights[:rows])


def fit_quantizer(
    values: Tensor, lam: float, states: int, weights: Tensor | None = None, rounds: int = ROUNDS
) -> TrellisQuantizer:
    """A quantizer for float32 values (rows, columns) that minimises bits + lam·weights·error².

    The rows should be in random order. Some 200,000 values are enough for one column.
    """
    return deque(fitting(values, lam, states, weights, rounds), maxlen=1)[0].quantizer


def fitting(
    values: Tensor, lam: float, states: int, weights: Tensor | None = None, rounds: int = ROUNDS
) -> Iterator[Fitted]:
    """The best quantizer so far, `stages(rounds)` times. The arguments are `fit_quantizer`'s."""
    data = _Values(values, weights)
    few, trials = data.few(), []
    for offset in (0, 1):
        # With one quantizer the states make no difference, so the fewest will do.
        start = _start(few, lam, STATES[0], _PLAIN_STEP, offset, is_plain=True)
        trials.append(_refined(start, few, 2 * rounds))
    plain = _best_of(trials, STATES[0])
    yield _best_of(trials, states)
    for step in _STEPS:
        trials.append(_refined(_start(few, lam, states, step), few, rounds))
        yield _best_of(trials, states)

    fitted = _best_of(trials[2:], states)
    plain = _refined(plain.quantizer, data, rounds)
    for _ in range(rounds):
        fitted = _refined(fitted.quantizer, data, 1)
        yield _best_of([plain, fitted], states)
    best = _best_of([plain, fitted], states)
    # Columns share paths, so those of a mixture have to settle with their new neighbours.
    is_mixed = 0 < best.quantizer.coder.is_plain.sum() < values.shape[1]
    yield _refined(best.quantizer, data, 2) if is_mixed else best


def rounding(values: Tensor, lam: float, states: int, spacings: Tensor) -> TrellisQuantizer:
    """Plain rounding of each column to the multiples of its spacing, with no fit but the tables."""
    levels = Levels(values.shape[1], values.device)
    levels.steps.copy_(spacings / 2)
    return _counted(levels, values, lam, states, is_plain=True)


def stages(rounds: int) -> int:
    return len(_STEPS) + rounds + 2


def _start(
    data: _Values,
    lam: float,
    states: int,
    step: float,
    offset: int = 0,
    is_plain: bool = False,
) -> TrellisQuantizer:
    levels = Levels(data.values.shape[1], data.values.device)
    levels.steps.fill_(step / lam**0.5)
    levels.centres.copy_(data.values.cpu().median(0).values).add_(offset * levels.steps)
    return _counted(levels, data.values, lam, states, is_plain)


def _counted(
    levels: Levels, values: Tensor, lam: float, states: int, is_plain: bool
) -> TrellisQuantizer:
    """With the tables that rounding to each quantizer's evenly spaced levels would have."""
    x = ((values - levels.centres) / levels.steps).clamp(-1e8, 1e8).cpu().numpy()
    first = np.round(x / 2)
    second = np.sign(x) * np.ceil(np.abs(x) / 2) * (np.abs(x) > 0.5)
    tables = [_table(k[:, column]) for column in range(x.shape[1]) for k in (first, second)]
    coder = TrellisCoder(tables, states, np.full(x.shape[1], is_plain))
    return TrellisQuantizer(levels, coder, lam)


def _table(indexes: np.ndarray) -> Table:
    if not len(indexes):
        return table_from_weights(0, np.ones(1))
    return table_from_symbols(indexes.astype(np.int32))


def _refined(quantizer: TrellisQuantizer, data: _Values, rounds: int) -> Fitted:
    values = data.values.cpu().numpy()
    weights = np.ones_like(values) if data.weights is None else data.weights.cpu().numpy()
    columns = values.shape[1]
    for _ in range(rounds):
        levels, found = copy.deepcopy(quantizer.levels), quantizer.search(*data)
        symbols = found.cpu().numpy()

        levels.corrections.zero_()
        misses = ((data.values - levels(found)) / levels.steps).cpu().numpy()
        cells = (symbols.clip(-REACH, REACH - 1) + REACH) * columns + np.arange(columns)
        total, mass = (
            np.bincount(cells.ravel(), each.ravel(), 2 * REACH * columns).reshape(
                2 * REACH, columns
            )
            for each in (weights * misses, weights)
        )
        means = (total / (mass + _PRIOR_VALUES)).astype(np.float32)
        levels.corrections[2:-2] = torch.tensor(means[2:-2], device=found.device)

        tables = [_table(column[column & 1 == q] >> 1) for column in symbols.T for q in (0, 1)]
        coder = TrellisCoder(tables, quantizer.coder.states, quantizer.coder.is_plain)
        quantizer = TrellisQuantizer(levels, coder, quantizer.lam)
    errors = weights * np.square(values - levels(found).cpu().numpy(), dtype=float)
    return Fitted(quantizer, (coder.code_lengths(symbols) + quantizer.lam * errors).mean(0))


def _best_of(trials: Sequence[Fitted], states: int) -> Fitted:
    """Each column from the trial in which it cost least."""
    costs = np.stack([trial.costs for trial in trials])
    winners = costs.argmin(0)
    levels = copy.deepcopy(trials[0].quantizer.levels)
    for number, trial in enumerate(trials):
        has_won = torch.tensor(winners == number, device=levels.steps.device)
        for own, theirs in zip(levels.buffers(), trial.quantizer.levels.buffers(), strict=True):
            own.copy_(torch.where(has_won, theirs, own))
    coders = [trials[won].quantizer.coder for won in winners]
    tables = [one.tables[2 * column + q] for column, one in enumerate(coders) for q in (0, 1)]
    is_plain = np.array([one.is_plain[column] for column, one in enumerate(coders)])
    coder = TrellisCoder(tables, states, is_plain)
    return Fitted(TrellisQuantizer(levels, coder, trials[0].quantizer.lam), costs.min(0))
