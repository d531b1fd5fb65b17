"""Checking one codec or several, and putting them on one chart."""

import math
from collections.abc import Callable, Generator, Hashable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, TypeVar

from engine.analysis.comparison import parse_curves
from engine.checking.checks.position import Baselines, place_of
from engine.checking.conventions import UNCALLABLE, not_called
from engine.checking.curves import UNRELATED, Judged, model_of, placed
from engine.checking.dataset import dataset_for
from engine.checking.isolation.processes import CodecError
from engine.checking.judging import Listener, Progress, judging, stopped
from engine.checking.kinds.data import CheckData
from engine.checking.options import Options
from engine.checking.outcome import Outcome, outcome_of_error
from engine.checking.report.document import Report
from engine.checking.subjects import as_subject, is_pair, name_of
from engine.device import DeviceLike
from engine.errors import SettingError
from engine.files import read_bytes

_SOUND_BYTES = 15e6
T = TypeVar("T")
Entry = tuple[str, Any, dict[str, Any]]
"""The name of a codec's curve if the options settle that, the codec, and its recipe."""


def check(
    codec: Any,
    data: Any = None,
    *,
    device: DeviceLike = "auto",
    progress: Callable[[float, str], object] | None = None,
    early: Callable[[Report], object] | None = None,
    found: Listener | None = None,
    **options: Any,
) -> Report:
    """Check a codec, or a list of them. Those of one model make a curve. See docs/checking.md.

    A codec is a Ratescope codec (or its file or name), a model with `compress` and `decompress`,
    `encode` and `decode`, or `forward`, a function that makes one, `module:function`, or a tuple
    of two functions `(encode, decode)`.
    `data` is a path, a source or its name, an array (n, ...) or a list of images. `progress` is
    told the share that is done, `found` is given each warning or failure as it comes, and `early`
    the verdicts before the baselines are run.

    The report has an `exit_code`, a `headline()` and `findings`. It prints as text, and a notebook
    shows it as a page.
    """
    with closing(checking(codec, data, device, Options(**options), early, found)) as steps:
        for item in steps:
            if isinstance(item, Report):
                return item
            if progress:
                progress(*item)
    raise AssertionError("checking ends with a report")


def checking(
    codec: Any,
    data: Any,
    device: DeviceLike,
    options: Options | None = None,
    early: Callable[[Report], object] | None = None,
    found: Listener | None = None,
) -> Generator[Progress | Report, None, None]:
    options = options or Options()
    named = [*options.arguments, *options.sweep, *(["checkpoint"] if options.checkpoint else [])]
    are_several = isinstance(codec, list | tuple) and not is_pair(codec, named)
    entries = list(_entries(codec if are_several else [codec], options))
    if not entries:
        raise SettingError("Give at least one codec to check.")
    _name_apart([recipe for _, _, recipe in entries])
    if options.curves and options.score != "psnr":
        raise SettingError("Imported curves are in PSNR. Leave out --score, or --curve.")
    imported = [c for path in options.curves for c in parse_curves(read_bytes(path), path.name)]
    with ExitStack() as stack:
        judged, dataset = yield from _judge_each(entries, data, device, options, stack, found)
        trials = [trial for _, _, trial in judged if trial]
        verdicts = tuple(verdict for _, verdict, _ in judged)
        if dataset is None or not trials:
            described = name_of(data) if isinstance(data, str | Path) else "its data"
            yield Report(data=dataset.description if dataset else described, verdicts=verdicts)
            return
        if imported and not trials[0].kind.takes_published_curves:
            raise SettingError("Imported curves are in bpp and PSNR, so they need whole images.")
        yield 1.0, "drawing the pictures"
        shown = _shown(judged, options.baselines)
    baselines = Baselines(dataset, device)
    if options.baselines and (rated := [trial for trial in trials if trial.has_rate]):
        if early and trials[0].kind.has_slow_rivals:
            early(Report(data=dataset.description, verdicts=verdicts, **shown))
        places = (place_of(trial) for trial in rated)
        baselines.kind.places = [place for place in places if not math.isnan(sum(place))]
        for done in baselines.measuring(rated[0].form, place_of(rated[0])[0]):
            yield done, "running the classical codecs"
    yield placed(judged, baselines, imported, options).changed(**shown)


