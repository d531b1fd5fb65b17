"""Sources as jobs name them: a built-in spec, or `upload:<hash>` for data left in the cache."""

import hashlib
import re
import threading
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from cachetools import LRUCache, cached

from engine import records
from engine.errors import DataError
from engine.files import cache_folder, make_folder, write_atomically
from engine.formats.archives import File
from engine.formats.collection import Collection, Remarks
from engine.formats.gathering import files_at
from engine.formats.limits import ON_PAGES, USUAL, Limits
from engine.jobs.cache import ResultCache
from engine.records import Record
from engine.settings import Settings
from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from engine.sources.registry import recorded_source

_MOST_BYTES_HELD = 2**28


def _uploads() -> ResultCache:
    return ResultCache(cache_folder() / "uploads")


@dataclass(frozen=True)
class UploadedFile(Record):
    content: np.ndarray


@dataclass(frozen=True)
class UploadedFiles(Record):
    names: tuple[str, ...]
    contents: tuple[np.ndarray, ...]


def plain_name(name: str) -> str:
    """A name from a browser or an archive, as one that is no path on any system."""
    last = re.split(r"[/\\]", name)[-1]
    return re.sub(r'[\x00-\x1f<>:"|?*]', "_", last).strip(". ")[-60:] or "file"


class GivenFiles(Settings):
    """A visitor's files: those uploaded, or one entry of the folder that the server shares."""

    name: str
    upload: str = ""
    shared: Path | None = None
    """From the server's own listing, and never from anything that a visitor wrote."""
    ticket: str = ""
    """New each time that they are given, so that they are read anew."""

    @property
    def limits(self) -> Limits:
        return USUAL if self.shared else ON_PAGES

    def read(self, remarks: Remarks) -> Iterable[File]:
        if self.shared:
            return files_at(self.shared, remarks, within=self.shared.parent)
        stored: UploadedFiles = stored_upload(self.upload)
        return zip(stored.names, (content.tobytes() for content in stored.contents), strict=True)

    def write_into(self, folder: Path) -> Path:
        """A copy in an empty folder, as the path that a user would give to a command."""
        files, path = list(self.read(Remarks())), folder / plain_name(self.name)
        if len(files) == 1 and files[0][0] == self.name:
            write_atomically(path, files[0][1])
            return path
        make_folder(path)
        for number, (name, content) in enumerate(files, 1):
            target = path.joinpath(*map(plain_name, name.split("/")))
            if target.exists():  # two uploads may have one name
                target = target.with_stem(f"{target.stem} ({number})")
            make_folder(target.parent)
            write_atomically(target, content)
        return path


def store_upload(collection: Collection | UploadedFile | UploadedFiles) -> str:
    """Hand data to the worker. Only someone who has the same data can arrive at its name."""
    content = records.dumps(collection, compress=False)
    key = hashlib.sha256(content).hexdigest()
    _uploads().put_bytes(key, content)
    return f"upload:{key}"


def stored_upload(spec: str) -> Any:
    """What `store_upload` was given, or None if `spec` is no upload's name."""
    if not (match := re.fullmatch(r"upload:([0-9a-f]{64})", spec)):
        return None
    if (stored := _uploads().get(match[1])) is None:
        raise DataError("The upload has left the server's cache. Upload it again.")
    return stored


def _bytes_held(source: Source) -> int:
    held = source.parts()[0].stored.nbytes if isinstance(source, ArraySource) else 0
    return min(max(held, 2**22), _MOST_BYTES_HELD // 2)


@cached(LRUCache(_MOST_BYTES_HELD, _bytes_held), lock=threading.Lock())
def job_source(spec: str) -> Source:
    collection = stored_upload(spec)
    return recorded_source(spec) if collection is None else ArraySource(collection).known_as(spec)
