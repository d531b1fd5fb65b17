"""Measuring fixed-rate codecs across bit budgets."""

from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np
import torch

from engine.analysis.fidelity import similarity, similarity_name, snr, to_8_bit
from engine.analysis.judges.classifier import train_classifier
from engine.analysis.rivals import standard_codecs
from engine.codecs.base import Codec
from engine.codecs.methods.fixed_rate import FixedRateCodec
from engine.codecs.whole_files import round_trip_whole
from engine.errors import DataError
from engine.experiments.allocation.results import (
    RateSeries,
    Series,
    Spectrum,
    StandardCodecSeries,
    budgets_for,
)
from engine.formats.form import Form
from engine.formats.media import for_display, to_pixels
from engine.sources.base import Source
from engine.sources.dataset import ArraySource, Dataset
from engine.theory import pba
from engine.training.fitting import train
from engine.training.klt import Klt, source_klt

_SHOWN_SIDE = 80


def round_trip(codec: Codec, x: np.ndarray) -> np.ndarray:
    return codec.decompress(codec.compress(x))


class Scorer:
    """Scores codecs on a source's held-out samples, or on the files that they were cut from.

    It takes the source and a device. `decoded_by(codec)` returns the reconstructions, as a list of
    arrays shaped like `batches`. `snr` takes that list and returns decibels; `similarity` returns
    the image measure called `similarity_name`, or NaN if there is none. Scores are in the data's
    own units, whatever origin and spread a codec works with.
    """

    def __init__(self, source: Source, device: torch.device) -> None:
        self.source, self.device = source, device
        uncut = source.uncut()
        self.is_tiled = bool(uncut)
        count = min(10_000, max(2**21 // source.dimensions, 200))
        self.batches = [whole[None] for whole in uncut] or [source.held_out(count)]
        if len(self.batches[0]) == 0:
            raise DataError(
                "Too few samples to keep any apart for scoring. At least ten are needed."
            )
        smallest = min(
            (batch.shape[1:] for batch in self.batches), key=lambda shape: min(shape[:2])
        )
        self.similarity_name = similarity_name(smallest) if source.kind == "image" else None

    def decoded_by(self, codec: Codec) -> list[np.ndarray]:
        if self.is_tiled:
            return [round_trip_whole(codec, batch[0])[None] for batch in self.batches]
        return [round_trip(codec, batch) for batch in self.batches]

    def snr(self, decoded: Sequence[np.ndarray]) -> float:
        return snr(*(np.concatenate([b.ravel() for b in side]) for side in (self.batches, decoded)))

    def as_saved(self, decoded: Sequence[np.ndarray]) -> Sequence[np.ndarray]:
        """Images are rounded to 8-bit pixels."""
        return [to_8_bit(batch) for batch in decoded] if self.source.kind == "image" else decoded

    def similarity(self, decoded: Sequence[np.ndarray]) -> float:
        if self.similarity_name is None:
            return np.nan
        pairs = zip(self.batches, decoded, strict=True)
        return float(
            np.mean(
                [similarity(a[:500], b[:500], self.similarity_name, self.device) for a, b in pairs]
            )
        )

    def example(self, batches: Sequence[np.ndarray]) -> np.ndarray:
        """The part worth showing, from the originals or from their reconstructions."""
        first, originals = self._in_codec_units(batches[0]), self._in_codec_units(self.batches[0])
        if self.source.kind == "image":
            rows, columns = (
                slice(max((n - _SHOWN_SIDE) // 2, 0), (n + _SHOWN_SIDE) // 2)
                for n in first.shape[1:3]
            )
            return to_pixels(for_display(first[:6, rows, columns], originals))
        if self.source.sample_rate:
            start = max(int(np.abs(originals[0]).argmax()) - 32, 0)
            return first[:1, start : start + 192]
        return first[: 300 if self.source.dimensions <= 2 else 1].reshape(
            -1, self.source.dimensions
        )

    def _in_codec_units(self, batch: np.ndarray) -> np.ndarray:
        """As the codec proper sees it, since a far origin would flatten the picture."""
        form = self.source.form
        if not (form and form.is_shifted):
            return batch
        return form.inward(batch.reshape(len(batch), -1)).reshape(batch.shape).astype(np.float32)


def _in_own_units(klt: Klt, form: Form) -> tuple[np.ndarray, np.ndarray]:
    """The data's mean, and what a unit of squared error in each component comes to."""
    basis = klt.basis.cpu().double().numpy()
    weights = np.square(basis.T * (form.spread or 1.0)).sum(axis=1)
    mean = form.outward(klt.mean.cpu().numpy())
    return mean, np.pad(weights, (0, len(mean) - len(weights)))


def spectrum(source: Source, device: torch.device) -> Spectrum:
    klt, scorer = source_klt(source.working, device)[0], Scorer(source, device)
    variances, budgets = klt.spectrum(), np.array(budgets_for(source.dimensions))
    if variances[0] == 0:
        raise DataError("All the samples are equal, so there are no components to give bits to.")
    ideal = pba.solve(variances, [pba.largest_lam(variances, 1, budget) for budget in budgets], 1)
    mean, weights = _in_own_units(klt, source.form or Form())
    variance, distortion = np.mean(weights * variances), np.mean(weights * ideal.errors, axis=-1)
    power = variance + np.square(mean).mean()
    return Spectrum(
        variances=variances[variances > 0].astype(np.float32),
        components=klt.basis[:, :12].T.reshape(-1, *source.shape).cpu().numpy(),
        example=scorer.example(scorer.batches),
        similarity_name=scorer.similarity_name,
        zero_rate_snr=float(10 * np.log10(power / variance)),
        ideal_bits=ideal.bits[:, variances > 0].astype(np.float32),
        ideal=RateSeries(
            "water-filling, for a Gaussian", budgets, 10 * np.log10(power / distortion)
        ),
    )


def series(
    source: Source, method: str, options: dict[str, Any], device: torch.device
) -> Iterator[float | Series]:
    """Yields the share done after each budget, and the result last."""
    scorer, budgets = Scorer(source, device), budgets_for(source.dimensions)
    widths = np.zeros((len(budgets), source.dimensions), dtype=np.uint8)
    top_bits = np.zeros(widths.shape, dtype=np.float16)
    snrs, similarities, examples = [], [], []
    for row, budget in enumerate(budgets):
        codec = train(source, method, bits=budget, device=device, **options)
        assert isinstance(codec, FixedRateCodec)
        widths[row, : codec.latents] = codec.widths
        top_bits[row, : codec.latents] = np.log2(codec.ranges() / 2)
        decoded = scorer.decoded_by(codec)
        rounded = scorer.as_saved(decoded)
        snrs.append([scorer.snr(decoded), scorer.snr(rounded)])
        similarities.append([scorer.similarity(decoded), scorer.similarity(rounded)])
        examples.append(scorer.example(decoded))
        yield (row + 1) / len(budgets)
    measured = np.transpose(similarities) if scorer.similarity_name else None
    yield Series(
        np.array(budgets), widths, top_bits, np.transpose(snrs), measured, np.stack(examples)
    )


def accuracy(
    source: Source, method: str, options: dict[str, Any], device: torch.device
) -> Iterator[float | RateSeries]:
    """The paper's split: one part fits the codec, one trains a classifier on reconstructions,
    and the held-out part tests it on reconstructions."""
    if not (isinstance(source, Dataset) and source.has_labels):
        raise DataError("Accuracy needs labelled samples.")
    training, test = source.parts()[0].subset(12_000), source.parts()[1].subset(2000)
    order = np.random.default_rng(0).permutation(len(training))
    fitted, taught = (training.select(half) for half in np.array_split(order, 2))
    compressor_data = ArraySource(source.floats(fitted), held_out=source.floats(test))
    labels = np.unique(np.concatenate([taught.labels, test.labels]), return_inverse=True)[1]
    is_colour = source.kind == "image" and source.shape[2:] == (3,)

    budgets, scores = budgets_for(source.dimensions)[::2], []
    for budget in budgets:
        codec = train(compressor_data, method, bits=budget, device=device, **options)
        seen, unseen = (round_trip(codec, source.floats(part)) for part in (taught, test))
        model = train_classifier(
            seen, labels[: len(seen)], "convolutional" if is_colour else "mlp", device
        )
        scores.append(np.mean(model.predict(unseen) == labels[len(seen) :]))
        yield len(scores) / len(budgets)
    yield RateSeries(method, np.array(budgets), np.array(scores))


def baselines(source: Source, device: torch.device) -> StandardCodecSeries:
    scorer = Scorer(source, device)
    scorer.batches = [batch[:300] for batch in scorer.batches]
    items = [item for batch in scorer.batches for item in batch]
    ends = np.cumsum([item.size for item in items])
    runs: dict[str, list[standard_codecs.CodedFiles]] = {}
    if source.kind == "image" and all(0 <= item.min() <= item.max() <= 1 for item in items):
        for name, settings in standard_codecs.IMAGE_SETTINGS.items():
            # Fitted Huffman tables lie in the header, so only whole files may have them.
            fitted = {"optimize": True} if name == "JPEG" and scorer.is_tiled else {}
            runs[name] = [standard_codecs.code_images(items, one | fitted) for one in settings]
    elif source.sample_rate in standard_codecs.AAC_RATES and find_spec("av"):
        runs["AAC"] = list(
            standard_codecs.code_with_aac(np.concatenate(items), source.sample_rate or 0)
        )

    def rebatched(coded: standard_codecs.CodedFiles) -> list[np.ndarray]:
        flat = np.concatenate([item.ravel() for item in coded.decoded])
        pieces = np.split(flat, np.cumsum([batch.size for batch in scorer.batches])[:-1])
        return [
            piece.reshape(batch.shape) for piece, batch in zip(pieces, scorer.batches, strict=True)
        ]

    snrs, similarities = [], []
    for name, points in runs.items():
        decoded = [rebatched(coded) for coded in points]
        scores = np.array(
            [(scorer.snr(batches), scorer.similarity(batches)) for batches in decoded]
        )
        for label, counted in ((name, 0), (f"{name} without headers", 1)):
            sizes = np.array([coded.size - counted * coded.headers for coded in points])
            bits = 8 * sizes / (ends[-1] / source.dimensions)
            snrs.append(RateSeries(label, bits, scores[:, 0]))
            similarities.append(RateSeries(label, bits, scores[:, 1]))
    return StandardCodecSeries(tuple(snrs), tuple(similarities) if scorer.similarity_name else ())