def _judge_each(
    entries: list[Entry],
    data: Any,
    device: DeviceLike,
    options: Options,
    stack: ExitStack,
    found: Listener | None,
) -> Generator[Progress, None, tuple[list[Judged], CheckData | None]]:
    """`stack` closes the trials, whose pictures are needed until the report is made."""
    dataset: CheckData | None = None
    judged: list[Judged] = []
    models: list[Hashable] = []
    for index, (family, what, recipe) in enumerate(entries):
        yield index / len(entries), f"making {recipe['name']}"
        try:
            subject = as_subject(what, device, options, recipe)
        except CodecError as error:
            judged.append((family, stopped(recipe["name"], _unmade(error)), None))
            models.append(index)
            continue
        with closing(subject):
            models.append(model_of(subject) or index)
            dataset = dataset or dataset_for(subject, data, options)
            steps = judging(subject, dataset, options.lam, found)
            verdict, trial = yield from _share(steps, index, len(entries))
        if trial:
            stack.enter_context(closing(trial))
        judged.append((family, verdict, trial))
    names = _curve_names(models, [verdict.codec for _, verdict, _ in judged])
    return [(one[0] or name, *one[1:]) for one, name in zip(judged, names, strict=True)], dataset


def _curve_names(models: list[Hashable], codecs: list[str]) -> list[str]:
    """A codec that is the only one of its model keeps its name."""
    names = []
    for model in models:
        first, *others = (name for one, name in zip(models, codecs, strict=True) if one == model)
        names.append(f"{first} to {others[-1]}" if others else first)
    return names


def _shown(judged: list[Judged], with_rival: bool) -> dict[str, Any]:
    """The report's fields for its viewer."""
    trials = [trial for _, _, trial in judged if trial and trial.reconstructs]
    if not trials:
        return {}
    kind, results = trials[0].kind, [trial.results for trial in trials]
    return {
        "images": tuple(kind.inspected(results, with_rival)),
        "recordings": tuple(kind.heard(results, with_rival, _SOUND_BYTES)),
    }


def _entries(codecs: Any, options: Options) -> Iterator[Entry]:
    given = options.checkpoint
    checkpoints = [given] if isinstance(given, Path) else list(given)
    for path in checkpoints:
        if not path.is_file():
            raise SettingError(f"The checkpoint {path} does not exist.")
    settings = [{name: value} for name, values in options.sweep.items() for value in values]
    are_namesakes = len({path.name for path in checkpoints}) < len(checkpoints)
    is_swept = len(checkpoints) > 1 or bool(settings)
    unswept = UNRELATED if options.join else ""
    for what in codecs:
        family = name_of(what) if is_swept or len(codecs) == 1 else unswept
        for checkpoint in checkpoints or (None,):
            for setting in settings or [{}]:
                labels = [f"{name}={value}" for name, value in setting.items()]
                recipe: dict[str, Any] = {"arguments": options.arguments | setting}
                if checkpoint:
                    recipe["checkpoint"] = str(checkpoint.absolute())
                    labels.append(str(checkpoint) if are_namesakes else checkpoint.name)
                yield family, what, recipe | {"name": " ".join([name_of(what), *labels])}


def _name_apart(recipes: list[dict[str, Any]]) -> None:
    """Two instances of one class are numbered."""
    names = [recipe["name"] for recipe in recipes]
    for index, (name, recipe) in enumerate(zip(names, recipes, strict=True)):
        if names.count(name) > 1:
            recipe["name"] = f"{name} ({names[: index + 1].count(name)})"


def _unmade(error: CodecError) -> Outcome:
    if error.kind == UNCALLABLE:
        return not_called(error)
    if error.kind == "UnloadedWeights":
        cause = "The checkpoint is of another model, or its keys have a prefix."
        return Outcome("failure", f"The weights were not loaded: {error.message}.", None, cause)
    outcome = outcome_of_error(error, "Native code crashed, or called exit.", "In making it: ")
    if error.is_fatal:
        return outcome
    return outcome._replace(
        status="not judged", cause="Mend the module or its factory, or the values that it is given."
    )


def _share(
    steps: Generator[Progress, None, T], index: int, count: int
) -> Generator[Progress, None, T]:
    with closing(steps):
        while True:
            try:
                done, phase = next(steps)
            except StopIteration as end:
                return end.value  # type: ignore[no-any-return, unused-ignore]
            yield (index + done) / count, phase
