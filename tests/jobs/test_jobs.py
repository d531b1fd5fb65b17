import errno
import os
import subprocess
import sys
import time

import numpy as np
import pytest

import engine
from engine.experiments.explore import TrainingJob
from engine.experiments.photographs.jobs import PhotoJob
from engine.formats.media import png_file
from engine.jobs.cache import ResultCache
from engine.jobs.job import Status, Update
from engine.jobs.queue import JobQueue
from engine.jobs.store import OutcomeStore
from engine.jobs.uploads import UploadedFile, store_upload
from engine.sources.photos import photograph

SHORT = TrainingJob(source="gaussian", method="ntc", lam=3, size="small")
IN_TURN = SHORT.changed(source="gaussian:dim=3")  # as quick, but not known to be
LONG = TrainingJob(source="sawbridge", method="ntc", lam=500, size="large")


@pytest.fixture
def queue(tmp_path):
    queue = JobQueue(ResultCache(tmp_path / "results"), capacity=2)
    yield queue
    queue.close()


def wait(queue, job, until=lambda status: not status.is_active):
    deadline = time.monotonic() + 180
    while not until(status := queue.status(job)):
        assert time.monotonic() < deadline, f"still {status}"
        time.sleep(0.02)
    return status


def test_a_job_shows_its_progress_and_is_cached(queue, tmp_path):
    queue.warm_up(LONG)  # a rehearsal gives way, and its frames go nowhere
    queue.submit(SHORT, "ada")
    queue.warm_up(LONG.model_copy(update={"seed": 1}))
    run = wait(queue, SHORT).result
    codec = engine.load(run.codec_file.tobytes())
    assert (codec.lam, codec.fingerprint.hex()) == (3, run.portrait.fingerprint)
    assert len(run.trail) > 10
    assert run.trail[-1, 0] == pytest.approx(engine.evaluate(codec).rate, abs=1e-3)

    restarted = JobQueue(ResultCache(tmp_path / "results"))
    assert restarted.status(SHORT).result.portrait.fingerprint == run.portrait.fingerprint
    restarted.close()


@pytest.mark.thorough
def test_a_shared_job_ends_when_its_last_owner_stops(queue):
    for owner, job in [("a", LONG), ("b", LONG), ("a", IN_TURN)]:
        queue.submit(job, owner)
    with pytest.raises(engine.RatescopeError, match="queue is full"):
        queue.submit(SHORT.model_copy(update={"seed": 1}), "c")
    wait(queue, LONG, lambda status: status.state == "running")
    assert queue.status(IN_TURN).ahead == 1
    queue.stop(LONG, "a")
    assert queue.status(LONG).state == "running"
    worker = queue._workers[0]
    wait(queue, LONG, lambda status: status.result)
    queue.stop(LONG, "b")
    assert queue.status(LONG).state == "absent"
    assert wait(queue, IN_TURN).state == "done"
    assert queue._workers[0] is worker  # it was asked to stop, and so spared a new start


@pytest.mark.thorough
def test_failures_are_reported_and_the_queue_recovers(queue, tmp_path):
    queue.submit(LONG, "a")
    wait(queue, LONG, lambda status: status.state == "running")
    queue._workers[0].process.kill()
    assert "ended unexpectedly" in wait(queue, LONG).problem

    bad = SHORT.model_copy(update={"method": "zip"})
    queue.submit(bad, "a")
    assert "Unknown method" in wait(queue, bad).problem

    (tmp_path / "results").write_text("a file where the cache's folder belongs")
    queue.submit(SHORT, "a")
    status = wait(queue, SHORT)
    assert status.state == "done"
    assert "Cannot create" in status.problem


def test_the_cache_is_bounded_and_ignores_damage(tmp_path):
    cache = ResultCache(tmp_path, max_bytes=1)
    for key in ("old", "new"):
        cache.put(key, Update(1.0, key))
    assert cache.get("old") is None
    assert cache.get("new") == Update(1.0, "new")
    (tmp_path / "new.npz").write_bytes((tmp_path / "new.npz").read_bytes()[:-30])
    assert cache.get("new") is None


@pytest.mark.thorough
def test_owners_take_turns_and_abandoned_jobs_are_cancelled(tmp_path):
    present = {"greedy", "modest"}
    queue = JobQueue(ResultCache(tmp_path), is_present=present.__contains__, patience=0.1)
    greedy = [LONG.model_copy(update={"seed": seed}) for seed in range(40)]
    try:
        for job in greedy:
            queue.submit(job, "greedy")
        with pytest.raises(engine.RatescopeError, match="You have 40 jobs waiting"):
            queue.submit(SHORT, "greedy")
        wait(queue, greedy[0], lambda status: status.state == "running")
        queue.submit(IN_TURN, "modest")
        queue.submit(greedy[-1], "modest")
        assert [queue.status(job).ahead for job in (IN_TURN, greedy[1], greedy[2])] == [1, 2, 3]

        present.remove("greedy")
        assert wait(queue, IN_TURN).state == "done"
        assert {wait(queue, job).state for job in greedy[:-1]} == {"absent"}
        assert queue.status(greedy[-1]).is_active
    finally:
        queue.close()


