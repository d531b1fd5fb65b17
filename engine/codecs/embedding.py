"""A folder of photographs through a frozen encoder, a few at a time, resuming if interrupted."""

import hashlib
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from engine.codecs.catalog import feature_codecs
from engine.codecs.loading import load
from engine.codecs.pretrained import DEFAULT_MODEL, Pretrained
from engine.device import DeviceLike
from engine.errors import DataError, RatescopeError
from engine.files import PathLike
from engine.formats.archives import listed_files
from engine.formats.collection import some
from engine.formats.media import IMAGE_SUFFIXES, parse_image

Listed = Sequence[tuple[str, Callable[[], bytes]]]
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

    def to_bytes(self) -> bytes:
        np.savez(buffer := io.BytesIO(), x=self.x, y=self.y, names=self.names, encoder=self.encoder)
        return buffer.getvalue()


def load_encoder(model: str = DEFAULT_MODEL, device: DeviceLike = "auto") -> Pretrained:
    """A local copy of the shipped codecs' model goes by that model's name."""
    encoder, record = Pretrained(model, device), feature_codecs()[0]
    if Path(model).is_dir() and (known := load(record.name, "cpu").form.encoder):
        is_same = known.partition(" (")[2] == encoder.description.rpartition(" (")[2]
        encoder.description = known if is_same else encoder.description
    return encoder


def photographs_in(path: PathLike) -> Listed:
    if not Path(path).exists():
        raise DataError(f"{path} does not exist.")
    files = listed_files(Path(path))
    if not any(name.lower().endswith(IMAGE_SUFFIXES) for name, _ in files):
        raise DataError(f"{path} holds no PNG, JPEG, WebP, PGM, TIFF or BMP image.")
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
    (n,), and `notes` on files that were left out. The "features" method trains on such vectors.
    """
    files = photographs_in(folder)
    for item in embedding(files, load_encoder(model, device), journal):
        if isinstance(item, Features):
            return item
        if progress:
            progress(item)
    raise AssertionError("embedding ends with its features")


def embedding(
    files: Listed, encoder: Pretrained, journal: Path | None = None
) -> Iterator[float | Features]:
    """Yields the share that is done, and then the result."""
    done, keys, size = _Journal(journal), {}, 0
    waiting: dict[bytes, np.ndarray] = {}
    others = [name for name, _ in files if not name.lower().endswith(IMAGE_SUFFIXES)]
    notes = [f"Left out {some(others, 20)}: not images that Ratescope reads."] if others else []
    for index, (name, read) in enumerate(files, 1):
        if name.lower().endswith(IMAGE_SUFFIXES):
            try:
                content = read()
                key = hashlib.sha256(encoder.description.encode() + content).digest()[:_KEY_BYTES]
                if key not in done.vectors:
                    waiting[key] = encoder.prepared(parse_image(content, name))
                keys[name], size = key, size + len(content)
            except RatescopeError as error:
                notes.append(f"Left out: {error}")
        if waiting and (len(waiting) == _BATCH or index == len(files)):
            done.add(list(waiting), encoder(list(waiting.values())))
            waiting.clear()
            yield index / len(files)
    if not keys:
        raise DataError(f"None of the files is a readable image. {' '.join(notes[:3])}")
    x, names = np.stack([done.vectors[key] for key in keys.values()]), np.array(list(keys))
    labels = np.array([PurePosixPath(name).parent.name for name in keys])
    yield Features(x, labels, names, encoder.description, size, tuple(notes))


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
