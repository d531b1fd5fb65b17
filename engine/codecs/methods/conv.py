"""One convolutional codec for whole photographs of any size, at every rate.

This is nonlinear transform coding (Ballé, Laparra and Simoncelli, 2017) on a grid. A transform g
turns each block of 8 × 8 pixels, seen with its surroundings, into latents. A context model
predicts each latent's mean μ from those already coded, and only the rounded difference is sent.
In outline:

    symbols = round(g(x / step) − μ)        x̂ = step · h(symbols + μ)

    image ──lapped transform──▶ latents ──context model──▶ one string a tile ──▶ bitstream

The step divides the pixels on the way in and multiplies them on the way out, as in Dumas, Roumy
and Guillemot (2018). Tiles are coded apart, but transformed with their surroundings, so they leave
no seam.
"""

import math
import zlib
from collections.abc import Iterator
from functools import cached_property, partial
from numbers import Real
from typing import Annotated, Any

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from engine.codecs.base import MAX_DECODED_BYTES, checked_realism
from engine.codecs.info import CodecInfo
from engine.codecs.networks.lapped import BLOCK, BLOCK_VALUES, STEP_UNIT, LappedTransforms, level_of
from engine.codecs.photographs.base import CHANNEL_AXES, ImageCodec, as_images
from engine.codecs.photographs.base import Progress as Progress
from engine.codecs.photographs.texture import TextureDecoder, find_texture
from engine.codecs.photographs.tiling import Tile, grid_of, joined, split, tiles_of
from engine.entropy import bitstream
from engine.entropy.bitstream import OCTAVE, Stream
from engine.entropy.context_coder import ContextCoder, QuantizedLatents
from engine.errors import DataError, FormatError, SettingError
from engine.formats.collection import tell
from engine.formats.media import MAX_PIXELS
from engine.formats.samples import as_float32
from engine.settings import Settings

STEPS = (0.25, 8.0)
FINE_STEPS = (round(OCTAVE * math.log2(STEPS[0])), round(OCTAVE * math.log2(STEPS[1])))

_UNSEEN = 0.5 / 255

Network = tuple[Annotated[int, Field(ge=1, le=1024)], Annotated[int, Field(ge=0, le=32)]]
"""Its width, and its number of blocks."""


def _ignore(share: float) -> None:
    """Stands in for `progress` when nobody is watching."""


