"""Does a recording come back with clicks at the borders of its frames, or with clipped peaks?"""

from engine.analysis.artefacts import signals
from engine.checking.outcome import Outcome
from engine.checking.report import pictures
from engine.checking.trial import Trial

_EXAMINED, _LONGEST = 12, 2**18


def clean_sound(trial: Trial) -> Outcome:
    clicking, clipped = [], []
    for index, score in enumerate(trial.scores[:_EXAMINED]):
        x, y = (one.ravel()[:_LONGEST] for one in trial.pair(index))
        if (flaw := signals.clipping(x, y)).severity > 1:
            around = slice(max(flaw.place - 200, 0), flaw.place + 200)
            clipped.append((flaw, score.name, x[None, around], y[None, around]))
        if (flaw := signals.clicks(x, y)).severity > 1:
            clicking.append((flaw, (y - x)[None, : 8 * flaw.place]))
    count = min(len(trial.scores), _EXAMINED)
    if clipped:
        flaw, name, x, y = max(clipped, key=lambda found: found[0])
        return Outcome(
            "warning",
            f"The peaks of {name} are cut off at {abs(y).max():.3g}, from {abs(x).max():.3g}.",
            flaw.severity,
            "The quantizer's range, or the output's, is smaller than the recording's.",
            pictures.samples({"original": x, "decoded": y}, is_image=False),
            flaw.kind,
        )
    # A steady note has evenly spaced errors too, but at another spacing in each recording.
    periods = [flaw.place for flaw, _ in clicking]
    usual = [
        found
        for found in clicking
        if periods.count(found[0].place) >= max(count / 3, min(count, 2))
    ]
    if usual:
        flaw, errors = max(usual, key=lambda found: found[0])
        return Outcome(
            "warning",
            f"The error jumps every {flaw.place} samples, in {len(usual)} of {count} recordings.",
            flaw.severity,
            "Frames are joined with no overlap, or a filter forgets its state between them.",
            pictures.lines({"error": (range(errors.size), errors[0])}, "Sample", "Error", False),
            flaw.kind,
        )
    return Outcome("pass", f"{count} recordings have no evenly spaced clicks and no cut-off peaks.")
