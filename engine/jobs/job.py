"""What a background job is."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from engine import __version__
from engine.codecs.catalog import slug
from engine.records import Record
from engine.settings import Settings
from engine.sources.base import Source

if TYPE_CHECKING:
    import torch


@dataclass(frozen=True)
class Update(Record):
    fraction: float
    phase: str
    result: Record | None = None
    """The result so far. That of a job's last update is final."""
    device: str = ""
    notice: str = ""
    """Why the work moved to the CPU, if it did."""


@dataclass(frozen=True)
class Status:
    state: Literal["absent", "queued", "running", "done", "failed"]
    fraction: float = 0.0
    phase: str = ""
    result: Any = field(default=None, compare=False)
    """So far. A job that was stopped is absent, and keeps this if it can resume."""
    ahead: int = 0
    """Jobs before this one in the queue."""
    problem: str = ""
    """Why the job failed, is being run again, or could not be saved."""
    device: str = field(default="", compare=False)
    notice: str = ""

    @property
    def is_active(self) -> bool:
        return self.state in ("queued", "running")


class Job(Settings, ABC):
    """A job's fields say all that its result depends on, so equal jobs share one."""

    source: str
    device: str = "auto"
    own_dimensions: ClassVar[int | None] = None
    """The size of its samples, if its source is no built-in one or upload."""
    can_resume: ClassVar[bool] = False
    """Whether `resume` goes on from a result so far. If so, that outlives a stop."""

    @abstractmethod
    def run(self) -> Iterator[Update]:
        """Runs in the worker, which is the place to import PyTorch."""

    def resume(self, earlier: Any) -> Iterator[Update]:
        """As `run`, but without doing again what `earlier`, a result so far, already holds."""
        return self.run()

    def is_short(self) -> bool:
        """Whether it takes only seconds, and so need not wait for a long job's end."""
        return False

    @property
    def key(self) -> str:
        identity = f"{__version__} {type(self).__name__} {self.model_dump_json()}"
        return hashlib.sha256(identity.encode()).hexdigest()[:32]

    @property
    def name(self) -> str:
        """What its result is called, if that is shipped."""
        values = self.model_dump(exclude={"device"}, exclude_defaults=True)
        described = "-".join(v if isinstance(v, str) else f"{k}{v}" for k, v in values.items())
        return slug(f"{type(self).__name__.removesuffix('Job').lower()}-{described}").strip("-")[
            :150
        ]

    def full_data(self, given: Callable[[str], Path], checkpoints: Path) -> dict[str, Path]:
        """The fields to set when its stored result is rebuilt from data that is not embedded.

        `given("mnist")` is the path after `ratescope rebuild --mnist`, and so for each option.
        `checkpoints` is the folder in which long runs save their progress.
        """
        return {}

    def final_result(self) -> Record:
        """Run to the end in this process."""
        results = [update.result for update in self.run() if update.result]
        return results[-1]

    def placed_run(self, earlier: Record | None = None) -> Iterator[Update]:
        """`run`, saying where it runs, and again on the CPU if a device that `auto` chose fails."""
        from engine.device import failure_notice, is_automatic, steps_using

        device = self.chosen_device()
        try:
            for update in steps_using(device, self.resume(earlier) if earlier else self.run()):
                yield replace(update, device=device.type)
            return
        except Exception as error:
            notice = failure_notice(error, device, is_automatic(self.device))
        for update in self.changed(device="cpu").run():
            yield replace(update, device="cpu", notice=notice)

    def chosen_device(self) -> "torch.device":
        from engine.device import USUAL_BATCH, resolve_device

        if self.own_dimensions:
            return resolve_device(self.device, USUAL_BATCH * self.own_dimensions)
        return self.resolved()[1]

    def resolved(self) -> "tuple[Source, torch.device]":
        from engine.device import USUAL_BATCH, resolve_device
        from engine.jobs.uploads import job_source

        source = job_source(self.source)
        return source, resolve_device(self.device, USUAL_BATCH * source.dimensions)


def updates(work: Iterable[float | Record], phase: str) -> Iterator[Update]:
    """For work that yields the share done, and then its result."""
    yield Update(0.0, phase)
    for item in work:
        yield Update(1.0, phase, item) if isinstance(item, Record) else Update(item, phase)
