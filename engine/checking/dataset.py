"""What a codec is checked on: some streams' worth of samples, each read only when it is needed."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from engine.analysis.measure import cutting_for, matched_from, samples_from
from engine.analysis.metrics import METRICS, MetricName
from engine.checking.options import Kind, Options
from engine.checking.subjects import RatescopeSubject, Subject
from engine.codecs.base import Codec
from engine.codecs.matching import Matched
from engine.codecs.photographs.base import ImageCodec
from engine.errors import DataError, SettingError
from engine.files import read_bytes
from engine.formats.archives import listed_files
from engine.formats.arrays import parse_arrays
from engine.formats.collection import Remarks
from engine.formats.form import Form
from engine.formats.images.deep import ImageFile
from engine.formats.kinds import FileKind, commonest, readable
from engine.formats.media import Recording, read_8_bit, read_recording
from engine.formats.samples import MAX_DIMENSIONS, as_float32, as_numbers
from engine.sources import registry
from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from engine.sources.mnist import is_mnist_folder

_BATCHES, _BATCH_VALUES, _MOST_SAMPLES = 4, 2**21, 20_000
_WHOLE_SIDE, _WHOLE_VALUES = 64, 2048
_READERS: dict[FileKind, tuple[Kind, Callable[[bytes, str], Any]]] = {
    "image": ("image", read_8_bit),
    "recording": ("recording", read_recording),
    "array": ("volume", parse_arrays),
}


class Item(NamedTuple):
    """The samples of one stream."""

    name: str
    read: Callable[[], np.ndarray]
    sample_rate: int | None = None


@dataclass(frozen=True)
class CheckData:
    x: np.ndarray
    """The samples; or if each is a stream of its own, the first."""
    source: Source | None
    """For its bound, and to train the linear baseline."""
    description: str
    uncut: Sequence[Item] = ()
    """Whole images, recordings or volumes, each of which is a stream of its own."""
    declared: Kind | None = None
    notes: tuple[str, ...] = ()
    metric: MetricName = "psnr"
    """What whole images are scored by on the curves."""

    @property
    def kind(self) -> Kind:
        return self.declared or (
            "image" if self.source and self.source.kind == "image" else "array"
        )

    @property
    def is_image(self) -> bool:
        return self.kind == "image"

    @property
    def items(self) -> Sequence[Item]:
        if self.uncut:
            return self.uncut
        batches = np.array_split(self.x, max(min(_BATCHES, len(self.x) // 16), 1))
        return [Item(f"batch {index}", batch.copy) for index, batch in enumerate(batches, 1)]


def dataset_for(subject: Subject | None, data: Any, options: Options | None = None) -> CheckData:
    options = options or Options()
    dataset, metric = _dataset(subject, data, options), METRICS[options.score]
    if options.score == "psnr":
        return dataset
    shapes = (options.prepared(item.read(), "image").shape[1:] for item in dataset.uncut)
    if not (dataset.is_image and dataset.uncut and all(map(metric.fits, shapes))):
        raise SettingError(
            f"{metric.title} needs whole images of at least {metric.least_side} pixels a side, "
            f"which {dataset.description} are not. Leave out --score."
        )
    return replace(dataset, metric=options.score)


def _dataset(subject: Subject | None, data: Any, options: Options) -> CheckData:
    codec = subject.codec if isinstance(subject, RatescopeSubject) else None
    if data is None:
        if codec is None:
            raise DataError("Give the samples to check on, with --data or data=.")
        data = registry.recorded_source(codec.source)
    is_name = isinstance(data, str | os.PathLike)
    name = _title_of(data)
    is_path = is_name and os.path.exists(data) and not is_mnist_folder(Path(data))  # noqa: PTH110
    if codec is not None and not isinstance(codec, ImageCodec):
        return _for_our_own(getattr(subject, "as_given", codec), data, name, is_path, options)
    if is_path and (found := _from_files(Path(data), options)):
        return found
    if is_path and Path(data).suffix.lower() in (".npy", ".npz"):
        data = parse_arrays(read_bytes(data), name).samples
    elif is_name or isinstance(data, Source):
        source = registry.source(data)
        notes = tuple(source.remarks) if isinstance(source, ArraySource) else ()
        return replace(_from_source(source, data, name, options), notes=notes)
    elif isinstance(data, list | tuple) and len({np.shape(one) for one in data}) > 1:
        kind = options.kind or _kind_of(as_numbers(data[0])[None])
        return _of_uncut(list(map(as_numbers, data)), kind, name, options)
    return _from_array(as_numbers(data), name, options)


def _title_of(data: Any) -> str:
    if isinstance(data, Source):
        return data.title
    return Path(data).name if isinstance(data, str | os.PathLike) else "an array"


def _for_our_own(codec: Codec, data: Any, name: str, is_path: bool, options: Options) -> CheckData:
    marks = {"decimal": codec.form.decimal, "percent": codec.form.percent}
    source = registry.source(data, **cutting_for(codec) | marks if is_path else {})
    matched = matched_from(data, _count(source.dimensions, options), like=codec)
    rows = matched.rows
    codec.symbols(rows[:1])  # samples of the wrong shape are the user's slip, not the codec's
    x = codec.inward(rows.reshape(len(rows), codec.info.dimensions)).reshape(rows.shape)
    rivals_data: Source | None = source
    if _is_converted(source, codec, matched):
        # The linear baseline must learn from samples in the form that it is scored on.
        rivals_data = ArraySource(x) if len(x) >= 10 else None
    if codec.form.spread:
        name += ", each value over its spread"
    kind: Kind = "image" if codec.info.is_image and x.ndim > 2 else "array"
    return replace(_batched(x, rivals_data, name, kind), notes=matched.notes)


def _is_converted(source: Source, codec: Codec, matched: Matched) -> bool:
    """Whether the samples were changed to suit the codec, and so are unlike the source's."""
    own, given = codec.form, source.form or Form()
    return (
        own.is_shifted
        or source.shape != codec.shape
        or (matched.gain, matched.offset) != (1, 0)
        or (own.has_header and given.has_header and own.columns != given.columns)
        or len({own.sample_rate, given.sample_rate} - {None}) > 1
    )


