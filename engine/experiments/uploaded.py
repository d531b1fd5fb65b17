"""The jobs that open a visitor's files. No upload is unpacked in the server's own process."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from engine.codecs.catalog import shipped
from engine.entropy import bitstream
from engine.formats import limits, tiles
from engine.formats.collection import Collection, Remarks
from engine.formats.gathering import Cutting, gather
from engine.formats.media import IMAGE_SUFFIXES, for_display, png_file, read_image
from engine.jobs.job import Job, Update
from engine.jobs.uploads import GivenFiles, store_upload, stored_upload
from engine.records import Record
from engine.settings import choose
from engine.sources.dataset import ArraySource

if TYPE_CHECKING:
    import torch

    from engine.codecs.base import Codec

_MOST_VALUES = 2**26
_SHOWN_SIDE, _SHOWN_SAMPLES = 2048, 100
_MOST_WORKBOOK_BYTES = 2**23
_SHORT_BYTES = 2**21


@dataclass(frozen=True)
class ReadSource(Record):
    spec: str
    """The name by which jobs find the samples."""


class ReadJob(Job):
    source: str = ""
    own_dimensions = 1
    files: GivenFiles
    cutting: Cutting

    def is_short(self) -> bool:
        return True

    def run(self) -> Iterator[Update]:
        yield Update(0.0, "reading your files")
        with limits.within(self.files.limits):
            remarks = Remarks()
            collection = gather(self.files.read(remarks), self.cutting, remarks=remarks)
        if not self.files.shared:
            collection = _for_a_page(collection)
        ArraySource(collection)  # refuses what cannot be a source, before it is stored
        yield Update(1.0, "done", ReadSource(store_upload(collection)))


def _for_a_page(collection: Collection) -> Collection:
    """The server holds the result, so of very large images it keeps only a part."""
    if not (collection.uncut and collection.form.channels):
        return collection
    whole = [collection.samples, *collection.uncut]
    if sum(part.size for part in whole) <= _MOST_VALUES:
        return collection

    def thinned(rows: np.ndarray) -> np.ndarray:
        count = min(len(rows), _MOST_VALUES // 2 // rows[0].size)
        return rows[np.sort(np.random.default_rng(0).choice(len(rows), count, replace=False))]

    samples = thinned(collection.samples)
    note = f"This page uses {len(samples):,} of the patches; the command uses them all."
    return replace(
        collection,
        samples=samples,
        held_out=None if collection.held_out is None else thinned(collection.held_out),
        uncut=(tiles.middle(collection.uncut[0], _SHOWN_SIDE),),
        training_shapes=(),
        notes=(*collection.notes, note),
    )


class CodecJob(Job):
    codec: str
    """A shipped codec's name, or an upload's."""

    def codec_file(self) -> bytes | str:
        if upload := stored_upload(self.codec):
            return bytes(upload.content)
        return choose({record.name: record.name for record in shipped()}, self.codec, "codec")

    def loaded(self) -> "Codec":
        from engine.codecs.loading import load

        return load(self.codec_file(), self.device)

    def chosen_device(self) -> "torch.device":
        return self.loaded().device


@dataclass(frozen=True)
class RoundTrip(Record):
    stream: np.ndarray
    notes: tuple[str, ...]
    suffixes: tuple[str, ...]
    files: tuple[np.ndarray, ...]
    """What the stream decodes to, in the form that it came in, under each of the suffixes."""
    preview: np.ndarray | None
    """A PNG of a decoded image, or the first of the decoded samples."""
    count: int
    is_image: bool
    columns: tuple[str, ...] = ()
    """The names of a sample's values, if it is a row of a table."""


class RoundTripJob(CodecJob):
    """Decodes a stream; or with a `file_name`, first encodes a whole file to one."""

    source: str = ""
    upload: str
    file_name: str | None = None

    def is_short(self) -> bool:
        return bool(stored_upload(self.upload).content.size <= _SHORT_BYTES)

    def run(self) -> Iterator[Update]:
        from engine.codecs import whole_files

        codec, stream = self.loaded(), stored_upload(self.upload).content.tobytes()
        notes: tuple[str, ...] = ()
        if self.file_name is not None:
            yield Update(0.0, "encoding")
            encoded = whole_files.encoded(codec, self.file_name, stream)
            stream, notes = encoded.stream, encoded.notes
        yield Update(0.5, "decoding")
        header = bitstream.unpack(stream)
        suffix, room = whole_files.suffix_for(header, codec), 2 * limits.current().unpacked_bytes
        files = {suffix: whole_files.decode_to_file(codec, stream, suffix, max_bytes=room)}
        if suffix == ".csv" and len(files[suffix]) <= _MOST_WORKBOOK_BYTES:
            files[".xlsx"] = whole_files.decode_to_file(codec, stream, ".xlsx", max_bytes=room)
        preview = None
        if suffix in IMAGE_SUFFIXES:
            pixels = read_image(files[suffix], "The decoded image").values()
            step = -(-max(pixels.shape) // _SHOWN_SIDE)
            preview = _as_array(png_file(for_display(pixels, pixels)[::step, ::step]))
        elif suffix != ".wav" and self.file_name is None:
            preview = codec.decompress(stream, max_bytes=room)[:_SHOWN_SAMPLES]
            if not (codec.representation_size or codec.takes_any_size):
                preview = preview.reshape(-1, *codec.shape)
        contents = tuple(map(_as_array, files.values()))
        trip = RoundTrip(
            _as_array(stream),
            notes,
            tuple(files),
            contents,
            preview,
            header.count,
            codec.info.is_image,
            () if codec.representation_size else codec.form.columns,
        )
        yield Update(1.0, "done", trip)


def _as_array(content: bytes) -> np.ndarray:
    return np.frombuffer(content, np.uint8)
