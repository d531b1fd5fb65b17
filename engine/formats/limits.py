"""How much a file may unpack to. Every reader asks before it unpacks.

A file of a few kilobytes can hold gigabytes, so a server that strangers share allows less than the
command does.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from engine.errors import DataError


@dataclass(frozen=True)
class Limits:
    unpacked_bytes: int
    pixels: int
    audio_values: int
    cells: int
    advice: str = ""
    """What to do about a file that is beyond them."""
    halves_photographs: bool = False
    """Whether a JPEG with up to four times the pixels is read at half its size."""


USUAL = Limits(unpacked_bytes=2**31, pixels=100_000_000, audio_values=2**28, cells=50_000_000)
ON_PAGES = Limits(
    unpacked_bytes=2**28,
    pixels=65_000_000,
    audio_values=2**25,
    cells=10_000_000,
    advice=" That is the limit for pages; the `ratescope` command takes more.",
    halves_photographs=True,
)
_CURRENT = ContextVar("limits", default=USUAL)


def current() -> Limits:
    return _CURRENT.get()


@contextmanager
def within(limits: Limits) -> Iterator[None]:
    """For the readers that this thread calls."""
    before = _CURRENT.get()
    _CURRENT.set(limits)
    try:
        yield
    finally:
        _CURRENT.set(before)


def beyond(name: str, limit: str) -> DataError:
    return DataError(f"{name} unpacks to more than the limit of {limit}.{current().advice}")


def require_few_bytes(size: int, name: str) -> None:
    if size > (most := current().unpacked_bytes):
        raise beyond(name, f"{most / 2**30:g} GiB" if most >= 2**30 else f"{most / 2**20:g} MiB")


def require_few_pixels(height: int, width: int, name: str) -> None:
    if height * width > current().pixels:
        raise beyond(name, f"{current().pixels:,} pixels")


def require_few_audio_values(count: int, name: str) -> None:
    if count > current().audio_values:
        raise beyond(name, f"{current().audio_values:,} samples")


def require_few_cells(count: int, name: str) -> None:
    if count > current().cells:
        raise beyond(name, f"{current().cells:,} cells")
