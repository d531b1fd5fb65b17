"""Counting bits. NumPy only."""

import numpy as np
from scipy.special import entr

from engine.entropy.bitstream import HEADER_BYTES
from engine.entropy.coder import BLOCK_ROWS, SymbolCoder


def empirical_entropy(symbols: np.ndarray) -> float:
    """Bits per sample if each column were coded with its own histogram: no factorized prior's
    table can do better on these very symbols."""
    counts = (np.unique(column, return_counts=True)[1] for column in symbols.T)
    return float(sum(entr(count / len(symbols)).sum() for count in counts) / np.log(2))


def payload_bytes(coder: SymbolCoder, symbols: np.ndarray) -> int:
    return len(coder.write(np.split(symbols, range(BLOCK_ROWS, len(symbols), BLOCK_ROWS))))


def payload_rate(stream: bytes, count: int) -> float:
    """Bits per sample, the fixed header apart."""
    return 8 * (len(stream) - HEADER_BYTES) / count
