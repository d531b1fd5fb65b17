"""A sweep through the queue: one job for each group of runs that the command would train."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from engine.jobs.job import Job, Update
from engine.records import Record
from engine.sources.base import Source
from engine.sweeps import grid
from engine.sweeps.results import RunSettings, Sweep, parse_sweep

# Seconds of one laptop core for one codec of medium size: for up to two values a sample, and for
# more. They only tell a visitor what to expect.
_SECONDS = {"linear": (1, 4), "ecvq": (6, 25), "ntc": (4, 40), "trellis": (8, 20)}
_SIZE_FACTORS = {"small": 0.4, "medium": 1, "large": 4}


@dataclass(frozen=True)
class SweepPart(Record):
    sweep_json: str


class RunGroupJob(Job):
    runs: tuple[RunSettings, ...]
    size: Any = "medium"

    def is_short(self) -> bool:
        return self.runs[0].method == "linear"

    def run(self) -> Iterator[Update]:
        from engine.sweeps.batches import RunGroup, run_batch

        first = self.runs[0]
        yield Update(0.0, f"training {first.method}, seed {first.seed}")
        data = grid.travelling_data({first.source: self.resolved()[0]}).get(first.source)
        outcomes = run_batch(RunGroup(self.runs, self.size, {}, self.device, False), data)
        part = Sweep().with_outcomes(outcome for outcome, _ in outcomes)
        yield Update(1.0, "done", SweepPart(part.to_bytes().decode()))


def estimated_seconds(source: Source, methods: Sequence[str], each: int, size: str) -> float:
    """For `each` codecs of every one of the methods."""
    is_large = source.dimensions > 2
    one_of_each = sum(_SECONDS.get(method, _SECONDS["ntc"])[is_large] for method in methods)
    return each * one_of_each * _SIZE_FACTORS[size]


def planned(
    name: str,
    source: Source,
    methods: Sequence[str],
    lams: Sequence[float],
    seeds: int,
    size: str,
    device: str = "auto",
) -> tuple[Sweep, list[RunGroupJob]]:
    """The sweep with every run unfinished, and the jobs that finish it.

    `name` is the source's in the file, which for a user's data is `data:` and its file's name.
    """
    runs = grid.trials({name: source}, methods, lams, [], range(seeds))
    empty = Sweep(
        size=size,
        options=grid.options_by_method(methods, {}),
        data=grid.digests(grid.travelling_data({name: source})),
    )
    # Seed by seed, so that every method has a curve early on.
    groups = sorted(grid.grouped(runs), key=lambda group: group[0].seed)
    jobs = [RunGroupJob(source=source.spec, runs=one, size=size, device=device) for one in groups]
    return empty.with_outcomes([], runs), jobs


def with_parts(sweep: Sweep, parts: Sequence[SweepPart]) -> Sweep:
    for part in parts:
        found = parse_sweep(part.sweep_json.encode())
        sweep = sweep.with_outcomes([*found.points, *found.failures])
    return sweep
