"""A user's files as samples: arrays as they are, pictures and sound whole or in pieces."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from engine.errors import DataError
from engine.files import PathLike, read_bytes
from engine.formats import limits, tiles, vectors
from engine.formats.archives import File, Listed, decompressed, files_in_folder, in_memory, unpacked
from engine.formats.arrays import of_named, parse_arrays
from engine.formats.collection import Collection, Remarks, tell
from engine.formats.form import Form, depth_of
from engine.formats.images.deep import ImageFile
from engine.formats.kinds import commonest, readable
from engine.formats.media import read_8_bit, read_image, read_recording, resampled
from engine.formats.numbers import Decimal
from engine.formats.published import parse_batches
from engine.formats.samples import MAX_DIMENSIONS, as_float32, as_numbers
from engine.formats.signatures import refusal
from engine.formats.tables import Percent, parse_table
from engine.formats.text_tables import (
    Row,
    decode_text,
    delimited_rows,
    encoding_notes,
    looks_like_text,
    require_few_cells,
    spreadsheet_rows,
)
from engine.settings import Settings

_FEWEST_WHOLE_IMAGES = 20
_KEPT_UNCUT = 12
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".data", ".tab", ".json", ".jsonl", ".ndjson")
_PICKLES = (".pkl", ".pickle", ".pt", ".pth", ".ckpt", ".joblib")


class Cutting(Settings):
    """How files become samples."""

    patch: int | None = Field(default=None, ge=4, le=64)
    """Side of the patches. By default 8, unless there are many small images of one size."""
    frame: int = Field(default=256, ge=2, le=MAX_DIMENSIONS)
    """Audio samples a frame."""
    clip: int | None = Field(default=None, ge=2, le=MAX_DIMENSIONS)
    """Instead of frames, make each recording one sample, cut or padded to this length."""
    label: str | None = None
    """The column of a table that holds labels, if it has no usual name such as `label`."""
    decimal: Decimal | None = None
    """A table's decimal mark, where its numbers could be read either way."""
    percent: Percent | None = None
    """Whether 5% is 5 (`points`, the default) or 0.05 (`fraction`)."""
    drop: tuple[str, ...] = ()
    """Columns of a table to leave out; as text, with commas between."""
    scale: bool = False
    """Whether codecs weigh each column's error by its own spread."""

    @field_validator("drop", mode="before")
    @classmethod
    def _split_names(cls, drop: Any) -> Any:
        return tuple(name.strip() for name in drop.split(",")) if isinstance(drop, str) else drop


def read_path(path: PathLike, **cutting: Any) -> Collection:
    remarks = Remarks()
    return gather(files_at(Path(path), remarks), Cutting(**cutting), remarks=remarks)


def files_at(
    path: Path, remarks: Remarks | None = None, within: Path | None = None
) -> Iterable[File]:
    """A server gives the folder that it shares as `within`, which no link may leave."""
    if path.is_file():
        limits.require_few_bytes(path.stat().st_size, path.name)
    if path.is_dir():
        return files_in_folder(path, remarks, within)
    return [(path.name, read_bytes(path))]


def gather(
    files: Iterable[File],
    cutting: Cutting,
    like: Form | None = None,
    remarks: Remarks | None = None,
) -> Collection:
    """With `like`, a table's columns and a recording's sample rate are made that form's.

    `remarks` are those made while the files were listed. They join the result's notes.
    """
    remarks = remarks or Remarks()
    collection = _read_by_kind(in_memory(unpacked(files, remarks)), cutting, like, remarks)
    reading = tuple(cutting.model_dump(exclude_defaults=True).items())
    notes = (*remarks.lines(), *collection.notes)
    return replace(collection, scale=cutting.scale, reading=reading, notes=notes)


def _read_by_kind(
    found: Listed, cutting: Cutting, like: Form | None, remarks: Remarks
) -> Collection:
    kind, chosen = commonest(found, ("image", "recording", "batch"), remarks)
    if kind == "image":
        return _from_images(chosen, cutting, remarks)
    if kind == "recording":
        return _from_sounds(chosen, cutting, remarks, like.sample_rate if like else None)
    if kind == "batch":
        return parse_batches([(name, read()) for name, read in chosen])
    if len(found) == 1:
        return _from_one_file(found[0][0], found[0][1](), cutting, like)
    causes = [*filter(None, (refusal(read(), name) for name, read in found)), *remarks.lines()]
    raise DataError(
        f"Found {len(found)} files, but no image or recording. Give one array or table, images, or "
        f"WAV or FLAC files. {causes[0] if causes else ''}".rstrip()
    )


