"""How often do the checks that look at the picture accuse a codec that is only coarse?

Each sound codec is checked on the photographs of a folder, a few at a time. Any warning or failure
of those checks is a false alarm. `EVERY` takes only each so-manyth photograph.

python -m benchmarks.false_alarms FOLDER [EVERY]
"""

import io
import sys
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageFilter

import engine
from engine.checking.checks.registry import CHECKS
from engine.checking.dataset import dataset_for
from engine.checking.options import Options
from engine.checking.outcome import Outcome
from engine.checking.subjects import as_subject
from engine.checking.trial import Trial
from engine.formats.media import parse_image, to_pixels

LOOKING = ("picture", "damage", "batch", "pattern", "colour", "border", "repeat", "inputs")
_IN_A_RUN = 4


class Files:
    """One file for each picture of a batch, in a format of Pillow's."""

    def __init__(self, **settings: Any) -> None:
        self.settings = settings

    def before(self, image: Image.Image) -> Image.Image:
        return image

    def after(self, image: Image.Image, size: tuple[int, int]) -> Image.Image:
        return image

    def compress(self, x: np.ndarray) -> tuple[list[bytes], tuple[int, int]]:
        files = []
        for image in x:
            buffer = io.BytesIO()
            self.before(Image.fromarray(to_pixels(image))).save(buffer, **self.settings)
            files.append(buffer.getvalue())
        return files, (x.shape[2], x.shape[1])

    def decompress(self, files: list[bytes], size: tuple[int, int]) -> np.ndarray:
        images = (Image.open(io.BytesIO(file)).convert("RGB") for file in files)
        return np.stack([np.asarray(self.after(image, size)) for image in images]) / np.float32(255)


class Palette(Files):
    def __init__(self, colours: int | None) -> None:
        """With no number of colours, it dithers among the 216 of the early web."""
        super().__init__(format="PNG", compress_level=1)
        self.colours = colours

    def before(self, image: Image.Image) -> Image.Image:
        if self.colours is None:
            return image.convert("P")
        return image.quantize(self.colours, Image.Quantize.FASTOCTREE)


class Blurred(Files):
    """As an undertrained network is."""

    def before(self, image: Image.Image) -> Image.Image:
        return image.reduce(6)

    def after(self, image: Image.Image, size: tuple[int, int]) -> Image.Image:
        box = (0, 0, size[0] / 6, size[1] / 6)
        return image.resize(size, Image.Resampling.BICUBIC, box).filter(ImageFilter.GaussianBlur(2))


class Grainy(Files):
    def decompress(self, files: list[bytes], size: tuple[int, int]) -> np.ndarray:
        smooth = super().decompress(files, size)
        grain = np.random.default_rng(zlib.crc32(files[0])).normal(0, 0.03, smooth.shape[:3])
        return (smooth + grain[..., None]).clip(0, 1)


def sound_codecs() -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """Each one's name, the codec, and the arguments of its `compress`."""
    for name, qualities in {"JPEG": (5, 30, 90), "WebP": (0, 60), "AVIF": (10, 60)}.items():
        for quality in qualities:
            yield f"{name} at {quality}", Files(format=name, quality=quality, speed=8), {}
    wavelets = Files(format="JPEG2000", irreversible=True, mct=1, quality_layers=[120])
    yield "JPEG 2000 at 120:1", wavelets, {}
    yield "16 colours", Palette(16), {}
    yield "a dithered palette", Palette(None), {}
    yield "a blur", Blurred(format="JPEG", quality=80), {}
    yield "grain", Grainy(format="WebP", quality=20), {}
    for step in (1.5, 8):
        yield f"photos-conv at {step}", engine.load("photos-conv", "cpu"), {"step": step}


def alarms(codec: Any, arguments: dict[str, Any], images: list[np.ndarray]) -> dict[str, Outcome]:
    recipe = {"name": "sound", "arguments": arguments}
    with closing(as_subject(codec, "cpu", Options(isolate=False), recipe)) as subject:
        trial = Trial(subject, dataset_for(subject, images))
        with closing(trial):
            for check in CHECKS:
                if check.name in LOOKING and check.judge and check.applies(trial):
                    trial.outcomes[check.name] = check.judge(trial)
    outcomes = trial.outcomes.items()
    return {name: one for name, one in outcomes if one.status in ("warning", "failure")}


def main(arguments: Sequence[str]) -> None:
    every = int(arguments[1]) if len(arguments) > 1 else 1
    files = sorted(Path(arguments[0]).glob("*.png"))[::every]
    runs, alarmed, pictures, accused = 0, 0, 0, 0
    for name, codec, given in sound_codecs():
        for start in range(0, len(files), _IN_A_RUN):
            some = files[start : start + _IN_A_RUN]
            found = alarms(codec, given, [parse_image(f.read_bytes(), f.name) for f in some])
            runs, alarmed, pictures = runs + 1, alarmed + bool(found), pictures + len(some)
            accused += len(found["damage"].marks) if "damage" in found else 0
            for check, outcome in found.items():
                print(f"{name}, from {some[0].name}: {check}: {outcome.summary}", flush=True)
    print(f"False alarms in {alarmed} of {runs} runs, and in {accused} of {pictures} pictures")


if __name__ == "__main__":
    main(sys.argv[1:])
