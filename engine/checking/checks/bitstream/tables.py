"""Are the coder's tables those of the trained prior, and does that prior fit the latents?"""

import math

import numpy as np

from engine.analysis.rates import empirical_entropy
from engine.checking.checks.bitstream.forward import no_forward
from engine.checking.outcome import NO_RATE, Outcome, grade
from engine.checking.report import pictures
from engine.checking.subjects import RatescopeSubject
from engine.checking.trial import Trial
from engine.codecs.registry import METHODS


def tables(trial: Trial) -> Outcome:
    if not trial.has_rate:
        return NO_RATE
    forward, subject = trial.forward, trial.subject
    is_own = isinstance(subject, RatescopeSubject)
    if is_own and METHODS[subject.codec.method].controls[:1] == ("bits",):
        return Outcome("not applicable", "Its rate is fixed, so it has no prior.")
    is_repeatable = trial.can_code and subject.takes_any_size
    is_repeatable = is_repeatable and subject.pieces(subject.encode(trial.x)) == trial.pieces
    if updated := subject.with_new_tables() if trial.can_code else None:
        pieces = updated.pieces(updated.encode(trial.x))
        before, bits = (8 * sum(map(len, one)) for one in (trial.pieces, pieces))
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
        if updated:
            return Outcome("pass", "The tables are fresh; the latents' values could not be seen.")
        if forward is None:
            return no_forward(trial)
        return Outcome("not applicable", "Its forward pass does not show the latents' values.")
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
        grade(excess, 0.5 if trial.kind.has_rows else 0.1, math.inf),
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
