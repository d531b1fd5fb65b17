"""The recordings that the player holds: the worst few, each cut around its worst moment.

Every sample is stored as it was decoded, so the report's size is held down by shorter clips.
"""

import base64
import io
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage, signal

from engine.analysis.hearing import MEL_SCALES, mel_distance, mel_gaps
from engine.analysis.rivals import opus
from engine.analysis.sound import as_channels
from engine.checking.kinds.data import Results, Score
from engine.checking.report.model import Heard, Sound, Span, Take
from engine.figures.spectrograms import COLOURS, DEPTH, shades, spectra, spectrogram

_MOST_CLIPS, _LONGEST, _SHORTEST = 8, 10.0, 1.5
_BYTES_A_VALUE, _PICTURE_BYTES = 16 / 3, 330_000  # at most, in base64


class _Coded(NamedTuple):
    """One codec's input and output, lined up. They begin `start` samples into the recording."""

    codec: str
    x: np.ndarray
    y: np.ndarray
    rate: int
    start: int
    kbits: float
    distance: float
    spans: tuple[Span, ...] = ()

    def cut(self, begin: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        """Between two times, with silence where it has nothing."""
        places = np.arange(round(begin * self.rate), round(end * self.rate)) - self.start
        is_there = (places >= 0) & (places < self.x.shape[1])
        x, y = (np.where(is_there, one.take(places, 1, mode="clip"), 0) for one in (self.x, self.y))
        return x, y


def seconds_of(score: Score) -> float:
    return score.values / score.measures["channels"] / score.measures["sample-rate"]


def _coded(results: Results, index: int) -> _Coded:
    score = results.scores[index]
    rate, start = (int(score.measures[name]) for name in ("sample-rate", "start"))
    spans = tuple(
        Span(label=mark.label, begin=mark.left / rate, end=(mark.left + mark.width) / rate)
        for mark in results.marks
        if mark.file == score.name
    )
    x, y = map(as_channels, results.pair(index))
    kbits = score.bits / seconds_of(score) / 1000
    return _Coded(results.codec, x, y, rate, start, kbits, score.measures["mel-distance"], spans)


def _worst_moment(one: _Coded) -> float:
    """In its first finding, if it has one."""
    gaps = ndimage.gaussian_filter1d(mel_gaps(one.x, one.y, one.rate, *MEL_SCALES[1]), 4)
    times = (one.start + np.linspace(0, one.x.shape[1], len(gaps))) / one.rate
    if not one.spans:
        return float(times[gaps.argmax()])
    begin, end = one.spans[0].begin, one.spans[0].end
    is_within = (times >= begin) & (times <= end)
    return float(times[is_within][gaps[is_within].argmax()]) if is_within.any() else begin


def _rival(lead: _Coded) -> _Coded:
    y, bits = opus.nearest(lead.x, lead.rate, lead.kbits)
    kbits, distance = bits * lead.rate / y.shape[1] / 1000, mel_distance(lead.x, y, lead.rate)
    return lead._replace(
        codec="Opus at the nearest rate", y=y, kbits=kbits, distance=distance, spans=()
    )


def _sound(samples: np.ndarray, rate: int) -> Sound:
    values = base64.b64encode(samples.astype("<f4").tobytes()).decode()
    return Sound(rate=rate, channels=len(samples), values=values)


def _png(places: np.ndarray) -> str:
    image, buffer = Image.fromarray(places), io.BytesIO()
    image.putpalette(COLOURS.tobytes())
    image.save(buffer, "PNG")
    return base64.b64encode(buffer.getvalue()).decode()


def _heard(name: str, codings: Sequence[_Coded], seconds: float) -> Heard:
    lead, focus = codings[0], _worst_moment(codings[0])
    first, last = lead.start / lead.rate, (lead.start + lead.x.shape[1]) / lead.rate
    begin = round(max(min(focus - seconds / 2, last - seconds), first) * lead.rate) / lead.rate
    end = min(begin + seconds, last)
    original = lead.cut(begin, end)[0]
    levels, takes = spectrogram(original, lead.rate), []
    for one in codings:
        x, y = one.cut(begin, end)
        curves, words = spectra(x, y, one.rate)
        drawn = spectrogram(signal.resample_poly(y, lead.rate, one.rate, 1), lead.rate)
        takes.append(
            Take(
                codec=one.codec,
                sound=_sound(y, one.rate),
                given=None if np.array_equal(x, original) else _sound(x, one.rate),
                picture=_png(shades(drawn, levels)),
                kbits=one.kbits if np.isfinite(one.kbits) else None,
                mel_distance=one.distance,
                spans=one.spans,
                spectra=curves[:, :: max(curves.shape[1] // 256, 1)].round(3).tolist(),
                bandwidth=words,
            )
        )
    return Heard(
        name=name,
        seconds=last,
        window=(begin, end),
        focus=focus,
        original=_sound(original, lead.rate),
        picture=_png(shades(levels, levels)),
        depth=DEPTH,
        takes=tuple(takes),
    )


def worst_recordings(results: Sequence[Results], with_rival: bool, room: float) -> Iterator[Heard]:
    """Damaged ones first, and then by mel distance, in about `room` bytes."""

    def distances(one: Results) -> list[float]:
        return [score.measures["mel-distance"] for score in one.scores]

    lead = max(results, key=lambda one: (bool(one.marks), max(distances(one))))
    damaged, names = {mark.file for mark in lead.marks}, [score.name for score in lead.scores]
    ranks = [(name in damaged, gap) for name, gap in zip(names, distances(lead), strict=True)]
    order = sorted(range(len(names)), key=ranks.__getitem__, reverse=True)[:_MOST_CLIPS]
    for place, index in enumerate(order):
        codings = [_coded(one, index) for one in sorted(results, key=lambda one: one is not lead)]
        first = codings[0]
        has_rival = with_rival and bool(np.isfinite(first.kbits)) and opus.is_available()
        # A codec that was given other samples than the first brings its own original.
        others = sum(
            len(one.x) * one.rate * (1 if np.array_equal(one.x, first.x) else 2) for one in codings
        )
        a_second = _BYTES_A_VALUE * (others + (1 + has_rival) * len(first.x) * first.rate)
        pictures = _PICTURE_BYTES * (len(codings) + 1 + has_rival)
        share = room if place == len(order) - 1 else room / 2
        seconds = min(max(share - pictures, share / 4) / a_second, _LONGEST)
        whole = first.x.shape[1] / first.rate
        if place and (seconds < min(_SHORTEST, whole) or pictures > share):
            return
        yield _heard(names[index], [*codings, *([_rival(first)] if has_rival else [])], seconds)
        room -= pictures + a_second * min(seconds, whole)
