"""Does the decoder lay a checkerboard, scan lines or seams over its pictures?"""

from collections import defaultdict

import numpy as np

from engine.analysis.artefacts.maps import LEVEL
from engine.analysis.artefacts.patterns import Pattern, fixed_pattern, seams
from engine.checking import probes
from engine.checking.outcome import Outcome
from engine.checking.trial import Trial

_EXAMINED = 8
_SEAMS = "Tiles are coded without their surroundings. Let them overlap, and crop the overlap."
_FIXED = (
    "A transposed convolution or a pixel shuffle treats neighbouring pixels differently. Train "
    "longer, or resize and then convolve."
)


def _is_visible(pattern: Pattern, distortion: float) -> bool:
    """One far weaker than the rest of the error is drowned by it."""
    return pattern.strength > max(LEVEL, 0.15 * distortion**0.5)


def _warning(pattern: Pattern, where: str) -> Outcome:
    levels = pattern.strength / LEVEL
    summary = f"There is {pattern}" if pattern.name.startswith("a ") else f"There are {pattern}"
    cause = _SEAMS if pattern.name == "seams" else _FIXED
    return Outcome(
        "warning", f"{summary}, of {levels:.1f} levels, {where}.", levels, cause, label=pattern.name
    )


def periodic_pattern(trial: Trial) -> Outcome:
    count = min(len(trial.scores), _EXAMINED)
    alike: dict[tuple[str, int], list[Pattern]] = defaultdict(list)
    for index in np.linspace(0, len(trial.scores) - 1, count).astype(int):
        x, y = trial.pair(index)
        # Two evenly spaced lines in a single picture may well be its content.
        lines = seams(x[0], y[0], fewest=2 if count > 1 else 4)
        for pattern in (fixed_pattern(x[0], y[0]), lines):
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
    return Outcome(
        "pass", f"No pattern or seam stands out in the error of {count} pictures{tried}."
    )
