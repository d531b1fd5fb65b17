"""The checks that need nothing but the codec. docs/checking.md gives their thresholds."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import torch

from engine.analysis.rates import empirical_entropy
from engine.checking import pictures
from engine.checking.report import Status
from engine.checking.subjects import RatescopeSubject
from engine.checking.trial import Trial
from engine.codecs.registry import METHODS
from engine.device import available_devices

_GENERATIONS = 8


class Outcome(NamedTuple):
    status: Status
    summary: str
    value: float | None = None
    cause: str = ""
    """Shown only with a warning or a failure."""
    picture: pictures.Picture | None = None


_NO_FORWARD = Outcome("not applicable", "It has no forward pass to look into.")


def grade(value: float, warning: float, failure: float) -> Status:
    return "pass" if value <= warning else "warning" if value <= failure else "failure"


def described(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0][:200]}"


def forward_agreement(trial: Trial) -> Outcome:
    if trial.forward is None:
        return _NO_FORWARD
    share, predicted = trial.discrepancy(trial.forward.decoded), trial.forward.decoded
    rows = {"decoded": trial.decoded} | ({"forward": predicted} if np.isfinite(share) else {})
    return Outcome(
        grade(share, 0.01, 0.1),
        f"They differ by {share:.1%} of the distortion.",
        share,
        "The forward pass quantizes differently from the coder: noise left on, or means or "
        "offsets applied on one side only.",
        pictures.samples(rows, trial.material.is_image and trial.decoded.ndim > 2),
    )


def rate_agreement(trial: Trial) -> Outcome:
    if trial.forward is None:
        return _NO_FORWARD
    estimate = trial.forward.bits
    # A coder rounds each string up to its word size.
    excess = max(abs(trial.bits - estimate) - 64 * len(trial.pieces), 0) / max(estimate, 64)
    return Outcome(
        grade(excess, 0.03, 0.1),
        f"{trial.bits:,} bits were written, and {estimate:,.0f} estimated.",
        excess,
        "The tables are not the model that the estimate uses, or the estimate leaves out side "
        "information or is in nats.",
        pictures.bars(
            {"written": trial.rate, "estimated": estimate / len(trial.x)}, "Bits per sample"
        ),
    )


def portability(trial: Trial) -> Outcome:
    def on_other_threads() -> np.ndarray:
        threads = torch.get_num_threads()
        torch.set_num_threads(1 if threads > 1 else 2)
        try:
            return trial.subject.decode(trial.stream)
        finally:
            torch.set_num_threads(threads)

    def in_new_instance(device: str | None) -> np.ndarray | None:
        other = trial.subject.fresh(device)
        return other.decode(trial.stream) if other else None

    attempts: dict[str, Callable[[], np.ndarray | None]] = {
        "a fresh instance": lambda: in_new_instance(None),
        "a batch of one": lambda: trial.subject.decode_first_alone(trial.x, trial.stream),
        "other threads": on_other_threads,
    }
    if len(devices := available_devices()) > 1:
        attempts |= {f"the {name} device": partial(in_new_instance, name) for name in devices}
    shares, errors = {}, ""
    for name, attempt in attempts.items():
        try:
            if (decoded := attempt()) is not None:
                shares[name] = trial.discrepancy(decoded)
        except Exception as error:
            shares[name], errors = np.inf, f" {described(error)}"
    worst = max(shares, key=shares.__getitem__)
    summary = (
        f"It decodes differently with {worst}.{errors}"
        if shares[worst] > 0.01
        else f"It decodes alike with {', '.join(shares)}."
    )
    return Outcome(
        grade(shares[worst], 0.01, 0.1),
        summary + " There is no second device here." * (len(devices) == 1),
        shares[worst],
        "Decoding leans on something outside the stream: state left by compress, weights that "
        "the factory does not load, or tables chosen in floating point.",
        pictures.bars(
            {name: round(min(share, 1e6), 4) for name, share in shares.items()},
            "Difference / distortion",
        ),
    )


def tables(trial: Trial) -> Outcome:
    forward, subject = trial.forward, trial.subject
    if forward is None:
        return _NO_FORWARD
    if (
        isinstance(subject, RatescopeSubject)
        and METHODS[subject.codec.method].controls[0] == "bits"
    ):
        return Outcome("not applicable", "Its rate is fixed, so it has no prior.")
    if updated := subject.with_new_tables():
        pieces = updated.pieces(updated.encode(trial.x))
        if pieces != trial.pieces:
            bits = 8 * sum(map(len, pieces))
            change = abs(trial.bits - bits) / max(bits, 64)
            return Outcome(
                "failure" if change > 0.01 else "warning",
                f"Rebuilding the tables changes the bytes, and their size by {change:.1%}.",
                change,
                "The tables are stale. Call update(force=True) after the last training step.",
                pictures.bars(
                    {"as given": trial.rate, "rebuilt": bits / len(trial.x)}, "Bits per sample"
                ),
            )
    if not forward.symbols:
        return (
            Outcome("pass", "The tables are fresh; the latents could not be seen.")
            if updated
            else _NO_FORWARD
        )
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
        grade(excess, 0.1, 0.5),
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


def liveliness(trial: Trial) -> Outcome:
    forward, codec = trial.forward, trial.subject.codec
    spread = float(trial.decoded.var(axis=0).mean()) / max(float(trial.x.var(axis=0).mean()), 1e-30)
    alive = (
        []
        if forward is None
        else [np.ptp(row) > 0 for row in forward.symbols] or list(forward.latent_bits > 1e-3)
    )
    counted = f"{sum(alive)} of {len(alive)} latents are alive. " if alive else ""
    status: Status = "failure" if (spread < 0.01 if trial.reconstructs else spread == 0) else "pass"
    cause = (
        "Training collapsed: rate was shed before the decoder learned. Raise λ, or warm the "
        "rate up."
    )
    if isinstance(trial.subject, RatescopeSubject):
        # At a low enough λ, sending nothing is the optimum; so it is with no bits to spend.
        is_first_rung = (
            codec.lam is not None and codec.lam <= 1.5 * trial.material.source.ladder()[0]
        )
        status = (
            "failure"
            if codec.info.warning
            else "pass"
            if is_first_rung or codec.bits is not None
            else status
        )
        cause = codec.info.warning or cause
    if status == "pass" and len(alive) >= 20 and sum(alive) < 0.05 * len(alive):
        status, cause = (
            "warning",
            "Nearly all latents are dead. That is harmless at low rates, but a smaller model "
            "would do.",
        )
    if forward is None or not alive:
        picture = pictures.bars({"samples": 1, "decoded": spread}, "Variance, relative")
    else:
        ranks = np.arange(1, len(alive) + 1)
        picture = pictures.lines(
            {"bits": (ranks, np.sort(forward.latent_bits)[::-1])},
            "Latent, busiest first",
            "Bits per sample",
        )
    return Outcome(
        status,
        f"{counted}The output has {spread:.0%} of the samples' variance.",
        spread,
        cause,
        picture,
    )


def awkward_inputs(trial: Trial) -> Outcome:
    x, subject = trial.x[:2], trial.subject
    extreme = np.random.default_rng(0).integers(2, size=x.shape).astype(np.float32)
    inputs = {
        "outliers": extreme if trial.material.is_image else x + 100 * trial.variance**0.5,
        "constant input": np.zeros_like(x),
    }
    if (
        trial.material.is_image
        and not isinstance(subject, RatescopeSubject)
        and min(x.shape[1:3]) > 32
    ):
        inputs["an odd size"] = np.ascontiguousarray(x[:, :-7, :-3])
    problems, errors = {}, {}
    for name, samples in inputs.items():
        try:
            decoded = subject.decode(subject.encode(samples))
        except Exception as error:
            problems[name] = described(error)
            continue
        if trial.reconstructs and decoded.shape != samples.shape:
            problems[name] = f"{samples.shape} came back as {decoded.shape}"
        elif not np.isfinite(decoded).all():
            problems[name] = "NaN or infinity came back"
        elif trial.reconstructs:
            errors[name] = float(np.square(decoded - samples, dtype=float).mean())
    is_only_size = set(problems) == {"an odd size"}
    return Outcome(
        "pass" if not problems else "warning" if is_only_size else "failure",
        " ".join(f"With {name}: {text}." for name, text in problems.items())
        or f"It survives {', '.join(inputs)}.",
        len(problems),
        "Pad images to a multiple of the stride, and crop after decoding."
        if is_only_size
        else "Symbols beyond the tables need an escape path, and scales a floor above zero.",
        pictures.bars({"usual": trial.distortion} | errors, "Distortion")
        if trial.reconstructs
        else None,
    )


def drift(trial: Trial) -> Outcome:
    if not trial.reconstructs:
        return Outcome("not applicable", "It is not meant to give its input back.")
    x = trial.x[: max(len(trial.x) // 8, 2)]
    copy, errors = x, []
    for _ in range(_GENERATIONS):
        copy = trial.subject.decode(trial.subject.encode(copy))
        errors.append(float(np.square(copy - x, dtype=float).mean()))
        if not np.isfinite(errors[-1]):
            break
    growth = errors[-1] / max(errors[0], 1e-9 * trial.variance)
    return Outcome(
        grade(growth, 3, 10),
        f"After {len(errors)} generations the distortion is {growth:.2f} times the first.",
        growth,
        "Analysis does not undo synthesis, so each copy moves on: look for a bias, a gain or a "
        "shift.",
        pictures.lines(
            {"error": (np.arange(1, len(errors) + 1), errors)}, "Generation", "Distortion"
        ),
    )
