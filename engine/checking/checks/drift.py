"""Does the error keep growing when a decoded copy is encoded again?"""

import math

import numpy as np

from engine.checking.isolation.processes import CodecError
from engine.checking.outcome import NO_RECONSTRUCTION, Outcome, grade
from engine.checking.report import pictures
from engine.checking.trial import Trial

_GENERATIONS = 8


def drift(trial: Trial) -> Outcome:
    if not trial.reconstructs:
        return NO_RECONSTRUCTION
    x = copy = trial.small
    errors: list[float] = []
    cause = "Analysis does not undo synthesis, so each copy moves on. One copy is still sound."
    for _ in range(_GENERATIONS):
        try:
            decoded = trial.round_trip(copy)[1]
        except CodecError as error:
            return Outcome("warning", f"Generation {len(errors) + 1}: {error}.", None, cause)
        errors.append(trial.error_of(x, decoded))
        copy = trial.kind.as_input(x, decoded)
    growth = errors[-1] / max(errors[0], 1e-9 * trial.variance)
    return Outcome(
        grade(growth, 3, math.inf),
        f"After {len(errors)} generations the distortion is {growth:.2f} times the first.",
        growth,
        cause,
        pictures.lines({"error": (np.arange(len(errors)) + 1, errors)}, "Generation", "Distortion"),
    )
