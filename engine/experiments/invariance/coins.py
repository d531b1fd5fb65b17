"""Theorem 2 on coin flips, really coded: when order does not matter, send only the count."""

from dataclasses import dataclass

import numpy as np
from scipy.special import entr, gammaln

from engine.analysis.rates import payload_bytes
from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import table_from_weights

SEQUENCES = 4000


@dataclass(frozen=True)
class Coins:
    """All in bits per sequence."""

    flips: int
    sequence_rate: float
    count_rate: float
    count_entropy: float
    probabilities: np.ndarray
    rates: np.ndarray
    losses: np.ndarray
    """Sending only some of the counts: the real rate, and the log loss δ of predicting them all."""


def code_coin_flips(flips: int, seed: int = 0) -> Coins:
    """Code sequences of `flips` fair coin flips whole, and as their number of heads alone.

    Returns `Coins`, with both real rates and the entropy of the count, in bits for each sequence.
    """
    tosses = np.random.default_rng(seed).integers(2, size=(SEQUENCES, flips), dtype=np.int32)
    heads = np.arange(flips + 1)
    probabilities = np.exp(
        gammaln(flips + 1) - gammaln(heads + 1) - gammaln(flips - heads + 1) - flips * np.log(2)
    )
    binomial = RangeCoder([table_from_weights(0, probabilities)])
    counts = tosses.sum(axis=1, keepdims=True, dtype=np.int32)
    # A count that is sent is predicted exactly. The best guess at the others is the binomial.
    sent = np.linspace(0, SEQUENCES, 6).astype(int)
    rates = np.array([8 * payload_bytes(binomial, counts[:rows]) / SEQUENCES for rows in sent])
    losses = np.array([-np.log2(probabilities[counts[rows:]]).sum() / SEQUENCES for rows in sent])
    return Coins(
        flips=flips,
        sequence_rate=8 * np.packbits(tosses).nbytes / SEQUENCES,  # no code beats a bit a fair flip
        count_rate=float(rates[-1]),
        count_entropy=float(entr(probabilities).sum() / np.log(2)),
        probabilities=probabilities,
        rates=rates,
        losses=losses,
    )
