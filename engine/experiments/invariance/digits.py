"""Augmented digits: encode, decode, and see what a classifier can still learn."""

from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import torch

from engine.analysis.judges.image_probe import ImageProbe
from engine.analysis.judges.probes import probe_accuracy
from engine.analysis.rates import payload_rate
from engine.analysis.rivals import standard_codecs
from engine.codecs.base import Codec, TransformCodec
from engine.device import seeded_generator
from engine.experiments.invariance.results import Predictions, ProbeScores
from engine.formats.media import to_pixels
from engine.invariances import INVARIANCES
from engine.invariances.base import Invariance
from engine.sources.dataset import ArraySource
from engine.sources.mnist import Mnist
from engine.training.fitting import train
from engine.training.priors import latents_of
from engine.training.resuming import SavedRun

_PROBE_ROWS = 55_000
PROBE_STEPS = {"small": (150, 20, 300), "large": (2500, 400, 6000)}
"""For the probe of images, for adapting it to a codec, and for a probe of symbols."""
_FILES: dict[str, dict[str, Any]] = {
    "PNG": {"format": "PNG", "optimize": True},
    "JPEG": {"format": "JPEG", "quality": 5},
    "WebP": {"format": "WEBP", "quality": 1},
}


class DigitTask:
    """Scores codecs of digits by how well a classifier does on what they keep.

    It takes the `Mnist` source, the name of an invariance and a device. That invariance's
    augmentation is applied to the training and the test digits alike. `score(codec)` returns
    `ProbeScores`: the bits for each test digit, and the accuracies of probes trained on the codec's
    output.
    """

    def __init__(
        self, digits: Mnist, invariance: str, device: torch.device, checkpoint: Path | None = None
    ) -> None:
        """`checkpoint` keeps the probe of images, which takes minutes on the full set."""
        self.checkpoint, self.steps = checkpoint, PROBE_STEPS["large" if digits.folder else "small"]
        self.digits, self.device, self.invariance = digits, device, INVARIANCES[invariance]
        parts = digits.parts()[0].subset(_PROBE_ROWS), digits.parts()[1]
        self.labels = [part.labels for part in parts]
        self.images = [
            self.augmented(digits.floats(part), seed) for seed, part in enumerate(parts, 1)
        ]

    def _in_batches(
        self, change: Callable[[torch.Tensor], torch.Tensor], x: np.ndarray
    ) -> np.ndarray:
        rows = torch.tensor(x, device=self.device).flatten(1)
        return (
            torch.cat([change(chunk) for chunk in rows.split(4096)]).cpu().numpy().reshape(x.shape)
        )

    def augmented(self, x: np.ndarray, seed: int) -> np.ndarray:
        if self.invariance.needs_labels:
            return x  # any digit is already a swap of another with its label
        random = seeded_generator(seed, self.device)
        return self._in_batches(
            lambda rows: self.invariance.augment(rows, x.shape[1:], random).clamp(0, 1), x
        )

    @cached_property
    def _image_probe(self) -> ImageProbe:
        warps = Invariance() if self.invariance.needs_labels else self.invariance
        part, shape = self.digits.parts()[0], self.digits.shape
        saved = SavedRun(self.checkpoint, [f"{self.steps[0]} {len(part)}".encode()])

        def augment(x: torch.Tensor, random: torch.Generator) -> torch.Tensor:
            return warps.augment(x, shape, random)

        training = self.digits.floats(part), part.labels
        return ImageProbe(training, augment, self.steps[0], saved, self.device)

    def accuracies(self, outputs: list[np.ndarray]) -> tuple[float, float]:
        """Of a convolutional probe for images or an MLP for anything else, and of a linear one."""
        training, held_out = zip(outputs, self.labels, strict=True)
        linear = probe_accuracy(training, held_out, "linear", self.device, steps=500)
        if outputs[0].shape[1:] == self.digits.shape:
            return self._image_probe.accuracy(training, held_out, self.steps[1]), linear
        return probe_accuracy(training, held_out, "mlp", self.device, self.steps[2]), linear

    def score(self, codec: Codec, inputs: list[np.ndarray] | None = None) -> ProbeScores:
        streams = [codec.compress(x) for x in inputs or self.images]
        rate = payload_rate(streams[1], len(self.labels[1]))
        scores = self.accuracies([codec.decompress(stream) for stream in streams])
        if inputs or codec.representation_size:
            return ProbeScores(rate, *scores)
        from_symbols = self.accuracies([codec.symbols(x) for x in self.images])[0]
        shown = self.augmented(Mnist().held_out(1000)[:10], seed=5)
        pictures = to_pixels(np.stack([shown, codec.decompress(codec.compress(shown))]))
        return ProbeScores(rate, *scores, from_symbols, pictures)

    def score_symbols(self, codec: Codec) -> ProbeScores:
        rate = payload_rate(codec.compress(self.images[1]), len(self.labels[1]))
        return ProbeScores(rate, *self.accuracies([codec.symbols(x) for x in self.images]))

    def standard_codec(self, lam: float, **options: Any) -> Codec:
        """An ordinary `ntc` codec, which must reconstruct the augmented digits themselves."""
        training = self.augmented(self.digits.training_samples(60_000), seed=0)
        return train(
            ArraySource(training, held_out=self.images[1]),
            "ntc",
            lam,
            device=self.device,
            **options,
        )

    def image_files(self) -> Iterator[float | Predictions]:
        points = []
        for settings in _FILES.values():
            coded = [standard_codecs.code_images(list(x), settings) for x in self.images]
            scores = self.accuracies([np.array(part.decoded) for part in coded])
            sizes = 8 * np.array([coded[1].size, coded[1].headers]) / len(self.labels[1])
            points.append(ProbeScores(sizes[0] - sizes[1], *scores, header_bits=sizes[1]))
            yield len(points) / len(_FILES)
        yield Predictions(tuple(_FILES), tuple(points))

    def staggered(self, encoder: TransformCodec) -> Iterator[float | Predictions]:
        """The encoder's float32 embeddings, and then `features` codecs of them, coarsest first."""
        embeddings = [
            latents_of(encoder, torch.tensor(x, device=self.device)).cpu().numpy()
            for x in self.images
        ]
        labels, points = (
            ["float32"],
            [ProbeScores(32 * encoder.latents, *self.accuracies(embeddings))],
        )
        source, variance = (
            ArraySource(embeddings[0], embeddings[1]),
            float(embeddings[0].var(axis=0).mean()),
        )
        for multiple in (0.5, 1, 2, 4, 8, 16, 48, 128):
            lam = float(f"{multiple * encoder.latents / variance:.2g}")
            labels.append(f"λ = {lam:g}")
            points.append(
                self.score(train(source, "features", lam, device=self.device), embeddings)
            )
            yield len(points) / 9
        yield Predictions(tuple(labels), tuple(points))
