"""Experiments on one whole image (1, h, w, channels)."""

import io
from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.spatial import KDTree

from engine.analysis.artefacts.maps import LEVEL, block_means, brightness, channel_mean
from engine.checking.comparing import squared_error
from engine.checking.kinds.benches import repairs
from engine.checking.kinds.benches.base import Bench, Index, Maps, Place, Trip, period_of, runs_of
from engine.checking.kinds.benches.repairs import Fault
from engine.checking.report.model import Mark
from engine.formats.media import to_pixels

SEAMS = ("seams across", "seams down")
# By lens: its window, and the root mean square error in it that is plain to see, in levels.
_LENSES = {
    "specks": ((2, 2), 48),
    "a wrong patch": ((8, 8), 14),
    "a ruined row": ((1, 48), 16),
    "a ruined column": ((48, 1), 16),
}
_SEEN_STEP, _SEAM_LENGTH, _LARGEST_BLOCK = 1.5 * LEVEL, 24, 16
_QUALITIES = (98, 94, 88, 80, 65, 50, 35, 22, 14, 9, 6, 3, 1)
_SHRINKINGS = (1.2, 1.5, 2, 3, 4, 6, 8, 12, 16, 32)
_PIECE_SIDE, _SHOWN_SIDE, _MOST_COLOURS = 1024, 64, 256


def _planes(x: np.ndarray) -> np.ndarray:
    return np.atleast_3d(x[0])


def _as_image(x: np.ndarray) -> Image.Image:
    return Image.fromarray(to_pixels(np.broadcast_to(_planes(x), (*x.shape[1:3], 3))))


def _like(x: np.ndarray, image: Image.Image) -> np.ndarray:
    pixels = np.asarray(image.convert("RGB" if x.shape[3:] == (3,) else "L"))
    return pixels.reshape(x.shape) / np.float32(255)


def _through_file(name: str, quality: int, x: np.ndarray) -> np.ndarray:
    _as_image(x).save(file := io.BytesIO(), name, quality=quality, method=2)
    return _like(x, Image.open(file))


def _shrunk(factor: float, x: np.ndarray) -> np.ndarray:
    image = _as_image(x)
    small = image.resize((int(image.width / factor) + 1, int(image.height / factor) + 1))
    return _like(x, small.resize(image.size))


def seam_profile(errors: np.ndarray) -> np.ndarray:
    """For each row of `errors`: how far the error steps, all along it, from the row above.

    Standard codecs have such steps between their blocks, so only what tops those nearby counts.
    """
    steps = ndimage.uniform_filter1d(np.diff(errors, axis=0, prepend=errors[:1]), _SEAM_LENGTH, 1)
    profile = np.square(steps / _SEEN_STEP).mean(1)
    is_neighbour = np.abs(np.arange(-_LARGEST_BLOCK - 1, _LARGEST_BLOCK + 2)) > 4
    nearby = ndimage.maximum_filter(profile, footprint=is_neighbour, mode="constant")
    return np.asarray((profile - 1.5 * nearby).clip(0))


