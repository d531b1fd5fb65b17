"""The jobs behind the Photographs page."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.analysis.metrics import METRICS, MetricName
from engine.entropy import bitstream
from engine.errors import DataError
from engine.experiments.photographs.results import (
    Curves,
    Decoded,
    Densities,
    Gallery,
    Rescored,
    TexturedPhoto,
)
from engine.formats.gathering import of_images, read_pictures
from engine.formats.media import read_8_bit
from engine.jobs.job import Job, Update
from engine.jobs.stored import shipped_result
from engine.jobs.uploads import stored_upload
from engine.settings import choose
from engine.sources.base import Source
from engine.sources.dataset import ArraySource
from engine.sources.photos import Photos, photograph

if TYPE_CHECKING:
    import torch

CODEC = "photos-conv"
EMBEDDED = {"coffee": "Coffee", "astronaut": "Astronaut", "cat": "Cat"}
RATES, FIRST_RATE = (0.1, 0.15, 0.2, 0.3, 0.45, 0.7, 1.0, 1.5), 0.3
STEPS = (0.3, 0.375, 0.5, 0.7, 1.0, 1.4, 2.0, 2.5, 4.0)
TUNED_STEP = 1.0
TEXTURE_STEPS = (2.5, 4.0, 1.4)
"""The first is the one that the pages open on."""
_MOST_DECODED_BYTES = 12 * 25_000_000
_SHORT_PIXELS = 3_000_000


def training_photos(folder: Path | None) -> Source:
    """Every 18th is kept apart. Without a folder, the two embedded ones."""
    if folder is None:
        return Photos()
    images = read_pictures(folder)
    if len(images) < 6:
        raise DataError(f"{folder} holds fewer than six images.")
    return ArraySource(of_images(images, range(5, len(images), 18)))


class ConvJob(Job):
    source: str = "photos"

    def codec(self) -> Any:
        from engine.codecs.loading import load

        return load(CODEC, self.device)

    def chosen_device(self) -> "torch.device":
        return self.codec().device  # type: ignore[no-any-return, unused-ignore]


class OnePhotoJob(ConvJob):
    photo: str = "coffee"
    """An embedded one's name, or an upload's."""

    def pixels(self) -> tuple[np.ndarray, str]:
        """With what a visitor should know of them."""
        upload, remark = stored_upload(self.photo), ""
        if upload is None:
            name = choose({name: name for name in EMBEDDED}, self.photo, "photograph")
            return photograph(name), remark
        picture = read_8_bit(content := upload.content.tobytes(), "The upload")
        pixels, remark = picture.pixels, "".join(f" {note}" for note in picture.notes)
        if content.startswith(b"\xff\xd8"):
            remark += " It is a JPEG already, which flatters JPEG near its own quality."
        return pixels, remark


class GrowingPhotoJob(OnePhotoJob):
    """Its result grows by one coded file at a time, so a stop loses none of them."""

    can_resume = True

    def run(self) -> Iterator[Update]:
        return self.resume(None)

    @abstractmethod
    def resume(self, earlier: Any) -> Iterator[Update]: ...


class PhotoJob(GrowingPhotoJob):
    has_rivals: bool = True

    def resume(self, earlier: Gallery | None) -> Iterator[Update]:
        from engine.experiments.photographs.gallery import galleries

        yield Update(0.0, "encoding")
        pixels, remark = self.pixels()
        growing = galleries(self.codec(), pixels, RATES, FIRST_RATE, self.has_rivals, earlier)
        for done, gallery in growing:
            noted = replace(gallery, note=(gallery.note + remark).strip())
            yield Update(done, "coding it at the other rates", noted)


class RescoreJob(GrowingPhotoJob):
    score: MetricName
    steps: tuple[float, ...] = ()
    """Those that its `PhotoJob` found for `RATES`. A stored one's are looked up."""

    def resume(self, earlier: Rescored | None) -> Iterator[Update]:
        from engine.experiments.photographs.gallery import rescorings

        phase = f"tuning the rivals for {METRICS[self.score].title}"
        yield Update(0.0, phase)
        steps = self.steps
        if not steps:
            job = PhotoJob(photo=self.photo)
            gallery: Any = shipped_result(job) or job.final_result()
            steps = tuple(rate.step for rate in gallery.rates)
        by_rate = dict(zip(RATES, steps, strict=True))
        for done, found in rescorings(
            self.codec(), self.pixels()[0], by_rate, FIRST_RATE, self.score, earlier
        ):
            yield Update(done, phase, found)


class TextureJob(GrowingPhotoJob):
    def resume(self, earlier: TexturedPhoto | None) -> Iterator[Update]:
        from engine.experiments.photographs.realism import textured

        yield Update(0.0, "encoding")
        pixels, remark = self.pixels()
        for photo in textured(self.codec(), pixels, TEXTURE_STEPS, earlier):
            noted = replace(photo, note=(photo.note + remark).strip())
            yield Update(len(photo.streams) / len(TEXTURE_STEPS), "coding the other sizes", noted)


