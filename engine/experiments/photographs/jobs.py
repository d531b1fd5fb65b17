"""The jobs behind the Photographs page."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.errors import DataError
from engine.experiments.photographs.results import Curves, Decoded, Densities
from engine.formats.gathering import of_images, read_pictures
from engine.formats.media import is_transparent, parse_image
from engine.jobs.job import Job, Update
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
_MOST_DECODED_BYTES = 12 * 25_000_000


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


class PhotoJob(ConvJob):
    photo: str = "coffee"
    """An embedded one's name, or an upload's."""

    def run(self) -> Iterator[Update]:
        from engine.experiments.photographs.gallery import galleries

        yield Update(0.0, "encoding")
        upload, remark = stored_upload(self.photo), ""
        if upload is None:
            pixels = photograph(choose({name: name for name in EMBEDDED}, self.photo, "photograph"))
        else:
            pixels = parse_image(content := upload.content.tobytes(), "The upload")
            if is_transparent(content):
                remark += " Its transparency is laid on white."
            if content.startswith(b"\xff\xd8"):
                remark += " It is a JPEG already, which flatters JPEG near its own quality."
        for done, gallery in galleries(self.codec(), pixels, RATES, FIRST_RATE):
            noted = replace(gallery, note=(gallery.note + remark).strip())
            yield Update(done, "coding it at the other rates", noted)


class RehearsalJob(ConvJob):
    """Loads what a `PhotoJob` needs, while the visitor is still choosing a file."""

    def run(self) -> Iterator[Update]:
        from engine.experiments.photographs.gallery import galleries

        corner = photograph("cat")[:176, :176]
        yield Update(1.0, "done", next(galleries(self.codec(), corner, RATES, FIRST_RATE))[1])


class DecodeJob(ConvJob):
    stream: str
    """An upload's name."""

    def run(self) -> Iterator[Update]:
        from engine.codecs.whole_files import decode_to_file

        yield Update(0.0, "decoding")
        data = stored_upload(self.stream).content.tobytes()
        png = decode_to_file(self.codec(), data, ".png", max_bytes=_MOST_DECODED_BYTES)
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
        from engine.analysis.classical import classical_curves
        from engine.experiments.photographs import studies
        from engine.training.resuming import seconds_spent

        codec, images = self.codec(), self.test_images()
        *_, classical = classical_curves(pixels / np.float32(255) for pixels in images)
        seconds = seconds_spent(self.checkpoint) if self.checkpoint else 0.0
        names = ("Ours", *(curve.name for curve in classical))
        points = (studies.curve(codec, images, STEPS), *(np.array(c.points) for c in classical))
        yield Update(1.0, "done", Curves(names, points, np.array(STEPS), seconds))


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
    yield from (PhotoJob(), KodakJob(), DensityJob(), OneStepJob())
