"""Converting new input to the form of a codec's training data, with a note on each change."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.codecs.base import Codec
from engine.codecs.catalog import FEATURES_REVISION, feature_codecs
from engine.codecs.file import stored_fingerprint
from engine.errors import DataError
from engine.formats.archives import File
from engine.formats.collection import Collection, Remarks, some, worth_telling
from engine.formats.form import About, Form, depth_of
from engine.formats.gathering import Cutting, at_one_depth, gather
from engine.formats.images.deep import ImageFile
from engine.formats.samples import as_float32, as_numbers
from engine.formats.tables import places_of


@dataclass(frozen=True)
class Matched:
    rows: np.ndarray
    notes: tuple[str, ...] = ()
    gain: float = 1
    offset: float = 0
    """The rows are the file's values times the gain, plus the offset."""
    names: tuple[str, ...] = ()
    labels: tuple[Any, ...] = ()
    """Of embeddings, whose streams keep them."""

    def first(self, count: int | None) -> "Matched":
        parts = {name: getattr(self, name)[:count] for name in ("rows", "names", "labels")}
        return replace(self, **parts)


def cutting_for(codec: Codec) -> dict[str, int]:
    side = codec.shape[0]
    if codec.info.is_image:
        return {"patch": side} if side == codec.shape[1] <= 64 else {}
    return {"frame": side} if side > 1 else {}


def read_for(
    codec: Codec, files: Iterable[File], remarks: Remarks | None = None, **reading: Any
) -> Matched:
    """The samples in files that the codec was not trained on. `reading` is as for `Cutting`."""
    files = list(files)
    cutting: dict[str, Any] = cutting_for(codec) | reading
    read = gather(files, Cutting(**cutting), codec.info.form, remarks)
    rows = as_numbers(read.samples if read.held_out is None else read.held_out)
    if read.uncut and read.held_out is not None:
        rows = np.concatenate([read.held_out, read.samples])
    if rows.ndim == 4 and np.moveaxis(rows, 3, 1).shape[1:] == codec.shape:
        rows = np.moveaxis(rows, 3, 1)
    notes = worth_telling(read.notes)
    _require_same_kind(codec, read, files[0][0] if len(files) == 1 else "The data")
    if codec.form.encoder or read.form.encoder:
        require_same_encoder(codec, read.form.encoder)
        notes += other_revision(codec, read.revision)
        labels = read.labels if read.held_out is None else read.held_out_labels
        return replace(of_embeddings(rows, read.names, labels), notes=tuple(notes))
    if read.form.channels and codec.info.is_image:
        rows = as_channels(codec, rows, 1, "The data")
        if read.form.peak != 255 or codec.form.peak != 255:
            values = codec.exactly(rows)
            gain, offset, rescaled = rescaling(codec, values, read.form.peak)
            return Matched(
                values * gain + offset if rescaled else values, (*notes, *rescaled), gain, offset
            )
    return Matched(rows, (*notes, *beyond_range(codec, rows)))


def of_embeddings(rows: np.ndarray, names: np.ndarray | None, labels: np.ndarray | None) -> Matched:
    def listed(values: np.ndarray | None) -> tuple[Any, ...]:
        if values is None or values.size != len(rows):
            return ()
        return tuple(
            (values if values.dtype.kind in "iuf" else values.astype(str)).ravel().tolist()
        )

    return Matched(rows, names=tuple(map(str, listed(names))), labels=listed(labels))


def require_same_encoder(codec: Codec, encoder: str | None) -> None:
    if codec.form.encoder and encoder and encoder != codec.form.encoder:
        raise DataError(
            f"These embeddings are from another encoder: {encoder:.300}. The codec is for "
            f"{codec.form.encoder}. Embed with that one, or train a features codec on these."
        )


def other_revision(codec: Codec, revision: str | None) -> list[str]:
    """A warning, if a shipped codec meets embeddings from another commit of its encoder."""
    if revision in (None, FEATURES_REVISION):
        return []
    if codec.fingerprint.hex() not in (stored_fingerprint(one.path) for one in feature_codecs()):
        return []
    return [
        f"These embeddings are from revision {revision:.12} of the encoder, and this codec was "
        f"fitted to revision {FEATURES_REVISION:.12}. If the model has changed, rate and accuracy "
        "may suffer: train a features codec on these."
    ]


def _table_or_sound(form: Form, sample_rate: int | None) -> str | None:
    if form.columns:
        return "a table"
    return "sound" if sample_rate else None


def _require_same_kind(codec: Codec, read: Collection, name: str) -> None:
    form = codec.form
    own, given = (
        _table_or_sound(form, form.sample_rate),
        _table_or_sound(read.form, read.sample_rate),
    )
    given = given or ("images" if read.form.channels else None)
    if form.encoder and given == "images":
        raise DataError(
            f"{name} is images, but this codec takes embeddings. Run `ratescope embed`."
        )
    if own and given and own != given:
        raise DataError(f"{name} is {given}, but this codec was trained on {own}.")


def from_source(codec: Codec, rows: np.ndarray, form: Form | None) -> Matched:
    """The same for the samples of a source, which were read without the codec in mind."""
    own, form = codec.form, form or Form()
    require_same_encoder(codec, form.encoder)
    if own.sample_rate and form.sample_rate not in (None, own.sample_rate):
        raise DataError(
            f"The source is at {form.sample_rate:,} Hz and the codec at {own.sample_rate:,}. Give "
            "the file's path in place of the source, and it is resampled."
        )
    if own.has_header and form.has_header and own.columns != form.columns:
        places = places_of(own.columns, form.columns, "The source")
        others = [name for at, name in enumerate(form.columns) if at not in places]
        notes = [f"Left out {', '.join(others)}: the codec has no such column."] if others else []
        return Matched(rows[:, places], ("Matched the columns by name.", *notes))
    return Matched(rows)


