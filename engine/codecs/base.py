"""The interface of codecs of rows: samples of one shape, each flattened and coded on its own.

    samples ──quantize──▶ symbols ──coder.write──▶ payload ──▶ bitstream
    samples ◀─reconstruct─ symbols ◀──coder.read── payload ◀── bitstream

A method supplies `quantize` and `reconstruct`. This module checks the input, works through it in
blocks, and writes and reads the stream. Files and devices are in `engine.codecs.common`.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from engine.codecs import pieces
from engine.codecs.common import BaseCodec
from engine.device import USUAL_BATCH
from engine.entropy import bitstream
from engine.entropy.bitstream import MAX_STEP, UNIT_STEP, Layout, Stream
from engine.entropy.coder import BLOCK_ROWS, SYMBOL_LIMIT, SymbolCoder
from engine.entropy.dither import shared_uniform
from engine.errors import DataError, FormatError, SettingError
from engine.formats import tiles
from engine.formats.samples import as_float32, as_numbers
from engine.settings import choose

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


def checked_realism(realism: Any, decoder: str | None) -> float:
    if not isinstance(realism, Real) or not 0 <= float(realism) <= 1:
        raise SettingError(f"The realism must be from 0 to 1, not {realism!r:.40}.")
    if decoder is not None:
        raise SettingError("Give a decoder's name or a realism, and not both.")
    return float(realism)


class Codec(BaseCodec):
    """A trained codec: `compress` turns samples into bytes, and `decompress` turns them back.

    `engine.train` and `engine.load` give one. To write your own, subclass this with `Architecture`,
    `latents`, `quantize` and `reconstruct`, and set `coder`. Below, n counts samples, `shape` is
    the shape of one, and `dimensions` is the number of values in one.
    """

    takes_any_size: ClassVar[bool] = False
    """Whether it is an `ImageCodec`, of whose images `shape` is only a block."""

    @abstractmethod
    def quantize(self, x: Tensor, context: Context) -> Tensor:
        """The lossy step: float32 rows (n, dimensions) to int32 symbols (n, latents)."""

    @abstractmethod
    def reconstruct(self, symbols: Tensor, context: Context) -> Tensor:
        """Map int32 symbols (n, latents) to float32 reconstructions (n, dimensions)."""

    @property
    def decoders(self) -> tuple[str, ...]:
        """Names of the decoders that read this codec's streams, lowest distortion first."""
        return ("standard",)

    @property
    def representation_size(self) -> int | None:
        """The length of what it decodes to, if that is a representation and not a sample."""
        return None

    @property
    def usual_work(self) -> int:
        """How many values it usually handles at once, from which `auto` chooses a device."""
        return USUAL_BATCH * self.info.dimensions

    def squared_errors(self, original: Tensor, decoded: Tensor) -> Tensor:
        """The distortion (n,) of each row of `decoded` against `original`, both (n, dimensions).

        It is the D of the codec's J = R + λ·D: usually the mean squared error, and NaN if the codec
        decodes to a representation.
        """
        if self.representation_size:
            return torch.full_like(original[:, 0], torch.nan)
        return (original - decoded).square().mean(1)

    def compress(self, x: Any, *, seed: int = 0, step: float = 1) -> bytes:
        """Encode samples `x`, an array or tensor (n, *shape) or (n, dimensions), to one stream.

        8-bit images are scaled to [0, 1]. `seed` sets the dither of the methods that have one, and
        is stored in the stream. `step` scales the quantizer of a variable-step codec, to the
        nearest sixteenth; a larger step spends fewer bits.
        """
        context = self._context(seed, step)
        rows, layout = self._flatten(x)
        payload = self._coder(context).write(self._symbol_blocks(rows, context))
        stream = Stream(
            self.fingerprint, len(rows), payload, layout, context.seed, context.sixteenths
        )
        return bitstream.pack(stream)

    def decompress(
        self,
        data: bytes,
        decoder: str | None = None,
        *,
        max_bytes: int = MAX_DECODED_BYTES,
        realism: float | None = None,
    ) -> np.ndarray:
        """Decode the stream `data` to an array, shaped as the samples were given to `compress`.

        The values are float32, or float64 if the codec shifts or scales its data (see `form`). A
        codec that decodes to a representation gives (n, representation_size). `decoder` is one of
        `decoders`, by default the first. For a `universal` codec, a `realism` from 0 to 1 picks one
        of them instead. FormatError is raised if the stream is damaged, is another codec's, or
        would decode to more than `max_bytes`.
        """
        if realism is not None:
            decoder = self.decoder_for(checked_realism(realism, decoder))
        stream = bitstream.unpack(data)
        if stream.layout not in (Layout.PICTURE, Layout.RECORDING):
            return self._decompress(self._checked(stream), decoder, max_bytes)
        whole = pieces.Whole.of(stream, self.shape, self.form.sample_rate)
        if self.representation_size:
            raise FormatError("The bitstream is damaged: its header does not suit this codec.")
        self._require_room(stream, whole.resampled_bytes, max_bytes)
        rows = replace(stream, layout=Layout.NATIVE, count=whole.count(self.shape))
        return whole.joined(self._decompress(self._checked(rows), decoder, max_bytes))

    def decoder_for(self, realism: float) -> str:
        """The one of `decoders` that serves a realism from 0 to 1."""
        raise SettingError(
            f"This {self.method} codec has only one way to decode, so it takes no realism. That is "
            "for conv codecs, such as photos-conv, and for universal ones."
        )

    def round_trip_whole(self, whole: np.ndarray) -> np.ndarray:
        """Encode and decode one photograph (h, w, ...) or recording (length,) of any size."""
        decoded = self.decompress(self.compress(tiles.cut(whole, self.shape)))
        return tiles.join(decoded, whole.shape)

    def _decompress(self, stream: Stream, decoder: str | None, max_bytes: int) -> np.ndarray:
        shape = self._decoded_shape(stream.layout)
        self._require_room(stream, 4 * stream.count * math.prod(shape), max_bytes)
        context = Context(stream.seed, 0, self._decoder_index(decoder), stream.sixteenths)
        decoded = np.empty((stream.count, math.prod(shape)), dtype=np.float32)
        start = 0
        for block in self._coder(context).read(stream.payload, stream.count):
            self._decode_into(decoded[start : start + len(block)], block, context.after(start))
            start += len(block)
        return self._outward(decoded).reshape(stream.count, *shape)

    def symbols(self, x: Any, *, seed: int = 0, step: float = 1) -> np.ndarray:
        """The int32 array (n, latents) that `compress` would code, given the same arguments.

        Samples with equal symbols lie in the same cell of the quantizer. A trellis has no cells:
        they only decode alike, and a sample's symbols depend on the others in `x`.
        """
        blocks = self._symbol_blocks(self._flatten(x)[0], self._context(seed, step))
        return np.concatenate([np.empty((0, self.latents), dtype=np.int32), *blocks])

    def decode_symbols(
        self, symbols: np.ndarray, *, seed: int = 0, decoder: str | None = None
    ) -> np.ndarray:
        """The reconstructions (n, *shape) of `symbols` (n, latents).

        `seed` must be the one that made the symbols. `decoder` is as for `decompress`.
        """
        shape = self._decoded_shape(Layout.NATIVE)
        decoded = np.empty((len(symbols), math.prod(shape)), dtype=np.float32)
        self._decode_into(decoded, symbols, Context(seed, decoder=self._decoder_index(decoder)))
        return self._outward(decoded).reshape(len(symbols), *shape)

    def estimate_bits(self, x: Any, *, seed: int = 0, step: float = 1) -> np.ndarray:
        """The bits (n,) that the entropy model charges for each sample, with no byte written.

        The arguments are those of `compress`. The stream's header is not counted.
        """
        symbols = self.symbols(x, seed=seed, step=step)
        return self._coder(self._context(seed, step)).sample_bits(symbols)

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

    def _shapes(self) -> dict[Layout, tuple[int, ...]]:
        shapes = {Layout.NATIVE: self.shape, Layout.FLAT: (self.info.dimensions,)}
        if self.info.dimensions == 1:
            shapes[Layout.SCALARS] = ()
        return shapes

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
        """Convert samples to floats of the same shape, in the units of `decompress`, losslessly."""
        if self.info.is_image and x.dtype == np.uint16 and (self.form.peak or 0) > 255:
            return x / np.float32(self.form.peak or 1)
        is_wide = np.result_type(x, np.float32) == np.float64
        return x.astype(float) if is_wide else as_float32(x, is_image=self.info.is_image)

    def inward(self, rows: np.ndarray, first_row: int = 0) -> np.ndarray:
        """Rows (n, dimensions) in the data's units, as the float32 that `quantize` takes.

        `first_row` is the number that an error message gives to the first of them.
        """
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
        """Samples (n, dimensions) to latents (n, latents), in units of the quantization step."""

    @abstractmethod
    def synthesise(self, latents: Tensor) -> Tensor:
        """Latents (n, latents) to reconstructions (n, dimensions)."""

    def quantize(self, x: Tensor, context: Context) -> Tensor:
        return to_symbols(self.analyse(x) / context.step)

    def reconstruct(self, symbols: Tensor, context: Context) -> Tensor:
        return self.synthesise(symbols.float() * context.step)


def to_symbols(latents: Tensor) -> Tensor:
    """Round to int32, keeping even absurd outliers within what the escape path can code."""
    limit = SYMBOL_LIMIT // 2
    return latents.nan_to_num(0.0).clamp(-limit, limit).round().to(torch.int32)
