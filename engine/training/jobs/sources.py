"""Sources as jobs name them: a built-in spec, or `upload:<hash>` for data left in the cache."""

import hashlib
import re
from functools import lru_cache

from engine import records
from engine.errors import DataError
from engine.files import cache_folder
from engine.sources.base import Source
from engine.sources.collection import Collection
from engine.sources.dataset import ArraySource
from engine.sources.registry import named_source
from engine.training.jobs.cache import ResultCache


def _uploads() -> ResultCache:
    return ResultCache(cache_folder() / "uploads")


def store_upload(collection: Collection) -> str:
    """Hand data to the worker. Only someone who has the same data can arrive at its name."""
    content = records.dumps(collection, compress=False)
    key = hashlib.sha256(content).hexdigest()
    _uploads().put_bytes(key, content)
    return f"upload:{key}"


@lru_cache(maxsize=2)
def job_source(spec: str) -> Source:
    if not (match := re.fullmatch(r"upload:([0-9a-f]{64})", spec)):
        return named_source(spec)
    collection = _uploads().get(match[1])
    if collection is None:
        raise DataError("The uploaded data has left the server's cache. Upload it again.")
    return ArraySource(collection)
