"""The queue that feeds jobs to the workers, shared by every visitor of one server.

Visitors take turns. While every worker is busy with a long job, one more worker takes the short
ones, so that seconds of work never wait for minutes of it.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from engine.errors import RatescopeError
from engine.jobs.cache import ResultCache
from engine.jobs.job import Job, Status
from engine.jobs.store import OutcomeStore
from engine.jobs.stored import shipped_result
from engine.jobs.worker import Worker

_MOST_FOR_ONE_OWNER = 40


@dataclass(eq=False)
class _Entry:
    job: Job
    turn: int
    """Lower turns run first. Each further job of one owner waits a turn longer."""
    is_short: bool
    status: Status
    owners: set[str] = field(default_factory=set)
    worker: Worker | None = None


def _stopped(entry: _Entry) -> Status:
    """What is left of a job that ends early: its result so far, if it can go on from that."""
    if entry.job.can_resume:
        return Status("absent", entry.status.fraction, result=entry.status.result)
    return Status("absent")


class JobQueue:
    def __init__(
        self,
        cache: ResultCache,
        capacity: int = 256,
        workers: int = 1,
        is_present: Callable[[str], bool] = lambda owner: True,
        patience: float = 30,
    ) -> None:
        """An owner who has not been present for `patience` seconds has abandoned their jobs."""
        self._ended, self._capacity = OutcomeStore(cache), capacity
        self._is_present, self._patience = is_present, patience
        self._active: dict[str, _Entry] = {}
        self._spare = workers
        """The index of the worker for short jobs. It is started when it is first needed."""
        self._workers: list[Worker | None] = [None] * (workers + 1)
        self._following: list[_Entry | None] = [None] * (workers + 1)
        self._rehearsed: set[tuple[int, str]] = set()
        self._turn = 0
        self._closed = threading.Event()
        self._changed = threading.Condition()
        self._threads = [
            threading.Thread(target=self._work, args=[index], daemon=True)
            for index in range(len(self._workers))
        ]
        self._threads.append(
            threading.Thread(target=self._drop_abandoned_and_retry_saves, daemon=True)
        )
        for thread in self._threads:
            thread.start()

    def submit(self, job: Job, owner: str) -> None:
        """Queue `job`, unless it is finished or waiting already; then `owner` shares it."""
        is_short = job.is_short()  # it may read a file, so the lock is not held
        with self._changed:
            before = self.status(job)
            if before.state == "done":
                return
            if job.key not in self._active:
                turns = [entry.turn for entry in self._active.values() if owner in entry.owners]
                self._require_room(len(turns))
                self._ended.forget(job.key)
                waiting = Status("queued")
                if before.state == "absent":
                    waiting = replace(before, state="queued")
                turn = max([self._turn, *turns]) + 1
                self._active[job.key] = _Entry(job, turn, is_short, waiting)
            self._active[job.key].owners.add(owner)
            self._overtake_absent_owners(self._active[job.key])
            self._changed.notify_all()

    def _overtake_absent_owners(self, wanted: _Entry) -> None:
        """Else a visitor who reloads the page would wait for the work that they left behind."""
        if wanted.worker or len(self._active) <= self._spare:
            return
        for key, entry in self._active.items():
            if entry is not wanted and not any(map(self._is_present, entry.owners)):
                turn = max(entry.turn, wanted.turn + 1)
                waiting = replace(_stopped(entry), state="queued")
                self._active[key] = replace(entry, turn=turn, status=waiting, worker=None)
                if entry.worker:
                    entry.worker.cancel()

    def _require_room(self, owned: int) -> None:
        if len(self._active) >= self._capacity:
            raise RatescopeError("The training queue is full. Try again in a minute.")
        if owned >= _MOST_FOR_ONE_OWNER:
            raise RatescopeError(f"You have {owned} jobs waiting. Let some finish, or stop them.")
        if self._ended.is_full:
            raise RatescopeError("The server cannot save results. Make room in its cache folder.")

    def stop(self, job: Job, owner: str) -> None:
        """Withdraw `owner`'s interest. The job ends once nobody wants it."""
        with self._changed:
            entry = self._active.get(job.key)
            if entry is None:
                return
            entry.owners.discard(owner)
            if not entry.owners:
                del self._active[job.key]
                if (stopped := _stopped(entry)).result:
                    self._ended.remember(job.key, stopped)
                if entry.worker:
                    entry.worker.cancel()

    def status(self, job: Job) -> Status:
        if result := shipped_result(job):
            return Status("done", 1.0, result=result)
        with self._changed:
            entry = self._active.get(job.key)
            if entry and entry.worker:
                return entry.status
            if entry:
                return replace(entry.status, ahead=self._ahead_of(entry))
        return self._ended.get(job.key)

    def warm_up(self, rehearsal: Job | None = None) -> None:
        """Start a worker now, so that a job like `rehearsal` will not wait for anything to load."""
        with self._changed:
            index = self._spare if self._are_all_on_long_jobs() else 0
            if self._closed.is_set() or self._following[index] or self._next_for(index):
                return
            worker = self._live_worker(index)
            if rehearsal and (index, rehearsal.key) not in self._rehearsed:
                self._rehearsed.add((index, rehearsal.key))
                worker.start(rehearsal, is_rehearsal=True)

    def close(self) -> None:
        with self._changed:
            self._closed.set()
            for worker in filter(None, self._workers):
                worker.kill()
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()
        for worker in filter(None, self._workers):
            worker.close()

    def _waiting(self) -> list[_Entry]:
        return sorted((e for e in self._active.values() if not e.worker), key=lambda e: e.turn)

    def _ahead_of(self, entry: _Entry) -> int:
        waiting = self._waiting()
        running = [other for other in self._active.values() if other.worker]
        before = running + waiting[: waiting.index(entry)]
        return sum(other.is_short or not entry.is_short for other in before)

    def _are_all_on_long_jobs(self) -> bool:
        """A job that was stopped does not count, since its worker is about to be free."""
        return all(
            entry and not entry.is_short and self._active.get(entry.job.key) is entry
            for entry in self._following[: self._spare]
        )

    def _next_for(self, index: int) -> _Entry | None:
        if index != self._spare:
            return next(iter(self._waiting()), None)
        if self._are_all_on_long_jobs():
            return next((entry for entry in self._waiting() if entry.is_short), None)
        return None

    def _drop_abandoned_and_retry_saves(self) -> None:
        last_seen: dict[str, float] = {}
        while not self._closed.wait(self._patience / 6):
            with self._changed:
                wanted = [(e.job, owner) for e in self._active.values() for owner in e.owners]
            now = time.monotonic()
            last_seen = {
                o: now if self._is_present(o) else last_seen.get(o, now) for _, o in wanted
            }
            for job, owner in wanted:
                if now - last_seen[owner] > self._patience:
                    self.stop(job, owner)
            self._ended.retry_saving()

    def _work(self, index: int) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._next_for(index) or self._closed.is_set())
                entry = self._next_for(index)
                if entry is None or self._closed.is_set():
                    return
                worker = self._live_worker(index)
                entry.worker, self._turn = worker, entry.turn - 1
                entry.status = replace(entry.status, state="running", phase="starting")
                self._following[index] = entry
                self._changed.notify_all()
                worker.start(entry.job, earlier=entry.status.result)
            outcome = self._follow(worker, entry)
            if outcome and outcome.state == "done":
                self._ended.save(entry.job.key, outcome)
            with self._changed:
                self._following[index] = None
                if self._active.get(entry.job.key) is entry:
                    del self._active[entry.job.key]
                    if outcome and outcome.state == "failed":
                        self._ended.remember(entry.job.key, outcome)

    def _live_worker(self, index: int) -> Worker:
        worker = self._workers[index]
        if worker and worker.is_alive:
            return worker
        if worker:
            worker.close()
        self._workers[index] = worker = Worker()
        return worker

    def _follow(self, worker: Worker, entry: _Entry) -> Status | None:
        """How the job ended; None if it was cancelled."""
        try:
            for update in worker.updates():
                if update is None:
                    return None
                known: dict[str, Any] = vars(update) | {
                    "result": update.result or entry.status.result
                }
                entry.status = replace(entry.status, **known)
        except RatescopeError as error:
            return Status("failed", problem=str(error))
        return replace(entry.status, state="done", problem="")
