"""Does real decoding give what the forward pass promises?

A paper's figures usually come from the forward pass, which writes no bytes. They hold only if the
coder quantizes as that pass does.
"""

import math

from engine.checking.outcome import NO_BYTES, NO_FORWARD, Outcome, grade
from engine.checking.report.model import Status
from engine.checking.trial import Trial


def forward_agreement(trial: Trial) -> Outcome:
    if (error := trial.forward_error) and error.kind != "NotImplementedError":
        status: Status = "not judged" if error.is_timeout else "warning"
        cause = "forward is to take what compress takes, and give x_hat and likelihoods."
        return Outcome("failure" if error.kind == "Crash" else status, f"{error}.", None, cause)
    if trial.forward is None or not trial.can_code:
        return NO_FORWARD if trial.can_code else NO_BYTES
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
        trial.kind.drawn({"decoded": trial.decoded, "forward": predicted}),
    )
