"""Universality by simulation: fix the encoder, and change only the decoder."""

from collections.abc import Iterator

import numpy as np
import torch
from scipy.optimize import brentq

from engine.analysis.judges.distances import transport_cost
from engine.analysis.measure import row_keys
from engine.analysis.rates import payload_rate
from engine.codecs.base import Codec
from engine.experiments.perception.results import GaussianSimulation, Mixing, Rescaling
from engine.sources.base import Source
from engine.sources.gaussian import Gaussian
from engine.theory.perception import dithered_rate
from engine.training.fitting import train

_RATES = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.25, 1.5, 2])
_SHARES = np.linspace(0, 1, 11)


def _rescaled(rate: float, x: np.ndarray, estimate: np.ndarray, device: torch.device) -> Rescaling:
    deviations = np.linspace(estimate.std(), 1, 7)
    scaled = [estimate * np.float32(deviation / estimate.std()) for deviation in deviations]
    errors = [np.mean((x - decoded) ** 2, dtype=float) for decoded in scaled]
    return Rescaling(
        rate, deviations, np.array(errors), np.array([transport_cost(x, s, device) for s in scaled])
    )


def simulate_gaussian(device: torch.device) -> Iterator[float | GaussianSimulation]:
    """The ideal test channel, which is no codec, beside a real dithered one of the same rate."""
    x, noise = Gaussian().held_out(200_000), Gaussian().held_out(200_000, seed=1)
    ideal, real = [], []
    for rate in _RATES.tolist():
        kept = 1 - 4**-rate
        ideal.append(_rescaled(rate, x, kept * x + (kept * (1 - kept)) ** 0.5 * noise, device))
        step = brentq(lambda step, rate=rate: dithered_rate(step) - rate, 0.1, 100)
        codec = train(Gaussian(), "linear", 1, device=device, dither=True, step=step)
        stream = codec.compress(x)
        real.append(_rescaled(payload_rate(stream, len(x)), x, codec.decompress(stream), device))
        yield len(real) / len(_RATES)
    yield GaussianSimulation(_RATES, tuple(ideal), tuple(real))


def _draw_within_cells(
    codec: Codec, x: np.ndarray, pool: np.ndarray, means: np.ndarray
) -> np.ndarray:
    """For each sample, a fresh one from `pool` in the same cell; the mean if it has none there."""
    wanted, held = (row_keys(codec.symbols(rows)) for rows in (x, pool))
    order = np.argsort(held, kind="stable")
    first, last = (np.searchsorted(held[order], wanted, side) for side in ("left", "right"))
    chosen = first + (np.random.default_rng(0).random(len(x)) * (last - first)).astype(int)
    return np.where((last > first)[:, None], pool[order[np.minimum(chosen, len(pool) - 1)]], means)


def mix_decoders(codec: Codec, source: Source) -> Iterator[float | Mixing]:
    """Trade distortion for realism with a fixed encoder, as in Theorem 2.

    Each reconstruction moves in 11 steps from its cell's mean to a sample of `source` from that
    cell. The codec's own decoder is taken as that mean, as trained ones are. Yields the share of
    the work done, and lastly a `Mixing`, with the distortion and the squared Wasserstein distance
    at each step.
    """
    count = min(100_000, 2**23 // source.dimensions)
    x, reference, pool = (source.held_out(count, seed) for seed in range(3))
    stream = codec.compress(x)
    means = codec.decompress(stream)
    draws = _draw_within_cells(codec, x, pool, means)
    # Exact transport is a sort on a line, and cubic elsewhere.
    rows = slice(count if source.dimensions == 1 else 1200)
    distortion, wasserstein = [], []
    for share in _SHARES.tolist():
        decoded = means + share * (draws - means)
        distortion.append(np.mean((x - decoded) ** 2, dtype=float))
        wasserstein.append(transport_cost(reference[rows], decoded[rows], codec.device))
        yield len(distortion) / len(_SHARES)
    floor = transport_cost(reference[rows], x[rows], codec.device)
    shown = slice({1: 8000, 2: 1200}.get(source.dimensions, 12))
    rate = payload_rate(stream, count)
    yield Mixing(
        rate,
        _SHARES,
        np.array(distortion),
        np.array(wasserstein),
        floor,
        x[shown],
        means[shown],
        draws[shown],
    )
