"""Does a sample come back as well, whatever company it is coded in?"""

import numpy as np

from engine.analysis.fidelity import psnr
from engine.checking.checks.damage import side_by_side
from engine.checking.comparing import spread_of
from engine.checking.experiments.control import GROSS, Comparison
from engine.checking.isolation.processes import CodecError
from engine.checking.kinds.base import sample_errors
from engine.checking.kinds.benches.base import FAR
from engine.checking.outcome import Outcome, grade
from engine.checking.report.model import Status
from engine.checking.trial import Trial

_SIDE = 128
_CAUSE = "Only its company changed, so something is taken from other samples, or pooled over them."


def batch_agreement(trial: Trial) -> Outcome:
    try:
        return _together_and_alone(trial) if trial.kind.has_rows else _in_other_company(trial)
    except CodecError as error:
        if error.is_timeout:
            raise
        return Outcome("not applicable", f"It does not take other batches. {error}.")


def _in_other_company(trial: Trial) -> Outcome:
    """The other batch is as large, since a scale for each column would be exact on a single row."""
    x, decoded = trial.pair(trial.worst_first[0])
    sizes = sample_errors(x, np.median(x, 0))
    modest = np.flatnonzero(sizes <= np.median(sizes))
    calm = trial.round_trip(np.resize(x[modest], x.shape))[1][: len(modest)]
    runs = {"in its batch": decoded[modest], "in other company": calm}
    as_given, apart = (float(np.median(sample_errors(x[modest], run))) for run in runs.values())
    lost = as_given / (spread_of(x[modest]) or np.inf)
    if as_given <= FAR * apart or lost < 0.1:
        return Outcome("pass", "A row comes back about as well in other company.")
    summary = (
        f"A modest row loses {min(lost, 1):.0%} of its variance in its batch, and "
        f"{lost * apart / as_given:.1%} among rows like itself."
    )
    picture = trial.kind.drawn({"original": x[modest], **runs})
    label = "rows that depend on their batch"
    return Outcome(grade(lost, 0, 0.5), summary, lost, _CAUSE, picture, label)


def _unlike_pictures(trial: Trial) -> np.ndarray:
    """They differ in brightness too, so that anything taken from a neighbour shows."""
    first = trial.small
    if min(first.shape[1:3]) >= _SIDE and trial.probe(first[:, :_SIDE, :_SIDE].copy()) is not None:
        first = first[:, :_SIDE, :_SIDE]
    darker = np.rint(150 * first[:, ::-1]) / 255
    lighter = np.rint(255 - 150 * first[:, :, ::-1]) / 255
    return np.concatenate([first, darker, lighter]).astype(np.float32)


def _together_and_alone(trial: Trial) -> Outcome:
    x, kind = _unlike_pictures(trial), trial.kind
    together = kind.clipped(trial.round_trip(x)[1])
    benches = [kind.bench(one, kind.clipped(trial.round_trip(one)[1])) for one in x[:, None]]
    comparisons = [
        Comparison(*pair).consult() for pair in zip(benches, together[:, None], strict=True)
    ]
    worst = int(np.argmax([comparison.ratio for comparison in comparisons]))
    found, bench = comparisons[worst], benches[worst]
    in_batch, alone = (
        min(psnr(trial.error_of(bench.x, y)), 99) for y in (found.decoded, bench.decoded)
    )
    summary = (
        f"Picture {worst + 1} of a batch of {len(x)} comes back at {in_batch:.1f} dB, and at "
        f"{alone:.1f} dB alone."
    )
    if found.ratio <= 1:
        return Outcome("pass", f"{summary} None loses more.", found.ratio)
    trial.evidence[f"picture {worst + 1} of a batch"] = x[worst], together[worst]
    picture = side_by_side(trial, bench, found.place, in_a_batch=found.decoded, alone=bench.decoded)
    # A batch may share one palette or one budget, and so lose a little.
    status: Status = "failure" if found.ratio > GROSS or in_batch < alone - 10 else "warning"
    return Outcome(status, summary, found.ratio, _CAUSE, picture)
