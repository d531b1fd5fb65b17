"""The queue that feeds jobs to the worker, shared by every visitor of one server."""

import threading
from collections import OrderedDict
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from engine.errors import RatescopeError
from engine.training.jobs.cache import ResultCache
from engine.training.jobs.job import Job
from engine.training.jobs.shipped import shipped_result
from engine.training.jobs.worker import Worker

_REMEMBERED = 128


@dataclass(frozen=True)
class Status:
    state: Literal["absent", "queued", "running", "done", "failed"]
    fraction: float = 0.0
    phase: str = ""
    result: Any = field(default=None, compare=False)
    ahead: int = 0
    """Jobs before this one in the queue."""
    problem: str = ""
    """Why the job failed, or why its finished result could not be cached."""

    @property
    def is_active(self) -> bool:
        return self.state in ("queued", "running")


@dataclass
class _Entry:
    job: Job
    owners: set[str] = field(default_factory=set)
    status: Status = field(default_factory=lambda: Status("queued"))


class JobQueue:
    def __init__(self, cache: ResultCache, capacity: int = 64) -> None:
        self._cache, self._capacity = cache, capacity
        self._active: dict[str, _Entry] = {}
        self._ended: OrderedDict[str, Status] = OrderedDict()
        self._worker: Worker | None = None
        self._running: _Entry | None = None
        self._is_closed = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._dispatch, name="ratescope-jobs", daemon=True)
        self._thread.start()

    def submit(self, job: Job, owner: str) -> None:
        """Queue `job`, unless it is finished or waiting already; then `owner` shares it."""
        with self._changed:
            if self.status(job).state == "done":
                return
            if job.key not in self._active and len(self._active) >= self._capacity:
                raise RatescopeError("The training queue is full. Try again in a minute.")
            self._ended.pop(job.key, None)
            self._active.setdefault(job.key, _Entry(job)).owners.add(owner)
            self._changed.notify_all()

    def stop(self, job: Job, owner: str) -> None:
        """Withdraw `owner`'s interest. The job ends once nobody wants it."""
        with self._changed:
            entry = self._active.get(job.key)
            if entry is None:
                return
            entry.owners.discard(owner)
            if not entry.owners:
                del self._active[job.key]
                if entry is self._running and self._worker:
                    self._worker.kill()

    def status(self, job: Job) -> Status:
        if result := shipped_result(job):
            return Status("done", 1.0, result=result)
        key = job.key
        with self._changed:
            if key in self._active:
                return replace(self._active[key].status, ahead=list(self._active).index(key))
            if key not in self._ended and (result := self._cache.get(key)):
                self._remember(key, Status("done", 1.0, result=result))
            return self._ended.get(key, Status("absent"))

    def warm_up(self) -> None:
        """Start the worker now, so that the first job does not wait for PyTorch to load."""
        with self._changed:
            self._live_worker()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            if self._worker:
                self._worker.kill()
            self._changed.notify_all()
        self._thread.join()
        if self._worker:
            self._worker.close()

    def _live_worker(self) -> Worker:
        if self._worker is None or not (self._worker.is_alive or self._running):
            if self._worker:
                self._worker.close()
            self._worker = Worker()
        return self._worker

    def _remember(self, key: str, status: Status) -> None:
        self._ended[key] = status
        while len(self._ended) > _REMEMBERED:
            self._ended.popitem(last=False)

    def _dispatch(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._active or self._is_closed)
                if self._is_closed:
                    return
                key, entry = next(iter(self._active.items()))
                worker = self._live_worker()
                self._running, entry.status = entry, Status("running", phase="starting")
            outcome = self._run(worker, entry)
            with self._changed:
                self._running = None
                if self._active.get(key) is entry:
                    del self._active[key]
                    self._remember(key, outcome)

    def _run(self, worker: Worker, entry: _Entry) -> Status:
        try:
            for update in worker.run(entry.job):
                result = update.result or entry.status.result
                entry.status = Status("running", update.fraction, update.phase, result)
        except RatescopeError as error:
            return Status("failed", problem=str(error))
        done = replace(entry.status, state="done")
        try:
            self._cache.put(entry.job.key, done.result)
        except RatescopeError as error:
            return replace(done, problem=f"{error} The result is kept until the server stops.")
        return done
