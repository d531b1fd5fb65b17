"""The interface of codecs that take whole images of any size.

A codec of rows codes each sample apart from the others. These code an image as one grid of blocks,
so that each block can be predicted from its neighbours. Their `shape` is that of one block.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from engine.codecs.base import MAX_DECODED_BYTES, Codec, Context
from engine.entropy.bitstream import Layout
from engine.errors import DataError
from engine.formats.media import MAX_PIXELS
from engine.formats.samples import as_numbers

MAX_SIDE = 2**16 - 1
CHANNEL_AXES = {Layout.COLOUR: (3,), Layout.GREY: (), Layout.GREY_CHANNEL: (1,)}
"""By a stream's layout: what follows (n, h, w) in the shape of its images."""
Progress = Callable[[float], object]


class ImageCodec(Codec):
    """It can stand wherever a `Codec` does, by taking each row as an image of one block."""

    takes_any_size: ClassVar[bool] = True

    @abstractmethod
    def compress(
        self, x: Any, *, seed: int = 0, step: float = 1, progress: Progress | None = None
    ) -> bytes:
        """Encode images (n, h, w, 3), (n, h, w, 1) or (n, h, w): 8-bit, or floats in [0, 1].

        A larger `step` spends fewer bits. `progress` is given the share that is done.
        """

    @abstractmethod
    def decompress(
        self,
        data: bytes,
        decoder: str | None = None,
        *,
        max_bytes: int = MAX_DECODED_BYTES,
        realism: float | None = None,
        progress: Progress | None = None,
    ) -> np.ndarray:
        """Decode a stream to float32 images in [0, 1], shaped as they were given to `compress`."""

    @abstractmethod
    def symbols(self, x: Any, *, seed: int = 0, step: float = 1) -> np.ndarray:
        """The integers that `compress` codes: (n, blocks down, blocks across, latents)."""

    @abstractmethod
    def decode_symbols(
        self, symbols: np.ndarray, *, seed: int = 0, decoder: str | None = None, step: float = 1
    ) -> np.ndarray:
        """The colour images (n, h, w, 3) that `symbols` stand for, padded to whole blocks."""

    @abstractmethod
    def estimate_bits(self, x: Any, *, seed: int = 0, step: float = 1) -> np.ndarray:
        """The bits (n,) that the entropy model charges for each image, with no byte written."""

    @property
    def usual_work(self) -> int:
        """The values in a small photograph."""
        return 2**20

    def round_trip_whole(self, whole: np.ndarray) -> np.ndarray:
        image: np.ndarray = self.decompress(self.compress(whole[None]))[0]
        return image

    def quantize(self, x: Tensor, context: Context) -> Tensor:
        """Each row as an image of one block."""
        symbols = self.symbols(x.cpu().numpy().reshape(-1, *self.shape), step=context.step)
        return torch.from_numpy(symbols).flatten(1).to(x.device)

    def reconstruct(self, symbols: Tensor, context: Context) -> Tensor:
        images = self.decode_symbols(symbols.cpu().numpy()[:, None, None], step=context.step)
        return torch.from_numpy(images).flatten(1).to(symbols.device)


def as_images(x: Any) -> np.ndarray:
    """`x` as an array (n, h, w, ...), or an error that says what is wrong with it."""
    images = as_numbers(x)
    is_one_image = images.ndim == 2 or (images.ndim == 3 and images.shape[2] == 3 < images.shape[0])
    if is_one_image or images.ndim < 3 or images.shape[3:] not in CHANNEL_AXES.values():
        hint = ""
        if is_one_image:
            hint = " For a single image, pass x[None]."
        elif images.shape[3:] == (4,):
            hint = " Lay transparency on a background first."
        raise DataError(
            f"This codec takes images (n, h, w, 3) or (n, h, w), not {images.shape}.{hint}"
        )
    height, width = images.shape[1:3]
    if not 0 < height * width <= MAX_PIXELS or max(height, width) > MAX_SIDE:
        raise DataError(
            f"An image may have from 1 to {MAX_PIXELS:,} pixels, and sides of up to {MAX_SIDE:,}. "
            f"This one is {width:,} × {height:,}."
        )
    return images
