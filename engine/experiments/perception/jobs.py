"""The jobs behind the Perception page."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from engine.codecs.catalog import ShippedCodec, shipped
from engine.experiments.full_mnist import DigitsFolderJob
from engine.experiments.perception.results import Colour, DigitGallery, Tradeoff
from engine.jobs.job import Job, Update, updates
from engine.records import Record
from engine.sources import registry

MIXING_LAMS = {
    "banana": (2.0, 0.5, 8.0),
    "gaussian": (2.8, 2.0, 8.0),
    "sawbridge": (26.0, 17.0, 60.0),
}
"""The shipped encoders on which Theorem 2 is shown, the default first."""
FLOW_CODECS = {4.75: "mnist-universal-4.75-flow"}
COLOUR_CODEC = "cifar10-universal-60-flow"
RIVAL_BITS, RIVAL_WEIGHTS, RIVAL_STEPS, RIVAL_SEEDS = 4.75, (0.0, 0.01, 0.03), 2000, (0, 1, 2)


def universal_codecs() -> dict[float, ShippedCodec]:
    """The shipped codecs with many adversarial decoders, by rate."""
    chosen = (r for r in shipped() if r.method == "universal" and r.is_plain)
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


class JudgeJob(DigitsFolderJob):
    def run(self) -> Iterator[Update]:
        from engine.experiments.perception.realism import Judge

        yield Update(1.0, "done", Judge.trained(self.resolved()[1], self.digits))


class RivalsJob(DigitsFolderJob):
    seed: int

    def run(self) -> Iterator[Update]:
        from engine.experiments.perception.rivals import compare_encoders
        from engine.jobs.stored import shipped_result

        judge: Any = shipped_result(JudgeJob())
        settings = (RIVAL_BITS, RIVAL_WEIGHTS, RIVAL_STEPS, self.seed, self.resolved()[1])
        return updates(compare_encoders(self.digits, judge, *settings), "training from scratch")


class ColourJob(Job):
    source: str = "cifar10"
    own_dimensions = 32 * 32 * 3
    file: Path | None = None
    """Labelled images of 32 × 32, some of them held out."""

    def full_data(self, given: Callable[[str], Path], checkpoints: Path) -> dict[str, Path]:
        return {"file": given("cifar")}

    def images(self) -> Any:
        return registry.source(self.file)

    def run(self) -> Iterator[Update]:
        from engine.codecs.loading import load
        from engine.experiments.perception.realism import Judge, gallery, tradeoff

        device, images = self.chosen_device(), self.images()
        codec: Any = load(COLOUR_CODEC, device)
        scored = tradeoff(codec, images, Judge.trained(device, images))
        yield Update(1.0, "done", Colour(gallery(codec, 0, images), scored))


class DecodersJob(Job):
    source: str = "mnist"
    codec: str

    def loaded(self) -> Any:
        from engine.codecs.loading import load

        return load(self.codec, self.resolved()[1])

    def score(self, codec: Any) -> Tradeoff:
        from engine.experiments.perception.realism import score_decoders

        return score_decoders(codec)


class TradeoffJob(DecodersJob):
    def run(self) -> Iterator[Update]:
        yield Update(1.0, "done", self.score(self.loaded()))


class GalleryJob(DecodersJob):
    seed: int = 0

    def run(self) -> Iterator[Update]:
        from engine.experiments.perception.realism import gallery

        yield Update(1.0, "done", gallery(self.loaded(), self.seed))


@dataclass(frozen=True)
class NewDecoder(Record):
    gallery: DigitGallery
    tradeoff: Tradeoff | None = None
    codec_file: np.ndarray | None = None
    """The shipped codec with the new decoder added. Both of these come last."""


class DecoderJob(DecodersJob):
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
                pictures = gallery(self._with_new_decoder_only(now.freeze()), self.seed)
                yield Update(
                    now.step / now.total, f"training the {now.phase}", NewDecoder(pictures)
                )
        yield Update(1.0, "measuring")
        codec = now.freeze()
        codec_file, alone = (
            np.frombuffer(codec.to_bytes(), np.uint8),
            self._with_new_decoder_only(codec),
        )
        yield Update(
            1.0, "done", NewDecoder(gallery(alone, self.seed), self.score(alone), codec_file)
        )

    def _with_new_decoder_only(self, codec: Any) -> Any:
        return codec.with_decoders([self.weight])


def stored_jobs() -> Iterator[Job]:
    """The jobs whose results ship in `assets/results`."""
    yield GaussianJob()
    for source, lams in MIXING_LAMS.items():
        yield from (MixingJob(source=source, lam=lam) for lam in lams)
    yield JudgeJob()
    adversarial = [record.name for record in universal_codecs().values()]
    for name in (*adversarial, *FLOW_CODECS.values()):
        yield GalleryJob(codec=name)
        yield TradeoffJob(codec=name)
    yield from (RivalsJob(seed=seed) for seed in RIVAL_SEEDS)
    yield ColourJob()
