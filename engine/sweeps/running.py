"""Running a sweep, and resuming one from its file."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import groupby
from pathlib import Path
from typing import Any, get_args

from filelock import FileLock, Timeout

from engine.codecs.catalog import slug
from engine.codecs.registry import find_method
from engine.errors import RatescopeError, SettingError
from engine.files import PathLike, make_folder, write_atomically
from engine.settings import choose
from engine.sweeps import executors, grid
from engine.sweeps.batches import RunGroup
from engine.sweeps.results import Failure, Point, RunSettings, Sweep, load_sweep
from engine.training.task import Size

_MOST_IN_A_BATCH = 8


def sweep(
    sources: Any,
    methods: Any,
    lams: Any = None,
    *,
    bits: Any = None,
    seeds: Any = 0,
    size: Size = "medium",
    output: PathLike | None = None,
    codecs: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    device: str = "auto",
    progress: Callable[[Sweep], object] | None = None,
    **options: Any,
) -> Sweep:
    """Train and measure a codec for every combination of source, method, λ (or bits) and seed.

    The first five arguments each take one value or a list.

        sources    whatever `engine.source` takes; an array (n, ...) is one source
        methods    names, such as "ntc"
        lams       values of λ in J = R + λ·D; with neither these nor bits, each source's ladder
        bits       bits a sample, for the methods of fixed rate
        seeds      the seeds themselves, not how many
        size       "small", "medium" or "large", as for `train`
        output     a JSON file, rewritten as points arrive; points already in it are not run again
        codecs     a folder in which to keep the codec files
        workers    the number of local processes
        scheduler  a Dask scheduler's address, to run on a cluster
        device     "auto", "cpu", "cuda" or "mps"
        progress   called with the sweep so far, at the start and whenever results arrive
        options    training options, each given to the methods that have it

    Returns a `Sweep`, which `load_sweep` describes. A run that fails is listed in its `failures`,
    and the others go on.
    """
    named, methods = grid.named_sources(sources), grid.listed(methods)
    wanted = grid.trials(named, methods, *map(grid.listed, (lams, bits, seeds)))
    data = grid.travelling_data(named)
    asked = Sweep(
        size=choose({name: name for name in get_args(Size)}, size, "size"),
        options=grid.options_by_method(methods, options),
        data={name: hashlib.sha256(content).hexdigest() for name, content in data.items()},
    )
    if workers is not None and workers < 1:
        raise SettingError(f"A sweep needs at least one worker, not {workers}.")
    if codecs:
        make_folder(Path(codecs))

    with _output_lock(output):
        asked = _resumed(asked, Path(output)) if output and Path(output).exists() else asked
        found: dict[RunSettings, Point | Failure] = {point.trial: point for point in asked.points}

        def so_far() -> Sweep:
            result = _with_points(asked, list(found.values()), len({*found, *wanted}))
            if output:
                write_atomically(output, result.to_bytes())
            if progress:
                progress(result)
            return result

        batches = [
            RunGroup(trials, size, asked.options[trials[0].method], device, codecs is not None)
            for trials in _batched([trial for trial in wanted if trial not in found])
        ]
        result = so_far()
        if not batches:
            return result
        with closing(
            executors.on_cluster(batches, data, scheduler)
            if scheduler
            else executors.locally(batches, data, workers)
        ) as outcomes:
            for outcome in outcomes:
                for point, codec_file in outcome:
                    if codecs and codec_file:
                        write_atomically(Path(codecs) / _file_name(point.trial), codec_file)
                    found[point.trial] = point
                result = so_far()
        return result


def _batched(trials: Sequence[RunSettings]) -> Iterator[tuple[RunSettings, ...]]:
    """Trials of a method that trains several λ at once go together; others go alone."""
    for (_, method, _), group in groupby(trials, lambda t: (t.source, t.method, t.seed)):
        most = _MOST_IN_A_BATCH if hasattr(find_method(method).trainer_module(), "fit_many") else 1
        alike = tuple(group)
        yield from (alike[start : start + most] for start in range(0, len(alike), most))


def _with_points(asked: Sweep, found: list[Point | Failure], planned: int) -> Sweep:
    found.sort(key=lambda p: (p.trial.source, p.trial.method, p.trial.setting, p.trial.seed))
    points = tuple(item for item in found if isinstance(item, Point))
    failures = tuple(item for item in found if isinstance(item, Failure))
    return asked.changed(points=points, failures=failures, planned=planned)


def _resumed(asked: Sweep, path: Path) -> Sweep:
    """The grid may have grown, but points made under other settings must not be mixed in."""
    stored = load_sweep(path)
    if not stored.points:
        return asked
    options, data = asked.options | stored.options, asked.data | stored.data
    for what, is_same in (
        ("another size", stored.size == asked.size),
        ("other options", options == stored.options | asked.options),
        ("other data", data == stored.data | asked.data),
    ):
        if not is_same:
            raise SettingError(f"{path} holds a sweep with {what}. Write this one to another file.")
    return stored.changed(options=options, data=data)


@contextmanager
def _output_lock(output: PathLike | None) -> Iterator[None]:
    if output is None:
        yield
        return
    path = Path(output)
    lock = FileLock(path.with_name(f".{path.name}.lock"))
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise RatescopeError(f"Another sweep is writing {path}.") from None
    except OSError as error:
        raise RatescopeError(f"Cannot write {path}: {error.strerror}.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()


def _file_name(trial: RunSettings) -> str:
    source = slug(trial.source)
    if len(source) > 100:
        source = f"{source[:80]}-{hashlib.sha256(trial.source.encode()).hexdigest()[:8]}"
    setting = f"{trial.setting:.12g}"
    if trial.lam is None:
        setting += "bits"
    return f"{source}-{trial.method}-{setting}-seed{trial.seed}.codec"