def _from_one_file(name: str, content: bytes, cutting: Cutting, like: Form | None) -> Collection:
    content = decompressed(content, name)
    called = re.sub(r"\.(gz|bz2|xz)$", "", name.lower())
    if vectors.is_safetensors(content):
        return _channels_last(of_named(vectors.safetensors_arrays(content, name), name))
    if called.endswith(_PICKLES) or content.startswith(
        (b"\x80\2", b"\x80\3", b"\x80\4", b"\x80\5")
    ):
        raise DataError(
            f"{name} is a pickle or a checkpoint, which could run code, so it is never loaded. "
            "Load it yourself, and save the samples with numpy.save."
        )
    if problem := refusal(content, name):
        raise DataError(problem)
    if content.startswith(b"MATLAB 5"):
        return parse_batches([(name, content)])
    is_array = called.endswith((".npy", ".npz")) or content.startswith(b"\x93NUMPY")
    is_text = called.endswith(_TEXT_SUFFIXES) or (not is_array and looks_like_text(content))
    rows: list[Row] | None = None
    notes: list[str] = []
    if content.startswith(b"PAR1"):
        columns, is_text = vectors.parquet_columns(content, name), False
    elif called.endswith((".xlsx", ".xlsm")) or (
        content[:2] == b"PK" and b"xl/workbook" in content
    ):
        (rows, notes), is_text = spreadsheet_rows(content, name), False
        columns = vectors.columns_of_rows([cells for _, cells in rows])
    elif is_text:
        require_few_cells(content, name)
        text = decode_text(content)
        columns = vectors.json_columns(text, name) or {}
        if not columns:
            columns, rows = vectors.text_columns(text, name) or {}, []
    else:
        return _channels_last(parse_arrays(content, name))
    if found := vectors.from_columns(columns, name, cutting.label, cutting.drop):
        return replace(found, notes=(*notes, *found.notes))
    if rows is None:
        rows = vectors.as_rows(columns)
    table = parse_table(
        rows or delimited_rows(content, name),
        name,
        cutting.label,
        cutting.decimal,
        cutting.drop,
        cutting.percent,
        like,
    )
    notes += encoding_notes(content, table.form.columns) if is_text else []
    return replace(table, notes=(*notes, *table.notes))


def _channels_last(read: Collection) -> Collection:
    shape = read.samples.shape
    if len(shape) != 4 or shape[1] not in (1, 3) or min(shape[2:]) < 4:
        return read
    held_out = read.held_out
    if held_out is not None and held_out.ndim == 4:
        held_out = np.moveaxis(held_out, 1, 3)
    note = "Moved the channels from the first axis to the last."
    return replace(read, samples=np.moveaxis(read.samples, 1, 3), held_out=held_out, notes=(note,))


def _decode_all(files: Listed, parse: Any, remarks: Remarks) -> tuple[list[str], list[Any]]:
    names, decoded, size = [], [], 0
    for name, _, item in readable(files, parse, remarks):
        size += (item.pixels if isinstance(item, ImageFile) else item.sound).nbytes
        limits.require_few_bytes(size, "The data")
        names.append(name)
        decoded.append(item)
    return names, decoded


def _labels(names: Sequence[str]) -> np.ndarray | None:
    """Folder names, or else what precedes the first underscore, if those form classes."""
    paths = [PurePosixPath(name) for name in names]
    for guess in ([p.parent.name for p in paths], [p.name.partition("_")[0] for p in paths]):
        if 2 <= len(set(guess)) <= len(guess) // 4:
            return np.unique(guess, return_inverse=True)[1]
    return None


def at_one_depth(pictures: Sequence[ImageFile], notes: list[str]) -> tuple[list[np.ndarray], Form]:
    peaks = {picture.peak for picture in pictures}
    if None in peaks and len(peaks) > 1:
        raise DataError(
            "Some of the images are floats or 32-bit, in units of their own, and others are not. "
            "Give one kind at a time."
        )
    peak = None if None in peaks else max(filter(None, peaks))
    if peak is None:
        notes.append(f"Kept the {pictures[0].pixels.dtype} values in their own units.")
    elif peak > 255:
        notes.append(f"Scaled the images to [0, 1] by their depth, of up to {depth_of(peak)} bits.")
    images = [p.pixels if peak == 255 else p.values() for p in pictures]
    return images, Form(channels=3 if any(image.ndim == 3 for image in images) else 1, peak=peak)


