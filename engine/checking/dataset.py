"""From what the user gives as data, to the streams that a codec is checked on."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from engine.analysis.measure import cutting_for, matched_from, samples_from
from engine.analysis.metrics import METRICS
from engine.checking.kinds.base import DataKind
from engine.checking.kinds.data import (
    CheckData,
    Item,
    as_stream,
    in_batches,
    of_items,
    one_by_one,
    sample_count,
)
from engine.checking.kinds.registry import KINDS, kind_for, kind_of_array
from engine.checking.kinds.vectors import Vectors
from engine.checking.kinds.weights import Weights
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
from engine.formats.kinds import commonest, readable
from engine.formats.samples import as_float32, as_numbers
from engine.formats.tensors import holds_a_network, is_tensor_file
from engine.sources import registry
from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from engine.sources.mnist import is_mnist_folder


def dataset_for(subject: Subject | None, data: Any, options: Options | None = None) -> CheckData:
    options = options or Options()
    dataset, metric = _dataset(subject, data, options), METRICS[options.score]
    if options.score == "psnr":
        return dataset
    kind = kind_for(dataset)
    shapes = (kind.prepared(options, item.read()).shape[1:] for item in dataset.items)
    if not (kind.takes_published_curves and all(map(metric.fits, shapes))):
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
    if codec is None and (weights := _weights(data, name, options)):
        return weights
    if codec is not None and (options.tensor or isinstance(data, Mapping)):
        raise SettingError(
            "Ratescope's codecs take rows of one length, and not a network's weights. Save one "
            "matrix with numpy.save, and give that as the data."
        )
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
        samples = list(map(as_numbers, data[: options.limit]))
        return one_by_one(samples, kind_of_array(samples[0][None], options.kind).name, name)
    return _from_array(as_numbers(data), name, options)


def _weights(data: Any, name: str, options: Options) -> CheckData | None:
    patterns = [options.tensor] if isinstance(options.tensor, str) else options.tensor
    if hasattr(data, "state_dict"):
        data, name = data.state_dict(), type(data).__name__
    elif isinstance(data, Mapping):
        name = "a state dict"
    elif isinstance(data, str | os.PathLike) and is_tensor_file(Path(data)):
        data = Path(data)
        if not (patterns or options.kind == "weights" or holds_a_network(data)):
            return None
    elif patterns:
        raise SettingError(
            f"--tensor chooses from a .safetensors file, a checkpoint or a state dict, and {name} "
            "is none of these, or does not exist."
        )
    else:
        return None
    return Weights.of_tensors(data, name, patterns, options.limit)


def _are_vectors(source: Source, x: np.ndarray, options: Options) -> bool:
    """A built-in source keeps its own bound and its own units."""
    if options.kind:
        return options.kind == Vectors.name and x.ndim == 2
    return isinstance(source, ArraySource) and source.kind != "image" and Vectors.recognises(x)


def _title_of(data: Any) -> str:
    if isinstance(data, Source):
        return data.title
    return Path(data).name if isinstance(data, str | os.PathLike) else "an array"


def _for_our_own(codec: Codec, data: Any, name: str, is_path: bool, options: Options) -> CheckData:
    marks = {"decimal": codec.form.decimal, "percent": codec.form.percent}
    source = registry.source(data, **cutting_for(codec) | marks if is_path else {})
    matched = matched_from(data, sample_count(source.dimensions, options.limit), like=codec)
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
    if not hasattr(codec, "invariance") and _are_vectors(source, x, options):
        kind = Vectors.name
    return replace(in_batches(x, rivals_data, name, kind), notes=matched.notes)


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


def _from_source(source: Source, data: Any, name: str, options: Options) -> CheckData:
    if source.uncut() and source.kind == "image":
        return one_by_one(source.uncut()[: options.limit], "image", name)
    x = as_float32(
        samples_from(data, sample_count(source.dimensions, options.limit)), is_image=True
    )
    if _are_vectors(source, x, options):
        most = Vectors.most_samples(source.dimensions, options.limit)
        return Vectors.cut(samples_from(data, most) if most > len(x) else x, name, options.limit)
    return in_batches(x, source, name, "image" if source.kind == "image" else "array")


def _from_array(x: np.ndarray, name: str, options: Options) -> CheckData:
    if x.size == 0:
        raise DataError(f"There are no samples in {name}.")
    if x.ndim == 4 and x.shape[1] in (1, 3) and x.shape[3] > 3:  # channels first, perhaps
        moved = np.moveaxis(x, 1, 3)
        x = moved if kind_of_array(moved, options.kind).name == "image" else x
    kind = kind_of_array(x, options.kind)
    if kind.name == "volume" or (kind.name == "recording" and x.ndim == 1):
        x = x[None]
    if kind.array_axes and x.ndim not in kind.array_axes:
        raise DataError(f"{name} is shaped {x.shape}, so it holds no {kind.name}s.")
    return kind.cut(x, name, options.limit)


def _read(kind: type[DataKind], read: Callable[[], bytes], name: str) -> np.ndarray:
    return as_stream(kind.sample_in(kind.parse(read(), name), name, Remarks()), kind.name)


def _from_files(path: Path, options: Options) -> CheckData | None:
    files = listed_files(path, remarks := Remarks())
    readers = {kind.file_kind: kind for kind in KINDS if kind.file_kind}
    found, chosen = commonest(files, list(readers), remarks)
    if found is None or (found == "array" and len(files) == 1):
        return None
    kind, items = readers[found], []
    for name, read, parsed in islice(readable(chosen, kind.parse, remarks), options.limit):
        kind.sample_in(parsed, name, remarks)
        items.append(Item(name, partial(_read, kind, read, name), getattr(parsed, "rate", None)))
    return replace(of_items(items, kind.name, path.resolve().name), notes=tuple(remarks.lines()))
