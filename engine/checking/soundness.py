"""The checks that need only the encoder's own process. docs/checking.md has their thresholds."""

import math

import numpy as np

from engine.analysis.rates import empirical_entropy
from engine.checking.outcome import Outcome, grade
from engine.checking.report import pictures
from engine.checking.report.model import Status
from engine.checking.subjects import RatescopeSubject
from engine.checking.trial import Trial, decoy_for, squared_error
from engine.codecs.registry import METHODS

_NO_FORWARD = Outcome("not applicable", "It has no forward pass to look into.")
_NO_BYTES = Outcome("not applicable", "It writes no bytes.")


def forward_agreement(trial: Trial) -> Outcome:
    if (error := trial.forward_error) and error.kind != "NotImplementedError":
        status: Status = "not judged" if error.is_timeout else "warning"
        cause = "forward is to take what compress takes, and give x_hat and likelihoods."
        return Outcome("failure" if error.kind == "Crash" else status, f"{error}.", None, cause)
    if trial.forward is None or not trial.can_code:
        return _NO_FORWARD if trial.can_code else _NO_BYTES
    loss, predicted = trial.mean("forward_loss"), trial.forward.decoded
    if not math.isfinite(loss):
        return Outcome("warning", "The forward pass gives another shape, or NaN.")
    verb = "gains" if loss < -0.005 else "loses"
    return Outcome(
        "warning" if loss < -0.5 else grade(loss, 0.1, 0.5),
        f"Decoding {verb} {abs(loss):.2f} dB against the forward pass.",
        loss,
        "The forward pass quantizes differently from the coder: no rounding, noise left on, or "
        "means or offsets applied on one side only.",
        pictures.samples(
            {"decoded": trial.decoded, "forward": predicted},
            trial.dataset.is_image and trial.decoded.ndim > 2,
        ),
    )


def rate_agreement(trial: Trial) -> Outcome:
    if trial.forward is None or trial.forward_error or not trial.can_code:
        return _NO_FORWARD if trial.can_code else _NO_BYTES
    estimate, count = sum(score.estimate or 0 for score in trial.scores), trial.count
    # A coder rounds each string up to its word size.
    slack = 64 * sum(score.pieces for score in trial.scores)
    excess = max(abs(trial.bits - estimate) - slack, 0) / max(estimate, 64)
    return Outcome(
        grade(excess, 0.03, 0.1 if trial.bits > estimate else math.inf),
        f"{trial.bits:,.0f} bits were written, and {estimate:,.0f} estimated.",
        excess,
        "The tables are stale or not the model that the estimate uses, or the estimate leaves out "
        "side information or is in nats.",
        pictures.bars({"written": trial.rate, "estimated": estimate / count}, "Bits per sample"),
    )


def tables(trial: Trial) -> Outcome:
    forward, subject = trial.forward, trial.subject
    if isinstance(subject, RatescopeSubject) and METHODS[subject.codec.method].controls[:1] == (
        "bits",
    ):
        return Outcome("not applicable", "Its rate is fixed, so it has no prior.")
    is_repeatable = trial.can_code and subject.takes_any_size
    is_repeatable = is_repeatable and subject.pieces(subject.encode(trial.x)) == trial.pieces
    if updated := subject.with_new_tables() if trial.can_code else None:
        pieces, before = updated.pieces(updated.encode(trial.x)), trial.scores[0].bits
        bits = 8 * sum(map(len, pieces))
        change = abs(before - bits) / max(bits, 64)
        if pieces != trial.pieces and (is_repeatable or change > 0.05):
            return Outcome(
                "failure" if change > 0.01 else "warning",
                f"Rebuilding the tables changes the bytes, and their size by {change:.1%}.",
                change,
                "The tables are stale. Call update(force=True) after the last training step.",
                pictures.bars({"as given": before, "rebuilt": bits}, "Bits in the first stream"),
            )
    if forward is None or not forward.symbols:
        fresh = Outcome("pass", "The tables are fresh; the latents' values could not be seen.")
        unseen = Outcome("not applicable", "Its forward pass does not show the latents' values.")
        return fresh if updated else _NO_FORWARD if forward is None else unseen
    # A histogram flatters itself on few samples, by about this much (Miller, 1955).
    needed = np.array(
        [
            len(row) * empirical_entropy(row[:, None]) + 0.72 * (len(np.unique(row)) - 1)
            for row in forward.symbols
        ]
    ) / len(trial.x)
    wasted = float(np.maximum(forward.latent_bits - needed, 0).sum())
    excess, order = wasted / max(float(needed.sum()), 1), np.argsort(-needed)
    latents = np.arange(1, len(order) + 1)
    return Outcome(
        grade(excess, 0.5 if trial.dataset.uncut else 0.1, math.inf),
        f"The prior charges {excess:.1%} more than the latents' own histograms.",
        excess,
        "The prior does not fit these latents: it is undertrained, or these samples are unlike "
        "the training set.",
        pictures.lines(
            {
                "charged": (latents, forward.latent_bits[order]),
                "histogram": (latents, needed[order]),
            },
            "Latent, busiest first",
            "Bits per sample",
        ),
    )


def _response(trial: Trial) -> float:
    """How much of a change in the input reaches the output, as a share of its variance."""
    x, decoded = trial.x, trial.decoded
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
    return squared_error(decoded, other) / asked * bool(abs(agreement) > 0.05)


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
    summary = f"{sum(alive)} of {len(alive)} latents are alive. " * (len(alive) > 1)
    status: Status = "pass"
    cause = (
        "The weights were not loaded, or training collapsed: rate was shed before the decoder "
        "learned. If sending nothing is right at its λ, give --lam."
    )
    # The first stream may be a flat one, so the others must agree.
    if response >= 0.01 or (trial.reconstructs and trial.distortion < 0.5 * trial.variance):
        summary += f"The output follows {min(response, 1):.0%} of a change in the input."
    elif _is_silence_right(trial, lam or subject.about["lam"]):
        summary += "It sends next to nothing, which is right at its λ."
    else:
        status, summary = "failure", f"{summary}The output does not depend on the input."
    if isinstance(subject, RatescopeSubject) and subject.codec.info.warning:
        status, cause = "failure", subject.codec.info.warning
    if status == "pass" and len(alive) >= 20 and sum(alive) < 0.05 * len(alive):
        status = "warning"
        cause = "Nearly all latents are dead. That is harmless, but a smaller model would do."
    if status == "failure" and trial.reconstructs:
        rows = {"original": trial.x, "decoded": trial.decoded}
        picture = pictures.samples(rows, trial.dataset.is_image)
    elif forward is None or len(alive) < 2:
        picture = pictures.bars({"input": 1, "output": response}, "Change, relative")
    else:
        bits = {"bits": (np.arange(1, len(alive) + 1), np.sort(forward.latent_bits)[::-1])}
        picture = pictures.lines(bits, "Latent, busiest first", "Bits per sample")
    return Outcome(status, summary, response, cause, picture)
