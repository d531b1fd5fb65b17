"""Are colours changed in the same way everywhere?

Coarse rounding can tint a picture that has few colours, by chance. So a fault must also show on a
chart of many colours, where chance averages out.
"""

import numpy as np

from engine.analysis.artefacts.colour import ColourFit, colour_moments, fit_colours
from engine.analysis.artefacts.maps import LEVEL
from engine.checking import probes
from engine.checking.outcome import Outcome
from engine.checking.trial import Trial

_EXAMINED = 24


def _is_faulty(fit: ColourFit | None, explained: float) -> bool:
    return fit is not None and fit.explained > explained and fit.fault() is not None


def colour_fidelity(trial: Trial) -> Outcome:
    moments = np.zeros((7, 7))
    for index in range(min(len(trial.scores), _EXAMINED)):
        x, y = trial.pair(index)
        if x.shape[3:] == (3,):
            moments += sum(map(colour_moments, x[:64], y[:64]))
    if not (on_data := fit_colours(moments)):
        return Outcome("not applicable", "There is no colour to measure.")
    on_chart, chart = None, probes.colour_chart(trial.small)
    if trial.kind.has_rows and (decoded := trial.probe(chart)) is not None:
        on_chart = fit_colours(colour_moments(chart[0], decoded[0]))

    if on_chart is None:
        is_faulty = _is_faulty(on_data, 0.85)
    else:
        is_on_both = _is_faulty(on_data, 0.5) and _is_faulty(on_chart, 0.65)
        is_faulty = is_on_both or _is_faulty(on_chart, 0.9)
    if is_faulty and (fault := (on_chart or on_data).fault()):
        if on_chart and decoded is not None:
            trial.evidence["a colour chart"] = chart[0], decoded[0]
        return Outcome("warning", fault[1], (on_chart or on_data).explained, label=fault[0])
    summary = (
        f"Colours keep {on_data.saturation:.0%} of their saturation, and grey moves by "
        f"{np.hypot(*on_data.cast) / LEVEL:.1f} levels."
    )
    if on_data.fault() and on_chart and not on_chart.fault():
        summary += " That is not so on a chart of many colours."
    return Outcome("pass", summary, on_data.saturation)
