"""The interface between a codec's integer symbols and the payload's bytes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar, Self

import numpy as np

BLOCK_ROWS = 16_384
"""Samples are coded in blocks of this many, which bounds working memory. Part of the format."""

SYMBOL_LIMIT = 2**30
"""Symbols lie strictly between ± this."""


class SymbolCoder(ABC):
    """Lossless coding of (samples, latents) integers, defined by integer arrays alone."""

    kind: ClassVar[str]

    @property
    @abstractmethod
    def latents(self) -> int: ...

    has_variable_step: ClassVar[bool] = False

    def for_stream(self, seed: int, sixteenths: int) -> "SymbolCoder":
        """The coder for one stream: this one, unless tables follow the dither or the step."""
        return self

    @abstractmethod
    def write(self, blocks: Iterable[np.ndarray]) -> bytes:
        """The payload for blocks of `BLOCK_ROWS` samples, the last possibly shorter."""

    @abstractmethod
    def read(self, payload: bytes, count: int) -> Iterator[np.ndarray]:
        """The blocks that `write` was given."""

    @abstractmethod
    def code_lengths(self, symbols: np.ndarray) -> np.ndarray:
        """The bits that the model charges for each symbol."""

    def sample_bits(self, symbols: np.ndarray) -> np.ndarray:
        return self.code_lengths(symbols).sum(axis=1)

    @abstractmethod
    def least_bits(self) -> float:
        """The cost of the cheapest sample, which caps how many a payload can hold."""

    @abstractmethod
    def arrays(self) -> dict[str, np.ndarray]: ...

    @classmethod
    @abstractmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self: ...


def block_sizes(count: int) -> Iterator[int]:
    return (min(BLOCK_ROWS, count - start) for start in range(0, count, BLOCK_ROWS))
