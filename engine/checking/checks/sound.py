"""Does a recording keep its spectrum: its bandwidth, its balance, and the room between its sides?

These are things that a codec may give up on purpose, so they warn at most.
"""

import numpy as np
from scipy import ndimage

from engine.analysis.sound import USUAL_RATE, as_channels, bandwidth, mean_spectra, steady_spectrum
from engine.checking.outcome import Outcome
from engine.checking.report import pictures
from engine.checking.trial import Trial

_EXAMINED, _LONGEST = 12, 2**18
_TELEPHONE = 3000
"""Hertz. Every standard codec keeps this much."""


def _added_tone(pairs: list[list[np.ndarray]], rate: int, whole: float) -> int | None:
    """The place in the spectrum of one that is always there, unlike in the original, and heard."""
    before, after = np.mean([[steady_spectrum(one, rate) for one in pair] for pair in pairs], 0)
    around = ndimage.median_filter(after, 17, mode="mirror")
    excess = (after / (10 * (ndimage.maximum_filter1d(before, 5) + around) + 3e-4 * whole))[2:]
    return 2 + int(excess.argmax()) if excess.max() > 1 else None


def _tilt(frequencies: np.ndarray, before: np.ndarray, after: np.ndarray, top: float) -> float:
    """In dB: how far the weakest octave falls behind the whole. Added noise cannot cause that."""
    octaves = np.log2(np.maximum(frequencies, 1) / 100).clip(0).astype(int)
    is_kept = (frequencies >= 200) & (frequencies <= top)
    given, kept = (np.bincount(octaves, one * is_kept) + 1e-30 for one in (before, after))
    is_heard = given > 0.01 * given.sum()
    return float(10 * np.log10(kept.sum() / given.sum() / (kept / given)[is_heard].min()))


def clean_sound(trial: Trial) -> Outcome:
    rate, pairs = trial.items[0].sample_rate, []
    for index in range(min(len(trial.scores), _EXAMINED)):
        if trial.items[index].sample_rate == rate:
            pairs.append([as_channels(one)[:, :_LONGEST] for one in trial.pair(index)])
    stated = trial.subject.sample_rate
    frequencies, before, after = mean_spectra(pairs, stated or USUAL_RATE)

    def pitch(hertz: float) -> str:
        return (
            f"{hertz / 1000:.2g} kHz" if stated else f"{hertz / USUAL_RATE:.2f} of the sample rate"
        )

    floor = 1e-9 * before.max() + 1e-30
    series = {"original": before, "decoded": after}
    levels = {name: (frequencies, 10 * np.log10(one + floor)) for name, one in series.items()}
    picture = pictures.lines(levels, "Hz" if stated else "Hz, at 16 kHz", "Power (dB)", False)
    top, summary = bandwidth(frequencies, before, after), "All of its bandwidth comes back."
    if top is not None:
        summary = f"Nothing above {pitch(top)} comes back."
        if top < min(_TELEPHONE, 0.75 * frequencies[-1]):
            return Outcome("warning", summary, top, "", picture, f"nothing above {pitch(top)}")
    if tone := _added_tone(pairs, stated or USUAL_RATE, before.sum() + 1e-30):
        added = f"A steady tone is added at {pitch(frequencies[tone])}."
        return Outcome("warning", added, frequencies[tone], "", picture, "an added tone")
    if (tilt := _tilt(frequencies, before, after, top or np.inf)) > 5:
        uneven = f"One octave comes back {tilt:.0f} dB weaker than the whole."
        return Outcome("warning", uneven, tilt, "", picture, "a changed balance")
    sides = np.array(
        [[np.diff(one, axis=0).var() for one in pair] for pair in pairs if len(pair[0]) == 2]
    )
    if len(sides) and sides[:, 1].sum() < 0.02 * sides[:, 0].sum() > 2e-4 * before.sum():
        return Outcome(
            "warning", "Left and right come back alike.", picture=picture, label="no stereo"
        )
    return Outcome("pass", summary, top, picture=picture)
