"""Does the decoder lay a checkerboard, scan lines or seams over its pictures?"""

from collections import defaultdict

import numpy as np

from engine.analysis.artefacts.maps import LEVEL
from engine.analysis.artefacts.patterns import Pattern, fixed_pattern
from engine.checking import probes
from engine.checking.checks.damage import seam_ratios, tied_to_a_place
from engine.checking.experiments.survey import Survey
from engine.checking.outcome import Outcome
from engine.checking.trial import Trial

_EXAMINED = 8


def _is_visible(pattern: Pattern, distortion: float) -> bool:
    """One far weaker than the rest of the error is drowned by it."""
    return pattern.strength > max(LEVEL, 0.15 * distortion**0.5)


def _warning(pattern: Pattern, where: str) -> Outcome:
    levels = pattern.strength / LEVEL
    summary = f"There is {pattern}" if pattern.name.startswith("a ") else f"There are {pattern}"
    return Outcome(
        "warning", f"{summary}, of {levels:.1f} levels, {where}.", levels, label=pattern.name
    )


def periodic_pattern(trial: Trial) -> Outcome:
    if seams := tied_to_a_place(trial, seam_ratios(Survey.of(trial))):
        return seams._replace(status="warning")
    count = min(len(trial.scores), _EXAMINED)
    alike: dict[tuple[str, int], list[Pattern]] = defaultdict(list)
    for index in np.linspace(0, len(trial.scores) - 1, count).astype(int):
        x, y = trial.pair(index)
        pattern = fixed_pattern(x[0], y[0])
        if pattern and _is_visible(pattern, trial.scores[index].error):
            alike[pattern.name, max(pattern.period)].append(pattern)
    # A pattern in one picture of many comes from that picture.
    usual = max(alike.values(), key=len, default=[])
    if len(usual) >= min(count, 2) and 2 * len(usual) >= count:
        strongest = max(usual, key=lambda pattern: (all(pattern.period), pattern.strength))
        return _warning(strongest, f"in {len(usual)} of {count} pictures")

    grey = probes.grey(trial.small)
    if (decoded := trial.probe(grey)) is not None:
        pattern = fixed_pattern(grey[0], decoded[0])
        if pattern and _is_visible(pattern, trial.distortion):
            trial.evidence["flat grey"] = grey[0], decoded[0]
            return _warning(pattern, "on flat grey")
    tried = "" if decoded is None else ", or on flat grey"
    return Outcome("pass", f"No pattern or seam stands out in the pictures' error{tried}.")