@pytest.mark.thorough
def test_the_job_of_one_who_has_left_gives_way_and_is_kept(tmp_path):
    present = {"before"}
    queue = JobQueue(ResultCache(tmp_path), is_present=present.__contains__, patience=600)
    try:
        queue.submit(LONG, "before")
        wait(queue, LONG, lambda status: status.result)
        present.symmetric_difference_update({"before", "reloaded"})
        queue.submit(SHORT, "reloaded")
        assert queue.status(LONG).state == "queued"
        assert wait(queue, SHORT).state == "done"
        assert wait(queue, LONG, lambda status: status.result).state == "running"
    finally:
        queue.close()


@pytest.mark.thorough
@pytest.mark.parametrize(("workers", "job"), [(2, IN_TURN), (1, SHORT)])
def test_a_second_worker_or_a_short_job_does_not_wait_for_a_long_one(tmp_path, workers, job):
    queue = JobQueue(ResultCache(tmp_path), workers=workers)
    try:
        queue.submit(LONG, "a")
        queue.submit(job, "a")
        assert wait(queue, job).state == "done"
        assert queue.status(LONG).state == "running"
    finally:
        queue.close()


@pytest.mark.thorough
def test_a_stopped_photograph_keeps_its_files_and_goes_on_from_them(queue):
    def files(gallery):
        return {(r.target, v.name): v.seconds for r in gallery.rates for v in r.versions}

    content = png_file(photograph("cat")[99:163, 150:214] / 255)
    job = PhotoJob(photo=store_upload(UploadedFile(np.frombuffer(content, np.uint8))))
    queue.submit(job, "a")
    wait(queue, job, lambda status: status.result and len(files(status.result)) >= 3)
    queue.stop(job, "a")
    assert (stopped := queue.status(job)).state == "absent"
    queue.submit(job, "a")
    finished = files(wait(queue, job).result)
    assert len(finished) == 8 * 5
    # A file that was coded again would have taken another time.
    assert files(stopped.result).items() <= finished.items()


def test_a_result_outlasts_a_full_disk_and_is_saved_once_there_is_room(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    store = OutcomeStore(ResultCache(tmp_path), max_bytes=10_000)
    done = Status("done", 1.0, result=Update(1.0, "kept"))
    store.save("earlier", done)
    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", full)
        for key in "abc":
            store.save(key, done)
        store.retry_saving()
    assert "No space left" in store.get("a").problem
    assert store.is_full
    assert [path.name for path in tmp_path.iterdir()] == ["earlier.npz"]

    store.retry_saving()
    assert not store.is_full
    assert not store.get("c").problem
    restarted = OutcomeStore(ResultCache(tmp_path))
    assert {restarted.get(key).result for key in ("earlier", *"abc")} == {done.result}


def test_a_server_killed_in_mid_write_leaves_finished_results_whole(tmp_path):
    code = (
        "import os, pathlib, sys\n"
        "from engine.jobs.cache import ResultCache\n"
        "from engine.jobs.job import Update\n"
        "cache = ResultCache(pathlib.Path(sys.argv[1]))\n"
        "cache.put('a', Update(1.0, 'finished'))\n"
        "os.fsync = lambda descriptor: os.kill(os.getpid(), 9)\n"
        "cache.put('a', Update(1.0, 'torn'))"
    )
    assert subprocess.call([sys.executable, "-c", code, tmp_path]) != 0
    cache, (leftover,) = ResultCache(tmp_path), tmp_path.glob(".*.partial")
    assert cache.get("a") == Update(1.0, "finished")
    os.utime(leftover, (0, 0))
    cache.put("b", Update(1.0, "later"))
    assert not leftover.exists()


@pytest.mark.thorough
def test_a_damaged_entry_is_reported_and_computed_again(queue, tmp_path):
    ResultCache(tmp_path / "results").put_bytes(SHORT.key, b"PK not a result")
    queue.submit(SHORT, "a")
    assert "damaged" in queue.status(SHORT).problem
    assert wait(queue, SHORT) == Status("done", 1.0, "done")
    assert ResultCache(tmp_path / "results").get(SHORT.key).portrait.lam == 3
