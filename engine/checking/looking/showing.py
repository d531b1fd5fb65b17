"""`engine.show`: a model's round trips on some data, in this process, as one picture."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from torch import nn

from engine.checking.checks.position import Baselines
from engine.checking.conventions import HOW_TO_WRAP, UNCALLABLE
from engine.checking.dataset import dataset_for
from engine.checking.isolation.processes import CodecError
from engine.checking.kinds.base import Changes, sample_errors
from engine.checking.kinds.data import CheckData, Results, Seen
from engine.checking.looking.seeing import seen_of
from engine.checking.looking.untouched import untouched
from engine.checking.looking.view import View
from engine.checking.options import Options
from engine.checking.report.latents import FloatLatents
from engine.checking.round_trips import RoundTrips
from engine.checking.subjects import Subject, as_subject, name_of
from engine.codecs.base import Codec
from engine.device import DeviceLike, is_automatic
from engine.errors import RatescopeError, SettingError

_KEPT_STREAMS = 4
_SOUND_BYTES = (6e6, 1.5e6)
"""For the player of one look, and of each look at a training run."""


def show(model: Any, data: Any = None, *, device: DeviceLike = "auto", **options: Any) -> View:
    """Draw a model on some data, with its scores. See docs/looking.md.

    The model, the data and the options are those of `check`. It runs in this process, gives no
    verdict, and leaves the model and the random generators as they were. A notebook draws the
    result, which also has `scores`, `save(path)` and `to_matplotlib()`.
    """
    with Looker(model, data, device, options).looking() as look:
        return look.view


class Look(NamedTuple):
    view: View
    seen: Seen
    trips: RoundTrips
    modules: list[nn.Module]
    miscount: str
    """The note that its rate is impossible, if it is."""


class Looker:
    """Looks at one model on one data set, as often as it is asked to."""

    def __init__(self, model: Any, data: Any, device: DeviceLike, options: dict[str, Any]) -> None:
        self.model, self.data, self.device = model, data, device
        self.options = asked = Options(**options).changed(isolate=False)
        given = [asked.checkpoint] if isinstance(asked.checkpoint, Path) else asked.checkpoint
        if asked.sweep or asked.curves or asked.python or len(given) > 1:
            raise SettingError(
                "This draws one model, in this process. For a sweep, several checkpoints, imported "
                "curves or another Python, use engine.check."
            )
        self.recipe = {"name": name_of(model), "arguments": asked.arguments}
        if given:
            self.recipe["checkpoint"] = str(given[0])
        self.dataset: CheckData | None = None
        self.changes: Changes = {}
        """To its conventions, without which the model does not take the samples."""

    @contextmanager
    def looking(self, earlier: Sequence[Mapping[str, float]] | None = None) -> Iterator[Look]:
        """The model is put back as it was on leaving. With `earlier` scores, it is in training."""
        try:
            with untouched(self.model) as modules:
                subject = self._subject()
                self.dataset = self.dataset or dataset_for(subject, self.data, self.options)
                if earlier is not None and subject.about["is_module"]:
                    subject.process.call("rebuild_tables")  # training has left them behind
                trips, results = self._coded(subject, self.dataset, earlier is not None)
                seen = seen_of(trips, results, self.options.lam)
                seen = seen._replace(earlier=earlier or (), is_quick=earlier is not None)
                miscount = _miscount(trips, seen)
                notes = [miscount] if miscount else []
                notes += [f"It was run with {key}={value}." for key, value in self.changes.items()]
                notes += trips.habits + ([] if trips.has_rate else [FloatLatents(trips).note])
                notes += trips.kind.notes(results.scores)
                view = replace(View.of(trips, seen), notes=(*notes, *self.dataset.notes))
                with_rival = self.options.baselines and not seen.is_quick
                heard = trips.kind.heard([results], with_rival, _SOUND_BYTES[seen.is_quick])
                yield Look(replace(view, recordings=tuple(heard)), seen, trips, modules, miscount)
        except CodecError as error:
            cure = HOW_TO_WRAP if error.kind == UNCALLABLE else "engine.check says more."
            words = (f"{self.recipe['name']} cannot be shown. {error}.", error.given, cure)
            raise RatescopeError(" ".join(filter(None, words))) from None

    def _subject(self) -> Subject:
        model = self.model
        # A check would copy a module. One that a factory hands over is used as it is.
        is_live = isinstance(model, nn.Module) and not isinstance(model, Codec)
        what = (lambda: model) if is_live and is_automatic(self.device) else model
        return as_subject(what, self.device, self.options, self.recipe)

    def _coded(
        self, subject: Subject, dataset: CheckData, is_quick: bool
    ) -> tuple[RoundTrips, Results]:
        """In the first way that works. If none does, the first error is the one to tell."""
        failure = None
        for changes in self._ways(RoundTrips(subject, dataset)):
            trips = RoundTrips(subject.with_conventions(**changes), dataset)
            if not trips.reconstructs:
                raise SettingError(f"{subject.name} gives no samples back, so it has no picture.")
            try:
                results = _results(trips, _KEPT_STREAMS if is_quick else len(trips.items))
            except CodecError as error:
                failure = failure or error
                if "update()" in error.message:  # CompressAI's words for empty tables
                    subject.process.call("rebuild_tables")
                continue
            self.changes = changes
            return trips, results
        assert failure
        raise failure

    def _ways(self, trips: RoundTrips) -> Iterator[Changes]:
        subject, shape = trips.subject, trips.samples_of(trips.items[0]).shape
        yield self.changes
        if subject.about["is_module"]:
            yield self.changes  # now with tables
        if subject.asked.tensors is None and subject.about.get("has_torch"):
            yield {"tensors": not subject.conventions.tensors}
        yield from trips.kind.other_samples(subject.asked, shape, subject.takes_any_size)


def _miscount(trips: RoundTrips, seen: Seen) -> str:
    bound, results = Baselines(trips.dataset, "cpu").bound, seen.results
    if bound is None or "rate" not in seen.scores:
        return ""
    rate, distortion = seen.scores["rate"], seen.scores["distortion"]
    count = sum(score.samples for score in results.scores)
    if not bound.shortfall(rate, distortion, sample_errors(*results.pair(0)).std(), count):
        return ""
    least = bound.rate_at(max(distortion, bound.distortion[0]))
    cure = (
        "Its likelihoods must cover all that the decoder uses, and sum to 1 over a latent's values."
        if seen.is_estimate
        else "Something reaches the decoder outside the counted bytes."
    )
    if bound.binds != "codec":
        cure += " That does not hold if it codes many samples at once."
    return (
        f"No {bound.binds} can be below R(D), which is at least {least:,.2f} bits at this "
        f"distortion, so the rate is miscounted. {cure}"
    )


def _results(trips: RoundTrips, count: int) -> Results:
    """Only the first streams are kept, since a folder may be large. Others are coded again."""
    scores = []
    kept: list[tuple[np.ndarray, np.ndarray]] = []
    for item in trips.items[:count]:
        x = trips.samples_of(item)
        stream, decoded, bits = trips.round_trip(x)
        scores.append(trips.score(item.name, x, stream, decoded, bits))
        if len(kept) < _KEPT_STREAMS:
            kept.append(trips.paired(x, decoded))

    def pair(index: int) -> tuple[np.ndarray, np.ndarray]:
        if index < len(kept):
            return kept[index]
        x = trips.samples_of(trips.items[index])
        return trips.paired(x, trips.round_trip(x)[1])

    return Results(trips.subject.name, scores, pair, lambda index: None)
