"""Codecs that send principal components in records of a fixed length.

Every sample takes the same number of bits, so any one can be found and decoded alone. `pba` and
`pca` share the quantizer of Bhadane, Wagner and Acharya ("Principal Bit Analysis", 2021), and
differ only in how they divide the bits. A component y with b bits is multiplied by a gain, and
sent as the nearest of 2^b points i + U, where U is uniform noise that both sides know. Unless it
is clamped,

    ŷ = weight · (gain · y + e),  with e uniform on (−½, ½) and independent of y.
"""

from abc import abstractmethod
from typing import Annotated, ClassVar

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from engine.codecs.base import Codec, Context
from engine.codecs.info import CodecInfo
from engine.device import in_double
from engine.entropy.bitstream import unpack
from engine.entropy.fixed_length import FixedLengthCoder
from engine.errors import DataError
from engine.settings import Settings


class RecordLayout(Settings):
    widths: tuple[Annotated[int, Field(ge=1, le=32)], ...] = Field(max_length=16_384)
    """Bits for each component that is sent."""


class FixedRateCodec(Codec):
    Architecture: ClassVar[type[RecordLayout]] = RecordLayout
    coder: FixedLengthCoder
    basis: Tensor

    def __init__(self, info: CodecInfo, architecture: RecordLayout, device: torch.device) -> None:
        super().__init__(info, architecture, device)
        self.register_buffer("basis", torch.zeros(info.dimensions, self.latents, device=device))

    @property
    def widths(self) -> tuple[int, ...]:
        return tuple(self.architecture.widths)

    @property
    def latents(self) -> int:
        return len(self.architecture.widths)

    @abstractmethod
    def ranges(self) -> np.ndarray:
        """The width of each component's quantizer: what its first bit halves."""

    def is_consistent(self) -> bool:
        return isinstance(self.coder, FixedLengthCoder) and tuple(self.coder.widths) == self.widths

    def record_bits(self, data: bytes, index: int) -> np.ndarray:
        """The zeros and ones of record `index`."""
        return self._record(data, index)[0]

    def decompress_record(self, data: bytes, index: int) -> np.ndarray:
        """Decode sample `index` alone, in constant time; so the checksum is not verified."""
        bits, context = self._record(data, index)
        decoded = np.empty((1, self.info.dimensions), dtype=np.float32)
        self._decode_into(decoded, self.coder.to_symbols(bits[None]), context)
        return self._outward(decoded).reshape(self.shape)

    def _record(self, data: bytes, index: int) -> tuple[np.ndarray, Context]:
        stream = self._checked(unpack(data, verify=False))
        if not isinstance(index, int | np.integer) or not 0 <= index < stream.count:
            raise DataError(f"There is no record {index}: the stream has {stream.count:,}, from 0.")
        bits = self.coder.record(stream.payload, stream.count, int(index))
        return bits, Context(stream.seed, int(index))


class DitheredCodec(FixedRateCodec):
    """Bhadane, Wagner and Acharya's codec: a clamped, dithered quantizer for each component.

    x ──KLT──▶ × gain ──nearest of the 2^b points i + U in (−2^b/2, 2^b/2]──▶ b bits
    x̂ ◀──KLT⁻¹── × the least-squares weight ◀── i + U
    """

    gains: Tensor
    weights: Tensor

    def __init__(self, info: CodecInfo, architecture: RecordLayout, device: torch.device) -> None:
        super().__init__(info, architecture, device)
        self.register_buffer("gains", torch.ones(self.latents, device=device))
        self.register_buffer("weights", torch.ones(self.latents, device=device))

    def ranges(self) -> np.ndarray:
        return 2.0 ** np.array(self.widths) / self.gains.cpu().numpy()

    def _lowest_points(self, rows: int, context: Context) -> tuple[Tensor, Tensor]:
        # Doubles, because a 32-bit quantizer is finer than float32 can count.
        counts = 2 ** in_double(self.mean.new_tensor(self.widths))
        return in_double(context.uniform(rows, self.latents, self.device)) - counts / 2, counts

    def quantize(self, x: Tensor, context: Context) -> Tensor:
        lowest, counts = self._lowest_points(len(x), context)
        latents = in_double((x - self.mean) @ self.basis).nan_to_num() * in_double(self.gains)
        indexes = (latents - lowest).round().clamp_min(0).minimum(counts - 1)
        # An index of 2³¹ or more becomes negative in int32. `reconstruct` masks it back.
        return indexes.long().to(torch.int32).to(self.device)

    def reconstruct(self, symbols: Tensor, context: Context) -> Tensor:
        lowest, _ = self._lowest_points(len(symbols), context)
        latents = in_double(symbols.long() & 0xFFFFFFFF) + lowest
        return torch.addmm(self.mean, latents.float().to(self.device) * self.weights, self.basis.T)