class TextureTradeoffJob(OnePhotoJob):
    """Its result is stored, since its judge is a download."""

    def run(self) -> Iterator[Update]:
        from engine.experiments.photographs.realism import tradeoffs

        yield Update(1.0, "done", tradeoffs(self.codec(), self.pixels()[0], TEXTURE_STEPS))


class RehearsalJob(ConvJob):
    """Loads what a `PhotoJob` needs, while the visitor is still choosing a file."""

    def run(self) -> Iterator[Update]:
        from engine.experiments.photographs.gallery import galleries

        corner = photograph("cat")[:176, :176]
        yield Update(1.0, "done", next(galleries(self.codec(), corner, RATES, FIRST_RATE))[1])


class DecodeJob(ConvJob):
    stream: str
    """An upload's name."""
    realism: float = 0

    def is_short(self) -> bool:
        stream = bitstream.unpack(stored_upload(self.stream).content.tobytes())
        return stream.count * math.prod(stream.size) <= _SHORT_PIXELS

    def run(self) -> Iterator[Update]:
        from engine.codecs.whole_files import decode_to_file

        yield Update(0.0, "decoding")
        data = stored_upload(self.stream).content.tobytes()
        png = decode_to_file(
            self.codec(), data, ".png", max_bytes=_MOST_DECODED_BYTES, realism=self.realism
        )
        yield Update(1.0, "done", Decoded(np.frombuffer(png, np.uint8)))


class StudyJob(ConvJob):
    """Shipped results train on CID22 and score Kodak. Without folders, embedded ones stand in."""

    training: Path | None = None
    test: Path | None = None

    def full_data(self, given: Callable[[str], Path], checkpoints: Path) -> dict[str, Path]:
        return {"training": given("photos"), "test": given("kodak")}

    def test_images(self) -> list[np.ndarray]:
        return read_pictures(self.test) if self.test else [photograph("cat")]


class KodakJob(StudyJob):
    checkpoint: Path | None = None
    """That of the codec's training, which knows how long it took."""

    def full_data(self, given: Callable[[str], Path], checkpoints: Path) -> dict[str, Path]:
        return {"test": given("kodak"), "checkpoint": checkpoints / f"{CODEC}.safetensors"}

    def run(self) -> Iterator[Update]:
        from engine.experiments.photographs.studies import against_classical

        first, *others = against_classical(self.codec(), self.test_images(), STEPS)
        seconds = self._training_seconds()
        yield Update(1.0, "done", replace(first, training_seconds=seconds, others=tuple(others)))

    def _training_seconds(self) -> float:
        """A released codec is never trained again, so without a checkpoint its record stands."""
        from engine.training.resuming import seconds_spent

        if self.checkpoint and self.checkpoint.exists():
            return seconds_spent(self.checkpoint)
        stored: Any = shipped_result(KodakJob())
        return stored.training_seconds if stored else 0.0


class DensityJob(StudyJob):
    def run(self) -> Iterator[Update]:
        from engine.experiments.photographs.studies import densities

        codec, steps = self.codec(), (0.375, 0.5, 0.7, 1.0, 1.4, 2.0, 2.5)
        fitted_on, scored = (
            training_photos(self.training).uncut_training()[::3],
            self.test_images(),
        )
        bits = np.array([densities(codec, fitted_on, scored, step) for step in steps])
        yield Update(
            1.0, "done", Densities(np.array(steps), codec.coder.cuts, bits[:, 0], bits[:, 1])
        )


class OneStepJob(StudyJob):
    """Both models go on from the shipped one, for as long and on the same crops."""

    steps: int = 400

    def run(self) -> Iterator[Update]:
        from engine.experiments.photographs.studies import curve
        from engine.training.fitting import train

        start, source, images = self.codec(), training_photos(self.training), self.test_images()
        tuning = {"start": start, "steps": self.steps, "pace": 0.2, "device": start.device}
        spans: dict[str, Any] = {
            "all steps": {},
            "one step": {"finest": TUNED_STEP, "coarsest": TUNED_STEP},
        }
        codecs = [train(source, "conv", **tuning, **span) for span in spans.values()]
        shown = STEPS[1:-1]
        points = tuple(curve(codec, images, shown) for codec in codecs)
        yield Update(1.0, "done", Curves(tuple(spans), points, np.array(shown), 0.0))


def stored_jobs() -> Iterator[Job]:
    """The jobs whose results ship in `assets/results`."""
    yield from (PhotoJob(), RescoreJob(score="ms-ssim"), RescoreJob(score="ssimulacra2"))
    yield from (TextureJob(), TextureTradeoffJob())
    yield from (KodakJob(), DensityJob(), OneStepJob())
