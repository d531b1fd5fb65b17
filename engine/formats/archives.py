"""The files in a folder or an archive, read in memory and within limits."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from engine.errors import DataError
from engine.files import read_bytes
from engine.formats import limits
from engine.formats.collection import Remarks

MAX_FILES = 200_000
File = tuple[str, bytes]
Listed = Sequence[tuple[str, Callable[[], bytes]]]
"""Files by name, each with a way to read it."""
_START_BYTES = 2**18
_PACKERS: tuple[tuple[bytes, Any], ...] = (
    (rb"\x1f\x8b", gzip.open),
    (rb"BZh\d1AY", bz2.open),
    (rb"\xfd7zXZ", lzma.open),
)
_PARTS_OF_ONE_FILE = (".npy", "[Content_Types].xml", "mimetype", "data.pkl")
_READ_ERRORS = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError)


def is_archive(name: str) -> bool:
    return name.lower().endswith((".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz"))


def _is_stray(name: str) -> bool:
    """Whether the operating system, not the user, put this file here."""
    parts = [part.lower() for part in PurePosixPath(name).parts if part != ".."]
    return any(p.startswith(".") or p in ("__macosx", "thumbs.db", "desktop.ini") for p in parts)


class _SizeLimit:
    def __init__(self, name: str) -> None:
        self.name, self.files, self.size = name, 0, 0

    def spend(self, size: int) -> None:
        self.files, self.size = self.files + 1, self.size + size
        if self.files > MAX_FILES:
            raise DataError(f"{self.name} holds more than the limit of {MAX_FILES:,} files.")
        limits.require_few_bytes(self.size, self.name)


@dataclass(frozen=True)
class _FileOnDisk:
    """Calling it reads it."""

    path: Path

    def __call__(self) -> bytes:
        return read_bytes(self.path)


def start_of(read: Callable[[], bytes]) -> bytes:
    """Enough of a listed file to tell what it is. A folder of photographs may hold long films."""
    if not isinstance(read, _FileOnDisk):
        return read()
    with suppress(OSError), read.path.open("rb") as file:
        return file.read(_START_BYTES)
    return read()  # which names the cause


def paths_in(
    folder: Path, remarks: Remarks, within: Path | None = None
) -> Iterator[tuple[str, Path]]:
    """Each file below `folder`, by its name there. Links are followed, but not out of `within`."""
    waiting: list[tuple[Path, tuple[Path, ...]]] = [(folder, (folder.resolve(),))]
    count = 0
    while waiting:
        parent, ancestors = waiting.pop()
        try:
            paths = sorted(parent.iterdir())
        except OSError as error:
            remarks.left_out(parent.relative_to(folder).as_posix(), str(error.strerror).lower())
            continue
        for path in paths:
            name, real = path.relative_to(folder).as_posix(), Path(os.path.realpath(path))
            if (count := count + 1) > 2 * MAX_FILES:
                raise DataError(f"{folder.name} holds more than the limit of {MAX_FILES:,} files.")
            if _is_stray(name):
                continue
            if within and not real.is_relative_to(within.resolve()):
                remarks.left_out(name, "a link that leads out of the shared folder")
            elif os.path.isfile(path):  # noqa: PTH113 - unlike Path, it never raises
                yield name, path
            elif not os.path.isdir(path):  # noqa: PTH112
                remarks.left_out(name, "a broken link, or no plain file")
            elif any(ancestor.is_relative_to(real) for ancestor in ancestors):
                remarks.left_out(name, "a link back to a folder above it")
            else:
                waiting.append((path, (*ancestors, real)))


def files_in_folder(
    folder: Path, remarks: Remarks | None = None, within: Path | None = None
) -> Iterator[File]:
    budget, remarks = _SizeLimit(folder.name), remarks or Remarks()
    for name, path in paths_in(folder, remarks, within):
        budget.spend(path.stat().st_size)
        try:
            yield name, path.read_bytes()
        except OSError as error:
            remarks.left_out(name, str(error.strerror).lower())


def in_memory(files: Iterable[File]) -> Listed:
    return [(name, partial(bytes, content)) for name, content in sorted(files)]


def listed_files(path: Path, remarks: Remarks | None = None) -> Listed:
    """The names in a user's own folder, archive or file, in order, each with a way to read it."""
    remarks = remarks or Remarks()
    found: list[tuple[str, Callable[[], bytes]]] = []
    for name, file in sorted(paths_in(path, remarks)) if path.is_dir() else [(path.name, path)]:
        if is_archive(name) or not path.is_dir():
            found += in_memory(unpacked([(name, read_bytes(file))], remarks))
        else:
            found.append((name, _FileOnDisk(file)))
    return found


