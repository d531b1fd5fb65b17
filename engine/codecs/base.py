"""The interface behind which every method sits.

    samples ──quantize──▶ symbols ──coder.write──▶ payload ──▶ bitstream
    samples ◀─reconstruct─ symbols ◀──coder.read── payload ◀── bitstream

A method supplies `quantize` and `reconstruct`. Checking, blocking, coding and files are here.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from engine.codecs import file
from engine.codecs.info import CodecInfo
from engine.device import using, with_fallback
from engine.entropy import bitstream
from engine.entropy.bitstream import MAX_STEP, UNIT_STEP, Layout, Stream
from engine.entropy.coder import BLOCK_ROWS, SYMBOL_LIMIT, SymbolCoder
from engine.entropy.dither import shared_uniform
from engine.errors import DataError, FormatError, SettingError
from engine.files import PathLike, write_atomically
from engine.formats import tiles
from engine.formats.form import MAX_SAMPLE_RATE, About, Form
from engine.formats.media import resampled, resampled_length
from engine.formats.samples import as_float32, as_numbers
from engine.settings import Settings, choose

T = TypeVar("T")
MAX_DECODED_BYTES = 2**31
_CHUNK_ROWS = 2048


@dataclass(frozen=True)
class Context:
    """What encoder and decoder both know about a run of samples."""

    seed: int = 0
    first_row: int = 0
    decoder: int = 0
    sixteenths: int = UNIT_STEP

    @property
    def step(self) -> float:
        return self.sixteenths / UNIT_STEP

    def after(self, rows: int) -> "Context":
        return replace(self, first_row=self.first_row + rows)

    def uniform(self, rows: int, columns: int, device: torch.device) -> Tensor:
        """The shared noise of these samples, in (0, 1)."""
        return torch.from_numpy(shared_uniform(self.seed, self.first_row, rows, columns)).to(device)


class Codec(nn.Module, ABC):
    Architecture: ClassVar[type[Settings]]
    """The sizes from which the module is rebuilt before its tensors are loaded."""

    coder: SymbolCoder
    mean: Tensor
    takes_any_size: ClassVar[bool] = False
    """Whether it codes whole images, of which its `shape` is only a block."""
    design_name: ClassVar[str | None] = None
    """What its files call this class, if it is not its method's usual one."""
    may_fall_back = False
    """Whether `auto` chose its device, so that it may move to the CPU if that one fails."""

    def __init__(self, info: CodecInfo, architecture: Any, device: torch.device) -> None:
        super().__init__()
        self.info = info
        self.architecture = architecture
        self.register_buffer("mean", torch.zeros(info.dimensions, device=device))

    @property
    @abstractmethod
    def latents(self) -> int:
        """Symbols per sample."""

    @abstractmethod
    def quantize(self, x: Tensor, context: Context) -> Tensor:
        """(n, dimensions) floats to (n, latents) int32."""

    @abstractmethod
    def reconstruct(self, symbols: Tensor, context: Context) -> Tensor:
        """(n, latents) int32 to (n, dimensions) floats."""

    @property
    def decoders(self) -> tuple[str, ...]:
        """Names of the decoders that read this codec's streams, lowest distortion first."""
        return ("standard",)

    @property
    def representation_size(self) -> int | None:
        """The length of what it decodes to, if that is a representation and not a sample."""
        return None

    @property
    def method(self) -> str:
        return self.info.method

    @property
    def source(self) -> str:
        return self.info.source

    @property
    def lam(self) -> float | None:
        return self.info.lam

    @property
    def bits(self) -> float | None:
        return self.info.bits

    @property
    def shape(self) -> tuple[int, ...]:
        return self.info.shape

    @property
    def form(self) -> Form:
        """What its training data was; empty if it does not remember."""
        return self.info.form or Form()

    def with_form(self, form: Form | None) -> Self:
        """The same weights and tables. With no form, it takes samples as the networks see them."""
        other = copy.copy(self)
        other.info = self.info.changed(form=form)
        vars(other).pop("fingerprint", None)
        return other

    @property
    def device(self) -> torch.device:
        return self.mean.device

    @cached_property
    def fingerprint(self) -> bytes:
        """Eight bytes that tie a stream to this codec. A loaded codec keeps its file's."""
        return file.digest(self._description(), self._arrays())[:8]

    def squared_errors(self, original: Tensor, decoded: Tensor) -> Tensor:
        """Each sample's distortion, in the sense of the codec's J; NaN for a representation."""
        if self.representation_size:
            return torch.full_like(original[:, 0], torch.nan)
        return (original - decoded).square().mean(1)

    def is_consistent(self) -> bool:
        """Whether the coder can only yield symbols that `reconstruct` accepts."""
        return self.coder.latents == self.latents

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.info} on {self.device}>"

    def compress(self, x: Any, *, seed: int = 0, step: float = 1) -> bytes:
        """Encode samples (n, ...). `seed` sets the dither of the methods that have one.

        `step` scales the quantizer of a variable-step codec, to the nearest sixteenth.
        """
        context = self._context(seed, step)
        rows, layout = self._flatten(x)
        payload = self._coder(context).write(self._symbol_blocks(rows, context))
        stream = Stream(
            self.fingerprint, len(rows), payload, layout, context.seed, context.sixteenths
        )
        return bitstream.pack(stream)

    def decompress(
        self, data: bytes, decoder: str | None = None, *, max_bytes: int = MAX_DECODED_BYTES
    ) -> np.ndarray:
        """Decode a stream to samples, shaped as they were given to `compress`.

        They are float32, unless the codec's form has an origin or a spread.
        """
        stream = bitstream.unpack(data)
        if stream.layout in (Layout.PICTURE, Layout.RECORDING):
            return self._decompress_whole(stream, decoder, max_bytes)
        return self._decompress(self._checked(stream), decoder, max_bytes)

    def _decompress_whole(self, stream: Stream, decoder: str | None, max_bytes: int) -> np.ndarray:
        is_picture, channels = (
            stream.layout == Layout.PICTURE,
            About.from_bytes(stream.about).channels,
        )
        own_rate = stream.seed
        rate = None if is_picture else self.form.sample_rate
        if rate and not 0 < own_rate <= MAX_SAMPLE_RATE:
            raise FormatError("The bitstream is damaged: its sample rate is impossible.")
        length = resampled_length(stream.count, own_rate, rate) if rate else stream.count
        whole = (*divmod(stream.count, 2**16), *self.shape[2:]) if is_picture else (length,)
        if (
            len(whole) != len(self.shape)
            or self.representation_size
            or (is_picture and channels > 1)
        ):
            raise FormatError("The bitstream is damaged: its header does not suit this codec.")
        self._require_room(stream, 0 if is_picture else 4 * channels * stream.count, max_bytes)
        count = channels * tiles.count(whole, self.shape)
        pieces = self._checked(replace(stream, layout=Layout.NATIVE, count=count))
        parts = np.split(self._decompress(pieces, decoder, max_bytes), channels)
        joined = np.stack([tiles.join(part, whole) for part in parts], -1)
        joined = resampled(joined, rate, own_rate)[: stream.count] if rate and length else joined
        return joined if channels > 1 else joined[..., 0]

    def _decompress(self, stream: Stream, decoder: str | None, max_bytes: int) -> np.ndarray:
        shape = self._decoded_shape(stream.layout)
        self._require_room(stream, 4 * stream.count * math.prod(shape), max_bytes)
        context = Context(stream.seed, 0, self._decoder_index(decoder), stream.sixteenths)
        decoded = np.empty((stream.count, math.prod(shape)), dtype=np.float32)
        for index, block in enumerate(self._coder(context).read(stream.payload, stream.count)):
            start = index * BLOCK_ROWS
            self._decode_into(decoded[start : start + len(block)], block, context.after(start))
        return self._outward(decoded).reshape(stream.count, *shape)

    def symbols(self, x: Any, *, seed: int = 0, step: float = 1) -> np.ndarray:
        """The (n, latents) integers that `compress` codes. Equal rows share a cell."""
        blocks = self._symbol_blocks(self._flatten(x)[0], self._context(seed, step))
        return np.concatenate([np.empty((0, self.latents), dtype=np.int32), *blocks])

    def decode_symbols(
        self, symbols: np.ndarray, *, seed: int = 0, decoder: str | None = None
    ) -> np.ndarray:
        """The reconstructions (n, ...) that rows of `symbols` stand for."""
        shape = self._decoded_shape(Layout.NATIVE)
        decoded = np.empty((len(symbols), math.prod(shape)), dtype=np.float32)
        self._decode_into(decoded, symbols, Context(seed, decoder=self._decoder_index(decoder)))
        return self._outward(decoded).reshape(len(symbols), *shape)

    def estimate_bits(self, x: Any, *, seed: int = 0, step: float = 1) -> np.ndarray:
        """What the entropy model says each sample costs, with no byte written."""
        symbols = self.symbols(x, seed=seed, step=step)
        return self._coder(self._context(seed, step)).sample_bits(symbols)

    def to_bytes(self) -> bytes:
        description = {**self._description(), "fingerprint": self.fingerprint.hex()}
        return file.pack(description, self._arrays())

    def save(self, path: PathLike) -> None:
        write_atomically(path, self.to_bytes())

    def on_device(self, work: Callable[[], T]) -> T:
        """Run `work`, which uses this codec's tensors, wherever that succeeds."""

        def attempt(device: torch.device) -> T:
            if device != self.device:
                self.to(device)
            with torch.no_grad():
                return work()

        return with_fallback(attempt, self.device, self.may_fall_back)

    def _context(self, seed: int, step: float) -> Context:
        if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**32:
            raise SettingError(f"The seed must be a whole number from 0 to 2³² − 1, not {seed!r}.")
        if not isinstance(step, Real) or not 1 <= float(step) * UNIT_STEP <= MAX_STEP:
            raise SettingError(f"The step must be a number from 1/16 to 64, not {step!r}.")
        if step != 1 and not self.coder.has_variable_step:
            raise SettingError("This codec has one step. Train ntc with prior='variable-step'.")
        return Context(int(seed), sixteenths=round(float(step) * UNIT_STEP))

    def _coder(self, context: Context) -> SymbolCoder:
        return self.coder.for_stream(context.seed, context.sixteenths)

    def _description(self) -> dict[str, Any]:
        return {
            "info": self.info.model_dump(mode="json"),
            "architecture": self.architecture.model_dump(mode="json"),
            "coder": self.coder.kind,
        } | ({"design": self.design_name} if self.design_name else {})

    def _arrays(self) -> dict[str, np.ndarray]:
        with using(self.device):
            model = {f"model.{name}": v.cpu().numpy() for name, v in self.state_dict().items()}
        return model | {f"coder.{name}": value for name, value in self.coder.arrays().items()}

    def _shapes(self) -> dict[Layout, tuple[int, ...]]:
        shapes = {Layout.NATIVE: self.shape, Layout.FLAT: (self.info.dimensions,)}
        return shapes | ({Layout.SCALARS: ()} if self.info.dimensions == 1 else {})

    def _decoded_shape(self, layout: Layout) -> tuple[int, ...]:
        return (self.representation_size,) if self.representation_size else self._shapes()[layout]

    def _flatten(self, x: Any) -> tuple[np.ndarray, Layout]:
        array = as_numbers(x)
        for layout, shape in self._shapes().items():
            if array.shape[1:] == shape:
                return array.reshape(len(array), self.info.dimensions), layout
        expected = ", ".join(map(str, ("n", *self.shape)))
        hint = " For a single sample, pass x[None]." if array.shape == self.shape else ""
        raise DataError(f"This codec takes samples shaped ({expected}), not {array.shape}.{hint}")

    def _symbol_blocks(self, rows: np.ndarray, context: Context) -> Iterator[np.ndarray]:
        for start in range(0, len(rows), BLOCK_ROWS):
            block = rows[start : start + BLOCK_ROWS]
            yield self.on_device(partial(self._quantize_block, block, context.after(start)))

    def _quantize_block(self, rows: np.ndarray, context: Context) -> np.ndarray:
        chunks = []
        for first in range(0, len(rows), _CHUNK_ROWS):
            chunk, at = rows[first : first + _CHUNK_ROWS], context.after(first)
            values = self.inward(chunk, at.first_row)
            chunks.append(self.quantize(torch.tensor(values, device=self.device), at))
        return torch.cat(chunks).cpu().numpy()

    def exactly(self, x: np.ndarray) -> np.ndarray:
        """Samples as floats in the units that it decodes to, with no digit lost."""
        if self.info.is_image and x.dtype == np.uint16 and (self.form.peak or 0) > 255:
            return x / np.float32(self.form.peak or 1)
        is_wide = np.result_type(x, np.float32) == np.float64
        return x.astype(float) if is_wide else as_float32(x, is_image=self.info.is_image)

    def inward(self, rows: np.ndarray, first_row: int = 0) -> np.ndarray:
        """(n, dimensions) float32, as `quantize` takes them."""
        rows = self.exactly(rows) if rows.dtype == np.uint16 else rows
        rows = self.form.inward(rows) if self.form.is_shifted else rows
        return as_float32(rows, is_image=self.info.is_image, first_row=first_row)

    def _outward(self, rows: np.ndarray) -> np.ndarray:
        is_shifted = self.form.is_shifted and not self.representation_size
        return self.form.outward(rows) if is_shifted else rows

    def _decode_into(self, decoded: np.ndarray, symbols: np.ndarray, context: Context) -> None:
        def decode() -> None:
            for first in range(0, len(symbols), _CHUNK_ROWS):
                rows = slice(first, first + _CHUNK_ROWS)
                chunk = torch.tensor(np.ascontiguousarray(symbols[rows]), device=self.device)
                decoded[rows] = self.reconstruct(chunk, context.after(first)).cpu().numpy()

        self.on_device(decode)

    def _decoder_index(self, decoder: str | None) -> int:
        indexes = {name: index for index, name in enumerate(self.decoders)}
        return 0 if decoder is None else choose(indexes, decoder, "decoder")

    @staticmethod
    def _require_room(stream: Stream, needed: int, max_bytes: int) -> None:
        if needed > max_bytes:
            raise FormatError(
                f"The bitstream's {stream.count:,} samples need {needed / 2**20:,.0f} MiB, above "
                f"the limit of {max_bytes / 2**20:,.0f} MiB. To allow it, call decompress with a "
                "larger max_bytes."
            )

    def _require_own(self, stream: Stream) -> None:
        if stream.fingerprint != self.fingerprint:
            raise FormatError(
                f"The bitstream was written by another codec: its fingerprint is "
                f"{stream.fingerprint.hex()}, and this codec's is {self.fingerprint.hex()}."
            )

    def _checked(self, stream: Stream) -> Stream:
        self._require_own(stream)
        is_step_usable = stream.sixteenths == UNIT_STEP or self.coder.has_variable_step
        if stream.layout not in self._shapes() or not is_step_usable:
            raise FormatError("The bitstream is damaged: its header does not suit this codec.")
        least_bits = self.coder.for_stream(stream.seed, stream.sixteenths).least_bits()
        if stream.count * least_bits > 8 * (len(stream.payload) + 8):
            raise FormatError(
                f"The bitstream is damaged: {len(stream.payload):,} bytes cannot hold "
                f"{stream.count:,} samples."
            )
        return stream


class TransformCodec(Codec):
    """A codec that rounds the output of one transform, and decodes with another."""

    @abstractmethod
    def analyse(self, x: Tensor) -> Tensor:
        """Samples to latents, in units of the quantization step."""

    @abstractmethod
    def synthesise(self, latents: Tensor) -> Tensor: ...

    def quantize(self, x: Tensor, context: Context) -> Tensor:
        return to_symbols(self.analyse(x) / context.step)

    def reconstruct(self, symbols: Tensor, context: Context) -> Tensor:
        return self.synthesise(symbols.float() * context.step)


def to_symbols(latents: Tensor) -> Tensor:
    """Round to int32, keeping even absurd outliers within what the escape path can code."""
    limit = SYMBOL_LIMIT // 2
    return latents.nan_to_num(0.0).clamp(-limit, limit).round().to(torch.int32)


def storable(weights: Tensor) -> Tensor:
    """Round a large matrix to half precision, which halves its size in the codec file."""
    if weights.numel() < 8192:
        return weights
    half = weights.half().float()
    return torch.where(half.isfinite(), half, weights)
