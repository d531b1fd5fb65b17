"""A scale hyperprior (Ballé et al., 2018) whose networks run in integers.

Latents tend to be large or small together, which one fixed table a latent cannot use. So the
encoder first sends a short summary z of their sizes, and z chooses each latent's table. That
pays if it saves more bits than z costs:

    bits = −log₂ p(z) − Σᵢ log₂ p(yᵢ | scaleᵢ(z))

    symbols ──summarise──▶ a few side symbols, coded first ──predict──▶ each latent's scale level

A decoder that chose another table than the encoder did would derail, so nothing here touches a
float: no device, batch size or thread count can change a choice.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from engine.entropy.coder import SymbolCoder
from engine.entropy.range_coder import Group, RangeCoder, read_tables, rows_by_table
from engine.entropy.tables import Table
from engine.errors import FormatError

FRACTION_BITS = 10
ONE = 1 << FRACTION_BITS
LEVELS = 16
# With these, no sum over at most 4,096 inputs can overflow 64 bits.
_MAX_WEIGHT, _MAX_ACTIVATION, _MAX_WIDTH = 2**24, 2**24, 4096


@dataclass(frozen=True)
class IntegerNetwork:
    """One hidden ReLU layer, in fixed point. The last row of each matrix is its bias."""

    first: np.ndarray
    second: np.ndarray

    @classmethod
    def rounded(cls, first: np.ndarray, second: np.ndarray) -> Self:
        matrices = (np.clip(np.rint(ONE * m), -_MAX_WEIGHT, _MAX_WEIGHT) for m in (first, second))
        return cls(*(matrix.astype(np.int32) for matrix in matrices))

    def __call__(self, fixed_point: np.ndarray) -> np.ndarray:
        """Fixed-point inputs to outputs rounded to whole numbers."""
        hidden = np.maximum(_layer(fixed_point, self.first), 0)
        return (_layer(hidden, self.second) + ONE // 2) >> FRACTION_BITS

    def maps(self, inputs: int, outputs: int) -> bool:
        return (
            all(m.dtype == np.int32 and m.ndim == 2 for m in (self.first, self.second))
            and (len(self.first), *self.second.shape)
            == (inputs + 1, self.first.shape[1] + 1, outputs)
            and max(inputs, self.first.shape[1]) <= _MAX_WIDTH
        )


def _layer(x: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    weights = np.clip(matrix.astype(np.int64), -_MAX_WEIGHT, _MAX_WEIGHT)
    return (
        np.clip(x, -_MAX_ACTIVATION, _MAX_ACTIVATION) @ weights[:-1] >> FRACTION_BITS
    ) + weights[-1]


def side_symbols(symbols: np.ndarray, centres: np.ndarray, summarise: IntegerNetwork) -> np.ndarray:
    magnitudes = np.abs(ONE * symbols.astype(np.int64) - centres)
    return np.clip(summarise(magnitudes), -255, 255).astype(np.int32)


class _SideInformationCoder(RangeCoder):
    """Codes rows of side symbols followed by the latents' own."""

    def __init__(self, tables: Sequence[Table], predict: IntegerNetwork) -> None:
        super().__init__(tables)
        self.predict, self.side = predict, len(predict.first) - 1

    @property
    def latents(self) -> int:
        return self.side + self.predict.second.shape[1]

    def _groups(self, block: np.ndarray, first_row: int) -> Iterator[Group]:
        yield from ((column, slice(None), column) for column in range(self.side))
        levels = np.clip(self.predict(ONE * block[:, : self.side].astype(np.int64)), 0, LEVELS - 1)
        for latent, column in enumerate(levels.T):
            yield from rows_by_table(self.side + latent, self.side + LEVELS * latent + column)


class HyperpriorCoder(SymbolCoder):
    kind: ClassVar[str] = "hyperprior"

    def __init__(
        self,
        tables: Sequence[Table],
        centres: np.ndarray,
        summarise: IntegerNetwork,
        predict: IntegerNetwork,
    ) -> None:
        """`tables`: one for each side symbol, then `LEVELS` for each latent."""
        self.centres, self.summarise = centres, summarise
        self._inner = _SideInformationCoder(tables, predict)

    @property
    def latents(self) -> int:
        return len(self.centres)

    def _extended(self, symbols: np.ndarray) -> np.ndarray:
        return np.hstack([side_symbols(symbols, self.centres, self.summarise), symbols])

    def write(self, blocks: Iterable[np.ndarray]) -> bytes:
        return self._inner.write(map(self._extended, blocks))

    def read(self, payload: bytes, count: int) -> Iterator[np.ndarray]:
        return (block[:, self._inner.side :] for block in self._inner.read(payload, count))

    def code_lengths(self, symbols: np.ndarray) -> np.ndarray:
        """The side symbols' cost is shared equally among the latents."""
        side, own = np.hsplit(self._inner.code_lengths(self._extended(symbols)), [self._inner.side])
        return own + side.sum(axis=1, keepdims=True) / self.latents

    def least_bits(self) -> float:
        return RangeCoder(self._inner.tables[: self._inner.side]).least_bits()

    def arrays(self) -> dict[str, np.ndarray]:
        networks = {"summarise": self.summarise, "predict": self._inner.predict}
        layers = {
            f"{name}.{layer}": matrix
            for name, net in networks.items()
            for layer, matrix in vars(net).items()
        }
        return self._inner.arrays() | layers | {"centres": self.centres}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        tables, centres = read_tables(arrays), arrays["centres"]
        summarise, predict = (
            IntegerNetwork(arrays[f"{name}.first"], arrays[f"{name}.second"])
            for name in ("summarise", "predict")
        )
        side = len(tables) - LEVELS * centres.size
        is_sound = centres.dtype == np.int32 and centres.ndim == 1 and side > 0
        if not (
            is_sound and summarise.maps(len(centres), side) and predict.maps(side, len(centres))
        ):
            raise FormatError("its hyperprior is inconsistent")
        return cls(tables, centres, summarise, predict)
