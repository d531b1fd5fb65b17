"""Scoring a universal codec's decoders on digits, by yardsticks that none was trained on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import torch

from engine.analysis.judges.classifier import Classifier, train_classifier
from engine.analysis.judges.distances import Frechet, sliced_wasserstein
from engine.analysis.rates import payload_bytes, payload_rate
from engine.codecs.methods.universal import UniversalCodec
from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import MAX_VALUES, table_from_symbols
from engine.experiments.perception.results import DigitGallery, Tradeoff
from engine.formats.media import to_pixels
from engine.jobs.stored import result_named
from engine.records import Record
from engine.sources.dataset import Dataset
from engine.sources.mnist import Mnist

_STOPS_APART = 3
_SHOWN = 20


@dataclass(frozen=True)
class Judge(Record):
    """The weights of the fixed classifier of ten classes."""

    tensors: tuple[np.ndarray, ...]
    shape: tuple[int, ...] = (28, 28)

    @classmethod
    def trained(cls, device: torch.device, images: Dataset | None = None) -> "Judge":
        images = images or Mnist()
        training = images.parts()[0]
        steps = int(np.clip(len(training) // 10, 1500, 4000))
        model = train_classifier(
            images.floats(training), training.labels.ravel(), "convolutional", device, steps
        )
        return cls(
            tuple(tensor.cpu().numpy() for tensor in model.state_dict().values()), images.shape
        )

    def classifier(self, device: torch.device) -> Classifier:
        with torch.device("meta"):
            model = Classifier("convolutional", self.shape, 10)
        tensors = (torch.tensor(array, device=device) for array in self.tensors)
        model.load_state_dict(dict(zip(model.state_dict(), tensors, strict=True)), assign=True)
        return model


def decodings(
    codec: UniversalCodec, stream: bytes, stops: Sequence[int] | None = None
) -> Iterator[tuple[float, bool, np.ndarray]]:
    """(weight or spread, whether it is a blend, reconstructions) at these `stops`, or at all.

    Stops go from least distortion to most realism: a decoder, its blends with the next, that one.
    """
    described = codec.architecture
    settings = (*described.weights, *getattr(described, "spreads", ()))
    decoded = cache(lambda index: codec.decompress(stream, codec.decoders[index]))
    for stop in stops or range(_STOPS_APART * (len(settings) - 1) + 1):
        low, beyond = divmod(stop, _STOPS_APART)
        if not beyond:
            yield settings[low], False, decoded(low)
            continue
        share = beyond / _STOPS_APART
        setting = settings[low] + share * (settings[low + 1] - settings[low])
        yield setting, True, decoded(low) + share * (decoded(low + 1) - decoded(low))


def gallery(codec: UniversalCodec, seed: int, images: Dataset | None = None) -> DigitGallery:
    x = (images or Mnist()).held_out(10_000)[:_SHOWN]
    stream = codec.compress(x, seed=seed)
    decoded = np.stack([images for _, _, images in decodings(codec, stream)])
    return DigitGallery(to_pixels(x), np.frombuffer(stream, np.uint8), to_pixels(decoded))


def entropy_coded_rate(codec: UniversalCodec, training: np.ndarray, x: np.ndarray) -> float:
    """Bits per sample really written when whole codes are range coded by how often they occur."""
    levels = codec.architecture.levels
    fitted, symbols = codec.symbols(training), codec.symbols(x)
    if levels**codec.latents <= MAX_VALUES:
        places = levels ** np.arange(codec.latents, dtype=np.int32)[:, None]
        fitted, symbols = fitted @ places, symbols @ places
    coder = RangeCoder([table_from_symbols(column) for column in fitted.T])
    return 8 * payload_bytes(coder, symbols) / len(x)


def _downsampled(images: torch.Tensor) -> torch.Tensor:
    """Colour images at half their resolution, since the distance is cubic in their values."""
    return images[:, ::2, ::2] if images.ndim == 4 else images


@torch.no_grad()
def _confident_share(classifier: Classifier, features: torch.Tensor) -> float:
    return float((classifier.head(features).softmax(1).amax(1) > 0.9).float().mean())


def tradeoff(
    codec: UniversalCodec, digits: Dataset, judge: Judge, stops: Sequence[int] | None = None
) -> Tradeoff:
    """On the held-out digits. A small set is encoded three times over, with different dither."""
    held_out, device = digits.parts()[1], codec.device
    repeats = 3 if len(held_out) < 5000 else 1
    x, labels = (np.concatenate([v] * repeats) for v in (digits.floats(held_out), held_out.labels))
    classifier, real = judge.classifier(device), torch.tensor(x, device=device)
    in_features, in_pixels = Frechet(classifier.features(x)), Frechet(_downsampled(real))
    estimates = dict(enumerate(codec.architecture.critic_estimates))

    stream, rows = codec.compress(x), []
    for row, (weight, is_blend, decoded) in enumerate(decodings(codec, stream, stops)):
        decoder = (stops[row] if stops else row) // _STOPS_APART
        fake, features = torch.tensor(decoded, device=device), classifier.features(decoded)
        rows.append(
            (
                weight,
                is_blend,
                float((fake - real).square().mean()),
                in_features(features),
                in_pixels(_downsampled(fake)),
                sliced_wasserstein(real, fake),
                np.nan if is_blend else estimates.get(decoder) or np.nan,
                np.mean(classifier.head(features).argmax(1).cpu().detach().numpy() == labels),
                _confident_share(classifier, features),
            )
        )
    (
        weights,
        is_blend_column,
        distortion,
        features_column,
        pixels,
        sliced,
        critic,
        identity,
        sure,
    ) = np.array(rows).T
    return Tradeoff(
        rate=payload_rate(stream, len(x)),
        entropy_coded_rate=entropy_coded_rate(codec, digits.training_samples(20_000), x),
        weights=weights,
        is_blend=is_blend_column > 0,
        distortion=distortion,
        features=features_column,
        pixels=pixels,
        sliced=sliced,
        critic=critic,
        identity=identity,
        original_identity=float(np.mean(classifier.predict(x) == labels)),
        sure=sure,
        original_sure=_confident_share(classifier, classifier.features(x)),
        decoders=codec.decoders,
    )


def score_decoders(codec: UniversalCodec, stops: Sequence[int] | None = None) -> Tradeoff:
    """Score the decoders of a `universal` codec on the embedded digits, by the shipped classifier.

    One stream goes through each decoder and through blends of neighbouring ones; `stops` picks some
    of these by their indices. Returns a `Tradeoff`, whose arrays of distortion and realism have an
    entry for each.
    """
    judge = result_named("judge")
    assert isinstance(judge, Judge)
    return tradeoff(codec, Mnist(), judge, stops)
