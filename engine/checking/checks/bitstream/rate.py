"""Are about as many bits written as the entropy model estimates?"""

import math

from engine.checking.checks.bitstream.forward import no_forward
from engine.checking.outcome import NO_BYTES, Outcome, grade
from engine.checking.report import pictures
from engine.checking.trial import Trial


def rate_agreement(trial: Trial) -> Outcome:
    if trial.forward is None or trial.forward_error or not trial.can_code:
        return no_forward(trial) if trial.can_code else NO_BYTES
    if not trial.forward.latent_bits.size:
        return Outcome("not applicable", "Its forward pass gives no likelihoods.")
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