class ConvCodec(ImageCodec):
    class Architecture(Settings):
        channels: int = Field(default=96, ge=3, le=BLOCK_VALUES)
        analysis: Network = (96, 2)
        synthesis: Network = (160, 4)

    coder: ContextCoder

    def __init__(self, info: CodecInfo, architecture: Architecture, device: torch.device) -> None:
        super().__init__(info, architecture, device)
        with device:
            self.transforms = LappedTransforms(**architecture.model_dump()).to(device)

    @property
    def latents(self) -> int:
        """For each block of 8 × 8 pixels."""
        return int(self.architecture.channels)

    def is_consistent(self) -> bool:
        return isinstance(self.coder, ContextCoder) and super().is_consistent()

    def compress(
        self, x: Any, *, seed: int = 0, step: float = 1, progress: Progress | None = None
    ) -> bytes:
        """Encode images (n, h, w, 3), (n, h, w, 1) or (n, h, w): 8-bit, or floats in [0, 1].

        A larger `step` spends fewer bits. `progress` is given the share that is done.
        """
        images, fine_step = as_images(x), fine_step_of(step)
        tiles, strings = tiles_of(grid_of(images.shape)), []
        for done, tile in enumerate(tiles, 1):
            latents = self._analysed(images, tile, fine_step)
            strings.append(self.coder.write_grid(latents, level_of(fine_step / OCTAVE)))
            if progress:
                progress(done / len(tiles))
        layout = next(layout for layout, tail in CHANNEL_AXES.items() if tail == images.shape[3:])
        size = (images.shape[1], images.shape[2])
        fields = (self.fingerprint, len(images), joined(strings), layout)
        return bitstream.pack(Stream(*fields, size=size, fine_step=fine_step))

    def decompress(
        self,
        data: bytes,
        decoder: str | None = None,
        *,
        max_bytes: int = MAX_DECODED_BYTES,
        realism: float | None = None,
        progress: Progress | None = None,
    ) -> np.ndarray:
        """Floats in [0, 1], shaped as they were given to `compress`.

        With a `realism` above 0, and up to 1, invented texture is painted where detail was lost.
        """
        realism = 0 if realism is None else checked_realism(realism, decoder)
        self._decoder_index(decoder)
        if realism and self.texture is None:
            raise SettingError(
                "This codec has no texture decoder, so its realism can only be 0. Train one with "
                "`ratescope texture`, and keep its file beside the codec's."
            )
        stream, passes = bitstream.unpack(data), 3 if realism else 2

        def of_pass(number: int) -> Progress:
            return lambda done: (progress or _ignore)((number + done) / passes)

        latents = self.read_latents(stream, max_bytes, of_pass(0))
        shape = (stream.count, *stream.size, *CHANNEL_AXES[stream.layout])
        smooth = self.render(latents, shape, stream.fine_step, of_pass(1))
        del latents  # a large photograph's would double what painting needs
        return self._with_texture(smooth, stream, realism, of_pass(2)) if realism else smooth

    @cached_property
    def texture(self) -> TextureDecoder | None:
        """What `realism` paints with. It is looked for only when it is first needed."""
        return find_texture(self.fingerprint, self.path)

    def _with_texture(
        self, images: np.ndarray, stream: Stream, realism: float, progress: Progress
    ) -> np.ndarray:
        texture, smooth = self.texture, images.reshape(*images.shape[:3], -1)
        assert texture
        step, seed = 2 ** (stream.fine_step / OCTAVE), zlib.crc32(stream.payload)

        def painted(tile: Tile) -> np.ndarray:
            return texture.painted(smooth, tile, step, seed, self.device)

        blend, tiles = np.empty_like(smooth), tiles_of(grid_of(smooth.shape))
        for done, tile in enumerate(tiles, 1):
            plain = smooth[tile.in_pixels()]
            change = self.on_device(partial(painted, tile)) - plain
            blend[tile.in_pixels()] = plain + np.float32(realism) * change
            progress(done / len(tiles))
        return blend.reshape(images.shape)

    def read_latents(
        self, stream: Stream, max_bytes: int = MAX_DECODED_BYTES, progress: Progress = _ignore
    ) -> Tensor:
        """What a stream holds, which is the same to the last bit on every machine."""
        self._require_own(stream)
        is_step = FINE_STEPS[0] <= stream.fine_step <= FINE_STEPS[1]
        if not (
            stream.layout in CHANNEL_AXES and is_step and 0 < math.prod(stream.size) <= MAX_PIXELS
        ):
            raise FormatError("The bitstream is damaged: its size or its step is impossible.")
        grid = grid_of((stream.count, *stream.size))
        self._require_room(stream, 4 * math.prod(grid) * BLOCK_VALUES, max_bytes)
        tiles = tiles_of(grid)
        strings = split(stream.payload, len(tiles))
        latents = torch.empty((*grid, self.latents), device="cpu")
        for done, (tile, string) in enumerate(zip(tiles, strings, strict=True), 1):
            level = level_of(stream.fine_step / OCTAVE)
            latents[tuple(tile)] = self.coder.read_grid(string, tile.shape, level)
            progress(done / len(tiles))
        return latents

    def render(
        self, latents: Tensor, shape: tuple[int, ...], fine_step: int, progress: Progress = _ignore
    ) -> np.ndarray:
        images, tiles = np.empty(shape, np.float32), tiles_of(latents.shape)
        for done, tile in enumerate(tiles, 1):
            wide, inner = tile.widened(self.transforms.reach, latents.shape)
            x = self.on_device(
                partial(self._transformed, "synthesise", latents[tuple(wide)], fine_step)
            )
            x = x.mul_(STEP_UNIT * 2 ** (fine_step / OCTAVE)).add_(0.5).nan_to_num_().clamp_(0, 1)
            x = x if shape[3:] == (3,) else x.mean(1, keepdim=True)
            target = images.reshape(*shape[:3], -1)[tile.in_pixels()]
            pixels = x.permute(0, 2, 3, 1)[tuple(inner.in_pixels())]
            torch.from_numpy(target).copy_(pixels[:, : target.shape[1], : target.shape[2]])
            progress(done / len(tiles))
        return images

    def _transformed(self, transform: str, x: Tensor, fine_step: int) -> Tensor:
        levels = torch.full((len(x),), level_of(fine_step / OCTAVE), device=self.device)
        found: Tensor = getattr(self.transforms, transform)(x.to(self.device), levels)
        return found.cpu()

    def _analysed(self, images: np.ndarray, tile: Tile, fine_step: int) -> Tensor:
        wide, inner = tile.widened(self.transforms.reach, grid_of(images.shape))
        part = images[wide.in_pixels()]
        part = as_float32(part, is_image=True, first_row=tile.images.start)
        if part.min() < -1 or part.max() > 2:
            raise DataError(
                "Pixels must be uint8, or floats in [0, 1]. Divide these by their range."
            )
        if part.min() < -_UNSEEN or part.max() > 1 + _UNSEEN:
            tell(["Values beyond [0, 1] are clipped. Rescale the images first."])
        planes = np.moveaxis(part.reshape(*part.shape[:3], -1), 3, 1)
        missing = [(0, 0), (0, 0), *((0, -side % BLOCK) for side in part.shape[1:3])]
        x = torch.from_numpy(np.pad(np.ascontiguousarray(planes), missing, "edge"))
        x = x.clamp_(0, 1).sub_(0.5).div_(STEP_UNIT * 2 ** (fine_step / OCTAVE))
        run = partial(self._transformed, "analyse", x.expand(-1, 3, -1, -1), fine_step)
        return self.on_device(run)[tuple(inner)]

    def analysed(self, x: Any, step: float = 1) -> Iterator[tuple[Tile, Tensor, float]]:
        """Each tile, its latents before rounding, and the level at which they are coded."""
        images, fine_step = as_images(x), fine_step_of(step)
        for tile in tiles_of(grid_of(images.shape)):
            yield tile, self._analysed(images, tile, fine_step), level_of(fine_step / OCTAVE)

    def inspect(self, x: Any, step: float = 1) -> QuantizedLatents:
        """The rounded latents, their symbols and the bits of each, with no byte written."""
        shape = (*grid_of(as_images(x).shape), self.latents)
        empty = partial(np.empty, shape)
        whole = QuantizedLatents(
            torch.from_numpy(empty(np.float32)), empty(np.int32), empty(np.float32)
        )
        for tile, latents, level in self.analysed(x, step):
            for target, part in zip(whole, self.coder.inspect_grid(latents, level), strict=True):
                target[tuple(tile)] = part  # type: ignore[index]
        return whole

    def predictions(self, x: Any, step: float = 1) -> tuple[Tensor, Tensor]:
        """The mean and the scale that the entropy model predicts, each (n, h/8, w/8, latents)."""
        both = torch.empty((2, *grid_of(as_images(x).shape), self.latents), device="cpu")
        for tile, latents, level in self.analysed(x, step):
            both[(slice(None), *tile)] = self.coder.predict_grid(latents, level)
        return both[0], both[1]

    def symbols(self, x: Any, *, seed: int = 0, step: float = 1) -> np.ndarray:
        """(n, h/8, w/8, latents): how far each latent lies from its prediction."""
        return self.inspect(x, step).symbols

    def decode_symbols(
        self, symbols: np.ndarray, *, seed: int = 0, decoder: str | None = None, step: float = 1
    ) -> np.ndarray:
        """Colour images, padded to whole blocks."""
        fine_step, latents = fine_step_of(step), torch.empty(symbols.shape, device="cpu")
        for tile in tiles_of(symbols.shape):
            rows = torch.from_numpy(symbols[tile].astype(np.float32)).flatten(0, 2)
            latents[tuple(tile)] = self.coder.replay(rows, tile.shape, level_of(fine_step / OCTAVE))
        count, height, width, _ = symbols.shape
        return self.render(latents, (count, BLOCK * height, BLOCK * width, 3), fine_step)

    def estimate_bits(self, x: Any, *, seed: int = 0, step: float = 1) -> np.ndarray:
        return self.inspect(x, step).bits.sum((1, 2, 3), float)


def fine_step_of(step: float) -> int:
    if not isinstance(step, Real) or not STEPS[0] * 0.999 <= float(step) <= STEPS[1] * 1.001:
        raise SettingError(f"The step must be from {STEPS[0]:g} to {STEPS[1]:g}, not {step!r}.")
    return int(np.clip(round(OCTAVE * math.log2(step)), *FINE_STEPS))
