"""Embeddings through the shipped codecs, and small image files through the encoder."""

import io
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from PIL import Image

from engine.analysis.judges.probes import ridge_accuracy
from engine.codecs import whole_files
from engine.codecs.catalog import feature_codecs
from engine.codecs.embedding import Features, Listed, embedding
from engine.codecs.loading import load
from engine.codecs.matching import of_embeddings, require_same_encoder
from engine.codecs.pretrained import Pretrained
from engine.entropy.bitstream import unpack
from engine.errors import DataError
from engine.experiments.features.results import Compressed, Neighbours
from engine.experiments.invariance.results import Predictions, ProbeScores
from engine.formats.collection import Collection
from engine.formats.form import Form
from engine.formats.media import parse_image
from engine.sources.dataset import ArraySource

SHRINKINGS = ((224, 50), (224, 10), (112, 20), (64, 20), (32, 20))
"""The side in pixels, and Pillow's quality."""
_CROPS_EACH, _SHOWN_EACH, _THUMBNAIL, _BATCH = 8, 8, 88, 8


def _encoded_image(image: Image.Image, kind: str, **settings: object) -> bytes:
    image.save(buffer := io.BytesIO(), kind, **settings)
    return buffer.getvalue()


def as_files(images: Iterable[np.ndarray], labels: Iterable[object]) -> Listed:
    pairs = enumerate(zip(images, labels, strict=True))
    return [
        (f"{y}/{i}.bmp", partial(_encoded_image, Image.fromarray(x), "BMP")) for i, (x, y) in pairs
    ]


def features_of(files: Listed, encoder: Pretrained, journal: Path | None = None) -> Features:
    return next(f for f in embedding(files, encoder, journal) if isinstance(f, Features))


def random_crops(files: Listed, encoder: Pretrained, journal: Path | None) -> ArraySource:
    """What the shipped codecs are fitted on."""
    rng, crops = np.random.default_rng(0), []
    for name, read in files:
        pixels = parse_image(read(), name)
        for share in rng.uniform(0.35, 1, _CROPS_EACH):
            side = max(int(share * min(pixels.shape[:2])), 1)
            top, left = (rng.integers(length - side + 1) for length in pixels.shape[:2])
            crops.append(pixels[top : top + side, left : left + side][:, :: rng.choice([-1, 1])])
    found = features_of(as_files(crops, [""] * len(crops)), encoder, journal)
    return ArraySource(Collection(found.x, held_out=found.x[:1], form=Form(encoder=found.encoder)))


def compressed(features: Features, keeps_streams: bool = False) -> Compressed:
    x, points, streams = features.x, [], []
    if len(set(features.y)) < 2 or len(x) < 2 * len(set(features.y)):
        raise DataError("A probe needs two or more folders, with a few photographs in each.")
    for record in feature_codecs():
        codec = load(record.name, "cpu")
        require_same_encoder(codec, features.encoder)
        stream = whole_files.of_samples(codec, of_embeddings(x, features.names, features.y)).stream
        accuracy = ridge_accuracy(codec.decompress(stream), features.y)
        points.append(ProbeScores(8 * len(unpack(stream).payload) / len(x), accuracy, accuracy))
        streams += [np.frombuffer(stream, np.uint8)] * keeps_streams
    ladder = Predictions(tuple(record.name for record in feature_codecs()), tuple(points))
    plain = 32 * x.shape[1], ridge_accuracy(x, features.y), 8 * features.file_bytes / len(x)
    return Compressed(ladder, *plain, len(x), tuple(streams), features.notes)


def _encoder_input(content: bytes, encoder: Pretrained) -> Image.Image:
    """Resized and cropped as the encoder would, so that no bit goes to what it never sees."""
    seen = encoder.prepared(parse_image(content, ""), do_rescale=False, do_normalize=False)
    return Image.fromarray(np.moveaxis(seen, 0, 2).astype(np.uint8))


def shrunk(files: Listed, labels: np.ndarray, encoder: Pretrained, kind: str) -> Predictions:
    """Whole files in the format `kind`, through the same encoder and probe."""
    images, points = [_encoder_input(read(), encoder) for _, read in files], []

    def restored(file: bytes) -> np.ndarray:
        image = Image.open(io.BytesIO(file)).resize(images[0].size, Image.Resampling.BICUBIC)
        return encoder.prepared(np.asarray(image), do_resize=False, do_center_crop=False)

    for side, quality in SHRINKINGS:
        small = (image.resize((side, side), Image.Resampling.LANCZOS) for image in images)
        coded = [_encoded_image(image, kind, quality=quality, optimize=True) for image in small]
        x = np.concatenate([encoder(batch) for batch in _batches(map(restored, coded))])
        accuracy = ridge_accuracy(x, labels)
        points.append(ProbeScores(8 * sum(map(len, coded)) / len(coded), accuracy, accuracy))
    return Predictions(tuple(f"{s} px, quality {q}" for s, q in SHRINKINGS), tuple(points))


def _batches(items: Iterator[np.ndarray]) -> Iterator[list[np.ndarray]]:
    while batch := list(islice(items, _BATCH)):
        yield batch


def neighbours(files: Listed, features: Features, encoder: Pretrained, licence: str) -> Neighbours:
    """Among the first few photographs of each folder whose photographer `licence` names."""
    credited = dict(re.findall(r"^(\S+) CC-BY by (.+ - http\S+)", licence, re.MULTILINE))
    has_credit = np.isin(features.names, list(credited))
    rows = np.concatenate(
        [
            np.flatnonzero(has_credit & (features.y == y))[:_SHOWN_EACH]
            for y in np.unique(features.y)
        ]
    )
    codes, orders = [], []
    for record in feature_codecs():
        codec = load(record.name, "cpu")
        streams = [codec.compress(features.x[row][None]) for row in rows]
        decoded = np.concatenate([codec.decompress(stream) for stream in streams])
        decoded -= decoded.mean(axis=0)
        decoded /= np.linalg.norm(decoded, axis=1, keepdims=True) + 1e-9
        orders.append(np.argsort(3 * np.eye(len(rows)) - decoded @ decoded.T, axis=1)[:, :-1])
        codes.append(tuple(unpack(stream).payload.hex() for stream in streams))
    size = (_THUMBNAIL, _THUMBNAIL)
    thumbnails = [np.asarray(_encoder_input(files[row][1](), encoder).resize(size)) for row in rows]
    names, labels = features.names[rows].tolist(), tuple(features.y[rows].tolist())
    credits = tuple(credited[name] for name in names)
    return Neighbours(np.stack(thumbnails), labels, credits, tuple(codes), np.array(orders))
