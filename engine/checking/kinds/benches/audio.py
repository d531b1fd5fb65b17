"""Experiments on one recording. Its maps are (channels, frames), with a frame every 4 ms."""

import io
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from itertools import product

import numpy as np
import soundfile
from scipy import ndimage, signal

from engine.analysis.sound import (
    USUAL_RATE,
    as_channels,
    band_powers,
    constant_delay,
    correlation,
    has_same_waveform,
    hop_of,
    overlap,
    sure_lag,
)
from engine.checking.kinds.benches import repairs
from engine.checking.kinds.benches.base import (
    Bench,
    Index,
    Maps,
    Place,
    Shift,
    Trip,
    period_of,
    runs_of,
)
from engine.checking.kinds.benches.repairs import Fault
from engine.checking.report.model import Mark

_CLICK, _BURST, _ADDED, _LOST = "a click", "a burst of error", "added sound", "a dropout"
_HEARD = 1e-3  # of the recording's mean power, which is 30 dB below it
_PIECE_SECONDS, _SETTLING_FRAMES = 12, 8
_SPEEDS = (1 / 3, 1 / 2, 2 / 3, 44.1 / 48, 48 / 44.1, 3 / 2, 2, 3)
"""What comes of taking one usual sample rate for another."""
_OPUS_RATES = (8000, 12_000, 16_000, 24_000, 48_000)
_FORMATS = {
    "Vorbis": (("OGG", "VORBIS"), (0.2, 0.5, 0.8, 1)),
    "Opus": (("OGG", "OPUS"), (0.7, 0.85, 0.92, 0.95, 0.97, 0.98, 0.99, 1)),
    "MP3": (("MP3", "MPEG_LAYER_III"), (0.2, 0.6, 0.8, 0.95)),
}
"""As libsndfile names them, with its levels from fine to coarse."""


def _rounded(rounding: np.ufunc, step: float, x: np.ndarray) -> np.ndarray:
    return np.asarray(rounding(x / step) * step, np.float32)


def _through_file(
    rate: int, form: tuple[str, str], level: float | None, x: np.ndarray
) -> np.ndarray:
    """Each channel on its own, which every format takes."""
    channels, peak = [], max(float(np.abs(x).max()), 1)
    for sound in as_channels(x) / peak:
        file = io.BytesIO()
        soundfile.write(file, sound, rate, form[1], format=form[0], compression_level=level)
        file.seek(0)
        back = soundfile.read(file, len(sound), dtype="float32", fill_value=0)[0]
        channels.append(peak * back)
    return np.reshape(channels, x.shape)


