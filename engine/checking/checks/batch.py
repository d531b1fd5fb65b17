"""Do pictures come back as well from a batch as they do one at a time?"""

import numpy as np

from engine.analysis.artefacts.damage import standard_of, worst_damage
from engine.analysis.artefacts.maps import LEVEL
from engine.analysis.fidelity import psnr
from engine.checking.isolation.processes import CodecError
from engine.checking.outcome import Outcome
from engine.checking.trial import Trial

_COUNT, _SIDE = 3, 128


def _unlike_pictures(trial: Trial) -> np.ndarray:
    """They differ in brightness too, so that anything taken from a neighbour shows."""
    if not trial.kind.has_rows:
        return trial.x[:_COUNT]
    first = trial.small
    if min(first.shape[1:3]) >= _SIDE and trial.probe(first[:, :_SIDE, :_SIDE].copy()) is not None:
        first = first[:, :_SIDE, :_SIDE]
    darker = np.rint(150 * first[:, ::-1]) / 255
    lighter = np.rint(255 - 150 * first[:, :, ::-1]) / 255
    return np.concatenate([first, darker, lighter]).astype(np.float32)


def batch_agreement(trial: Trial) -> Outcome:
    x = _unlike_pictures(trial)
    try:
        together = trial.round_trip(x)[1]
        alone = np.concatenate([trial.round_trip(one[None])[1] for one in x])
    except CodecError as error:
        if error.is_timeout:
            raise
        return Outcome(
            "not applicable", f"It does not take both batches and single pictures. {error}."
        )
    in_batch, single = (np.array(list(map(trial.error_of, x, y))) for y in (together, alone))
    # A batch may share one palette or one budget, and so lose a little.
    losses = in_batch / (6 * np.maximum(single, single.mean()) + (6 * LEVEL) ** 2)
    if trial.kind.has_rows:
        known = (standard_of(*pair) for pair in zip(x, alone, strict=True))
        damage = np.array([found.severity for found in map(worst_damage, x, together, known)])
        own = np.array([found.severity for found in map(worst_damage, x, alone)])
        losses = np.maximum(losses, np.where(damage > 2 * own, damage, 0))
    worst = int(losses.argmax())
    qualities = (min(psnr(float(errors[worst])), 99) for errors in (in_batch, single))
    summary = "Picture {} of a batch of {} comes back at {:.1f} dB, and at {:.1f} dB alone.".format(
        worst + 1, len(x), *qualities
    )
    if losses[worst] <= 1:
        return Outcome("pass", f"{summary} None loses more.", losses[worst])
    name = f"picture {worst + 1} of a batch"
    trial.evidence[name] = x[worst], together[worst]
    cause = "Something is taken from the first picture of a batch, or pooled over all of them."
    return Outcome("failure", summary, losses[worst], cause)
