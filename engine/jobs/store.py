"""What became of jobs that have ended: in memory, within a budget, and on disk."""

import threading
from dataclasses import replace

from cachetools import LRUCache

from engine import records
from engine.errors import RatescopeError
from engine.jobs.cache import ResultCache
from engine.jobs.job import Status

_DAMAGED = "A saved result was damaged, so it is being computed again."


def _bytes_held(status: Status) -> int:
    return 4096 + records.size(status.result)


class OutcomeStore:
    def __init__(self, cache: ResultCache, max_bytes: int = 2**28) -> None:
        self._cache, self._max_bytes = cache, max_bytes
        self._recent: LRUCache[str, Status] = LRUCache(max_bytes, _bytes_held)
        self._unsaved: dict[str, Status] = {}
        self._lock = threading.RLock()

    @property
    def is_full(self) -> bool:
        """Whether results that the disk refused have used up their share of memory."""
        with self._lock:
            return sum(map(_bytes_held, self._unsaved.values())) > self._max_bytes

    def get(self, key: str) -> Status:
        with self._lock:
            if known := self._unsaved.get(key) or self._recent.get(key):
                return known
            if result := self._cache.get(key):
                return self.remember(key, Status("done", 1.0, result=result))
            return Status("absent", problem=_DAMAGED if key in self._cache else "")

    def remember(self, key: str, status: Status) -> Status:
        with self._lock:
            if _bytes_held(status) <= self._max_bytes:
                self._recent[key] = status
        return status

    def forget(self, key: str) -> None:
        with self._lock:
            self._recent.pop(key, None)

    def save(self, key: str, status: Status) -> None:
        """Keep a finished result. One that the disk refuses stays in memory until it is taken."""
        try:
            self._cache.put(key, status.result)
        except RatescopeError as error:
            problem = f"{error} The result is kept in memory, and saved as soon as that works."
            with self._lock:
                self._unsaved[key] = replace(status, problem=problem)
            return
        with self._lock:
            was_unsaved = self._unsaved.pop(key, None)
            self.remember(key, replace(status, problem="") if was_unsaved else status)

    def retry_saving(self) -> None:
        with self._lock:
            waiting = dict(self._unsaved)
        for key, status in waiting.items():
            self.save(key, status)
            if key in self._unsaved:
                return
