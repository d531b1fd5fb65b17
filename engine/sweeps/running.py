"""Running a sweep, and resuming one from its file."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, get_args

from filelock import FileLock, Timeout

from engine.codecs.catalog import slug
from engine.errors import RatescopeError, SettingError
from engine.files import PathLike, make_folder, write_atomically
from engine.settings import choose
from engine.sweeps import executors, grid
from engine.sweeps.batches import RunGroup
from engine.sweeps.results import RunSettings, Sweep, load_sweep
from engine.training.task import Size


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
    read: Mapping[str, Any] | None = None,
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
        read       how to read the sources that are files, such as {"scale": True}
        options    training options, each given to the methods that have it

    Returns a `Sweep`, which `load_sweep` describes. A run that fails is listed in its `failures`,
    and the others go on.
    """
    named, methods = grid.named_sources(sources, read), grid.listed(methods)
    wanted = grid.trials(named, methods, *map(grid.listed, (lams, bits, seeds)))
    data = grid.travelling_data(named)
    asked = Sweep(
        size=choose({name: name for name in get_args(Size)}, size, "size"),
        options=grid.options_by_method(methods, options),
        data=grid.digests(data),
    )
    if workers is not None and workers < 1:
        raise SettingError(f"A sweep needs at least one worker, not {workers}.")
    if codecs:
        make_folder(Path(codecs))

    with _output_lock(output):
        result = _resumed(asked, Path(output)) if output and Path(output).exists() else asked
        done = {point.trial for point in result.points}
        missing = [trial for trial in wanted if trial not in done]
        # Failed runs that are asked for again count as unfinished until they end.
        kept = tuple(failure for failure in result.failures if failure.trial not in missing)
        result = result.changed(failures=kept).with_outcomes([], wanted)

        def publish() -> None:
            if output:
                write_atomically(output, result.to_bytes())
            if progress:
                progress(result)

        groups = [
            RunGroup(
                trials,
                size,
                result.options[trials[0].method],
                device,
                wants_codecs=codecs is not None,
                dimensions=named[trials[0].source].dimensions,
            )
            for trials in grid.grouped(missing)
        ]
        publish()
        if not groups:
            return result
        with closing(
            executors.on_cluster(groups, data, scheduler)
            if scheduler
            else executors.locally(groups, data, workers)
        ) as outcomes:
            for outcome in outcomes:
                for point, codec_file in outcome:
                    if codecs and codec_file:
                        write_atomically(Path(codecs) / _file_name(point.trial), codec_file)
                result = result.with_outcomes(point for point, _ in outcome)
                publish()
        return result


def _resumed(asked: Sweep, path: Path) -> Sweep:
    """The grid may have grown, but points made under other settings must not be mixed in."""
    stored = load_sweep(path)
    if not stored.points:  # so its settings bind nothing yet
        return asked.with_outcomes(stored.failures, stored.unfinished)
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