def _count(dimensions: int, options: Options) -> int:
    return options.limit or max(min(_MOST_SAMPLES, _BATCH_VALUES // dimensions), 2)


def _batched(x: np.ndarray, source: Source | None, name: str, kind: Kind) -> CheckData:
    if len(x) < 2:
        raise DataError("A check needs at least two samples.")
    return CheckData(x, source, f"{len(x):,} samples from {name}", declared=kind)


def _from_source(source: Source, data: Any, name: str, options: Options) -> CheckData:
    if source.uncut() and source.kind == "image":
        return _of_uncut(source.uncut(), "image", name, options)
    x = as_float32(samples_from(data, _count(source.dimensions, options)), is_image=True)
    return _batched(x, source, name, "image" if source.kind == "image" else "array")


def _kind_of(x: np.ndarray) -> Kind:
    is_flat = x.ndim == 3 or (x.ndim == 4 and x.shape[3] in (1, 3))
    is_in_range = x.dtype == np.uint8 or (x.min() >= 0 and x.max() <= 1)
    if is_flat and is_in_range and min(x.shape[1:3]) >= 4:
        return "image"
    return "recording" if x.ndim == 2 and x.shape[1] >= _WHOLE_VALUES else "array"


def _from_array(x: np.ndarray, name: str, options: Options) -> CheckData:
    if x.size == 0:
        raise DataError(f"There are no samples in {name}.")
    if options.kind == "volume" or (options.kind == "recording" and x.ndim == 1):
        return _of_uncut([x], options.kind, name, options)
    if x.ndim == 4 and x.shape[1] in (1, 3) and x.shape[3] > 3:
        moved = np.moveaxis(x, 1, 3)
        x = moved if (options.kind or _kind_of(moved)) == "image" else x
    kind = options.kind or _kind_of(x)
    if x.ndim not in {"image": (3, 4), "recording": (2,)}.get(kind, (x.ndim,)):
        raise DataError(f"{name} is shaped {x.shape}, so it holds no {kind}s.")
    is_large = min(x.shape[1:3]) >= _WHOLE_SIDE if kind == "image" else kind == "recording"
    if is_large or len(x) == 1 or (x.ndim > 3 and x[0].size > MAX_DIMENSIONS):
        return _of_uncut(list(x), "volume" if kind == "array" else kind, name, options)
    rows = as_float32(x[: _count(x[0].size, options)], is_image=kind == "image")
    is_learnable = len(x) >= 100 and x[0].size <= 1024 and (kind == "image" or x.ndim < 3)
    return _batched(rows, ArraySource(x) if is_learnable else None, name, kind)


def _one(array: np.ndarray, kind: Kind) -> np.ndarray:
    return as_float32(array[None], is_image=kind == "image")


def _of_uncut(arrays: Sequence[np.ndarray], kind: Kind, name: str, options: Options) -> CheckData:
    items = [Item(f"{kind} {i}", partial(_one, one, kind)) for i, one in enumerate(arrays, 1)]
    return _uncut_dataset(items[: options.limit], kind, name)


def _uncut_dataset(items: Sequence[Item], kind: Kind, name: str) -> CheckData:
    noun = f"{kind}s" if len(items) > 1 else kind
    described = f"{len(items):,} {noun} from {name}"
    return CheckData(items[0].read(), None, described, items, kind)


def _samples_in(parsed: Any) -> np.ndarray:
    if isinstance(parsed, ImageFile):
        return parsed.pixels if parsed.pixels.ndim == 3 else np.dstack([parsed.pixels] * 3)
    return (
        parsed.sound.mean(axis=1) if isinstance(parsed, Recording) else as_numbers(parsed.samples)
    )


def _read(read: Callable[[], bytes], name: str, kind: FileKind) -> np.ndarray:
    return _one(_samples_in(_READERS[kind][1](read(), name)), _READERS[kind][0])


def _from_files(path: Path, options: Options) -> CheckData | None:
    files = listed_files(path, remarks := Remarks())
    found, chosen = commonest(files, list(_READERS), remarks)
    if found is None or (found == "array" and len(files) == 1):
        return None
    (kind, parse), items = _READERS[found], []
    for name, read, parsed in islice(readable(chosen, parse, remarks), options.limit):
        if isinstance(parsed, Recording) and parsed.sound.shape[1] > 1:
            remarks.changed(name, ["It is mixed down to one channel."])
        items.append(Item(name, partial(_read, read, name, found), getattr(parsed, "rate", None)))
    return replace(_uncut_dataset(items, kind, path.resolve().name), notes=tuple(remarks.lines()))
