"""Sources with a finite number of samples, and the one that wraps any array."""

import hashlib
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from pydantic import PrivateAttr

from engine.errors import DataError, SettingError
from engine.formats import tiles
from engine.formats.collection import Collection, worth_telling
from engine.formats.form import Form
from engine.formats.samples import MAX_DIMENSIONS, as_float32, as_numbers
from engine.sources.base import CHUNK_ROWS, Kind, Source
from engine.theory.blahut_arimoto import grid_bound
from engine.theory.bound import Bound

_MOST_HELD_OUT, _MEASURED_VALUES, _DOMINANT = 5000, 2**22, 50


@dataclass(frozen=True)
class Part:
    """Some rows of an array, which is not copied: it may be mapped from disk."""

    stored: np.ndarray
    rows: np.ndarray
    stored_labels: np.ndarray | None = None

    @classmethod
    def whole(cls, stored: np.ndarray, labels: np.ndarray | None = None) -> "Part":
        return cls(stored, np.arange(len(stored)), labels)

    def __len__(self) -> int:
        return len(self.rows)

    def select(self, which: np.ndarray | slice) -> "Part":
        return Part(self.stored, self.rows[which], self.stored_labels)

    def subset(self, count: int, seed: int = 0) -> "Part":
        """All the rows in order, or `count` of them at random if there are more."""
        if count >= len(self):
            return self
        return self.select(np.random.default_rng(seed).permutation(len(self))[:count])

    @property
    def values(self) -> np.ndarray:
        return self.stored[self.rows]

    @property
    def labels(self) -> np.ndarray:
        if self.stored_labels is None:
            raise DataError("These samples have no labels.")
        return self.stored_labels[self.rows]


