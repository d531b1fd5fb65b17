import time

import pytest

import engine
from engine.training.jobs.cache import ResultCache
from engine.training.jobs.job import Update
from engine.training.jobs.queue import JobQueue
from engine.training.jobs.train import TrainingJob

SHORT = TrainingJob(source="gaussian", method="ntc", lam=3, size="small")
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
    queue.submit(SHORT, "ada")
    run = wait(queue, SHORT).result
    codec = engine.load(run.codec_file.tobytes())
    assert (codec.lam, codec.fingerprint.hex()) == (3, run.portrait.fingerprint)
    assert len(run.trail) > 10
    assert run.trail[-1, 0] == pytest.approx(engine.evaluate(codec).rate, abs=1e-3)

    restarted = JobQueue(ResultCache(tmp_path / "results"))
    assert restarted.status(SHORT).result.portrait.fingerprint == run.portrait.fingerprint
    restarted.close()


def test_a_shared_job_ends_when_its_last_owner_stops(queue):
    for owner, job in [("a", LONG), ("b", LONG), ("a", SHORT)]:
        queue.submit(job, owner)
    with pytest.raises(engine.RatescopeError, match="queue is full"):
        queue.submit(SHORT.model_copy(update={"seed": 1}), "c")
    wait(queue, LONG, lambda status: status.state == "running")
    assert queue.status(SHORT).ahead == 1
    queue.stop(LONG, "a")
    assert queue.status(LONG).state == "running"
    queue.stop(LONG, "b")
    assert queue.status(LONG).state == "absent"
    assert wait(queue, SHORT).state == "done"


def test_failures_are_reported_and_the_queue_recovers(queue, tmp_path):
    queue.submit(LONG, "a")
    wait(queue, LONG, lambda status: status.state == "running")
    queue._worker.process.kill()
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
