"""Does it cope with inputs that its training data may have lacked?"""

import numpy as np

from engine.analysis.artefacts.damage import Damage, Standard, standard_of, worst_damage
from engine.checking import probes
from engine.checking.checks.damage import cause_of, mark_of, place_of
from engine.checking.isolation.processes import CodecError
from engine.checking.outcome import Outcome
from engine.checking.report.model import Status
from engine.checking.trial import Trial

_ORDER: tuple[Status, ...] = ("pass", "warning", "not judged", "failure")
_ODD = "an odd size"
_PARTIAL_BLOCKS = (
    "Partial blocks are mishandled. Pad to a multiple of the stride, and crop afterwards."
)
_CERTAIN = 2  # times the allowance: a drawn picture may be unlike all that a network has seen


def _inputs(trial: Trial) -> dict[str, np.ndarray]:
    x, kind = trial.small, trial.dataset.kind
    inputs = {"constant input": np.full_like(x, 0 if kind == "recording" else np.median(x))}
    if kind == "image":
        inputs["constant black"] = np.zeros_like(x)
        inputs["extremes"] = np.random.default_rng(0).integers(2, size=x.shape).astype(np.float32)
    elif kind != "recording":
        inputs["outliers"] = x + np.float32(100 * trial.variance**0.5)
    if trial.has_whole_images and min(x.shape[1:3]) > 32:
        # Its sides leave 1 and 5 pixels over from blocks of any usual size.
        height, width = (
            side // 8 * 8 - less for side, less in zip(x.shape[1:3], (7, 3), strict=True)
        )
        inputs[_ODD] = np.ascontiguousarray(x[:, :height, :width])
        inputs["flat colours"] = probes.flat_colours(x)
        inputs["fine texture"] = probes.fine_texture(x)
        inputs["coloured text"] = probes.coloured_text(x)
    return inputs


def _standard(trial: Trial) -> Standard | None:
    """What the codec does on the user's own pictures; None if the probes' are not to be judged."""
    if not (trial.has_whole_images and trial.looks_alike):
        return None
    if "damage" in trial.outcomes and trial.outcomes["damage"].status == "failure":
        return None  # the same fault would be blamed on each probe
    own = standard_of(trial.x[0], trial.decoded[0])
    return Standard(max(own.typical, trial.distortion / 2), own.colours)


def _damage_to(name: str, x: np.ndarray, decoded: np.ndarray, standard: Standard) -> Damage:
    if name == _ODD:
        return worst_damage(x[0], decoded[0], standard)
    # Drawn pictures may well be harder than the user's, so their own typical error stands.
    return worst_damage(x[0], decoded[0], standard._replace(typical=np.inf))


def awkward_inputs(trial: Trial) -> Outcome:
    inputs, standard = _inputs(trial), _standard(trial)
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
            is_certain = name == _ODD or damage.severity > _CERTAIN
            summary = (
                f"With {name} ({x.shape[2]} × {x.shape[1]}), the output has {place_of(damage)}."
            )
            cause = _PARTIAL_BLOCKS if name == _ODD else cause_of(damage)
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
    if name == _ODD and not error.is_fatal:
        return "warning", "Pad images to a multiple of the stride, or give --stride."
    if name.startswith("constant"):
        return "failure", "A scale or a range of zero needs a floor above zero."
    if error.is_refusal or (name == "outliers" and error.kind == "Not a number"):
        return "warning", "It has a limit on its range, which its users should know."
    return "failure", "Symbols beyond the tables need an escape path."
