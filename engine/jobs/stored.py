"""Results that ship in `assets/results`, found by their job's name."""

from functools import lru_cache
from pathlib import Path

from engine import records
from engine.files import ASSETS, read_bytes
from engine.jobs.job import Job
from engine.records import Record


def result_path(job: Job, assets: Path = ASSETS) -> Path:
    return assets / "results" / f"{job.name}.npz"


def shipped_result(job: Job) -> Record | None:
    return result_named(job.name)


@lru_cache(maxsize=256)
def result_named(name: str) -> Record | None:
    path = ASSETS / "results" / f"{name}.npz"
    return records.loads(read_bytes(path)) if path.is_file() else None
