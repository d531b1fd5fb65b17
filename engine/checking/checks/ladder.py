"""Does every rung of a sweep buy quality with its extra bits?

A BD-rate is computed from the rungs that rise, so a rung that does not would go unseen.
"""

from collections.abc import Sequence

from engine.analysis.metrics import METRICS
from engine.checking.outcome import Outcome
from engine.checking.trial import Trial

_LEAST_DB = 0.05


def rung_of_ladder(trial: Trial, ladder: Sequence[Trial]) -> Outcome:
    rate, quality = trial.kind.place(trial.scores)
    others = [(*one.kind.place(one.scores), one.subject.name) for one in ladder if one is not trial]
    better = [
        (db, bits, name) for bits, db, name in others if bits <= rate and db > quality + _LEAST_DB
    ]
    if not better:
        return Outcome("pass", f"None of the other {len(others)} is both smaller and better.")
    db, bits, name = max(better)
    return Outcome(
        "warning",
        f"It spends {rate / max(bits, 1e-9) - 1:.0%} more than {name}, and is "
        f"{METRICS[trial.dataset.metric].text(db - quality)} worse. BD-rates leave it out.",
        db - quality,
    )
