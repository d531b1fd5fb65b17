"""How much does the result depend on how a recording is cut into pieces?

Any codec with a memory gives other samples after a cut, so that is only measured. It warns if the
pieces are much worse even away from their ends, as they are with no standard codec.
"""

import numpy as np

from engine.analysis.hearing import mel_distance
from engine.analysis.sound import USUAL_RATE, as_channels
from engine.checking.outcome import Outcome
from engine.checking.trial import Trial

_SECONDS, _SETTLING_SECONDS = 6, 0.1
_FRAMES = (30_720, 7680, 1920)  # multiples of the usual frames, so that the cut falls between two


def dependence_on_cuts(trial: Trial) -> Outcome:
    x = trial.samples_of(trial.items[0])
    rate = trial.subject.sample_rate or USUAL_RATE
    length, margin = min(x.shape[-1], _SECONDS * rate), round(_SETTLING_SECONDS * rate)
    cut = next((round(length / 2 / n) * n for n in _FRAMES if length >= 2 * n), 0)
    if len(x) > 1 or min(cut, length - cut) < 3 * margin:
        return Outcome("not applicable", "What it is given is too short to cut.")
    loudest = int(np.abs(as_channels(x)).max(0).argmax())
    x = x[..., np.clip(loudest - cut, 0, x.shape[-1] - length) :][..., :length]
    back = []
    for part in (x, x[..., :cut], x[..., cut:]):
        if (decoded := trial.probe(np.ascontiguousarray(part))) is None:
            return Outcome("not applicable", "It does not take the pieces.")
        back.append(as_channels(trial.kind.as_input(part, decoded)))
    x, whole, pieced = as_channels(x), back[0], np.hstack(back[1:])
    if np.abs(pieced - whole).max() <= 1e-5 * np.abs(x).max():
        return Outcome("pass", "Coded in two pieces, it gives the same samples as whole.", 0)
    change = mel_distance(whole, pieced, rate)
    inner = np.r_[margin : cut - margin, cut + margin : length - margin]
    before, after = (mel_distance(x[:, inner], y[:, inner], rate) for y in (whole, pieced))
    summary = (
        f"Coded in two pieces, {length / rate:.1f} s of sound differs from the whole by a mel "
        f"distance of {change:.2f} dB. Away from the ends, its distance from the original goes "
        f"from {before:.2f} to {after:.2f} dB."
    )
    return Outcome("warning" if after > 1.5 * before + 1 else "pass", summary, change)
