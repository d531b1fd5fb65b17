"""From what a user asks for to trials, checked before any of them is trained."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, product
from pathlib import Path
from typing import Any

from engine import records
from engine.codecs.registry import find_method
from engine.errors import SettingError
from engine.formats.collection import Collection
from engine.sources import registry
from engine.sources.base import Source
from engine.sources.dataset import ArraySource, Dataset
from engine.sources.mnist import Mnist
from engine.sweeps.results import RunSettings

_MOST_IN_A_GROUP = 8


def listed(values: Any) -> list[Any]:
    """A single value stands for a list of one."""
    if values is None:
        return []
    is_one = isinstance(values, str | Source) or not isinstance(values, Iterable)
    return [values] if is_one else list(values)


def named_sources(sources: Any, read: Mapping[str, Any] | None = None) -> dict[str, Source]:
    """Data is named after its file, since a sweep's file travels and holds no path."""
    found: dict[str, Source] = {}
    if hasattr(sources, "ndim"):  # an array is one source, not a list of them
        sources = [sources]
    for given in listed(sources):
        is_path = isinstance(given, str | Path) and os.path.exists(given)  # noqa: PTH110
        is_built_in = isinstance(given, str) and given.partition(":")[0] in registry.SOURCES
        source = registry.source(given, **(read or {}) if is_path and not is_built_in else {})
        name = source.spec
        if _is_from_files(source):
            name = f"data:{Path(given).resolve().name if is_path else source.name}"
            if name in found:
                raise SettingError(f"Two sources are both called {name}. Rename one.")
        found[name] = source
    return found


def _is_from_files(source: Source) -> bool:
    return isinstance(source, ArraySource) or (isinstance(source, Mnist) and bool(source.folder))


def travelling_data(sources: Mapping[str, Source]) -> dict[str, bytes]:
    """The samples of those sources that a worker could not make for itself."""
    return {
        name: records.dumps(_collection(source), compress=False)
        for name, source in sources.items()
        if isinstance(source, Dataset) and _is_from_files(source)
    }


def digests(data: Mapping[str, bytes]) -> dict[str, str]:
    """Of `travelling_data`. By these a resumed sweep knows that its data has not changed."""
    return {name: hashlib.sha256(content).hexdigest() for name, content in data.items()}


def _collection(source: Dataset) -> Collection:
    training, held_out = source.parts()
    if not len(held_out):
        raise SettingError("A sweep needs at least ten samples, so that some can be held out.")
    is_scaled = bool(source.form and source.form.spread)
    collection = Collection(training.values, held_out=held_out.values, scale=is_scaled)
    if source.has_labels:
        return replace(collection, labels=training.labels, held_out_labels=held_out.labels)
    return collection


def options_by_method(methods: Sequence[str], options: Mapping[str, Any]) -> dict[str, Any]:
    """Each option goes to the methods that have it, and must suit them."""
    shared = {}
    for method in methods:
        kind = find_method(method).trainer_module().Options
        given = {name: value for name, value in options.items() if name in kind.model_fields}
        shared[method] = kind(**given).model_dump(mode="json", include=set(given))
    if unused := set(options).difference(*shared.values()):
        raise SettingError(f"{min(unused)!r} is not a setting of {' or '.join(methods)}.")
    return shared


def trials(
    sources: Mapping[str, Source],
    methods: Sequence[str],
    lams: Sequence[float],
    bits: Sequence[float],
    seeds: Sequence[int],
) -> list[RunSettings]:
    """Without any λ or bits, each source gets its own ladder of λ."""
    found = []
    for (name, source), method, seed in product(sources.items(), methods, seeds):
        offered = {"bits": bits, "lam": lams or ([] if bits else source.ladder())}
        controls = find_method(method).controls
        control = next((control for control in controls if offered[control]), None)
        if control is None:
            raise SettingError(f"{method} needs values of {' or '.join(controls)}.")
        alike = (
            RunSettings(source=name, method=method, seed=seed, **{control: value})
            for value in offered[control]
        )
        found += sorted(alike, key=lambda trial: trial.setting)
    if not found:
        raise SettingError("A sweep needs at least one source, one method and one seed.")
    return list(dict.fromkeys(found))


def grouped(runs: Sequence[RunSettings]) -> Iterator[tuple[RunSettings, ...]]:
    """Runs of a method that trains several λ at once go together; others go alone."""
    for (_, method, _), group in groupby(runs, lambda run: (run.source, run.method, run.seed)):
        most = _MOST_IN_A_GROUP if hasattr(find_method(method).trainer_module(), "fit_many") else 1
        alike = tuple(group)
        yield from (alike[start : start + most] for start in range(0, len(alike), most))
