"""Whether what comes back is the input, and if not, what was done to it."""

import numpy as np

from engine.analysis.sound import correlation
from engine.checking.comparing import spread_of, squared_error
from engine.checking.kinds.benches.base import Bench
from engine.checking.kinds.benches.repairs import HELPED, REPAIRED, Fault, gain_and_offset
from engine.checking.options import RANGES
from engine.checking.outcome import NO_RECONSTRUCTION, Outcome
from engine.checking.report.model import Status
from engine.checking.report.pictures import Illustration
from engine.checking.trial import Trial
from engine.formats.collection import some

_EXAMINED, _UNRELATED = 4, 0.2


def _bench(trial: Trial, index: int) -> tuple[Bench, np.ndarray]:
    x, _, raw = trial.stored(index)
    return trial.kind.bench(x, trial.kind.as_input(x, raw), trial.subject.sample_rate), raw


def _in_another_range(trial: Trial, x: np.ndarray, raw: np.ndarray, fault: Fault) -> Fault:
    """A wrong scale may be only another of the usual ranges."""
    form, (gain, offset) = trial.subject.asked, gain_and_offset(x, raw)
    low, high = RANGES[form.output_range or form.range]
    ends = low + (high - low) * np.array([offset, offset + gain])
    for name in (name for name in trial.kind.ranges if name != "uint8"):
        start, stop = RANGES[name]
        if (start, stop) != (low, high) and np.abs(ends - (start, stop)).max() < 0.2 * (
            stop - start
        ):
            return fault._replace(
                summary=f"It comes back on another scale: its range is {start} to {stop}.",
                cause=f"Give --output-range {name}; or --range {name}, if it takes that range too.",
            )
    return fault


def _is_noise(trial: Trial, index: int) -> bool:
    """Whether it has nothing to do with the input, and is further from that than its mean is.

    A decoder that samples may err by twice the variance, but only if it has no bits.
    """
    score = trial.scores[index]
    if score.raw_error < 1.2 * max(score.variance, trial.variance):
        return False
    bench, raw = _bench(trial, index)
    x, y = bench.kept(bench.x), bench.kept(raw if raw.shape == bench.x.shape else bench.decoded)
    if not np.ptp(y):  # a constant is no noise; another experiment asks whether it is right
        return False
    if len(x) >= 8:
        x, y, excess = x - x.mean(0), y - y.mean(0), squared_error(x, y) / (spread_of(x) or 1)
    else:
        excess = squared_error(x, y) / (spread_of(x) or 1)
    return abs(correlation(x, y)) < _UNRELATED and (excess > 2.5 or score.bits > 4 * score.samples)


def resemblance(trial: Trial) -> Outcome:
    if not trial.reconstructs:
        return NO_RECONSTRUCTION

    def shown(index: int) -> Illustration:
        return trial.kind.drawn(dict(zip(("original", "decoded"), trial.pair(index), strict=True)))

    found = [(Fault(1, "", ""), 0)]
    for index in {*range(min(len(trial.scores), _EXAMINED)), *trial.worst_first[:2]}:
        if trial.scores[index].raw_error > 1e-4 * trial.variance:
            bench, raw = _bench(trial, index)
            found += [(fault, index) for fault in bench.faults(raw)]
    fault, index = min(found, key=lambda pair: pair[0].ratio)
    if fault.label == "a wrong scale" and trial.kind.ranges:
        fault = _in_another_range(trial, *trial.pair(index), fault)
    noise = [index for index in trial.worst_first if _is_noise(trial, index)]
    # Noise, too, is a little nearer to the input in one of many positions.
    if fault.ratio < REPAIRED or (fault.ratio < HELPED and not noise):
        status: Status = "failure" if fault.ratio < REPAIRED else "warning"
        cause = fault.cause if fault.ratio <= REPAIRED else ""
        return Outcome(status, fault.summary, fault.ratio, cause, shown(index), fault.label)
    if noise:
        return Outcome(
            "failure",
            f"{len(noise)} of {len(trial.scores)} streams come back further from the input than "
            f"its mean is: {some([trial.scores[index].name for index in noise])}.",
            len(noise),
            picture=shown(noise[0]),
            label="noise for an output",
        )
    summary = (
        "Undoing a mirror, a shift, a swap of channels or a scaling removes at most "
        f"{max(1 - fault.ratio, 0):.0%} of the error."
    )
    if trial.kind.delay:
        summary += f" It has a constant delay of {trial.kind.delay} samples."
    return Outcome("pass", summary)
