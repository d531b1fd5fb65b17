"""Scoring a universal codec's decoders on digits, by yardsticks that none was trained on."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch

from engine.analysis.classifier import Classifier, train_classifier
from engine.analysis.distances import Frechet, sliced_wasserstein
from engine.analysis.rates import payload_bytes, payload_rate
from engine.codecs.universal import UniversalCodec
from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import MAX_VALUES, table_from_symbols
from engine.experiments.perception.results import Gallery, Tradeoff
from engine.formats.media import to_pixels
from engine.records import Record
from engine.sources.mnist import Mnist

_BLENDS = (1 / 3, 2 / 3)
_SHOWN = 20


@dataclass(frozen=True)
class Judge(Record):
    """The weights of the fixed digit classifier."""

    tensors: tuple[np.ndarray, ...]

    @classmethod
    def trained(cls, device: torch.device) -> "Judge":
        training = Mnist().parts()[0]
        model = train_classifier(
            Mnist().floats(training), training.labels, "convolutional", device, 1500
        )
        return cls(tuple(tensor.cpu().numpy() for tensor in model.state_dict().values()))

    def classifier(self, device: torch.device) -> Classifier:
        with torch.device("meta"):
            model = Classifier("convolutional", Mnist().shape, 10)
        tensors = (torch.tensor(array, device=device) for array in self.tensors)
        model.load_state_dict(dict(zip(model.state_dict(), tensors, strict=True)), assign=True)
        return model


def decodings(codec: UniversalCodec, stream: bytes) -> Iterator[tuple[float, bool, np.ndarray]]:
    """(weight, whether it is a blend, reconstructions), from least distortion to most realism."""
    outputs = (codec.decompress(stream, name) for name in codec.decoders)
    trained = list(zip(codec.architecture.weights, outputs, strict=True))
    for (low, faithful), (high, realistic) in pairwise(trained):
        yield low, False, faithful
        for share in _BLENDS:
            yield low + share * (high - low), True, faithful + share * (realistic - faithful)
    yield trained[-1][0], False, trained[-1][1]


def gallery(codec: UniversalCodec, seed: int) -> Gallery:
    x = Mnist().held_out(1000)[:_SHOWN]
    stream = codec.compress(x, seed=seed)
    decoded = np.stack([images for _, _, images in decodings(codec, stream)])
    return Gallery(to_pixels(x), np.frombuffer(stream, np.uint8), to_pixels(decoded))


def entropy_coded_rate(codec: UniversalCodec, training: np.ndarray, x: np.ndarray) -> float:
    """Bits per sample really written when whole codes are range coded by how often they occur."""
    levels = codec.architecture.levels
    fitted, symbols = codec.symbols(training), codec.symbols(x)
    if levels**codec.latents <= MAX_VALUES:
        places = levels ** np.arange(codec.latents, dtype=np.int32)[:, None]
        fitted, symbols = fitted @ places, symbols @ places
    coder = RangeCoder([table_from_symbols(column) for column in fitted.T])
    return 8 * payload_bytes(coder, symbols) / len(x)


def tradeoff(codec: UniversalCodec, digits: Mnist, judge: Judge) -> Tradeoff:
    """On the held-out digits. A small set is encoded three times over, with different dither."""
    held_out, device = digits.parts()[1], codec.device
    repeats = 3 if len(held_out) < 5000 else 1
    x, labels = np.tile(digits.floats(held_out), (repeats, 1, 1)), np.tile(held_out.labels, repeats)
    classifier, real = judge.classifier(device), torch.tensor(x, device=device)
    in_features, in_pixels = Frechet(classifier.features(x)), Frechet(real)
    estimates = dict(
        zip(codec.architecture.weights, codec.architecture.critic_estimates, strict=True)
    )

    stream, rows = codec.compress(x), []
    for weight, is_blend, decoded in decodings(codec, stream):
        fake, features = torch.tensor(decoded, device=device), classifier.features(decoded)
        rows.append(
            (
                weight,
                is_blend,
                float((fake - real).square().mean()),
                in_features(features),
                in_pixels(fake),
                sliced_wasserstein(real, fake),
                estimates.get(weight) or np.nan,
                np.mean(classifier.head(features).argmax(1).cpu().detach().numpy() == labels),
            )
        )
    weights, is_blend_column, distortion, features_column, pixels, sliced, critic, identity = (
        np.array(rows).T
    )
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
    )