def unpacked(files: Iterable[File], remarks: Remarks) -> Iterator[File]:
    """With each archive replaced by what it holds, whatever it is called."""
    together = _SizeLimit("The data")
    for name, content in files:
        if is_archive(name) or _holds_files(content):
            for member in files_in_archive(name, content, remarks):
                together.spend(len(member[1]))
                yield member
        else:
            yield name, content


def _holds_files(content: bytes) -> bool:
    """Workbooks, NPZ files and checkpoints are zips too, but each is one thing."""
    if content[257:262] == b"ustar":
        return True
    with suppress(*_READ_ERRORS, RuntimeError, ValueError):
        if packer := _packer_of(content):
            return packer(io.BytesIO(content)).read(262)[257:] == b"ustar"
        if content.startswith(b"PK"):
            names = [n for n in zipfile.ZipFile(io.BytesIO(content)).namelist() if not _is_stray(n)]
            return not any(name.endswith(_PARTS_OF_ONE_FILE) for name in names)
    return False


def _packer_of(content: bytes) -> Callable[[IO[bytes]], Any] | None:
    return next((opener for start, opener in _PACKERS if re.match(start, content[:10])), None)


def decompressed(content: bytes, name: str) -> bytes:
    """What a gzip, bzip2 or xz file holds; any other file as it is."""
    if not (packer := _packer_of(content)):
        return content
    try:
        # Measured first, so that a small file cannot fill the memory before it is refused.
        stream, size = packer(io.BytesIO(content)), 0
        while piece := stream.read(2**22):
            limits.require_few_bytes(size := size + len(piece), name)
        return bytes(packer(io.BytesIO(content)).read())
    except _READ_ERRORS:
        raise DataError(f"{name} is a damaged or truncated gzip, bzip2 or xz file.") from None


def check_zip_size(name: str, content: bytes) -> None:
    """Refuse a zip by the sizes that it declares; the reader holds it to them."""
    budget = _SizeLimit(name)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for entry in archive.infolist():
                budget.spend(entry.file_size)
    except (*_READ_ERRORS, RuntimeError, ValueError):
        raise DataError(f"{name} is damaged, or not a zip archive.") from None


def files_in_archive(name: str, content: bytes, remarks: Remarks | None = None) -> Iterator[File]:
    budget, raw = _SizeLimit(name), io.BytesIO(content)
    try:
        if content.startswith(b"PK"):
            check_zip_size(name, content)
            with zipfile.ZipFile(raw) as archive:
                for entry in archive.infolist():
                    path = entry.filename.replace("\\", "/")
                    if not path.endswith("/") and not _is_stray(path):
                        yield path, archive.read(entry)
            return
        with tarfile.open(fileobj=raw) as tar:
            for member in tar:
                budget.spend(member.size)
                if member.isdir() or _is_stray(member.name):
                    continue
                if member.isfile() and (file := tar.extractfile(member)):
                    yield member.name, file.read()
                elif remarks:
                    remarks.left_out(member.name, "a link in an archive")
    except (*_READ_ERRORS, RuntimeError, ValueError):
        raise DataError(f"{name} is damaged, encrypted, or not a zip or tar archive.") from None