def _from_images(files: Listed, cutting: Cutting, remarks: Remarks) -> Collection:
    names, pictures = _decode_all(files, read_image, remarks)
    notes: list[str] = []
    images, form = at_one_depth(pictures, notes)
    if form.channels == 3:
        images = [image if image.ndim == 3 else np.dstack([image] * 3) for image in images]
    are_alike = len({image.shape for image in images}) == 1
    are_small = images[0].size <= MAX_DIMENSIONS and len(images) >= _FEWEST_WHOLE_IMAGES
    if cutting.patch is None and are_alike and are_small:
        return Collection(np.stack(images), _labels(names), notes=tuple(notes), form=form)
    side = cutting.patch or 8
    notes.append(f"Cut {len(images):,} image(s) into {side} × {side} patches.")
    return replace(in_pieces(images, (side, side, *images[0].shape[2:]), notes), form=form)


def _from_sounds(
    files: Listed, cutting: Cutting, remarks: Remarks, wanted: int | None
) -> Collection:
    names, recordings = _decode_all(files, read_recording, remarks)
    notes: list[str] = []
    rates = Counter(recording.rate for recording in recordings)
    common = wanted or rates.most_common(1)[0][0]
    if rates[common] < len(names):
        notes.append(f"Resampled {len(names) - rates[common]:,} recording(s) to {common} Hz.")
    if wanted and not cutting.clip:  # for a codec, which takes each channel alone
        sounds = [s for one in recordings for s in resampled(one.sound, one.rate, common).T]
    else:
        if mixed := sum(recording.sound.shape[1] > 1 for recording in recordings):
            notes.append(f"Mixed {mixed:,} recording(s) down to one channel.")
        sounds = [resampled(one.sound.mean(axis=1), one.rate, common) for one in recordings]
    if length := cutting.clip:
        clips = np.stack(
            [np.pad(sound[:length], (0, max(length - len(sound), 0))) for sound in sounds]
        )
        notes.append(f"Cut or padded {len(sounds):,} recording(s) to {length:,} samples.")
        return Collection(clips, _labels(names), sample_rate=common, notes=tuple(notes))
    notes.append(f"Cut {len(sounds):,} recording(s) into frames of {cutting.frame:,} samples.")
    return in_pieces(sounds, (cutting.frame,), notes, common)


def in_pieces(
    uncut: Sequence[np.ndarray],
    tile: tuple[int, ...],
    notes: Sequence[str] = (),
    sample_rate: int | None = None,
    spare: Sequence[int] | None = None,
) -> Collection:
    """Tiles of all the files. Whole files are held out, since neighbouring tiles are alike."""
    if len(uncut) == 1:
        only = "With one file, it is also the example shown, and mostly trained on."
        pieces = tiles.cut(uncut[0], tile)
        return Collection(pieces, uncut=(uncut[0],), sample_rate=sample_rate, notes=(*notes, only))
    order = np.random.default_rng(0).permutation(len(uncut))
    spare = spare or order[: math.ceil(len(uncut) / 10)].tolist()
    kept = sorted(set(range(len(uncut))) - set(spare))
    training, held_out = (
        np.concatenate([tiles.cut(uncut[i], tile) for i in part]) for part in (kept, spare)
    )
    examples = tuple(uncut[index] for index in spare[:_KEPT_UNCUT])
    shapes = tuple(uncut[index].shape for index in kept)
    return Collection(training, None, held_out, None, examples, sample_rate, tuple(notes), shapes)


def of_images(images: Any, spare: Sequence[int] | None = None) -> Collection:
    """From whole images of any sizes, in a list or an array."""
    arrays = [np.atleast_3d(as_numbers(image)) for image in images]
    if not arrays or any(a.shape[2:] not in ((1,), (3,)) or min(a.shape[:2]) < 2 for a in arrays):
        raise DataError("Give images shaped (h, w, 3) or (h, w), in a list or an array.")
    if len({array.dtype for array in arrays}) > 1:
        arrays = [as_float32(array, is_image=True) for array in arrays]
    coloured = [np.broadcast_to(array, (*array.shape[:2], 3)) for array in arrays]
    return in_pieces(coloured, (8, 8, 3), spare=spare)


def images_at(path: PathLike, remarks: Remarks, parse: Any = read_image) -> list[ImageFile]:
    """Every image in a file, folder or archive, whole; none if it holds something else."""
    files = in_memory(unpacked(files_at(Path(path), remarks), remarks))
    return _decode_all(commonest(files, ["image"], remarks)[1], parse, remarks)[1]


def read_pictures(path: PathLike) -> list[np.ndarray]:
    """The 8-bit pixels of `images_at`. Its remarks become warnings."""
    images = images_at(path, remarks := Remarks(), read_8_bit)
    tell(remarks.lines())
    return [image.pixels for image in images]


def read_values(path: PathLike) -> list[np.ndarray]:
    """As `read_pictures`, but deep images keep their depth, as floats."""
    images = images_at(path, remarks := Remarks())
    tell(remarks.lines())
    return at_one_depth(images, [])[0] if images else []
