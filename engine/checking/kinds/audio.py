"""Recordings, as (1, length) or (1, channels, length). Each may come back late."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from engine.analysis.comparison import Curve
from engine.analysis.hearing import mel_distance, stoi
from engine.analysis.rivals import opus
from engine.analysis.sound import (
    USUAL_RATE,
    as_channels,
    constant_delay,
    correlation,
    has_same_waveform,
)
from engine.checking.comparing import aligned
from engine.checking.kinds.base import Changes
from engine.checking.kinds.benches.audio import AudioBench
from engine.checking.kinds.channels import why_not_channels
from engine.checking.kinds.data import CheckData, Item, Results, Score, Seen, Sounding
from engine.checking.kinds.listening import seconds_of, worst_recordings
from engine.checking.kinds.volumes import Volumes
from engine.checking.options import Conventions
from engine.checking.report.model import Exhibit, Heard
from engine.device import DeviceLike
from engine.errors import DataError
from engine.figures.scene import Chart
from engine.figures.spectrograms import sound_charts
from engine.formats.collection import Remarks
from engine.formats.media import read_recording, resampled

_SHORTEST, _PART, _MOST_CHANNELS, _DRAWN_SECONDS = 2048, 2**15, 8, 10


def _at_rate(codec: Sounding, rate: int | None, x: np.ndarray) -> np.ndarray:
    return codec.trip(x, rate)


class Recordings(Volumes):
    name = "recording"
    file_kind = "recording"
    array_axes = (2, 3)
    checks = ("sound", "streaming", "level")
    bench = AudioBench

    def __init__(self, data: CheckData) -> None:
        super().__init__(data)
        self.rate = data.items[0].sample_rate
        """Of the stream that was read last, if it is known."""
        self._changes: dict[str, int] = {}
        self._why_mixed = ""

    @classmethod
    def parse(cls, content: bytes, name: str) -> Any:
        return read_recording(content, name)

    @classmethod
    def sample_in(cls, parsed: Any, name: str, remarks: Remarks) -> np.ndarray:
        return np.asarray(parsed.sound.T if parsed.sound.shape[1] > 1 else parsed.sound[:, 0])

    @classmethod
    def recognises(cls, x: np.ndarray) -> bool:
        """Sound swings about zero within full scale, and each value is much like the last."""
        has_channels = x.ndim == 3 and x.shape[1] <= _MOST_CHANNELS
        if not (x.ndim == 2 or has_channels) or x.shape[-1] < _SHORTEST:
            return False
        rows = x[:16, ..., : 2**20].astype(float)
        rows /= 2**15 if x.dtype == np.int16 else 1
        swings = rows - rows.mean(-1, keepdims=True)
        return bool(
            np.mean(np.abs(rows) > 1) < 0.01
            and abs(rows.mean()) < swings.std()
            and abs(correlation(swings[..., 1:], swings[..., :-1])) > 0.2
        )

    @classmethod
    def cut(cls, x: np.ndarray, name: str, limit: int | None) -> CheckData:
        if x.ndim == 3 and x.shape[1] > _MOST_CHANNELS:
            raise DataError(f"{name} is shaped {x.shape}. Recordings are (n, channels, length).")
        return super().cut(x, name, limit)

    def suited(self, asked: Conventions, codec: Sounding) -> Conventions:
        rate = asked.sample_rate or codec.about.get("sample_rate")
        count = 1 if asked.frame else asked.audio_channels or codec.about.get("channels")
        form = asked.changed(sample_rate=rate, audio_channels=count)
        for item in () if count else self.data.items:
            if (x := self.read(form, item)).ndim == 3:
                trip = partial(_at_rate, codec, rate or item.sample_rate)
                self._why_mixed = why_not_channels(x, trip, codec.keeps_axes)
                return form.changed(audio_channels=1) if self._why_mixed else form
        return form

    def read(self, form: Conventions, item: Item) -> np.ndarray:
        x = item.read()
        sound, wanted = as_channels(x), form.audio_channels
        self.rate = form.sample_rate or item.sample_rate
        if wanted and wanted != len(sound):
            self._changes["channels"] = wanted
            sound = sound.mean(0, keepdims=True).repeat(wanted, 0)
        if item.sample_rate and self.rate and item.sample_rate != self.rate:
            self._changes["rate"] = self.rate
            sound = resampled(sound.T, item.sample_rate, self.rate).T
        return self.prepared(form, np.ascontiguousarray(sound if len(sound) == 1 else sound[None]))

    def notes(self, streams: Sequence[Score]) -> list[str]:
        found = []
        if (count := self._changes.get("channels")) == 1:
            why = f" With several, {self._why_mixed.rstrip('.')}." if self._why_mixed else ""
            found.append(f"It takes one channel, so it was given the mix of the channels.{why}")
        elif count:
            found.append(f"It takes {count} channels, so other recordings were mixed and repeated.")
        if rate := self._changes.get("rate"):
            found.append(f"Recordings were resampled to its sample rate of {rate:,} Hz.")
        if not (self.rate or self.data.items[0].sample_rate):
            found.append("An array has no sample rate, so 16 kHz is assumed. See --sample-rate.")
        return [self._what_it_keeps(streams), *found]

    def _what_it_keeps(self, streams: Sequence[Score]) -> str:
        kept = [one.measures["waveform"] for one in streams if one.variance]
        words = "It keeps the waveform."
        if kept and np.mean(kept) < 0.5:
            words = "It does not keep the waveform, so it is judged by its spectrum, not by SNR."
        if not self.delay:
            return f"{words} No delay was found."
        time = 1000 * self.delay / streams[0].measures["sample-rate"]
        return f"{words} Its delay of {self.delay:,} samples ({time:.1f} ms) is removed first."

    @classmethod
    def prepared(cls, form: Conventions, x: np.ndarray) -> np.ndarray:
        if form.frame and x.shape[1] >= form.frame:
            return x[:, : x.shape[1] // form.frame * form.frame].reshape(-1, form.frame)
        return x

    @classmethod
    def given(cls, form: Conventions, x: np.ndarray) -> np.ndarray:
        x = np.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, -x.shape[-1] % form.stride)], "edge")
        return x[:, None] if form.layout == "chw" and x.ndim == 2 else x

    @classmethod
    def returned(cls, form: Conventions, y: np.ndarray, like: tuple[int, ...]) -> np.ndarray:
        y = y.astype(np.float32)
        # A delay and padding make it longer.
        if len(like) == 3:
            return y[None] if y.shape[:-1] == like[1:2] else y
        return y.reshape(like[0], -1) if y.size and y.size % like[0] == 0 else y

    def other_samples(
        self, asked: Conventions, shape: tuple[int, ...], takes_any_size: bool
    ) -> Iterator[Changes]:
        if not asked.frame:
            yield from ({"frame": 256}, {"stride": 30720})  # a multiple of every usual frame

    def learn(self, x: np.ndarray, decoded: np.ndarray) -> None:
        if self.delay is None and x.shape[:-1] == decoded.shape[:-1] and np.ptp(x):
            sounds = as_channels(x), as_channels(decoded)
            self.delay = constant_delay(*sounds, self.rate or USUAL_RATE)

    def paired(self, x: np.ndarray, decoded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return aligned(x, decoded, self.delay or 0) if decoded.ndim == x.ndim else (x, decoded)

    rate_unit, is_charted_alone = "kbit/s", True

    @property
    def axes(self) -> tuple[str, str]:
        return "Rate (kbit/s)", "−Mel distance (dB; higher is better)"

    def measures(self, x: np.ndarray, decoded: np.ndarray) -> dict[str, float]:
        x, y, rate = as_channels(x), as_channels(decoded), self.rate or USUAL_RATE
        found = {"sample-rate": rate, "channels": len(x), "start": max(-(self.delay or 0), 0)}
        scores = {"mel-distance": mel_distance(x, y, rate), "waveform": has_same_waveform(x, y)}
        intelligibility = stoi(x, y, rate)
        return {**found, **scores, **({} if intelligibility is None else {"stoi": intelligibility})}

    def scores(self, streams: Sequence[Score]) -> dict[str, float]:
        """All the bits over all the time, and means over the recordings that have a score."""
        found = {"kbit/s": sum(s.bits for s in streams) / sum(map(seconds_of, streams)) / 1000}
        for name in ("mel-distance", "stoi"):
            if each := [score.measures[name] for score in streams if name in score.measures]:
                found[name] = float(np.mean(each))
        plain = super().scores(streams)
        return {name: plain[name] for name in ("bits-per-value", "snr") if name in plain} | found

    def badness(self, score: Score) -> float:
        return score.measures["mel-distance"]

    def place(self, streams: Sequence[Score]) -> tuple[float, float]:
        scores = self.scores(streams)
        return scores["kbit/s"], -scores["mel-distance"]

    def worded(self, quality: float) -> str:
        return f"a mel distance of {-quality:.2f} dB"

    def part(self, x: np.ndarray) -> np.ndarray:
        return super().part(x) if len(x) > 1 else x[..., :_PART]

    def awkward_inputs(self, x: np.ndarray, variance: float) -> dict[str, np.ndarray]:
        return {"constant input": np.zeros_like(x)}

    def as_input(self, x: np.ndarray, decoded: np.ndarray) -> np.ndarray:
        """A delay may have cut one end off."""
        back, start = self.paired(x, decoded)[1], max(-(self.delay or 0), 0)
        return np.concatenate([x[..., :start], back, x[..., start + back.shape[-1] :]], -1)

    has_slow_rivals = has_inspector = True

    def rivals(
        self, form: Conventions, device: DeviceLike, rate: float
    ) -> Iterator[tuple[float, list[Curve]]]:
        bits, distances, seconds = np.zeros(len(opus.BIT_RATES)), np.zeros(len(opus.BIT_RATES)), 0.0
        for done, item in enumerate(self.data.items if opus.is_available() else (), 1):
            x, hertz = as_channels(self.read(form, item)), self.rate or USUAL_RATE
            seconds += x.shape[1] / hertz
            for place, kbits in enumerate(opus.BIT_RATES):
                y, spent = opus.round_trip(x, hertz, kbits)
                bits[place] += spent
                distances[place] += mel_distance(x, y, hertz)
            points = tuple(zip(bits / seconds / 1000, -distances / done, strict=True))
            curve = Curve(name="Opus", points=points, setting=opus.setting())
            yield done / len(self.data.items), [curve]

    def picture(self, seen: Seen) -> list[Chart]:
        rate = int(seen.results.scores[0].measures["sample-rate"])
        x, y = (as_channels(one)[:, : _DRAWN_SECONDS * rate] for one in seen.results.pair(0))
        return sound_charts("The first recording", x, y, rate)

    def exhibits(self, results: Results) -> Iterator[Exhibit]:
        """The player shows them."""
        return iter(())

    def heard(self, results: Sequence[Results], with_rival: bool, room: float) -> Iterator[Heard]:
        return worst_recordings(results, with_rival, room)
