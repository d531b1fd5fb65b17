"""Recordings. Each is a stream of its own, and may come back late."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.analysis.sound import USUAL_RATE, as_channels, constant_delay
from engine.checking.comparing import aligned
from engine.checking.kinds.base import Changes
from engine.checking.kinds.benches.audio import AudioBench
from engine.checking.kinds.data import Score
from engine.checking.kinds.volumes import Volumes
from engine.checking.options import Conventions
from engine.formats.collection import Remarks
from engine.formats.media import read_recording

_SHORTEST, _PART = 2048, 2**15


class Recordings(Volumes):
    name = "recording"
    file_kind = "recording"
    array_axes = (2,)
    checks = ("sound", "level")
    bench = AudioBench

    @classmethod
    def parse(cls, content: bytes, name: str) -> Any:
        return read_recording(content, name)

    @classmethod
    def sample_in(cls, parsed: Any, name: str, remarks: Remarks) -> np.ndarray:
        if parsed.sound.shape[1] > 1:
            remarks.changed(name, ["It is mixed down to one channel."])
        return np.asarray(parsed.sound.mean(axis=1))

    @classmethod
    def recognises(cls, x: np.ndarray) -> bool:
        return x.ndim == 2 and x.shape[1] >= _SHORTEST

    @classmethod
    def prepared(cls, form: Conventions, x: np.ndarray) -> np.ndarray:
        if form.frame and x.shape[1] >= form.frame:
            return x[:, : x.shape[1] // form.frame * form.frame].reshape(-1, form.frame)
        return x

    @classmethod
    def given(cls, form: Conventions, x: np.ndarray) -> np.ndarray:
        x = super().given(form, x)
        return x[:, None] if form.layout == "chw" else x

    @classmethod
    def returned(cls, form: Conventions, y: np.ndarray, like: tuple[int, ...]) -> np.ndarray:
        y = y.astype(np.float32)
        # A delay and padding make it longer.
        return y.reshape(like[0], -1) if y.size and y.size % like[0] == 0 else y

    def other_samples(
        self, asked: Conventions, shape: tuple[int, ...], takes_any_size: bool
    ) -> Iterator[Changes]:
        if not asked.frame:
            yield from ({"frame": 256}, {"stride": 30720})  # a multiple of every usual frame

    def learn(self, x: np.ndarray, decoded: np.ndarray) -> None:
        if self.delay is None and decoded.ndim == 2 and np.ptp(x):
            self.delay = constant_delay(
                as_channels(x), as_channels(decoded), self.data.items[0].sample_rate or USUAL_RATE
            )

    def paired(self, x: np.ndarray, decoded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return aligned(x, decoded, self.delay or 0) if decoded.ndim == 2 else (x, decoded)

    def badness(self, score: Score) -> float:
        return -self.scores([score]).get("snr", np.inf)

    def part(self, x: np.ndarray) -> np.ndarray:
        return super().part(x) if len(x) > 1 else x[:, :_PART]

    def awkward_inputs(self, x: np.ndarray, variance: float) -> dict[str, np.ndarray]:
        return {"constant input": np.zeros_like(x)}

    def as_input(self, x: np.ndarray, decoded: np.ndarray) -> np.ndarray:
        """A delay may have cut one end off."""
        back, start = self.paired(x, decoded)[1], max(-(self.delay or 0), 0)
        return np.hstack([x[:, :start], back, x[:, start + back.shape[1] :]])
