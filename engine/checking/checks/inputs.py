"""Does it cope with inputs that its training data may have lacked?"""

import numpy as np

from engine.analysis.artefacts.damage import Damage, Standard, standard_of, worst_damage
from engine.checking.checks.damage import cause_of, mark_of, place_of
from engine.checking.isolation.processes import CodecError
from engine.checking.kinds.base import ODD_SIZE
from engine.checking.outcome import Outcome
from engine.checking.report.model import Status
from engine.checking.trial import Trial

_ORDER: tuple[Status, ...] = ("pass", "warning", "not judged", "failure")
_PARTIAL_BLOCKS = (
    "Partial blocks are mishandled. Pad to a multiple of the stride, and crop afterwards."
)
_CERTAIN = 2  # times the allowance: a drawn picture may be unlike all that a network has seen


def _standard(trial: Trial) -> Standard | None:
    """What the codec does on the user's own pictures; None if the probes' are not to be judged."""
    if not ("border" in trial.kind.checks and trial.looks_alike):
        return None
    if "damage" in trial.outcomes and trial.outcomes["damage"].status == "failure":
        return None  # the same fault would be blamed on each probe
    own = standard_of(trial.x[0], trial.decoded[0])
    return Standard(max(own.typical, trial.distortion / 2), own.colours)


def _damage_to(name: str, x: np.ndarray, decoded: np.ndarray, standard: Standard) -> Damage:
    if name == ODD_SIZE:
        return worst_damage(x[0], decoded[0], standard)
    # Drawn pictures may well be harder than the user's, so their own typical error stands.
    return worst_damage(x[0], decoded[0], standard._replace(typical=np.inf))


def awkward_inputs(trial: Trial) -> Outcome:
    inputs, standard = trial.kind.awkward_inputs(trial.small, trial.variance), _standard(trial)
    found: list[Outcome] = []
    worst = 0.0
    for name, x in inputs.items():
        try:
            decoded = trial.round_trip(x)[1]
        except CodecError as error:
            status, cause = judge_error(name, error)
            found.append(
                Outcome(status, f"With {name}: {error}.", cause=cause, label=f"an error on {name}")
            )
            if error.is_timeout:
                break
            continue
        if standard is None or name == "extremes":
            continue
        damage = _damage_to(name, x, decoded, standard)
        worst = max(worst, damage.severity)
        if damage.severity > 1:
            trial.evidence[name] = x[0], decoded[0]
            is_certain = name == ODD_SIZE or damage.severity > _CERTAIN
            summary = (
                f"With {name} ({x.shape[2]} × {x.shape[1]}), the output has {place_of(damage)}."
            )
            cause = _PARTIAL_BLOCKS if name == ODD_SIZE else cause_of(damage)
            marks = (mark_of(name, damage),)
            status = "failure" if is_certain else "warning"
            found.append(Outcome(status, summary, None, cause, None, f"damage on {name}", marks))
    if found:
        gravest = max(found, key=lambda outcome: _ORDER.index(outcome.status))
        summary = " ".join(outcome.summary for outcome in found)
        marks_found = tuple(mark for outcome in found for mark in outcome.marks)
        return gravest._replace(summary=summary, value=len(found), marks=marks_found)
    summary = f"It returns finite values of the right shape for {', '.join(inputs)}."
    if standard:
        summary += f" Their worst place has {worst:.0%} of the error that coding could explain."
    return Outcome("pass", summary, 0)


def judge_error(name: str, error: CodecError) -> tuple[Status, str]:
    if error.is_timeout:
        return "not judged", "It hangs on this input. If it is only slow, raise --timeout."
    if name == ODD_SIZE and not error.is_fatal:
        return "warning", "Pad images to a multiple of the stride, or give --stride."
    if name.startswith("constant"):
        return "failure", "A scale or a range of zero needs a floor above zero."
    if error.is_refusal or (name == "outliers" and error.kind == "Not a number"):
        return "warning", "It has a limit on its range, which its users should know."
    return "failure", "Symbols beyond the tables need an escape path."
