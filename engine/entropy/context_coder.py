"""Range coding of a grid of latents under the context model, in exact arithmetic on the CPU.

The model's predicted spread chooses one of a few frozen tables for each latent. Within a pass,
latents are written table by table, lowest first.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import ClassVar, NamedTuple, Self

import numpy as np
import torch
from scipy.special import expit
from torch import Tensor

from engine.entropy.context import ContextModel, Prediction
from engine.entropy.layers import LARGEST, ONE, WEIGHT_UNIT
from engine.entropy.range_coder import RangeCoder, decoder_of, new_encoder, payload_of, read_tables
from engine.entropy.tables import Table, table_from_weights
from engine.errors import FormatError

_LEAST_LOG_SPREAD, _BINS_A_NAT, BINS = -7, 6, 72
_REACH, _PRIOR_SAMPLES = 255, 200
_CPU = torch.device("cpu")

Visit = Callable[[Prediction, np.ndarray, np.ndarray], None]
"""Takes a prediction, its symbols and the table of each."""


class QuantizedLatents(NamedTuple):
    """Each is (n, h, w, channels)."""

    latents: Tensor
    symbols: np.ndarray
    bits: np.ndarray


def _by_table(choices: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    order, counts = np.argsort(choices, axis=None, kind="stable"), np.bincount(choices.ravel())
    used = np.flatnonzero(counts)
    return zip(used.tolist(), np.split(order, np.cumsum(counts[used])[:-1]), strict=True)


class ContextCoder(RangeCoder):
    kind: ClassVar[str] = "context"
    has_variable_step: ClassVar[bool] = True

    def __init__(
        self,
        cuts: Sequence[int],
        width: int,
        weights: Mapping[str, np.ndarray],
        tables: Sequence[Table] = (),
    ) -> None:
        """`weights` are int16, in units of 1/WEIGHT_UNIT."""
        super().__init__(tables)
        self.cuts, self.width, self.weights = tuple(cuts), width, dict(weights)
        with _CPU:
            self.model = ContextModel(cuts, width)
            state = {name: torch.from_numpy(w / WEIGHT_UNIT) for name, w in weights.items()}
        self.model.load_state_dict(state)
        self.model.freeze()

    @classmethod
    def frozen(cls, model: ContextModel, examples: Iterable[tuple[Tensor, float]]) -> Self:
        """A trained model, with tables from what it meets in some latents at their levels."""
        weights = {
            name: (value.cpu() * WEIGHT_UNIT).round().clamp(-32767, 32767).short().numpy()
            for name, value in model.state_dict().items()
        }
        coder = cls(model.cuts, model.width, weights)
        counts = np.zeros((len(model.cuts) * BINS, _REACH + 2))

        def count(_: Prediction, symbols: np.ndarray, choices: np.ndarray) -> None:
            cells = choices.astype(int) * counts.shape[1] + np.abs(symbols).clip(max=_REACH + 1)
            counts[:] += np.bincount(cells.ravel(), minlength=counts.size).reshape(counts.shape)

        for latents, level in examples:
            coder.rounding(latents, level, count)
        tables = [_table(row, index % BINS) for index, row in enumerate(counts)]
        return cls(model.cuts, model.width, weights, tables)

    @property
    def latents(self) -> int:
        return self.cuts[-1]

    def _choices(self, prediction: Prediction) -> np.ndarray:
        bins = ((prediction.log_spread - _LEAST_LOG_SPREAD) * _BINS_A_NAT).clamp_(0, BINS - 1)
        return bins.short().numpy() + np.int16(BINS * self.cuts.index(prediction.channels.stop))

    def walk(
        self, shape: Sequence[int], level: float, code: Callable[[Prediction], Tensor]
    ) -> Tensor:
        with torch.no_grad():
            levels = torch.full((shape[0],), round(level * ONE) / ONE, device=_CPU)
            return self.model.walk(shape, levels, code)

    def rounding(self, latents: Tensor, level: float, visit: Visit) -> Tensor:
        """The latents as a decoder will have them."""
        rows = latents.flatten(0, 2).nan_to_num().clamp_(-LARGEST, LARGEST)

        def rounded(prediction: Prediction) -> Tensor:
            own = rows[:, prediction.channels].index_select(0, prediction.rows)
            symbols = (own - prediction.mean).div_(prediction.step).round_()
            visit(prediction, symbols.int().numpy(), self._choices(prediction))
            return symbols

        return self.walk(latents.shape, level, rounded)

    def write_grid(self, latents: Tensor, level: float) -> bytes:
        encoder = new_encoder()

        def write(_: Prediction, symbols: np.ndarray, choices: np.ndarray) -> None:
            for choice, places in _by_table(choices):
                self._write_column(encoder, choice, symbols.take(places))

        self.rounding(latents, level, write)
        return payload_of(encoder)

    def read_grid(self, payload: bytes, shape: Sequence[int], level: float) -> Tensor:
        decoder = decoder_of(payload)

        def read(prediction: Prediction) -> Tensor:
            choices = self._choices(prediction)
            symbols = np.empty(choices.size, np.float32)
            for choice, places in _by_table(choices):
                symbols[places] = self._read_column(decoder, choice, len(places))
            return torch.from_numpy(symbols.reshape(choices.shape))

        return self.walk(shape, level, read)

    def replay(self, symbols: Tensor, shape: Sequence[int], level: float) -> Tensor:
        """The latents that symbols (places, channels) stand for."""
        return self.walk(shape, level, lambda asked: symbols[asked.rows, asked.channels])

    def inspect_grid(self, latents: Tensor, level: float) -> QuantizedLatents:
        flat = (latents[..., 0].numel(), self.latents)
        found, bits = np.empty(flat, np.int32), np.empty(flat, np.float32)

        def note(prediction: Prediction, symbols: np.ndarray, choices: np.ndarray) -> None:
            lengths, place = np.empty(symbols.size), (prediction.rows.numpy(), prediction.channels)
            for choice, places in _by_table(choices):
                lengths[places] = self._column_bits(choice, symbols.take(places))
            found[place], bits[place] = symbols, lengths.reshape(symbols.shape)

        rounded = self.rounding(latents, level, note)
        return QuantizedLatents(rounded, found.reshape(latents.shape), bits.reshape(latents.shape))

    def predict_grid(self, latents: Tensor, level: float) -> Tensor:
        """(2, *latents.shape): each latent's predicted mean, and its predicted scale."""
        found = torch.empty((2, latents[..., 0].numel(), self.latents), device=_CPU)

        def note(prediction: Prediction, *_: np.ndarray) -> None:
            found[0, prediction.rows, prediction.channels] = prediction.mean
            found[1, prediction.rows, prediction.channels] = (
                prediction.log_spread.exp() * prediction.step
            )

        self.rounding(latents, level, note)
        return found.reshape(2, *latents.shape)

    def arrays(self) -> dict[str, np.ndarray]:
        sizes = {"layout": np.array([self.width, *self.cuts], np.int32)}
        return super().arrays() | sizes | {f"net.{name}": w for name, w in self.weights.items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        (width, *cuts), tables = arrays["layout"].astype(int).tolist(), read_tables(arrays)
        weights = {name[4:]: array for name, array in arrays.items() if name.startswith("net.")}
        # Within these sizes, no sum in the model passes 2⁵³.
        is_sane = 0 < width <= 256 and 0 < len(cuts) <= 16 and cuts[0] == 3 and cuts[-1] <= 192
        is_sane = is_sane and cuts == sorted(set(cuts)) and len(tables) == len(cuts) * BINS
        try:
            if is_sane and all(array.dtype == np.int16 for array in weights.values()):
                return cls(cuts, width, weights, tables)
        except RuntimeError:  # the weights are of other names or shapes
            pass
        raise FormatError("its context model is inconsistent")


def _table(counts: np.ndarray, index: int) -> Table:
    """The table for one spread: counts of each |symbol|, smoothed by the logistic of training."""
    spread = np.exp(_LEAST_LOG_SPREAD + (index + 0.5) / _BINS_A_NAT) + 0.02
    reach = min(int(14 * spread) + 4, _REACH)
    sizes = np.arange(reach + 1)
    # Not `logistic_mass`, whose arithmetic differs in the last bits and could change a table.
    prior = expit((0.5 - sizes) / spread) - expit((-0.5 - sizes) / spread) + 1e-4 / (1 + sizes) ** 2
    half = counts[: reach + 1] / np.where(sizes, 2, 1) + _PRIOR_SAMPLES * prior
    beyond = counts[reach + 1 :].sum() + _PRIOR_SAMPLES * (2 * expit(-reach / spread) + 1e-5)
    return table_from_weights(-reach, np.concatenate([half[:0:-1], half]), beyond)
