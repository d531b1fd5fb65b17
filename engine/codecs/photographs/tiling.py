"""How the convolutional codec divides images into tiles, and a payload into their strings."""

import math
from itertools import pairwise, product
from typing import NamedTuple

from engine.codecs.networks.lapped import BLOCK
from engine.errors import FormatError

TILE = 128
"""Blocks along a tile's side, at most. Part of the format."""


class Tile(NamedTuple):
    images: slice
    down: slice
    across: slice
    """`down` and `across` are in blocks, not pixels."""

    @property
    def shape(self) -> list[int]:
        return [part.stop - part.start for part in self]

    def widened(self, reach: int, grid: tuple[int, ...]) -> tuple["Tile", "Tile"]:
        """The tile with its surroundings, and its own place in that."""
        sides = zip(self[1:], grid[1:], strict=False)
        wide = [slice(max(own.start - reach, 0), min(own.stop + reach, end)) for own, end in sides]
        pairs = zip(self[1:], wide, strict=True)
        inner = [slice(own.start - part.start, own.stop - part.start) for own, part in pairs]
        return Tile(self.images, *wide), Tile(slice(None), *inner)

    def in_pixels(self) -> "Tile":
        return Tile(self.images, *(slice(BLOCK * s.start, BLOCK * s.stop) for s in self[1:]))


def grid_of(shape: tuple[int, ...]) -> tuple[int, int, int]:
    return shape[0], math.ceil(shape[1] / BLOCK), math.ceil(shape[2] / BLOCK)


def tiles_of(grid: tuple[int, ...]) -> list[Tile]:
    """Large images are cut evenly. Small ones share a tile."""
    count, height, width = grid[:3]

    def parts(length: int, most: int) -> list[slice]:
        pieces = math.ceil(length / most)
        edges = [length * index // max(pieces, 1) for index in range(pieces + 1)]
        return [slice(*ends) for ends in pairwise(edges)]

    together = max(TILE**2 // (height * width), 1)
    return [
        Tile(*p) for p in product(parts(count, together), parts(height, TILE), parts(width, TILE))
    ]


def joined(strings: list[bytes]) -> bytes:
    """Each string follows its length, unless it is the only one."""
    if len(strings) == 1:
        return strings[0]
    return b"".join(len(string).to_bytes(4, "little") + string for string in strings)


def split(payload: bytes, count: int) -> list[bytes]:
    if count == 1:
        return [payload]
    strings: list[bytes] = []
    at = 0
    while at + 4 <= len(payload) and len(strings) < count:
        start, at = at + 4, at + 4 + int.from_bytes(payload[at : at + 4], "little")
        strings.append(payload[start:at])
    if len(strings) != count or at != len(payload):
        raise FormatError(
            "The bitstream is damaged: its tiles do not suit the size that it claims."
        )
    return strings
