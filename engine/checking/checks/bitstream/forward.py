"""Does real decoding give what the forward pass promises?

A paper's figures usually come from the forward pass, which writes no bytes. They hold only if the
coder quantizes as that pass does.
"""

import math

from engine.checking.outcome import NO_BYTES, NO_FORWARD, Outcome, grade
from engine.checking.report.model import Status
from engine.checking.trial import Trial


def no_forward(trial: Trial) -> Outcome:
    """Why there is no forward pass to compare with."""
    if error := trial.forward_error:
        return Outcome("not applicable", f"Its forward pass could not be called: {error}.")
    if trial.subject.about["is_guessed"]:
        return Outcome("not applicable", "It has no forward pass that gives likelihoods.")
    return NO_FORWARD


def forward_agreement(trial: Trial) -> Outcome:
    # Only CompressAI's style promises what a forward pass takes and gives.
    is_promised = trial.subject.about["is_module"]
    error = trial.forward_error
    if error and error.kind != "NotImplementedError" and (is_promised or error.is_fatal):
        status: Status = "not judged" if error.is_timeout else "warning"
        cause = "forward is to take what compress takes, and give x_hat and likelihoods."
        return Outcome("failure" if error.kind == "Crash" else status, f"{error}.", None, cause)
    if trial.forward is None or not trial.can_code:
        return no_forward(trial) if trial.can_code else NO_BYTES
    loss, predicted = trial.mean("forward_loss"), trial.forward.decoded
    if not math.isfinite(loss):
        status = "warning" if is_promised else "not applicable"
        return Outcome(status, "The forward pass gives another shape, or NaN.")
    verb = "gains" if loss < -0.005 else "loses"
    return Outcome(
        "warning" if loss < -0.5 else grade(loss, 0.1, 0.5),
        f"Decoding {verb} {abs(loss):.2f} dB against the forward pass.",
        loss,
        "The forward pass quantizes differently from the coder: no rounding, noise left on, or "
        "means or offsets applied on one side only.",
        trial.kind.drawn({"decoded": trial.decoded, "forward": predicted}),
    )
