"""The trellis quantizer as a rival: aimed at a rate in place of a λ, and run through real bytes."""

import math
from dataclasses import replace

import numpy as np
import torch

from engine.entropy.tables import Table, table_from_weights
from engine.entropy.trellis.coder import TrellisCoder
from engine.entropy.trellis.fitting import fit_quantizer
from engine.entropy.trellis.quantizer import TrellisQuantizer

STATES, FITTED_VALUES = 8, 2**16
_ROUNDS, _TRIES, _NEAR_ENOUGH = 2, 3, 0.03
_GAIN = 0.8
"""At one rate, the trellis has about this share of the squared error of plain rounding."""


def _rounding_step(values: np.ndarray, bits: float) -> float:
    """The step at which plainly rounded columns have this entropy, on average."""
    ordered = np.sort(values - np.median(values, 0), 0).T
    low, high = -20.0, 6.0
    for _ in range(14):
        middle = (low + high) / 2
        starts = np.diff(np.rint(ordered / 2**middle), prepend=-np.inf) > 0
        shares = np.diff(np.flatnonzero(starts), append=starts.size) / len(values)
        is_coarse = -shares @ np.log2(shares) < bits * len(ordered)
        low, high = (low, middle) if is_coarse else (middle, high)
    return float(2**middle)


def _in_runs(table: Table, run: int) -> Table:
    """Each run of neighbouring symbols shares one frequency."""
    sums = np.add.reduceat(table.frequencies[:-1], np.arange(0, table.values, run), dtype=float)
    return table_from_weights(table.lowest, sums.repeat(run) / run, table.frequencies[-1])


def fitted_for(values: np.ndarray, bits: float) -> tuple[TrellisQuantizer, int]:
    """For float32 values (rows, columns) of about unit size, in random order.

    It comes with the bits of its levels and tables, at 32 for each number in them.
    """
    error = _GAIN * _rounding_step(values, bits) ** 2 / 12
    lam, tensor = 1 / (2 * math.log(2) * error), torch.from_numpy(values)
    for _ in range(_TRIES):
        quantizer = fit_quantizer(tensor, lam, STATES, rounds=_ROUNDS)
        lacking = bits - quantizer.coder.code_lengths(quantizer.search(tensor).numpy()).mean()
        if abs(lacking) < _NEAR_ENOUGH * max(bits / 2, 1) or not np.ptp(values):
            break
        lam *= 4 ** min(float(lacking), 1)
    # At high rates, a frequency for every symbol would be costly to store, and mostly noise.
    run, coder = 2 ** max(round(bits) - 4, 0), quantizer.coder
    tables = [_in_runs(table, run) for table in coder.tables]
    numbers = sum(table.values // run + 3 for table in tables) + len(coder.is_plain) + 2
    numbers += sum(buffer.numel() for buffer in quantizer.levels.buffers())
    return replace(quantizer, coder=TrellisCoder(tables, STATES, coder.is_plain)), 32 * numbers


def round_trip(quantizer: TrellisQuantizer, values: np.ndarray) -> tuple[np.ndarray, int]:
    """What is read back from the payload, and the payload's bits."""
    payload = quantizer.coder.write([quantizer.search(torch.from_numpy(values)).numpy()])
    blocks = quantizer.coder.read(payload, len(values))
    decoded = [quantizer.levels(torch.from_numpy(block)).numpy() for block in blocks]
    return np.concatenate(decoded), 8 * len(payload)
