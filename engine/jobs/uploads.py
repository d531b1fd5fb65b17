"""Sources as jobs name them: a built-in spec, or `upload:<hash>` for data left in the cache."""

import hashlib
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from engine import records
from engine.errors import DataError
from engine.files import cache_folder
from engine.formats.collection import Collection
from engine.jobs.cache import ResultCache
from engine.records import Record
from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from engine.sources.registry import named_source


def _uploads() -> ResultCache:
    return ResultCache(cache_folder() / "uploads")


@dataclass(frozen=True)
class UploadedFile(Record):
    content: np.ndarray


def store_upload(collection: Collection | UploadedFile) -> str:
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


@lru_cache(maxsize=2)
def job_source(spec: str) -> Source:
    collection = stored_upload(spec)
    return named_source(spec) if collection is None else ArraySource(collection).known_as(spec)
