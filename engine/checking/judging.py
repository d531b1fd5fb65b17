"""Every check on one codec, in an order that finds the cause before its symptoms."""

import math
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from engine.checking.checks.registry import ALARMS, CHECKS, TITLES
from engine.checking.conventions import better_range, way_around
from engine.checking.cross_decoding import CrossDecoding
from engine.checking.isolation.processes import CodecError
from engine.checking.kinds.data import CheckData
from engine.checking.options import as_flags
from engine.checking.outcome import Outcome, outcome_of_error
from engine.checking.report.exhibits import exhibits, inspected_evidence, opening_picture
from engine.checking.report.latents import FloatLatents, latents_of
from engine.checking.report.model import Finding, Row, Verdict
from engine.checking.subjects import Subject
from engine.checking.trial import Trial

Progress = tuple[float, str]
Listener = Callable[[Finding], object]
_MOST_CHANGES, _DRAWN_ROWS = 3, 100


def finding(name: str, outcome: Outcome) -> Finding:
    is_alarm = outcome.status not in ("pass", "not applicable")
    fields: dict[str, Any] = outcome._asdict() | {"value": _finite(outcome.value)}
    if is_alarm:
        fields["label"] = outcome.label or ALARMS[name]
    else:
        fields |= {"cause": "", "label": ""}
    picture = fields.pop("picture") or {}
    return Finding(name=name, title=TITLES[name], **fields, **picture)


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def stopped(codec: str, outcome: Outcome) -> Verdict:
    return Verdict(codec=codec, findings=(finding("round-trip", outcome),))


def _stopped_at(trial: Trial, outcome: Outcome, error: CodecError) -> Verdict:
    """Where NaN came back, the verdict shows the place."""
    item, verdict = trial.items[len(trial.scores)], stopped(trial.subject.name, outcome)
    x = trial.samples_of(item)
    is_alike = np.shape(error.decoded) == x.shape
    if not (found := is_alike and trial.kind.lost_place(item.name, x, error.decoded)):
        return verdict
    worst, mark = found
    shown = np.nan_to_num(error.decoded[worst], posinf=0)
    evidence = trial.kind.evidence(item.name, verdict.codec, x[worst], shown, [mark])
    verdict = stopped(verdict.codec, outcome._replace(label="NaN in the output", marks=(mark,)))
    return verdict.changed(evidence=tuple(evidence))


def judging(
    subject: Subject, dataset: CheckData, lam: float | None, found: Listener | None = None
) -> Generator[Progress, None, tuple[Verdict, Trial | None]]:
    """The verdict's `position` waits for the baselines. Close the trial after use."""
    with ExitStack() as stack, ExitStack() as unfinished:
        # Only `compress` is sure to write bytes, so only its decoders start up meanwhile.
        cross_decoding = None if subject.about["is_guessed"] else CrossDecoding(subject, stack)
        notes = list(dataset.notes)
        for attempt in range(_MOST_CHANGES + 1):
            trial = unfinished.enter_context(closing(Trial(subject, dataset, is_lazy=True)))
            try:
                for index in trial.running():
                    yield 0.5 * index / len(trial.items), f"coding {trial.items[index].name}"
                break
            except CodecError as error:
                way = way_around(trial, trial.items[len(trial.scores)], error)
                if isinstance(way, Outcome) or attempt == _MOST_CHANGES:
                    outcome = way if isinstance(way, Outcome) else outcome_of_error(error, "")
                    return _stopped_at(trial, outcome, error), None
                notes.append(f"It was checked with {as_flags(way)}, because of {error}.")
                subject = subject.with_conventions(**way)
        trial.lam = lam
        if trial.can_code:
            cross_decoding = cross_decoding or CrossDecoding(subject, stack)
            cross_decoding.meet(trial)
        outcomes = yield from _outcomes(trial, found)
        notes += trial.habits + trial.kind.notes(trial.scores)
        floats = FloatLatents(trial)
        if not trial.has_rate:
            notes.append(floats.note)
        elif not trial.can_code:
            notes.append("Only its forward pass was run: its rate is an estimate, not bytes.")
        elif cross_decoding and not cross_decoding.is_in_subprocess:
            notes.append(f"Decoding in another process was NOT checked. {subject.why_in_process}")
        verdict = Verdict(
            codec=subject.name,
            findings=tuple(finding(name, outcomes[name]) for name in TITLES if name in outcomes),
            exhibits=(*exhibits(trial), *floats.exhibits()),
            picture=opening_picture(trial),
            notes=tuple(notes),
            evidence=tuple(inspected_evidence(trial)),
            latents=floats.channels() or (latents_of(trial) if trial.looks_alike else None),
            **_figures(trial),
        )
        unfinished.pop_all()
        return verdict, trial


def _outcomes(
    trial: Trial, found: Listener | None
) -> Generator[Progress, None, dict[str, Outcome]]:
    checks, outcomes = sorted(CHECKS, key=lambda check: check.runs_last), trial.outcomes
    for index, check in enumerate(checks):
        if check.judge is None or not check.applies(trial):
            continue
        yield 0.5 + 0.5 * index / len(checks), f"checking whether {check.title.lower()}"
        try:
            outcomes[check.name] = check.judge(trial)
        except CodecError as error:
            outcomes[check.name] = outcome_of_error(error, "This was raised during the check.")
        if found and (new := finding(check.name, outcomes[check.name])).is_alarm:
            found(new)
    return _with_cure(trial, outcomes)


def _with_cure(trial: Trial, outcomes: dict[str, Outcome]) -> dict[str, Outcome]:
    """A codec that was handed the wrong range looks broken, or merely poor."""
    try:
        cure = better_range(trial)
    except CodecError:
        cure = ""
    if not cure:
        return outcomes
    failed = [name for name in ("picture", "collapse") if outcomes[name].status == "failure"]
    if not failed:
        outcomes["picture"] = outcomes["picture"]._replace(
            status="warning", summary="It comes back very coarse.", label="a wrong range"
        )
    for name in failed or ["picture"]:
        outcomes[name] = outcomes[name]._replace(cause=cure)
    return outcomes


def _figures(trial: Trial) -> dict[str, Any]:
    figures: dict[str, Any] = {"rate": _finite(trial.rate)}
    figures["is_estimate"] = trial.has_rate and not trial.can_code
    figures |= {"seconds": trial.timing, "scores": trial.scores_of(trial.scores, trial.lam)}
    if not trial.reconstructs:
        return figures
    kind = trial.kind
    worst_first = sorted(enumerate(trial.scores), key=lambda one: -kind.badness(one[1]))
    rows = tuple(
        Row(
            name=score.name,
            bytes=_finite(score.bits / 8),
            scores=trial.scores_of([score], trial.lam),
            largest_error=kind.largest_error([score]),
            exhibits=tuple(kind.exhibits_of(trial.results, index) if rank < _DRAWN_ROWS else ()),
        )
        for rank, (index, score) in enumerate(worst_first if kind.has_rows else ())
    )
    figures |= {"distortion": _finite(trial.distortion), "rows": rows}
    return figures | {"largest_error": kind.largest_error(trial.scores)}
