"""Does the output depend on the input, or has the codec learned to send nothing?"""

import math

import numpy as np

from engine.analysis.sound import correlation
from engine.checking.comparing import decoy_for, squared_error
from engine.checking.outcome import Outcome
from engine.checking.report import pictures
from engine.checking.report.model import Status
from engine.checking.subjects import RatescopeSubject
from engine.checking.trial import Trial


def _response(trial: Trial) -> float:
    """How much of a change in the input reaches the output, as a share of its variance."""
    x, decoded = trial.x, trial.decoded
    if trial.reconstructs:
        bench = trial.kind.bench(
            x, trial.kind.as_input(x, decoded), trial.form.sample_rate or trial.items[0].sample_rate
        )
        if bench.kept(x) is not x:  # the values themselves are invented
            return max(correlation(bench.kept(x), bench.kept(bench.decoded)) - 0.3, 0) / 0.7
    if len(x) >= 8:
        other_x, other = np.roll(x, 1, 0), np.roll(decoded, 1, 0)
    else:
        other_x = decoy_for(x)
        other = trial.round_trip(other_x)[1]
    asked = squared_error(x, other_x)
    if not asked or not trial.reconstructs:
        return float(squared_error(decoded, other) > 0 or not asked)
    change, response = trial.paired(x - other_x, decoded - other)
    # Noise that ignores the input moves as well, but not with it.
    agreement = np.mean(change * response) / (np.sqrt(asked * np.mean(response**2)) or 1)
    return squared_error(decoded, other) / asked if abs(agreement) > 0.05 else 0.0


def _is_silence_right(trial: Trial, lam: float | None) -> bool:
    if isinstance(trial.subject, RatescopeSubject):
        codec, source = trial.subject.codec, trial.dataset.source
        if codec.bits is not None or (lam and source and lam <= 1.5 * source.ladder()[0]):
            return True
    if lam is None:
        return False
    # For a Gaussian, a first bit pays once 2·ln 2·λ·(the strongest variance a value) exceeds 1.
    rows = trial.x.reshape(len(trial.x), -1)[:512]
    strongest = np.linalg.norm(rows - rows.mean(0), 2) ** 2 / rows.size
    return bool(2 * math.log(2) * lam * (strongest if len(rows) >= 8 else trial.variance) <= 2)


def liveliness(trial: Trial, lam: float | None = None) -> Outcome:
    forward, subject, response = trial.forward, trial.subject, _response(trial)
    alive = [np.ptp(row) > 0 for row in forward.symbols] if forward else []
    alive = alive or (list(forward.latent_bits > 1e-3) if forward else [])
    summary = f"{sum(alive)} of {len(alive)} latents are alive. " if len(alive) > 1 else ""
    status: Status = "pass"
    cause = (
        "See whether its weights were not loaded, or its training collapsed. If sending nothing is "
        "right at its λ, give --lam."
    )
    # The first stream may be a flat one, so the others must agree.
    is_repairable = (
        "picture" in trial.outcomes and trial.outcomes["picture"].label == "a wrong order"
    )
    if is_repairable:
        return Outcome("not applicable", "Its output must first be put in order.")
    if response >= 0.01 or (trial.reconstructs and trial.distortion < 0.5 * trial.variance):
        summary += f"The output follows {min(response, 1):.0%} of a change in the input."
    elif _is_silence_right(trial, lam or trial.lam or subject.about["lam"]):
        summary += "It sends next to nothing, which is right at its λ."
    else:
        status, summary = "failure", f"{summary}The output does not depend on the input."
    if isinstance(subject, RatescopeSubject) and subject.codec.info.warning:
        status, cause = "failure", subject.codec.info.warning
    if status == "pass" and len(alive) >= 20 and sum(alive) < 0.05 * len(alive):
        status = "warning"
        cause = "Nearly all latents are dead. That is harmless, but a smaller model would do."
    if status == "failure" and trial.reconstructs:
        picture = trial.kind.drawn({"original": trial.x, "decoded": trial.decoded})
    elif forward is None or len(alive) < 2:
        picture = pictures.bars({"input": 1, "output": response}, "Change, relative")
    else:
        bits = {"bits": (np.arange(1, len(alive) + 1), np.sort(forward.latent_bits)[::-1])}
        picture = pictures.lines(bits, "Latent, busiest first", "Bits per sample")
    return Outcome(status, summary, response, cause, picture)
