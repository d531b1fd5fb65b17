"""The files in a folder or an archive, read in memory and within limits."""

import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath

from engine.errors import DataError
from engine.files import read_bytes
from engine.formats.idx import MAX_BYTES

MAX_FILES = 200_000
File = tuple[str, bytes]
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
        if self.files > MAX_FILES or self.size > MAX_BYTES:
            raise DataError(
                f"{self.name} holds more than the limit of {MAX_FILES:,} files or 2 GiB."
            )


def _paths_in(folder: Path) -> Iterator[tuple[str, Path]]:
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        if path.is_file() and not _is_stray(name):
            yield name, path


def files_in_folder(folder: Path) -> Iterator[File]:
    budget = _SizeLimit(str(folder))
    for name, path in _paths_in(folder):
        # A link may not lead out of the folder: a server shares that folder and no more.
        if path.resolve().is_relative_to(folder.resolve()):
            budget.spend(path.stat().st_size)
            yield name, read_bytes(path)


def listed_files(path: Path) -> list[tuple[str, Callable[[], bytes]]]:
    """The names in a user's own folder, archive or file, in order, each with a way to read it."""
    if path.is_dir():
        return [(name, partial(read_bytes, file)) for name, file in sorted(_paths_in(path))]
    if not is_archive(path.name):
        return [(path.name, partial(read_bytes, path))]
    files = sorted(files_in_archive(path.name, read_bytes(path)))
    return [(name, partial(bytes, content)) for name, content in files]


def check_zip_size(name: str, content: bytes) -> None:
    """Refuse a zip by the sizes that it declares; the reader holds it to them."""
    budget = _SizeLimit(name)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for entry in archive.infolist():
                budget.spend(entry.file_size)
    except (*_READ_ERRORS, RuntimeError, ValueError):
        raise DataError(f"{name} is damaged, or not a zip archive.") from None


def files_in_archive(name: str, content: bytes) -> Iterator[File]:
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
                if (
                    member.isfile()
                    and not _is_stray(member.name)
                    and (file := tar.extractfile(member))
                ):
                    yield member.name, file.read()
    except (*_READ_ERRORS, RuntimeError, ValueError):
        raise DataError(f"{name} is damaged, encrypted, or not a zip or tar archive.") from None
