"""The named sources, and turning a name, a path or an array into a source."""

import os
from pathlib import Path
from typing import Any, get_args

from engine.errors import DataError, SettingError
from engine.formats.gathering import read_path
from engine.sources.banana import Banana
from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from engine.sources.gaussian import Gaussian
from engine.sources.laplace import Laplace
from engine.sources.melody import Melody
from engine.sources.mixture import Mixture
from engine.sources.mnist import Mnist, is_mnist_folder
from engine.sources.painted import Painted
from engine.sources.photos import Photos
from engine.sources.sawbridge import Sawbridge

_ALL: tuple[type[Source], ...] = (
    Banana,
    Sawbridge,
    Gaussian,
    Mnist,
    Laplace,
    Mixture,
    Photos,
    Melody,
    Painted,
)
SOURCES = {kind.name: kind for kind in _ALL}


def source(what: Any, **fields: Any) -> Source:
    """Make a source, which is what a codec is trained on and measured on.

    `what` is one of these, and `fields` are its settings:

        a name    "banana" or "gaussian:dim=2"; the settings may also be keywords, as in dim=2
        an array  samples (n, ...); with labels= (n,), held_out= (m, ...) or scale=True
        a path    a file or a folder; with reading options such as patch=, frame= or drop=
        a Source  returned as it is

    The result has `shape`, that of one sample. Its `training_samples(count)` and `held_out(count)`
    give arrays (up to count, *shape), and `bound()` gives the curve to compare codecs with.
    docs/methods.md lists the names, and docs/data.md the formats and reading options.
    """
    if isinstance(what, str) and what.partition(":")[0] in SOURCES:
        return named_source(what, **fields)
    if isinstance(what, Source):
        return what
    if not isinstance(what, str | os.PathLike):
        return ArraySource(what, **fields)
    path = Path(what).expanduser()
    if os.path.exists(path):  # noqa: PTH110 - unlike Path, this accepts any text
        is_mnist = path.is_dir() and is_mnist_folder(path)
        return Mnist(folder=path) if is_mnist else ArraySource(read_path(path, **fields))
    raise SettingError(
        f"{str(what)!r} is neither a file nor a source. The sources are: {', '.join(SOURCES)}."
    )


def named_source(spec: str, **fields: Any) -> Source:
    """A registered source from a `spec` that the user wrote. See also `recorded_source`."""
    name, _, listed = spec.partition(":")
    if name not in SOURCES:
        raise SettingError(f"{name!r} is not a built-in source, so its samples must be supplied.")
    return SOURCES[name](**{**parse_assignments(listed.split(",") if listed else []), **fields})


def recorded_source(spec: str) -> Source:
    """The source that a codec file, a sweep or a link names. Such text may never name a path."""
    name, _, listed = spec.partition(":")
    if name not in SOURCES:
        raise DataError(
            "This codec was trained on a user's own data, which its file does not hold. Give the "
            "samples too: with --data, with data=, or on a page by uploading them."
        )
    fields = SOURCES[name].model_fields
    for field in parse_assignments(listed.split(",") if listed else []):
        if field in fields and Path in (
            fields[field].annotation,
            *get_args(fields[field].annotation),
        ):
            raise DataError(f"A file or a link may not name a {field} to read {name} from.")
    return named_source(spec)


def parse_assignments(assignments: list[str]) -> dict[str, str]:
    fields = {}
    for assignment in assignments:
        field, equals, value = assignment.partition("=")
        if not equals:
            raise SettingError(f"Write a setting as name=value, not {assignment!r}.")
        fields[field.strip()] = value.strip()
    return fields
