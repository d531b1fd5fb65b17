"""Does the error keep growing when a decoded copy is encoded again, as it does for no standard?"""

import numpy as np

from engine.checking.comparing import squared_error
from engine.checking.isolation.processes import CodecError
from engine.checking.kinds.benches.base import FAR, Bench, Trip
from engine.checking.outcome import NO_RECONSTRUCTION, Outcome
from engine.checking.report import pictures
from engine.checking.trial import Trial

_GENERATIONS = 6


def _errors(bench: Bench, first: np.ndarray, trip: Trip) -> np.ndarray:
    copies = [first]
    while len(copies) < _GENERATIONS:
        is_still = len(copies) > 1 and np.array_equal(copies[-1], copies[-2])
        copies.append(copies[-1] if is_still else trip(copies[-1]))
    kept = bench.perceived(bench.x)
    return (
        np.array([squared_error(kept, bench.perceived(copy)) for copy in copies])
        + 1e-9 * kept.var()
    )


def drift(trial: Trial) -> Outcome:
    if not trial.reconstructs:
        return NO_RECONSTRUCTION

    def trip(x: np.ndarray) -> np.ndarray:
        return trial.kind.as_input(x, trial.round_trip(x)[1])

    trial.samples_of(trial.items[0])  # which sets the sample rate of `small`
    try:
        bench = trial.kind.bench(trial.small, trip(trial.small), trial.subject.sample_rate)
        curves = {"this codec": _errors(bench, bench.decoded, trip)}
    except CodecError as error:
        return Outcome("warning", f"On its own output: {error}.")
    growth = float(curves["this codec"][-1] / (curves["this codec"][0] or 1))
    # Errors that are new each time add up to this. Only ones that push the same way go beyond it.
    allowed = 1.1 * _GENERATIONS
    is_plain = curves["this codec"][-1] > 0.01 * bench.perceived(bench.x).var()
    for name, standard in bench.standard_codecs() if is_plain and growth > allowed else ():
        curves[name] = _errors(bench, standard(bench.x), standard)
        # One that starts nearly as well may also end as badly.
        if curves[name][0] < 2 * FAR * curves["this codec"][0]:
            allowed = max(allowed, 2 * curves[name][-1] / curves["this codec"][0])
        allowed = max(allowed, 2 * curves[name][-1] / (curves[name][0] or 1))
    series = {name: (np.arange(_GENERATIONS) + 1, errors) for name, errors in curves.items()}
    return Outcome(
        "warning" if is_plain and growth > allowed else "pass",
        f"After {_GENERATIONS} generations the distortion is {growth:.2f} times the first.",
        growth,
        "That is more than fresh errors add up to, so each copy moves on in the same direction.",
        pictures.lines(series, "Generation", "Distortion"),
    )
