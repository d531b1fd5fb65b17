"""A folder of photographs through a frozen encoder, a few at a time, resuming if interrupted."""

import hashlib
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from engine.codecs.catalog import feature_codecs
from engine.codecs.loading import load
from engine.codecs.pretrained import DEFAULT_MODEL, Pretrained
from engine.device import DeviceLike
from engine.errors import DataError, RatescopeError
from engine.files import PathLike
from engine.formats.archives import Listed as Listed
from engine.formats.archives import listed_files, start_of
from engine.formats.collection import Remarks, tell
from engine.formats.kinds import commonest, kind_of, readable
from engine.formats.media import read_8_bit
from engine.formats.signatures import refusal

_BATCH, _KEY_BYTES = 8, 16


@dataclass(frozen=True)
class Features:
    x: np.ndarray
    y: np.ndarray
    """The name of each photograph's folder."""
    names: np.ndarray
    encoder: str
    file_bytes: int = 0
    notes: tuple[str, ...] = ()
    revision: str | None = None
    """The encoder's commit on Hugging Face, if it came from there."""

    def to_bytes(self) -> bytes:
        about: dict[str, Any] = {"names": self.names, "encoder": self.encoder}
        if self.revision:
            about["revision"] = self.revision
        np.savez(buffer := io.BytesIO(), x=self.x, y=self.y, **about)
        return buffer.getvalue()


def load_encoder(model: str = DEFAULT_MODEL, device: DeviceLike = "auto") -> Pretrained:
    """A local copy of the shipped codecs' model goes by that model's name."""
    encoder, record = Pretrained(model, device), feature_codecs()[0]
    if Path(model).is_dir() and (known := load(record.name, "cpu").form.encoder):
        is_same = known.partition(" (")[2] == encoder.description.rpartition(" (")[2]
        encoder.description = known if is_same else encoder.description
    return encoder


def photographs_in(path: PathLike, remarks: Remarks | None = None) -> Listed:
    """All the files there, if any is an image."""
    if not Path(path).exists():
        raise DataError(f"{path} does not exist.")
    files = listed_files(Path(path), remarks)
    if not any(kind_of(start_of(read), name) == "image" for name, read in files):
        causes = [cause for name, read in files if (cause := refusal(start_of(read), name))]
        raise DataError(" ".join([f"{path} holds no image that Ratescope reads.", *causes[:1]]))
    return files


def embed(
    folder: PathLike,
    model: str = DEFAULT_MODEL,
    *,
    device: DeviceLike = "auto",
    journal: Path | None = None,
    progress: Callable[[float], object] | None = None,
) -> Features:
    """Turn each image in a folder or an archive into a vector, with a pretrained encoder.

    `model` is a Hugging Face model's name, or a local folder that holds one. `device` is as for
    `train`. Vectors are saved in the file `journal` as they are made, so that an interrupted run
    can go on. `progress` is called with the share that is done.

    The result has the vectors `x` (n, features), each image's folder `y` (n,), the files' `names`
    (n,), and `notes` on what was left out or changed. The "features" method trains on such vectors.
    """
    files = photographs_in(folder, remarks := Remarks())
    for item in embedding(files, load_encoder(model, device), journal, remarks):
        if isinstance(item, Features):
            tell(item.notes)
            return item
        if progress:
            progress(item)
    raise AssertionError("embedding ends with its features")


def embedding(
    files: Listed, encoder: Pretrained, journal: Path | None = None, remarks: Remarks | None = None
) -> Iterator[float | Features]:
    """Yields the share that is done, and then the result. `remarks` are from listing the files."""
    done, keys, size, remarks = _Journal(journal), {}, 0, remarks or Remarks()
    waiting: dict[bytes, np.ndarray] = {}
    images = commonest(files, ["image"], remarks)[1]
    if not images:
        raise DataError("None of the files is an image that Ratescope reads.")
    for index, (name, read, picture) in enumerate(readable(images, read_8_bit, remarks), 1):
        content = read()
        # The pixels too, since an earlier reading of the same file may have given other colours.
        seen = encoder.description.encode() + content + picture.pixels[::8, ::8].tobytes()
        keys[name], size = hashlib.sha256(seen).digest()[:_KEY_BYTES], size + len(content)
        if keys[name] not in done.vectors:
            waiting[keys[name]] = encoder.prepared(picture.pixels)
        if len(waiting) == _BATCH:
            done.add(list(waiting), encoder(list(waiting.values())))
            waiting.clear()
            yield index / len(images)
    if waiting:
        done.add(list(waiting), encoder(list(waiting.values())))
        yield 1.0
    x, names = np.stack([done.vectors[key] for key in keys.values()]), np.array(list(keys))
    labels = np.array([PurePosixPath(name).parent.name for name in keys])
    yield Features(
        x, labels, names, encoder.description, size, tuple(remarks.lines()), encoder.revision
    )


class _Journal:
    """Vectors by a hash of their file and encoder. Batches are appended to it as NPY arrays."""

    def __init__(self, path: Path | None) -> None:
        self.path, self.vectors, self.length = path, dict[bytes, np.ndarray](), 0
        content = io.BytesIO(path.read_bytes() if path and path.is_file() else b"")
        try:
            while True:
                keys, vectors = (np.lib.format.read_array(content) for _ in range(2))
                self.vectors.update(zip(map(bytes, keys), vectors, strict=True))
                self.length = content.tell()
        except Exception:  # its end, or a batch that an interruption cut short
            return

    def add(self, keys: list[bytes], vectors: np.ndarray) -> None:
        self.vectors.update(zip(keys, vectors, strict=True))
        if self.path is None:
            return
        batch = io.BytesIO()
        np.save(batch, np.frombuffer(b"".join(keys), np.uint8).reshape(len(keys), -1))
        np.save(batch, vectors)
        try:
            with self.path.open("ab") as file:
                file.truncate(self.length)
                self.length += file.write(batch.getvalue())
        except OSError as error:
            raise RatescopeError(f"Cannot write {self.path}: {error.strerror}.") from None