def as_channels(codec: Codec, images: np.ndarray, leading: int, name: str) -> np.ndarray:
    """Grey images for a codec of any channels. `leading` axes come before height and width."""
    has_channels = images.ndim > leading + 2
    if has_channels and codec.shape[2:] != (3,):
        raise DataError(
            f"{name} is in colour, but this codec is for grey images. Convert it first."
        )
    is_short = len(codec.shape) == 3 and not has_channels
    return np.stack([images] * codec.shape[2], -1) if is_short else images


def rescaling(codec: Codec, values: np.ndarray, peak: int | None) -> tuple[float, float, list[str]]:
    """The gain and offset that bring an image into the codec's range, and a note if any do."""
    form = codec.form
    low, high = (form.low[0], form.high[0]) if form.low else (0.0, 1.0)
    least, most, width = float(values.min()), float(values.max()), high - low
    own_peak = form.peak if codec.info.form else 255
    # A codec that clips would lose whatever is beyond [0, 1], however little.
    floor, ceiling = low - width / 2, high + width / 2
    floor, ceiling = (
        (max(floor, 0), min(ceiling, 1)) if low >= 0 and high <= 1 else (floor, ceiling)
    )
    is_beyond = least < floor or most > ceiling
    is_faint = not peak == own_peak == 255 and 0 < most - least < width / 8
    if not (is_beyond or is_faint) or width <= 0:
        return 1, 0, []
    gain = width / (most - least) if most > least else 1.0
    depth = f"{depth_of(peak)}-bit " if peak else ""
    ends = [round(end * peak) if peak else end for end in (least, most)]
    note = (
        f"Rescaled the {depth}values from {ends[0]:.10g} to {ends[1]:.10g} "
        "into the range that the codec was trained on. Decoding undoes that."
    )
    return gain, low - gain * least, [note]


@dataclass(frozen=True)
class MatchedImages:
    """Whole images as a codec is to see them, and what their stream must say to undo that."""

    images: Sequence[np.ndarray]
    about: About
    notes: tuple[str, ...]


def of_image_files(
    codec: Codec, pictures: Sequence[ImageFile], notes: Sequence[str]
) -> MatchedImages:
    images, form = at_one_depth(pictures, [])
    if len({image.shape[2:] for image in images}) > 1:
        images = [image if image.ndim == 3 else np.dstack([image] * 3) for image in images]
    deepest = max(pictures, key=lambda picture: picture.pixels.itemsize)
    dtype: Any = deepest.pixels.dtype.name
    if form.peak == 255 and (codec.info.form is None or codec.form.peak == 255):
        return MatchedImages(images, About(), tuple(notes))
    values = [picture.values() for picture in pictures] if form.peak == 255 else images
    return _rescaled(codec, values, form.peak, About(dtype=dtype, peak=form.peak), notes)


def of_image_arrays(
    codec: Codec, images: Sequence[np.ndarray], notes: Sequence[str] = ()
) -> MatchedImages:
    """Floats beyond [0, 1] are in units of their own, and come back in those."""
    if all(image.dtype == np.uint8 for image in images):
        return MatchedImages(images, About(), tuple(notes))
    values = [as_float32(image, is_image=True) for image in images]
    if all(one.size == 0 or 0 <= one.min() <= one.max() <= 1 for one in values):
        return MatchedImages(values, About(), tuple(notes))
    return _rescaled(codec, values, None, About(dtype="float32", peak=None), notes)


def _rescaled(
    codec: Codec, images: Sequence[np.ndarray], peak: int | None, about: About, notes: Sequence[str]
) -> MatchedImages:
    ends = np.array([(image.min(), image.max()) for image in images])
    gain, offset, said = rescaling(codec, ends, peak)
    if said:
        images = [image.astype(float) * gain + offset for image in images]
    return MatchedImages(images, about.changed(gain=gain, offset=offset), (*notes, *said))


def beyond_range(codec: Codec, rows: np.ndarray) -> list[str]:
    """If values lie far outside what the codec was trained on, a note of the harm that it does."""
    form = codec.form
    if not form.low or form.peak or not rows.size or rows[0].size != codec.info.dimensions:
        return []
    values, low, high = rows.reshape(len(rows), -1), np.array(form.low), np.array(form.high)
    is_far = (values < 2 * low - high) | (values > 2 * high - low)
    if not is_far.any() or not np.isfinite(values).all() or codec.representation_size:
        return []
    far, names = values[is_far.any(axis=1)][:2000], form.columns or ("the data",) * values.shape[1]
    errors = np.abs(codec.decompress(codec.compress(far)) - far).max(axis=0)
    worst = int((errors / np.maximum(high - low, 1e-300)).argmax())
    outside = list(dict.fromkeys(names[i] for i in np.flatnonzero(is_far.any(axis=0))))
    return [
        f"Some values of {some(outside, 12)} lie far outside the range that the codec was trained "
        f"on. In those rows, {names[worst]} comes back off by up to {errors[worst]:.3g}. If that "
        "is too much, check their units, or train on data that covers them."
    ]
