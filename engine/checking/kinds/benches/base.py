"""One piece of data and what a codec made of it, set up for experiments.

Damage is seen through *lenses*. Each gives a map of squared error over the places of the data,
scaled so that 1 is what a person would just plainly notice. The experiments only compare such maps,
so they know nothing of pixels or of sound.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import ndimage

from engine.checking.kinds.benches.repairs import Fault
from engine.checking.report.model import Mark

Maps = dict[str, np.ndarray]
"""By lens, which is named for what it sees."""
Trip = Callable[[np.ndarray], np.ndarray]
"""Codes samples, and gives back what they decode to, lined up with them."""
Shift = tuple[int, ...]
Index = tuple[slice, ...]

FAR = 5
"""Times the squared error that there is reason to expect. Less than this may be chance."""


class Place(NamedTuple):
    lens: str
    ratio: float
    """The damage there, over what was expected."""
    peak: tuple[int, ...]
    extent: Index
    """These two are on the lens's map."""


class Bench(ABC):
    margins: ClassVar[dict[str, float]] = {}
    """For a lens so narrow that chance alone goes further than `FAR` beyond its typical error."""
    movable: Sequence[tuple[int, ...]] = ()
    """The axes along which content may be moved, with a second choice if the codec minds that."""
    is_always_busy: ClassVar[bool] = False
    """Whether every place has content for a fault to spoil, unlike a pause or a blank margin."""
    span: float | None = None
    """From the lowest value that such data can have to the highest, if there are such."""
    middle: float = 0

    def __init__(
        self, x: np.ndarray, decoded: np.ndarray, rate: int | None = None, origin: Shift = ()
    ) -> None:
        """`rate` is the sample rate of sound. `origin` is where the piece starts in its stream."""
        self.x, self.decoded, self.rate, self.origin = x, decoded, rate, origin or (0,) * x.ndim

    @classmethod
    def pieces(cls, shape: tuple[int, ...], rate: int | None) -> Iterator[Index]:
        """A long stream is examined in parts, so that memory stays bounded."""
        yield tuple(slice(0, side) for side in shape)

    @abstractmethod
    def faults(self, raw: np.ndarray) -> Iterator[Fault]:
        """What each simple repair achieves. `raw` is the output, not lined up or clipped."""

    def kept(self, x: np.ndarray) -> np.ndarray:
        """What the codec sets out to keep of such samples."""
        return x

    def perceived(self, x: np.ndarray) -> np.ndarray:
        """What a person takes in of such samples."""
        return x

    def fault_in_nothing(self, decoded: np.ndarray) -> str:
        """What is wrong with this output for constant input, if anything."""
        return ""

    # Seeing damage.

    @abstractmethod
    def damage(self, x: np.ndarray, decoded: np.ndarray) -> Maps: ...

    def damage_of_moved(self, x: np.ndarray, decoded: np.ndarray) -> Maps:
        """The lenses that suit the search for faults that are tied to a place."""
        return self.damage(x, decoded)

    def overall(self, decoded: np.ndarray) -> float:
        """The typical error. As a mean of sizes and not of squares, damage hardly moves it."""
        return float(np.abs(decoded - self.x).mean(dtype=float))

    @cached_property
    def quality(self) -> float:
        return self.overall(self.decoded)

    def spread(self, damage: np.ndarray) -> np.ndarray:
        """The worst nearby, since two codecs never put their errors in quite the same spot."""
        return damage

    # Controls.

    def standard_codecs(self) -> Iterator[tuple[str, Trip]]:
        """Each at about the overall quality of the codec under test, the quickest first."""
        return iter(())

    def controls(self) -> Iterator[tuple[str, np.ndarray]]:
        for name, trip in self.standard_codecs():
            yield name, trip(self.x)

    def matched(
        self, code: Callable[[Any, np.ndarray], np.ndarray], settings: Sequence[Any]
    ) -> Trip:
        """At the first of `settings`, which run from fine to coarse, that is no better overall."""
        first = bisect_left(
            settings[:-1], self.quality, key=lambda setting: self.overall(code(setting, self.x))
        )
        return partial(code, settings[first])

    # Changes that should not matter.

    def shifts(self, axes: tuple[int, ...], count: int, seed: int) -> list[Shift]:
        """One amount for each axis. They are odd, so that no grid of blocks maps onto itself."""
        rng = np.random.default_rng(seed)
        shares = [
            (rng.permutation(count) + rng.uniform(0.6, 1.2, count)) / (count + 1) for _ in axes
        ]
        amounts = np.zeros((count, self.x.ndim), int)
        for axis, share in zip(axes, shares, strict=True):
            amounts[:, axis] = (share * self.x.shape[axis]).astype(int) | 1
        return [tuple(row) for row in amounts.tolist()]

    def moved(self, x: np.ndarray, shift: Shift) -> np.ndarray:
        return np.roll(x, shift, tuple(range(len(shift))))

    def moved_map(self, damage: np.ndarray, shift: Shift) -> np.ndarray:
        return np.roll(damage, shift[: damage.ndim], tuple(range(damage.ndim)))

    def minds(self, x: np.ndarray, decoded: np.ndarray) -> bool:
        """Whether moving harmed all of the content, as it does for a codec fitted to places."""
        return False

    def at_half_level(self, trip: Trip, x: np.ndarray) -> np.ndarray:
        return self.middle + 2 * (trip(self.middle + (x - self.middle) / 2) - self.middle)

    def at_full_level(self) -> np.ndarray:
        """The same content, so loud that its peaks are cut off. Only data with a span has this."""
        raise NotImplementedError

    def trimmed(self) -> Index | None:
        """A part of it whose size is no multiple of a usual block's."""
        return None

    # Saying where.

    def worst_place(self, ratios: Maps) -> Place:
        lens = max(ratios, key=lambda name: ratios[name].max())
        ratio = ratios[lens]
        peak = tuple(map(int, np.unravel_index(ratio.argmax(), ratio.shape)))
        if ratio[peak] <= 1:
            return Place(lens, float(ratio[peak]), peak, tuple(slice(at, at + 1) for at in peak))
        labels = ndimage.label(ratio >= min(ratio[peak], 16) / 8)[0]
        return Place(lens, float(ratio[peak]), peak, ndimage.find_objects(labels)[labels[peak] - 1])

    def label(self, place: Place, ratio: np.ndarray) -> str:
        """A few words for what is seen. `ratio` is the map on which the place was found."""
        return place.lens

    @abstractmethod
    def where(self, place: Place) -> str: ...

    def mark(self, file: str, label: str, place: Place) -> tuple[Mark, ...]:
        """For a viewer, if this kind has one."""
        return ()

    @abstractmethod
    def around(self, samples: np.ndarray, place: Place) -> np.ndarray:
        """The part to draw as evidence."""


def typical(damage: np.ndarray) -> float:
    return float(np.sqrt(np.maximum(damage, 0)).mean(dtype=float)) ** 2


def runs_of(length: int, most: int) -> list[slice]:
    """Equal parts of at most about `most`, which start on the grid of any usual block."""
    size = -(-length // -(-length // most) // 64) * 64 if length > most else length
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def period_of(profile: np.ndarray, least: float) -> float | None:
    """The spacing of the peaks above `least`, if most of them keep to one. Some may be missing."""
    labels, count = ndimage.label(profile > least)
    if count < 3:
        return None
    peaks = np.ravel(ndimage.center_of_mass(profile, labels, range(1, count + 1)))
    gaps = np.diff(peaks)
    for guess in np.sort(gaps)[::-1]:
        steps = np.rint(gaps / guess)
        fits = (steps > 0) & (np.abs(gaps - steps * guess) <= 1 + 0.02 * gaps)
        if guess >= 8 and fits.mean() >= 0.7 and fits.sum() >= 2:
            return float(gaps[fits].sum() / steps[fits].sum())
    return None