def _vocoded(length: int, x: np.ndarray) -> np.ndarray:
    """Keeps the size of each frequency in frames of this length, and draws its phase at random."""
    sound = as_channels(x)
    transform = signal.ShortTimeFFT(signal.windows.hann(length, sym=False), length // 2, 1)
    sizes = np.abs(transform.stft(np.pad(sound, [(0, 0), (0, length)])))
    turns = np.random.default_rng(0).random(sizes.shape)
    back = 2**0.5 * transform.istft(sizes * np.exp(2j * np.pi * turns))
    return np.asarray(back[:, : sound.shape[1]].reshape(x.shape), np.float32)


class AudioBench(Bench):
    movable, span = ((-1,),), 2

    def __init__(
        self, x: np.ndarray, decoded: np.ndarray, rate: int | None = None, origin: Shift = ()
    ) -> None:
        super().__init__(x, decoded, rate, origin)
        self.hertz, self.length = rate or USUAL_RATE, as_channels(x).shape[1]
        self.hop = hop_of(self.hertz)
        # Opus takes few rates, so the controls may hear the sound a little fast or slow.
        self._nearest_rate = min(_OPUS_RATES, key=lambda one: abs(one - self.hertz))
        self.keeps_waveform = has_same_waveform(as_channels(x), as_channels(decoded))
        self.floor = _HEARD * float(x.var(dtype=float)) or 1e-9

    @classmethod
    def pieces(cls, shape: tuple[int, ...], rate: int | None) -> Iterator[Index]:
        whole = [slice(0, side) for side in shape[:-1]]
        for run in runs_of(shape[-1], _PIECE_SECONDS * (rate or USUAL_RATE)):
            yield (*whole, run)

    def faults(self, raw: np.ndarray) -> Iterator[Fault]:
        x, y = (
            as_channels(one)[:, : _PIECE_SECONDS * self.hertz] for one in (self.x, self.decoded)
        )
        yield from self._slips(x, y)
        if len(x) > 1:
            cause = "Exchanging them repairs it. Look at how the channels are split and joined."
            sizes, back = self.kept(x[None]), self.kept(y[None])
            left = repairs.left_by(sizes, back, back[:, ::-1])
            yield Fault(2 * left, "Left and right are exchanged.", cause, "exchanged channels")
            if has_same_waveform(x[1:], y[1:]):
                left = repairs.left_by(
                    x, y, y * np.sign([[correlation(*p)] for p in zip(x, y, strict=True)])
                )
                yield Fault(left, "A channel comes back upside down.", "", "an inverted channel")
        if not self.keeps_waveform:
            yield from repairs.turned(x, y, iter([("backwards", y[:, ::-1])]))
            yield from self._other_speeds(x, as_channels(raw))
            if not 0.16 < (gain := y.var() / (x.var() or 1)) < 6 and y.var():
                summary = f"It comes back {abs(10 * np.log10(gain)):.0f} dB "
                yield repairs.observed(
                    summary + ("louder." if gain > 1 else "softer."), "a wrong level"
                )
            return
        yield from repairs.bent(x, y)
        yield from repairs.folded(x, y)
        # Standard PCM rounds down, and that bias is three quarters of its error.
        gain, offset = repairs.gain_and_offset(x, y)
        if not 0.8 < gain < 1.25 or repairs.left_by(x, y, (y - offset) / gain) < 0.18:
            yield from repairs.scaled(x, y, gross_offset=np.inf)

    def _slips(self, x: np.ndarray, y: np.ndarray) -> Iterator[Fault]:
        """Whether each part of it can be put back by a delay of its own."""
        if not has_same_waveform(x, y):
            delay = constant_delay(x, y, self.hertz)
            if delay and sure_lag(*(one[0] for one in overlap(x, y, delay))) is not None:
                yield self._slipped(0, [delay])
        back, lags = y.copy(), []
        for channel, run in product(range(len(x)), runs_of(x.shape[1], 64 * self.hop)):
            if run.stop - run.start > 64 and (lag := sure_lag(x[channel, run], y[channel, run])):
                back[channel, run] = y[channel].take(
                    np.arange(run.start, run.stop) + lag, mode="clip"
                )
                lags.append(lag)
        if lags and max(map(abs, lags)) > 1:
            # A vocoder's waveform, too, fits a little better at some delay, but never well.
            left = max(repairs.left_by(x, y, back), repairs.left_by(x, 0 * x, back))
            yield self._slipped(left, lags)

    @staticmethod
    def _slipped(left: float, lags: list[int]) -> Fault:
        summary = f"Parts of it come back up to {max(map(abs, lags))} samples from where others do."
        cause = "A constant delay is allowed. A stranger could not undo one that varies."
        return Fault(left, summary, cause, "a varying delay")

    def _other_speeds(self, x: np.ndarray, y: np.ndarray) -> Iterator[Fault]:
        y = np.pad(y, [(0, 0), (0, x.shape[1])])[:, : x.shape[1]]
        times = np.arange(x.shape[1])
        for speed in _SPEEDS:
            count = int(len(times) * min(speed, 1))
            back = np.array([np.interp(times[:count] / speed, times, channel) for channel in y])
            left = repairs.left_by(*(self.kept(one[None, :, :count]) for one in (x, y, back)))
            cause = "Resampling repairs it, so the two sides assume different sample rates."
            yield Fault(
                2 * left, f"It plays at {speed:.3g} times the speed.", cause, "a wrong speed"
            )

    def kept(self, x: np.ndarray) -> np.ndarray:
        return x if self.keeps_waveform else self.perceived(x)

    def perceived(self, x: np.ndarray) -> np.ndarray:
        return self.powers(x)[None] ** 0.3

    def fault_in_nothing(self, decoded: np.ndarray) -> str:
        """Its own hiss in the quiet parts of the recording is allowed."""
        quiet = np.quantile(self.powers(self.decoded).sum(1), 0.1)
        power = float(np.median(self.powers(decoded).sum(1)))
        if power < 4 * min(quiet, self.powers(self.decoded - self.x).sum(1).mean()) + self.floor:
            return ""
        level = 10 * np.log10(_HEARD * power / self.floor)
        return f"{self._heard(as_channels(decoded)[0])}, at {level:.0f} dB to the recording"

    def _heard(self, sound: np.ndarray) -> str:
        spectrum = np.abs(np.fft.rfft((sound - sound.mean()) * np.hanning(len(sound)))) ** 2
        peak = int(spectrum.argmax())
        if spectrum[max(peak - 2, 0) : peak + 3].sum() < 0.6 * spectrum.sum():
            return "added noise"
        return f"a tone of {peak / len(sound) * self.rate:.0f} Hz" if self.rate else "a tone"

    def powers(self, x: np.ndarray) -> np.ndarray:
        sound = as_channels(x)
        return band_powers(sound - sound.mean(1, keepdims=True), self.hertz)

    def _by_frame(self, sound: np.ndarray) -> np.ndarray:
        padded = np.pad(np.square(sound), [(0, 0), (0, -sound.shape[1] % self.hop)])
        return np.asarray(padded.reshape(len(sound), -1, self.hop).mean(2))

    def damage(self, x: np.ndarray, decoded: np.ndarray) -> Maps:
        before, after = self.powers(x), self.powers(decoded)
        # A sound hides others that are near it in time and pitch, and a vocoder's timing is loose.
        reach = 11 if self.keeps_waveform else 25
        nearby = ndimage.maximum_filter(before, (1, 3, reach))
        masking = nearby + 0.01 * nearby.sum(1, keepdims=True) + self.floor / 4
        added = (np.square((np.sqrt(after) - np.sqrt(before)).clip(0)) / masking).mean(1)
        # A band that never comes back is not a dropout each time that it is used.
        kept = (after.sum((0, 2)) / (before.sum((0, 2)) + 1e-30)).clip(0, 1)[:, None]
        heard = ndimage.maximum_filter1d(after.sum(1), 1 if self.keeps_waveform else 7)
        lost = ((kept * before).sum(1) / (heard + 10 * self.floor) - 2).clip(0) / 4
        maps = {_ADDED: added, _LOST: lost}
        if not self.keeps_waveform:
            lost[:, :_SETTLING_FRAMES] = lost[:, -2 * _SETTLING_FRAMES :] = 0  # a part of a frame
            return maps
        error = as_channels(decoded - x)
        burst = ndimage.uniform_filter1d(self._by_frame(error), 5) / (10 * self.floor)
        click = self._by_frame(np.diff(error, prepend=error[:, :1])) / self.floor
        return maps | {_BURST: burst, _CLICK: click}

    def damage_of_moved(self, x: np.ndarray, decoded: np.ndarray) -> Maps:
        maps = self.damage(x, decoded)
        for damage in maps.values():  # moved sound starts in mid-note, which no codec expects
            damage[:, :_SETTLING_FRAMES] = 0
        return maps

    @cached_property
    def _loudness(self) -> np.ndarray:
        return np.sqrt(self.powers(self.x))

    def overall(self, decoded: np.ndarray) -> float:
        if self.keeps_waveform:
            return float(np.sqrt(self._by_frame(as_channels(decoded - self.x))).mean())
        return float(np.abs(np.sqrt(self.powers(decoded)) - self._loudness).mean())

    def spread(self, damage: np.ndarray) -> np.ndarray:
        return ndimage.maximum_filter1d(damage, 7)

    def standard_codecs(self) -> Iterator[tuple[str, Trip]]:
        if not self.keeps_waveform:
            yield "a vocoder", self.matched(_vocoded, [self.hop * n for n in (8, 12, 16, 24, 32)])
        with suppress(soundfile.SoundFileError):  # a build may lack a format
            for name, (form, levels) in _FORMATS.items():
                yield name, self.matched(partial(_through_file, self._nearest_rate, form), levels)
            for name, subtype in (("GSM", "GSM610"), ("ADPCM", "IMA_ADPCM")):
                yield name, partial(_through_file, self.hertz, ("WAV", subtype), None)

    def controls(self) -> Iterator[tuple[str, np.ndarray]]:
        steps = np.abs(self.x).max() * 2 ** np.arange(-16, 0, 0.5) + 1e-30
        for name, rounding in (("PCM", np.rint), ("PCM that rounds down", np.floor)):
            yield name, self.matched(partial(_rounded, rounding), steps.tolist())(self.x)
        yield from super().controls()
        # Their quality is far from steady on a single note, so the nearest setting may not do.
        with suppress(soundfile.SoundFileError):
            for name, (form, levels) in _FORMATS.items():
                for level in levels[::-1]:
                    yield name, _through_file(self._nearest_rate, form, level, self.x)

    def shifts(self, axes: tuple[int, ...], count: int, seed: int) -> list[Shift]:
        """Each puts a loud moment at the end, where the recording itself may have a pause."""
        loudness = ndimage.uniform_filter1d(self._by_frame(as_channels(self.x)).sum(0), 25)
        parts = np.array_split(np.arange(len(loudness)), count + 2)[1:-1]
        ends = (part[loudness[part].argmax()] if len(part) else 0 for part in parts)
        nudges = np.random.default_rng(seed).integers(-8 * self.hop, 8 * self.hop, count)
        return [(int(-end * self.hop + by) | 1,) for end, by in zip(ends, nudges, strict=True)]

    def moved(self, x: np.ndarray, shift: Shift) -> np.ndarray:
        return np.roll(as_channels(x), shift[-1], 1).reshape(x.shape)

    def moved_map(self, damage: np.ndarray, shift: Shift) -> np.ndarray:
        return np.roll(damage, round(shift[-1] / self.hop), 1)

    def at_full_level(self) -> np.ndarray:
        return np.asarray(1.5 * self.x / (np.abs(self.x).max() or 1)).clip(-0.999, 0.999)

    def trimmed(self) -> Index | None:
        """It ends in mid-sound."""
        if len(self.x) > 1 or self.length < 100 * self.hop:
            return None
        loudness = self._by_frame(as_channels(self.x)).sum(0)
        half = len(loudness) // 2
        end = (half + int(loudness[half:].argmax())) * self.hop | 1
        return (*[slice(None)] * (self.x.ndim - 1), slice(end))

    def _time(self, samples: float) -> str:
        return f"{samples / self.rate:.3f} s" if self.rate else f"sample {samples:,.0f}"

    def label(self, place: Place, ratio: np.ndarray) -> str:
        profile = ratio[place.peak[0]]
        if period := period_of(profile, max(4 * np.quantile(profile, 0.7), 1)):
            samples, several = period * self.hop, "dropouts" if place.lens == _LOST else "clicks"
            every = (
                f"{1000 * samples / self.rate:.0f} ms" if self.rate else f"{samples:.0f} samples"
            )
            if self._is_brief(place):
                return f"{several} every {every}"
        start, stop = (self.hop * at for at in (place.extent[1].start, place.extent[1].stop))
        x, y = (as_channels(one)[place.peak[0], start:stop] for one in (self.x, self.decoded))
        is_added = place.lens == _ADDED or y.var() > 4 * x.var()
        if is_added and not self._is_brief(place):
            sound = self._heard(y)
            return f"{sound} in the pauses" if x.var() < 10 * self.floor else sound
        if place.lens == _ADDED:
            return _CLICK
        return _LOST if y.var() < 0.1 * x.var() else place.lens

    def _is_brief(self, place: Place) -> bool:
        return bool(place.extent[1].stop - place.extent[1].start <= 10)

    def where(self, place: Place) -> str:
        at = self._time(self.origin[-1] + self.hop * place.peak[1])
        return f"at {at}, in channel {place.peak[0] + 1}" if self.x.ndim == 3 else f"at {at}"

    def mark(self, file: str, label: str, place: Place) -> tuple[Mark, ...]:
        """A mark's `left` and `width` count samples, and its `top` and `height` channels."""
        channels, frames = place.extent
        start, stop = (self.origin[-1] + self.hop * at for at in (frames.start, frames.stop))
        return (Mark.around(file, label, channels, slice(start, stop)),)

    def around(self, samples: np.ndarray, place: Place) -> np.ndarray:
        start = max(self.hop * place.peak[1] - 150, 0)
        return as_channels(samples)[None, place.peak[0], start : start + 400]
