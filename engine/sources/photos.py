"""8 × 8 colour patches of three photographs; docs/architecture.md credits them."""

from functools import lru_cache
from typing import ClassVar

import numpy as np

from engine.files import ASSETS, read_bytes
from engine.formats import tiles
from engine.formats.media import parse_image
from engine.formats.samples import as_float32
from engine.settings import choose
from engine.sources.base import Kind
from engine.sources.dataset import Dataset, Part

_PATCH = (8, 8, 3)


class Photos(Dataset):
    """Two photographs to train on, and the cat held out."""

    name: ClassVar[str] = "photos"
    title: ClassVar[str] = "Photos"
    sample_noun: ClassVar[str] = "patch"

    @property
    def shape(self) -> tuple[int, ...]:
        return _PATCH

    @property
    def kind(self) -> Kind:
        return "image"

    def parts(self) -> tuple[Part, Part]:
        return _patches("astronaut", "coffee"), _patches("cat")

    def uncut(self) -> tuple[np.ndarray, ...]:
        return (as_float32(photograph("cat"), is_image=True),)

    def uncut_training(self) -> list[np.ndarray]:
        return [photograph("astronaut"), photograph("coffee")]

    def photograph(self, name: str) -> np.ndarray:
        """The 8-bit pixels (h, w, 3) of "astronaut", "coffee" or "cat"."""
        known = {one: one for one in ("astronaut", "coffee", "cat")}
        return photograph(choose(known, name, "photograph")).copy()

    def ladder(self) -> tuple[float, ...]:
        return tuple(2000.0 * 2**octave for octave in range(7))


@lru_cache
def photograph(name: str) -> np.ndarray:
    return parse_image(read_bytes(ASSETS / "data" / f"{name}.webp"), name)


@lru_cache
def _patches(*names: str) -> Part:
    return Part.whole(np.concatenate([tiles.cut(photograph(name), _PATCH) for name in names]))