def _turns(y: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    count, height, width = y.shape[:3]
    yield "mirrored left to right", y[:, :, ::-1]
    yield "flipped upside down", y[:, ::-1]
    yield "turned by 180° (mirrored and flipped)", y[:, ::-1, ::-1]
    yield "with each pair of rows exchanged", repairs.pairs_exchanged(y, 1)
    yield "with each pair of columns exchanged", repairs.pairs_exchanged(y, 2)
    yield "transposed", y.reshape(count, width, height, *y.shape[3:]).swapaxes(1, 2)
    if height == width:
        yield from (("rotated by 90°", np.rot90(y, turns, (1, 2))) for turns in (1, 3))
    if y.shape[3:] == (3,):
        yield "with its channels first", np.moveaxis(y.reshape(count, 3, height, width), 1, 3)


def _only_shrinks(x: np.ndarray, y: np.ndarray, gain: float) -> bool:
    """An undertrained network falls back on the mean, and gives up fine detail first.

    A wrong scaling treats fine and coarse detail alike.
    """
    if not 0 < gain < 1 or abs(y.mean() - x.mean()) > (1 - gain) * 0.35 + 0.02:
        return False
    steps, steps_back = (np.diff(one, axis=2) for one in (x, y))
    fine_gain = float(np.mean(steps * steps_back) / (np.mean(steps * steps) or 1))
    rest = squared_error(x - x.mean(), (y - y.mean()) / gain)
    return bool(fine_gain < 0.6 * gain and rest > 0.02 * x.var())


def image_faults(x: np.ndarray, y: np.ndarray) -> Iterator[Fault]:
    yield from repairs.turned(x, y, _turns(y))
    yield from repairs.shifted(x, y, (1, 2))
    if x.shape[3:] == (3,):
        yield from repairs.channels_exchanged(x, y)
    gain, offset = repairs.gain_and_offset(x, y)
    if np.allclose((gain, offset), (219 / 255, 16 / 255), atol=0.012):
        summary = "It comes back in studio range: black is 16 and white is 235."
        yield repairs.observed(summary, "a limited range")
    # Coarse coding may miss a flat colour by a few levels, which looks like an offset.
    elif squared_error(x, gain * x + offset) > (5 * LEVEL) ** 2 and not _only_shrinks(x, y, gain):
        yield from repairs.scaled(x, y, gross_offset=0.3)


class ImageBench(Bench):
    movable, span, middle = ((1, 2),), 1, 0.5

    def faults(self, raw: np.ndarray) -> Iterator[Fault]:
        yield from repairs.slightly_shifted(self.x[0], raw[0])
        if not _only_shrinks(self.x, raw, repairs.gain_and_offset(self.x, raw)[0]):
            yield from repairs.changed_tones(self.x[0], raw[0])
        yield from image_faults(self.x, raw)

    @classmethod
    def pieces(cls, shape: tuple[int, ...], rate: int | None) -> Iterator[Index]:
        for down, across in product(*(runs_of(side, _PIECE_SIDE) for side in shape[1:3])):
            yield slice(0, 1), down, across

    def damage(self, x: np.ndarray, decoded: np.ndarray) -> Maps:
        errors = channel_mean(np.square(_planes(decoded - x)))[None]
        return {
            lens: ndimage.uniform_filter(errors, (1, *window)) / np.float32(levels * LEVEL) ** 2
            for lens, (window, levels) in _LENSES.items()
        }

    def damage_of_moved(self, x: np.ndarray, decoded: np.ndarray) -> Maps:
        maps, errors = self.damage(x, decoded), brightness(_planes(decoded - x))
        del maps["specks"]  # among so many, some coincide by chance
        across, down = seam_profile(errors)[None, :, None], seam_profile(errors.T)[None, None]
        return maps | dict(zip(SEAMS, (across, down), strict=True))

    def overall(self, decoded: np.ndarray) -> float:
        errors = block_means(channel_mean(np.square(_planes(decoded - self.x))), 8)
        return float(np.sqrt(errors).mean())

    def spread(self, damage: np.ndarray) -> np.ndarray:
        return ndimage.maximum_filter(damage, (1, 9, 9))

    def standard_codecs(self) -> Iterator[tuple[str, Trip]]:
        for name in ("JPEG", "WebP"):
            yield name, self.matched(partial(_through_file, name), _QUALITIES)

    def controls(self) -> Iterator[tuple[str, np.ndarray]]:
        yield from super().controls()
        yield "a smaller picture", self.matched(_shrunk, _SHRINKINGS)(self.x)
        x, y = (_planes(one).reshape(-1, _planes(one).shape[2]) for one in (self.x, self.decoded))
        # Colours that change alike everywhere have a check of their own.
        terms = np.column_stack([x, x * x, np.ones(len(x))])
        fit = np.linalg.lstsq(terms[::7], y[::7])[0]
        yield "the same change of colours", (terms @ fit).reshape(self.x.shape).astype(np.float32)
        if colours := _as_image(self.decoded).getcolors(_MOST_COLOURS):
            palette = np.array([colour for _, colour in colours])[:, : x.shape[1]] / np.float32(255)
            yield "the same palette", palette[KDTree(palette).query(x)[1]].reshape(self.x.shape)

    def at_full_level(self) -> np.ndarray:
        low, high = np.quantile(self.x, [0.1, 0.85])
        return to_pixels((self.x - low) / max(high - low, 0.2)) / np.float32(255)

    def trimmed(self) -> Index | None:
        """Oblong, with 1 and 5 pixels over from blocks of any usual size."""
        height, width = self.x.shape[1:3]
        if min(height, width) <= 32:
            return None
        return np.s_[:, : height // 8 * 8 - 7, : min(width, 3 * height // 4 + 8) // 8 * 8 - 3]

    def label(self, place: Place, ratio: np.ndarray) -> str:
        if place.lens not in SEAMS:
            return place.lens
        lines = np.append(place.ratio, ratio.ravel()[1:])  # a grid of tiles starts at the border
        period = period_of(lines, place.ratio / 5)
        return f"seams between tiles with a period of {period:.0f} pixels" if period else "a seam"

    def _box(self, place: Place) -> tuple[slice, slice]:
        """In the stream's own pixels. A seam's map has no length along the seam."""
        down, across = place.extent[1:]
        if place.lens in SEAMS:
            whole = [slice(0, side) for side in self.x.shape[1:3]]
            down, across = (down, whole[1]) if place.lens == SEAMS[0] else (whole[0], across)
        top, left = self.origin[1:3]
        return slice(top + down.start, top + down.stop), slice(
            left + across.start, left + across.stop
        )

    def where(self, place: Place) -> str:
        down, across = self._box(place)
        if place.lens in SEAMS:
            return f"at y = {down.start}" if place.lens == SEAMS[0] else f"at x = {across.start}"
        size = f"{across.stop - across.start} × {down.stop - down.start}"
        return f"in {size} pixels at x = {across.start}, y = {down.start}"

    def mark(self, file: str, label: str, place: Place) -> tuple[Mark, ...]:
        return (Mark.around(file, label, *self._box(place)),)

    def around(self, samples: np.ndarray, place: Place) -> np.ndarray:
        top, left = (
            max(min(at - _SHOWN_SIDE // 2, side - _SHOWN_SIDE), 0)
            for at, side in zip(place.peak[1:], samples.shape[1:3], strict=True)
        )
        return samples[:, top : top + _SHOWN_SIDE, left : left + _SHOWN_SIDE]
