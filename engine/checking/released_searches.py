"""Released searches for damage, which now ask the controls. Only `engine.moved` imports this.

As before, a severity above 1 is damage.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from engine.analysis.artefacts.maps import LEVEL, as_planes, brightness
from engine.analysis.artefacts.patterns import Pattern
from engine.analysis.sound import USUAL_RATE, constant_delay
from engine.checking.experiments.control import Comparison
from engine.checking.kinds.benches.arrays import RowBench, VolumeBench
from engine.checking.kinds.benches.audio import AudioBench
from engine.checking.kinds.benches.base import FAR, period_of
from engine.checking.kinds.benches.images import ImageBench, seam_profile
from engine.checking.report.model import Mark


class Region(NamedTuple):
    left: int
    top: int
    width: int
    height: int


class Damage(NamedTuple):
    severity: float
    kind: str
    region: Region


class Standard(NamedTuple):
    """The controls now set the standard, so one that is given is not used."""

    typical: float
    colours: np.ndarray


class Flaw(NamedTuple):
    severity: float
    kind: str
    place: int


def standard_of(original: np.ndarray, decoded: np.ndarray) -> Standard:
    x, y = as_planes(original), as_planes(decoded)
    colours = np.unique(y[::4, ::4].reshape(-1, y.shape[2]), axis=0)
    return Standard(ImageBench(x[None], y[None]).quality ** 2, colours)


def damage_by_test(
    original: np.ndarray, decoded: np.ndarray, known: Standard | None = None
) -> list[Damage]:
    bench, found = ImageBench(as_planes(original)[None], as_planes(decoded)[None]), []
    for lens, ratio in Comparison(bench).consult().ratios.items():
        place = bench.worst_place({lens: ratio})
        (box,) = bench.mark("", lens, place)
        found.append(Damage(place.ratio, lens, Region(box.left, box.top, box.width, box.height)))
    return found


def worst_damage(
    original: np.ndarray, decoded: np.ndarray, known: Standard | None = None
) -> Damage:
    return max(damage_by_test(original, decoded))


def mark_of(name: str, damage: Damage) -> Mark:
    return Mark(file=name, label=damage.kind, **damage.region._asdict())


def cause_of(damage: Damage) -> str:
    return "Only an experiment can tell the cause, and `engine.check` makes those."


def place_of(damage: Damage) -> str:
    left, top, width, height = damage.region
    return f"{damage.kind} in {width} × {height} pixels at x = {left}, y = {top}"


def delay_of(x: np.ndarray, y: np.ndarray) -> int:
    return constant_delay(x[:1], y[:1], USUAL_RATE)


def worst_moment(x: np.ndarray, y: np.ndarray) -> Flaw:
    bench = AudioBench(x[None], y[None])
    place = Comparison(bench).consult().place
    return Flaw(place.ratio, place.lens, bench.hop * place.peak[1])


def clipping(x: np.ndarray, y: np.ndarray) -> Flaw:
    errors, is_cut = np.square(y - x), np.abs(x) > np.abs(y).max()
    if is_cut.sum() < 8 or is_cut.all():
        return Flaw(0, "", 0)
    severity = errors[is_cut].mean() / (2 * FAR * errors[~is_cut].mean() + 1e-30)
    return Flaw(float(severity), "clipping", int(errors.argmax()))


def clicks(x: np.ndarray, y: np.ndarray) -> Flaw:
    jumps = np.abs(y - x) / (5 * np.median(np.abs(y - x)) + 1e-30)
    period = period_of(jumps, 1)
    return Flaw(float(jumps.max()), "clicks", round(period)) if period else Flaw(0, "", 0)


def worst_slice(x: np.ndarray, y: np.ndarray) -> tuple[Flaw, int]:
    bench = VolumeBench(x[None], y[None])
    ratios, found = Comparison(bench).consult().ratios, [(Flaw(0, "", 0), 0)]
    for axis in range(x.ndim):
        if (ratio := ratios.get(bench.slice_lens(axis))) is not None:
            found.append((Flaw(float(ratio.max()), "a bad slice", int(ratio.argmax())), axis))
    return max(found)


def worst_of_batch(x: np.ndarray, y: np.ndarray) -> Flaw:
    bench = RowBench(x, y)
    place = Comparison(bench).consult().place
    if place.lens == bench.slice_lens(1):
        return Flaw(place.ratio, "a ruined place in every sample", place.peak[1])
    return Flaw(place.ratio, "a ruined sample", place.peak[0])


def evenly_spaced(errors: np.ndarray, shortest: int, longest: int) -> tuple[int, float]:
    excess = errors / ndimage.median_filter(errors, 2 * shortest + 1, mode="mirror")
    period = round(period_of(excess, 1.5) or 0)
    return (
        (period, float(np.median(excess[period::period])))
        if shortest <= period <= longest
        else (0, 0)
    )


def seams(original: np.ndarray, decoded: np.ndarray, fewest: int) -> Pattern | None:
    errors = brightness(as_planes(decoded) - as_planes(original))
    profiles = seam_profile(errors), seam_profile(errors.T)
    down, across = (round(period_of(profile, 1) or 0) for profile in profiles)
    strength = 1.5 * LEVEL * float(max(profile.max() for profile in profiles)) ** 0.5
    return Pattern("seams", (down, across), strength) if down or across else None


def trimmed_mean(errors: np.ndarray, kept: float = 0.9) -> float:
    return float(errors[errors <= np.quantile(errors, kept)].mean())


def error_of_peers(errors: np.ndarray, activity: np.ndarray, fewest: int) -> np.ndarray:
    """For each place, the median error of the `fewest` places that are most nearly as busy."""
    order, peers = np.argsort(activity, axis=None), np.empty(errors.size)
    peers[order] = ndimage.median_filter(errors.ravel()[order], fewest, mode="mirror")
    return peers.reshape(errors.shape)