class Dataset(Source):
    @abstractmethod
    def parts(self) -> tuple[Part, Part]:
        """The training rows and the held-out rows."""

    @property
    def has_labels(self) -> bool:
        return all(part.stored_labels is not None for part in self.parts())

    def floats(self, part: Part) -> np.ndarray:
        return as_float32(part.values, is_image=self.kind == "image").reshape(-1, *self.shape)

    def training_samples(self, count: int, seed: int = 0) -> np.ndarray:
        return self.floats(self.parts()[0].subset(count, seed))

    def training_chunks(self) -> Iterator[np.ndarray]:
        training = self.parts()[0]
        for start in range(0, len(training), CHUNK_ROWS):
            yield self.floats(training.select(slice(start, start + CHUNK_ROWS)))

    def held_out(self, count: int, seed: int = 0) -> np.ndarray:
        return self.floats(self.parts()[1].subset(count, seed))

    def bound(self) -> Bound:
        if self.dimensions <= 2:
            axes = [np.linspace(low, high, 128 // self.dimensions) for low, high in self.window()]
            count = 32 if self.dimensions == 1 else 14  # an upload's first picture waits for it
            return grid_bound(self.density(axes), axes, "R(D) of the histogram", False, count)
        return self.gaussian_yardstick()


class ArraySource(Dataset):
    """Any array (n, ...). Without `held_out` rows, a fixed tenth is kept apart for scoring."""

    name: ClassVar[str] = "array"
    title: ClassVar[str] = "Your data"
    _collection: Collection = PrivateAttr()
    _parts: tuple[Part, Part] = PrivateAttr()
    _spec: str = PrivateAttr(default="array")

    def __init__(
        self, samples: Any, held_out: Any = None, labels: Any = None, scale: bool = False
    ) -> None:
        """With `scale`, codecs weigh each value's error by its own spread."""
        super().__init__()
        is_read = isinstance(samples, Collection)
        data = samples if is_read else Collection(samples, labels, held_out, scale=scale)
        self._collection = data
        everything = _checked_part(data.samples, data.labels)
        if data.held_out is None:
            spare = np.zeros(len(everything), dtype=bool)
            spare[everything.subset(min(len(everything) // 10, _MOST_HELD_OUT)).rows] = True
            self._parts = everything.select(~spare), everything.select(spare)
            return
        self._parts = everything, _checked_part(data.held_out, data.held_out_labels)
        training_shape, held_out_shape = (part.stored.shape[1:] for part in self._parts)
        if held_out_shape != training_shape:
            raise DataError(
                f"Held-out samples have shape {held_out_shape}, "
                f"but the training samples have {training_shape}."
            )

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    @cached_property
    def identity(self) -> str:
        hashed = hashlib.sha256(f"{self.shape} {self._parts[0].stored.dtype}".encode())
        if self._collection.scale:
            hashed.update(b"scaled")
        for start in range(0, len(self._parts[0]), CHUNK_ROWS):
            hashed.update(self._parts[0].select(slice(start, start + CHUNK_ROWS)).values.tobytes())
        return hashed.hexdigest()

    @property
    def shape(self) -> tuple[int, ...]:
        return self._parts[0].stored.shape[1:] or (1,)

    @property
    def kind(self) -> Kind:
        shape = self.shape
        is_image = len(shape) == 2 or (len(shape) == 3 and shape[2] in (1, 3))
        return "image" if is_image and min(shape[:2]) >= 4 else super().kind

    @property
    def spec(self) -> str:
        return self._spec

    @property
    def reading(self) -> dict[str, Any]:
        """The options with which `engine.source` reads the same samples from the same files."""
        return dict(self._collection.reading)

    def known_as(self, spec: str) -> "ArraySource":
        self._spec = spec
        return self

    @cached_property
    def form(self) -> Form:
        data, training = self._collection, self._parts[0]
        rows = training.subset(max(_MEASURED_VALUES // self.dimensions, 2)).values
        form = replace(data.form, sample_rate=data.sample_rate)
        if self.kind == "image" and rows.dtype == np.uint8:
            return replace(form, peak=255, low=(0.0,), high=(1.0,))
        is_pooled = self.kind == "image" or data.sample_rate is not None
        if data.scale and is_pooled:
            raise SettingError("scale is for the columns of a table, not for images or sound.")
        form = replace(form, channels=1) if data.sample_rate else form
        return form.measured(rows.reshape(len(rows), -1), is_pooled, data.scale)

    @cached_property
    def working(self) -> Source:
        return _ShiftedSource(self) if self.form.is_shifted else self

    def floats(self, part: Part) -> np.ndarray:
        """In float64, if they lie too far from zero for float32."""
        if self.form.origin:
            return part.values.astype(float).reshape(-1, *self.shape)
        return super().floats(part)

    def exactly_held_out(self, count: int, seed: int = 0) -> np.ndarray:
        part = self._parts[1].subset(count, seed)
        is_wide = np.result_type(part.stored, np.float32) == np.float64
        return part.values.astype(float).reshape(-1, *self.shape) if is_wide else self.floats(part)

    @cached_property
    def dominant_column(self) -> str | None:
        """A column so much wider than the others that it will take nearly all the bits."""
        if self._collection.scale or len(self.form.columns) < 2:
            return None
        spreads = self._parts[0].subset(10_000).values.std(axis=0)
        others = np.sort(spreads[spreads > 0])[:-1]
        is_dominant = len(others) and spreads.max() > _DOMINANT * np.exp(np.log(others).mean())
        is_dominant = is_dominant and spreads.max() ** 2 > np.square(others).sum() / 3
        return self.form.columns[int(spreads.argmax())] if is_dominant else None

    @property
    def remarks(self) -> list[str]:
        """Of the `notes`, those on what reading its files has left out or changed."""
        return worth_telling(self._collection.notes)

    def notes(self) -> tuple[str, ...]:
        training, held_out = map(len, self._parts)
        read = f"{training:,} samples of shape {self.shape} to fit on, and {held_out:,} held out."
        notes = [read]
        if training < max(1000, 2 * self.dimensions):
            notes.append(
                "That is few, so a codec may overfit them: trust only the held-out figures."
            )
        notes += self._collection.notes
        if column := self.dominant_column:
            notes.append(
                f"{column} varies far more than the other columns, so it will take nearly all the "
                f"bits. Leave it out with drop={column}, or weigh each column by its own spread "
                "with scale=true."
            )
        if self._collection.scale:
            notes.append("Each column is scaled by its spread: λ weighs error in those units.")
        return tuple(notes)

    @property
    def sample_rate(self) -> int | None:
        return self._collection.sample_rate

    def uncut(self) -> tuple[np.ndarray, ...]:
        uncut, is_image = self._collection.uncut, self.kind == "image"
        return uncut if self.form.origin else tuple(as_float32(w, is_image=is_image) for w in uncut)

    def uncut_training(self) -> Sequence[np.ndarray]:
        data = self._collection
        if not data.training_shapes:
            return data.uncut or super().uncut_training()
        ends = np.cumsum([tiles.count(shape, self.shape) for shape in data.training_shapes])
        return list(map(tiles.join, np.split(data.samples, ends), data.training_shapes))

    def parts(self) -> tuple[Part, Part]:
        return self._parts


class _ShiftedSource(ArraySource):
    """Another source's samples as a codec sees them: (x − origin) / spread."""

    _original: ArraySource = PrivateAttr()

    def __init__(self, original: ArraySource) -> None:
        Dataset.__init__(self)
        self._original, self._spec = original, original.spec
        self._collection, self._parts = original._collection, original._parts

    @cached_property
    def identity(self) -> str:
        return f"working {self._original.identity}"

    @cached_property
    def form(self) -> Form:
        return Form()

    def floats(self, part: Part) -> np.ndarray:
        rows = self._original.form.inward(part.values.reshape(len(part), self.dimensions))
        return rows.astype(np.float32).reshape(-1, *self.shape)

    def exactly_held_out(self, count: int, seed: int = 0) -> np.ndarray:
        return self.held_out(count, seed)

    def uncut(self) -> tuple[np.ndarray, ...]:
        return tuple(
            self._original.form.inward(w).astype(np.float32) for w in self._original.uncut()
        )


def _checked_part(samples: Any, labels: Any) -> Part:
    rows = as_numbers(samples)
    if rows.size == 0:
        raise DataError(f"The array is empty: its shape is {rows.shape}.")
    if rows[0].size > MAX_DIMENSIONS or rows.ndim > 9:
        raise DataError(
            f"A sample of shape {rows.shape[1:]} is too large; the limit is "
            f"{MAX_DIMENSIONS:,} values on 8 axes. Cut the data into patches or frames."
        )
    for start in range(0, len(rows), CHUNK_ROWS):
        as_float32(rows[start : start + CHUNK_ROWS], is_image=False, first_row=start)
    labels = as_numbers(labels) if hasattr(labels, "detach") else labels
    if labels is not None and np.size(labels) != len(rows):
        raise DataError(f"There are {np.size(labels):,} labels for {len(rows):,} samples.")
    if labels is not None and np.asarray(labels).dtype.kind in "US":
        labels = np.unique(labels, return_inverse=True)[1]
    return Part.whole(rows, None if labels is None else np.ravel(labels))
