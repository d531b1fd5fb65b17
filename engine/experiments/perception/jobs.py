"""The jobs behind the Perception page."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.codecs.catalog import ShippedCodec, shipped
from engine.experiments.perception.results import Gallery, Tradeoff
from engine.jobs.job import Job, Update, updates
from engine.records import Record

MIXING_LAMS = {
    "banana": (2.0, 0.5, 8.0),
    "gaussian": (2.8, 2.0, 8.0),
    "sawbridge": (26.0, 17.0, 60.0),
}
"""The shipped encoders on which Theorem 2 is shown, the default first."""


def universal_codecs() -> dict[float, ShippedCodec]:
    """The shipped codecs with many decoders, by rate."""
    chosen = (r for r in shipped() if r.method == "universal" and not r.is_variant)
    return {record.bits or 0: record for record in chosen}


def end_to_end_codecs() -> list[ShippedCodec]:
    return [r for r in shipped() if r.method == "universal" and r.is_variant]


class GaussianJob(Job):
    source: str = "gaussian"

    def run(self) -> Iterator[Update]:
        from engine.experiments.perception.rescaling import simulate_gaussian

        return updates(simulate_gaussian(self.resolved()[1]), "simulating")


class MixingJob(Job):
    lam: float

    def run(self) -> Iterator[Update]:
        from engine.codecs.loading import load
        from engine.experiments.perception.rescaling import mix_decoders

        source, device = self.resolved()
        codec = load(f"{self.source}-ecvq-{self.lam:g}", device)
        return updates(mix_decoders(codec, source), "solving optimal transport")


class JudgeJob(Job):
    source: str = "mnist"

    def run(self) -> Iterator[Update]:
        from engine.experiments.perception.realism import Judge

        yield Update(1.0, "done", Judge.trained(self.resolved()[1]))


class CodecJob(Job):
    source: str = "mnist"
    codec: str

    def loaded(self) -> Any:
        from engine.codecs.loading import load

        return load(self.codec, self.resolved()[1])

    def score(self, codec: Any) -> Tradeoff:
        from engine.experiments.perception.realism import tradeoff
        from engine.jobs.stored import shipped_result
        from engine.sources.mnist import Mnist

        judge: Any = shipped_result(JudgeJob())
        return tradeoff(codec, Mnist(), judge)


class TradeoffJob(CodecJob):
    def run(self) -> Iterator[Update]:
        yield Update(1.0, "done", self.score(self.loaded()))


class GalleryJob(CodecJob):
    seed: int = 0

    def run(self) -> Iterator[Update]:
        from engine.experiments.perception.realism import gallery

        yield Update(1.0, "done", gallery(self.loaded(), self.seed))


@dataclass(frozen=True)
class NewDecoder(Record):
    gallery: Gallery
    tradeoff: Tradeoff | None = None
    codec_file: np.ndarray | None = None
    """The shipped codec with the new decoder added. Both of these come last."""


class DecoderJob(CodecJob):
    """Trains one more decoder on a shipped codec's frozen encoder."""

    weight: float
    seed: int = 0
    """Of the dither in the gallery."""

    def run(self) -> Iterator[Update]:
        from engine.experiments.perception.realism import gallery
        from engine.training.fitting import checkpoints

        (source, device), start = self.resolved(), self.loaded()
        settings = {"start": start, "weights": [self.weight], "steps": 700}
        for now in checkpoints(source, "universal", bits=start.bits, device=device, **settings):
            if now.step % 50 == 1:
                pictures = gallery(self._alone(now.freeze()), self.seed)
                yield Update(
                    now.step / now.total, f"training the {now.phase}", NewDecoder(pictures)
                )
        yield Update(1.0, "measuring")
        codec = now.freeze()
        codec_file, alone = np.frombuffer(codec.to_bytes(), np.uint8), self._alone(codec)
        yield Update(
            1.0, "done", NewDecoder(gallery(alone, self.seed), self.score(alone), codec_file)
        )

    def _alone(self, codec: Any) -> Any:
        return codec.with_decoders([self.weight])
