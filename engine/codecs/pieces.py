"""Putting a picture or a recording together again, after a codec of rows has decoded its pieces."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from engine.entropy.bitstream import Layout, Stream
from engine.errors import FormatError
from engine.formats import tiles
from engine.formats.form import MAX_SAMPLE_RATE, About
from engine.formats.media import resampled, resampled_length


@dataclass(frozen=True)
class Whole:
    stream: Stream
    shape: tuple[int, ...]
    """Of the picture, or of one channel of sound at the codec's sample rate."""
    channels: int
    codec_rate: int | None

    @classmethod
    def of(cls, stream: Stream, piece: tuple[int, ...], codec_rate: int | None) -> Self:
        """A picture's stream packs its sides into `count`. A recording's `seed` is its rate."""
        channels, is_picture = (
            About.from_bytes(stream.about).channels,
            stream.layout == Layout.PICTURE,
        )
        shape: tuple[int, ...] = (stream.count,)
        if is_picture:
            shape, codec_rate = (*divmod(stream.count, 2**16), *piece[2:]), None
        elif codec_rate:
            if not 0 < stream.seed <= MAX_SAMPLE_RATE:
                raise FormatError("The bitstream is damaged: its sample rate is impossible.")
            shape = (resampled_length(stream.count, stream.seed, codec_rate),)
        if len(shape) != len(piece) or (is_picture and channels > 1):
            raise FormatError("The bitstream is damaged: its header does not suit this codec.")
        return cls(stream, shape, channels, codec_rate)

    @property
    def resampled_bytes(self) -> int:
        """The memory that a recording takes at its own sample rate."""
        return 0 if self.stream.layout == Layout.PICTURE else 4 * self.channels * self.stream.count

    def count(self, piece: tuple[int, ...]) -> int:
        return self.channels * tiles.count(self.shape, piece)

    def joined(self, pieces: np.ndarray) -> np.ndarray:
        parts = np.split(pieces, self.channels)
        whole = np.stack([tiles.join(part, self.shape) for part in parts], -1)
        if self.codec_rate and self.shape[0]:
            whole = resampled(whole, self.codec_rate, self.stream.seed)[: self.stream.count]
        return whole if self.channels > 1 else whole[..., 0]
