"""Is there a place, a row or a whole file whose error coding at this rate does not explain?"""

import numpy as np

from engine.analysis.artefacts import signals
from engine.analysis.artefacts.damage import Damage, Standard, standard_of, worst_damage
from engine.checking.outcome import Outcome
from engine.checking.report import pictures
from engine.checking.report.model import Mark
from engine.checking.trial import Trial
from engine.formats.collection import some

_CAUSES = {
    "wrapped-around values": "Values beyond the range wrap. Clip them before casting to 8 bits.",
    "loud specks": "Values overflow or wrap around. Clip them before casting to 8 bits.",
    "a false colour": "A latent overflows there, or lies beyond what the decoder has seen.",
    "a ruined row": "An index is off by one, or padding is left in the output.",
    "a ruined column": "An index is off by one, or padding is left in the output.",
}
_USUAL_CAUSE = (
    "Something overflows there, or a tile, a partial block or the end of a stream is lost."
)
_WORSE_THAN_OTHERS = 10  # times their error: then a picture is no standard for itself


def mark_of(name: str, damage: Damage) -> Mark:
    return Mark(file=name, label=damage.kind, **damage.region._asdict())


def cause_of(damage: Damage) -> str:
    return _CAUSES.get(damage.kind, _USUAL_CAUSE)


def place_of(damage: Damage) -> str:
    left, top, width, height = damage.region
    return f"{damage.kind} in {width} × {height} pixels at x = {left}, y = {top}"


def _standard_of_others(trial: Trial, index: int) -> Standard | None:
    errors = [score.error for other, score in enumerate(trial.scores) if other != index]
    if not errors:
        return None
    usual = float(np.quantile(errors, 0.7, method="lower"))
    if trial.scores[index].error < _WORSE_THAN_OTHERS * usual or usual == 0:
        return None
    x, y = trial.pair(trial.worst_first[len(errors) // 2 + 1])
    return Standard(usual, standard_of(x[0], y[0]).colours)


def _in_images(trial: Trial) -> Outcome:
    found = []
    for index, score in enumerate(trial.scores):
        x, y = trial.pair(index)
        found.append((worst_damage(x[0], y[0], _standard_of_others(trial, index)), score.name))
    found.sort(reverse=True)
    worst, name = found[0]
    damaged = [(damage, name) for damage, name in found if damage.severity > 1]
    if not damaged:
        return _passed(worst.severity, f"place, in {name},")
    summary = (
        f"{name} has {place_of(worst)}, with {worst.severity:.1f} times the error that coding "
        "explains."
    )
    if len(damaged) > 1:
        summary += f" There is damage in {some([name for _, name in damaged[1:]])} too."
    marks = tuple(mark_of(name, damage) for damage, name in damaged)
    return Outcome("failure", summary, worst.severity, cause_of(worst), marks=marks)


def _passed(severity: float, worst: str) -> Outcome:
    summary = f"The worst {worst} has {severity:.0%} of the error that coding could explain."
    return Outcome("pass", summary, severity)


def _worst_flaw(trial: Trial, index: int) -> tuple[signals.Flaw, str, tuple[np.ndarray, ...]]:
    """In one stream: the flaw, where it is, and the original and the decoded values there."""
    x, y = trial.pair(index)
    if trial.dataset.kind == "recording":
        x, y = x.ravel(), y.ravel()
        flaw, rate = signals.worst_moment(x, y), trial.items[index].sample_rate
        where = f"at {flaw.place / rate:.3f} s" if rate else f"at sample {flaw.place:,}"
        around = slice(max(flaw.place - 170, 0), flaw.place + 230)
        return flaw, where, (x[None, around], y[None, around])
    if len(x) == 1:
        flaw, axis = signals.worst_slice(x[0], y[0])
        shown = tuple(one.take(flaw.place, axis + 1) for one in (x, y))
        return flaw, f"at index {flaw.place} of axis {axis}", shown
    flaw = signals.worst_of_batch(x, y.clip(0, 1) if trial.dataset.is_image else y)
    rows = slice(flaw.place, flaw.place + 1) if flaw.kind == "a ruined sample" else slice(None)
    return flaw, f"at index {flaw.place}", (x[rows], y[rows])


def local_damage(trial: Trial) -> Outcome:
    if trial.dataset.is_image and trial.kind.has_rows:
        return _in_images(trial)
    flaws = ((*_worst_flaw(trial, index), score.name) for index, score in enumerate(trial.scores))
    flaw, where, (x, y), name = max(flaws, key=lambda found: found[0].severity)
    if flaw.severity <= 1:
        return _passed(flaw.severity, "place")
    return Outcome(
        "failure",
        f"{name} has {flaw.kind} {where}, with {flaw.severity:.1f} times the error that coding "
        "explains.",
        flaw.severity,
        "Something overflows there, or a frame, a slice or the end of a stream is lost.",
        pictures.samples({"original": x, "decoded": y}, trial.dataset.is_image),
        flaw.kind,
    )
