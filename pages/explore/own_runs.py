"""The visitor's own runs. The address lists them, so it says whose codecs are on show.

In `?runs=banana_ntc_2_0_medium_auto`, the parts are the source, method, λ, seed, size and device.
"""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

from engine.codecs.registry import methods_of
from engine.experiments.explore import TrainingJob, training_job
from engine.sources.base import Source
from pages.common import url_state

SIZES = ("small", "medium", "large")
LAM_LIMITS = (1e-20, 1e20)
MAX_SEED = 2**32 - 1
_MOST_RUNS = 24


class _Entry(NamedTuple):
    source: str
    method: str
    lam: float
    seed: int
    size: str
    device: str

    @classmethod
    def of(cls, job: TrainingJob) -> "_Entry":
        return cls(_source_tag(job.source), job.method, job.lam, job.seed, job.size, job.device)

    @classmethod
    def parse(cls, text: str) -> "_Entry":
        source, method, lam, seed, size, device = text.split("_")
        is_offered = method in methods_of("entropy-coded") and size in SIZES
        is_in_range = LAM_LIMITS[0] <= float(lam) <= LAM_LIMITS[1] and 0 <= int(seed) <= MAX_SEED
        if not (is_offered and is_in_range):
            raise ValueError(text)
        return cls(source, method, float(lam), int(seed), size, device)

    def __str__(self) -> str:
        lam = repr(self.lam).removesuffix(".0")
        return f"{self.source}_{self.method}_{lam}_{self.seed}_{self.size}_{self.device}"

    @property
    def rung(self) -> tuple[str, str, float]:
        return self.source, self.method, self.lam


def _source_tag(spec: str) -> str:
    """A spec with settings can be as long as a painting, so a checksum stands for it."""
    return spec if spec.isalpha() else f"{zlib.crc32(spec.encode()):08x}"


def _checked_parameter(text: str) -> str:
    return _as_parameter([_Entry.parse(part) for part in text.split("~") if part])


def _as_parameter(entries: Sequence[_Entry]) -> str:
    return "~".join(map(str, entries[-_MOST_RUNS:]))


def _entries() -> list[_Entry]:
    text = url_state.linked("runs", "", _checked_parameter)
    return [_Entry.parse(part) for part in text.split("~") if part]


def _write(entries: Sequence[_Entry]) -> None:
    if entries:
        url_state.assign(runs=_as_parameter(entries))
    else:
        url_state.forget("runs")


def listed(source: Source) -> list[TrainingJob]:
    """The runs on this source, the latest last."""
    return [
        training_job(source, entry.method, entry.lam, entry.seed, entry.size, entry.device)
        for entry in _entries()
        if entry.source == _source_tag(source.spec)
    ]


def is_listed(job: TrainingJob) -> bool:
    return _Entry.of(job) in _entries()


def add(job: TrainingJob) -> None:
    """It takes the place of an earlier run of its method at its λ."""
    url_state.catch_up()
    new = _Entry.of(job)
    _write([*(entry for entry in _entries() if entry.rung != new.rung), new])


def remove(jobs: Sequence[TrainingJob]) -> None:
    url_state.catch_up()
    gone = set(map(_Entry.of, jobs))
    _write([entry for entry in _entries() if entry not in gone])
