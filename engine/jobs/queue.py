"""The queue that feeds jobs to the workers, shared by every visitor of one server."""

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
    status: Status
    owners: set[str] = field(default_factory=set)
    worker: Worker | None = None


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
        self._workers: list[Worker | None] = [None] * workers
        self._is_following = [False] * workers
        self._rehearsed: set[str] = set()
        self._turn = 0
        self._closed = threading.Event()
        self._changed = threading.Condition()
        self._threads = [
            threading.Thread(target=self._drop_abandoned_and_retry_saves, daemon=True),
            *(threading.Thread(target=self._work, args=[i], daemon=True) for i in range(workers)),
        ]
        for thread in self._threads:
            thread.start()

    def submit(self, job: Job, owner: str) -> None:
        """Queue `job`, unless it is finished or waiting already; then `owner` shares it."""
        with self._changed:
            before = self.status(job)
            if before.state == "done":
                return
            if job.key not in self._active:
                turns = [entry.turn for entry in self._active.values() if owner in entry.owners]
                self._require_room(len(turns))
                self._ended.forget(job.key)
                problem = before.problem if before.state == "absent" else ""
                waiting = Status("queued", problem=problem)
                self._active[job.key] = _Entry(job, max([self._turn, *turns]) + 1, waiting)
            self._active[job.key].owners.add(owner)
            self._overtake_absent_owners(self._active[job.key])
            self._changed.notify_all()

    def _overtake_absent_owners(self, wanted: _Entry) -> None:
        """Else a visitor who reloads the page would wait for the work that they left behind."""
        if wanted.worker or len(self._active) <= len(self._workers):
            return
        for key, entry in self._active.items():
            if entry is not wanted and not any(map(self._is_present, entry.owners)):
                turn = max(entry.turn, wanted.turn + 1)
                self._active[key] = _Entry(entry.job, turn, Status("queued"), entry.owners)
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
                waiting = self._waiting()
                running = len(self._active) - len(waiting)
                return replace(entry.status, ahead=running + waiting.index(entry))
        return self._ended.get(job.key)

    def warm_up(self, rehearsal: Job | None = None) -> None:
        """Start a worker now, so that a job like `rehearsal` will not wait for anything to load."""
        with self._changed:
            if self._closed.is_set() or self._is_following[0] or self._waiting():
                return
            worker = self._live_worker(0)
            if rehearsal and rehearsal.key not in self._rehearsed:
                self._rehearsed.add(rehearsal.key)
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
                self._changed.wait_for(lambda: self._waiting() or self._closed.is_set())
                if self._closed.is_set():
                    return
                entry, worker = self._waiting()[0], self._live_worker(index)
                entry.worker, self._turn = worker, entry.turn - 1
                entry.status = replace(entry.status, state="running", phase="starting")
                self._is_following[index] = True
                worker.start(entry.job)
            outcome = self._follow(worker, entry)
            if outcome and outcome.state == "done":
                self._ended.save(entry.job.key, outcome)
            with self._changed:
                self._is_following[index] = False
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
