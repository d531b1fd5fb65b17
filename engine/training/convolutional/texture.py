"""Training a texture decoder behind a frozen `conv` codec.

The codec's encoder and entropy model do not change, so every stream that it has written can be
decoded with texture. That is a universal representation (Zhang, Chen and Khisti, 2021). Each
photograph is coded once or twice beforehand, and the network then learns from crops of those pairs.
Its loss is Wasserstein distortion, with a little squared error and a small critic.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from pydantic import Field
from torch import Tensor
from torch.nn import functional

from engine.codecs.methods.conv import ConvCodec, fine_step_of
from engine.codecs.networks.lapped import BLOCK
from engine.codecs.networks.precision import storable
from engine.codecs.networks.texture import TextureNetwork
from engine.codecs.photographs.texture import TextureArchitecture, TextureDecoder
from engine.device import mixed_precision
from engine.errors import SettingError
from engine.formats.gathering import of_images
from engine.settings import Settings
from engine.sources import registry
from engine.sources.base import Source
from engine.training.convolutional.photographs import colour_images, hidden_matrices, randomise
from engine.training.muon import MuonDescent, Tuning, flushing_denormals
from engine.training.perceptual.feature_critic import FeatureCritic, Features
from engine.training.perceptual.resnet import DEFAULT_RESNET, ResNetFeatures
from engine.training.perceptual.wasserstein import statistics
from engine.training.resuming import SavedRun

_WEIGHTS = {
    "pixels": 0.4,
    "differences": 1.0,
    "spectrum": 1.0,
    "moments 2": 0.7,
    "moments 4": 1.5,
    "moments 8": 2.0,
    "moments 16": 2.0,
    "products 2": 0.1,
    "products 4": 0.3,
    "products 8": 0.5,
    "products 16": 0.5,
}
"""What each term of the loss amounts to for the smooth decoder."""
_CRITIC_WEIGHT = 1.0
_CODED_SIDE = 384
_OCTAVES = (0.0, 2.7)  # the steps that are trained on: 1 to 6.5


class Options(Settings):
    steps: int = Field(default=6500, ge=1)
    batch: int = Field(default=6, ge=1, le=1024)
    crop: int = Field(default=104, ge=9 * BLOCK, le=_CODED_SIDE, multiple_of=BLOCK)
    width: int = Field(default=64, ge=8, le=256)
    blocks: int = Field(default=3, ge=1, le=16)
    codings: int = Field(default=2, ge=1, le=64)
    """How often each photograph is coded, at another step each time."""
    resnet: str | None = DEFAULT_RESNET
    """The classifier whose features the loss uses. With none, it sees only pixels."""
    seed: int = Field(default=0, ge=0)
    checkpoint: Path | None = None
    """Where progress is saved every minute. If that file exists, the run goes on from it."""


class Pair(NamedTuple):
    pixels: Tensor
    """(6, h, w): the original, then the smooth decoding."""
    step: float


def coded_pairs(codec: ConvCodec, images: Sequence[np.ndarray], options: Options) -> Iterator[Pair]:
    """`images` are 8-bit, in colour, and at least a crop in size."""
    rng = np.random.default_rng(options.seed)
    for image in [*images] * options.codings:
        sides = [min(side, _CODED_SIDE) for side in image.shape[:2]]
        top, left = (rng.integers(a - b + 1) for a, b in zip(image.shape, sides, strict=False))
        part = np.rot90(image[top : top + sides[0], left : left + sides[1]], int(rng.integers(4)))
        step = float(2 ** rng.triangular(_OCTAVES[0], np.mean(_OCTAVES), _OCTAVES[1]))
        latents = codec.inspect(part[None], step).latents
        smooth = codec.render(latents, (1, *part.shape), fine_step_of(step))[0]
        both = torch.from_numpy(np.dstack([part / np.float32(255), smooth]))
        yield Pair(both.permute(2, 0, 1).half(), step)


def _distortions(found: dict[str, Tensor], wanted: dict[str, Tensor]) -> dict[str, Tensor]:
    return {name: functional.mse_loss(found[name], wanted[name]) for name in found}


class TextureDescent(MuonDescent):
    tuning = Tuning(
        muon_rate=0.012,
        adam_rate=2e-3,
        weight_decay=0.02,
        momentum=0.9,
        orthogonalising_steps=4,
        largest_gradient=1,
        warm_up=30,
        steepness=1.6,
    )

    def __init__(
        self,
        pairs: Sequence[Pair],
        options: Options,
        device: torch.device,
        classifier: ResNetFeatures | None,
    ) -> None:
        super().__init__()
        self.pairs, self.options, self.device = pairs, options, device
        self.classifier = classifier
        original, smooth, _ = self._crops(32 * options.batch, np.random.default_rng(options.seed))
        real = self._features(original)
        with torch.device("cpu"):
            self.network = TextureNetwork(options.width, options.blocks)
            self.critic = FeatureCritic({stride: one.cpu() for stride, one in real.items()})
            randomise([self.network, self.critic], torch.Generator().manual_seed(options.seed))
        self.to(device)
        self.make_optimisers(hidden_matrices(self.network))
        plain = _distortions(statistics(smooth, self._features(smooth)), statistics(original, real))
        self.weights = {name: _WEIGHTS[name] / max(float(plain[name]), 1e-9) for name in plain}

    def _features(self, images: Tensor) -> Features:
        return self.classifier(images) if self.classifier else {}

    def _crops(self, count: int, rng: np.random.Generator) -> tuple[Tensor, Tensor, Tensor]:
        """Originals, their smooth decodings, and the steps. Crops keep to the codec's blocks."""
        side, crops, steps = self.options.crop, [], []
        for index in rng.integers(len(self.pairs), size=count):
            pixels, step = self.pairs[index]
            top, left = (BLOCK * rng.integers((n - side) // BLOCK + 1) for n in pixels.shape[1:])
            crop = pixels[:, top : top + side, left : left + side]
            crops.append(crop.flip(2) if rng.random() < 0.5 else crop)
            steps.append(step)
        both = torch.stack(crops).float().to(self.device)
        return both[:, :3], both[:, 3:], both.new_tensor(steps)

    def terms(self, step: int) -> dict[str, Tensor]:
        """The weighted terms of the loss, on a batch that the step's number decides."""
        options, rng = self.options, np.random.default_rng((self.options.seed, step))
        original, smooth, steps = self._crops(options.batch, rng)
        noise = rng.uniform(-1, 1, (options.batch, 1, options.crop, options.crop)) * 3**0.5
        with mixed_precision(self.device):
            texture = self.network(smooth, steps, smooth.new_tensor(noise))
        # The loss sees a shifted window, or the network would learn a pattern that fits its grid.
        (top, left), side = rng.integers(BLOCK, size=2), options.crop - BLOCK
        window = (..., slice(top, top + side), slice(left, left + side))
        painted, original = (smooth + texture.float())[window], original[window]
        fake, real = self._features(painted), self._features(original)
        found = _distortions(statistics(painted, fake), statistics(original, real))
        terms = {name: self.weights[name] * term for name, term in found.items()}
        if self.classifier:
            fooling, telling = self.critic.losses(fake, real)
            terms |= {"fooling": _CRITIC_WEIGHT * fooling, "telling": telling}
        return terms

    def run(self, saved: SavedRun) -> Iterator[tuple[int, dict[str, float]]]:
        """After each step: how many are done, and the terms of the loss."""
        total = self.options.steps
        for step in range(saved.resume(self), total):
            with flushing_denormals():
                terms = self.terms(step)
                self.step(torch.stack(list(terms.values())).sum(), step, total, 1)
            saved.save_if_due(self, step + 1, step + 1 == total)
            yield step + 1, {name: term.item() for name, term in terms.items()}


def saved_run(codec: ConvCodec, images: Sequence[np.ndarray], options: Options) -> SavedRun:
    settings = options.model_dump_json(exclude={"checkpoint"}).encode()
    thumbnails = (image[::16, ::16].tobytes() for image in images)
    return SavedRun(options.checkpoint, [settings, codec.fingerprint, *thumbnails])


def train_texture(
    codec: Any,
    source: Any,
    *,
    progress: Callable[[float, str], object] | None = None,
    **options: Any,
) -> TextureDecoder:
    """Train a texture decoder for a `conv` codec, which can then decode with a `realism`.

    `source` is a folder of photographs, a list of them, or a `Source`. The options are in
    docs/photographs.md, and `progress` is told the share that is done. The result is also set as
    `codec.texture`. Its `save` writes the file that belongs beside the codec's.
    """
    if not isinstance(codec, ConvCodec):
        raise SettingError("A texture decoder goes behind a conv codec, such as photos-conv.")
    settings, pairs = Options(**options), []
    if not isinstance(source, str | os.PathLike | Source):
        source = of_images(source)
    images = colour_images(registry.source(source), settings.crop)
    # Fetched first, since the coding takes minutes.
    classifier = ResNetFeatures(settings.resnet, codec.device) if settings.resnet else None
    for pair in coded_pairs(codec, images, settings):
        pairs.append(pair)
        if progress:
            progress(len(pairs) / (settings.codings * len(images)), "coding the photographs")
    descent = TextureDescent(pairs, settings, codec.device, classifier)
    for done, _ in descent.run(saved_run(codec, images, settings)):
        if progress:
            progress(done / settings.steps, "learning")
    weights = {name: storable(one).cpu() for name, one in descent.network.state_dict().items()}
    if not all(one.isfinite().all() for one in weights.values()):
        raise SettingError("Training diverged. Try another `seed`.")
    architecture = TextureArchitecture(width=settings.width, blocks=settings.blocks)
    codec.texture = decoder = TextureDecoder(architecture, codec.fingerprint)
    decoder.network.load_state_dict(weights)
    return decoder
