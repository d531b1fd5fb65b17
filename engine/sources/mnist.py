"""Handwritten digits (LeCun, Cortes and Burges): 5,000 embedded, or all from IDX files."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import field_validator

from engine.errors import DataError
from engine.files import ASSETS, read_bytes
from engine.formats.idx import parse_idx
from engine.sources.base import Kind
from engine.sources.dataset import Dataset, Part

EMBEDDED_FILE = ASSETS / "data" / "mnist_5k.npz"
EMBEDDED_PER_CLASS = 500


class Mnist(Dataset):
    """Embedded: 4,000 digits to train on and 1,000 held out.

    With a `folder`: the 55,000 training digits that are not embedded, and the test set.
    """

    name: ClassVar[str] = "mnist"
    title: ClassVar[str] = "MNIST"
    sample_noun: ClassVar[str] = "digit"

    folder: Path | None = None

    @field_validator("folder", mode="before")
    @classmethod
    def _expand(cls, value: Any) -> Any:
        return Path(value).expanduser() if isinstance(value, str) else value

    @property
    def shape(self) -> tuple[int, ...]:
        return (28, 28)

    @property
    def kind(self) -> Kind:
        return "image"

    @property
    def spec(self) -> str:
        # Codec files travel, so they do not record a path on this machine.
        return self.name

    def parts(self) -> tuple[Part, Part]:
        return _embedded_split() if self.folder is None else _full_split(self.folder)

    def ladder(self) -> tuple[float, ...]:
        return (250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0, 16000.0)


@lru_cache(maxsize=1)
def embedded_digits() -> Part:
    with np.load(EMBEDDED_FILE) as stored:
        return Part.whole(stored["images"], stored["labels"])


@lru_cache(maxsize=1)
def _embedded_split() -> tuple[Part, Part]:
    # Interleave the classes, so that any run of ten shows the digits 0 to 9.
    order = np.arange(10 * EMBEDDED_PER_CLASS).reshape(10, -1).T.ravel()
    return embedded_digits().select(order[:4000]), embedded_digits().select(order[4000:])


def embedded_rows(labels: np.ndarray) -> np.ndarray:
    """Where the embedded digits sit in the official training set: the first of each class."""
    return np.concatenate([np.flatnonzero(labels == k)[:EMBEDDED_PER_CLASS] for k in range(10)])


@lru_cache(maxsize=1)
def _full_split(folder: Path) -> tuple[Part, Part]:
    training = read_digits(folder, "train")
    if len(training) == 60_000:
        training = training.select(np.delete(np.arange(60_000), embedded_rows(training.labels)))
    return training, read_digits(folder, "t10k")


def read_digits(folder: Path, part: str) -> Part:
    """One official part, `train` or `t10k`, under any of the names that mirrors give it."""
    images, labels = (_read_idx(folder, f"{part}-{what}") for what in ("images", "labels"))
    if images.shape[1:] != (28, 28) or images.dtype != np.uint8 or labels.shape != images.shape[:1]:
        raise DataError(
            f"The {part} files in {folder} are not MNIST: expected 8-bit images (n, 28, 28) "
            f"and n labels, found {images.shape} and {labels.shape}."
        )
    return Part.whole(images, labels)


def _read_idx(folder: Path, stem: str) -> np.ndarray:
    pattern = re.compile(rf"{stem}[-.]idx\d-ubyte(\.gz)?", re.IGNORECASE)
    for path in sorted([*folder.glob("*"), *folder.glob("*/*")]):
        if path.is_file() and pattern.fullmatch(path.name):
            return parse_idx(read_bytes(path), path.name)
    raise DataError(f"{folder} has no {stem}-idx*-ubyte file. It must hold MNIST's four IDX files.")


def is_mnist_folder(folder: Path) -> bool:
    return any(next(folder.glob(pattern), None) for pattern in ("*-ubyte*", "*/*-ubyte*"))
