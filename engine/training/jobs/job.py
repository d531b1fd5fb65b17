"""What a background job is."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version

from engine.records import Record
from engine.settings import Settings

_RELEASE = version("ratescope")


@dataclass(frozen=True)
class Update(Record):
    fraction: float
    phase: str
    result: Record | None = None
    """The result so far. That of a job's last update is final."""


class Job(Settings, ABC):
    """A job's fields say all that its result depends on, so equal jobs share one."""

    @abstractmethod
    def run(self) -> Iterator[Update]:
        """Runs in the worker, which is the place to import PyTorch."""

    @property
    def key(self) -> str:
        identity = f"{_RELEASE} {type(self).__name__} {self.model_dump_json()}"
        return hashlib.sha256(identity.encode()).hexdigest()[:32]
