"""The images that the inspector shows: the worst few whole, and the rest as crops.

Every decoded picture is stored losslessly, so the report's size is held down by showing less of
each image when there are many, and never by coding it again.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.analysis.metrics import MetricName
from engine.analysis.rivals.photo_codecs import TOO_LARGE, SizeSearch, photo_codecs
from engine.checking.kinds.base import sample_errors
from engine.checking.kinds.data import Results
from engine.checking.report.inspection import LARGEST_SIDE, Version, inspected
from engine.checking.report.model import Inspected
from engine.formats.media import to_pixels

_WHOLE, _MOST_PICTURES = 4, 400
_WHOLE_BYTES, _CROP_BYTES = 9e6, 12e6
_BYTES_A_PIXEL = 4  # of noise, as PNG in base64; photographs take under 3
_RIVAL = "JPEG"
_SHEET = (4, 10)


def _rival(x: np.ndarray, bits: float, metric: MetricName) -> Iterator[Version]:
    codec, pixels = photo_codecs(metric)[_RIVAL], to_pixels(x)
    search = SizeSearch(codec, pixels)
    try:
        quality = search.quality_for(int(bits / 8))
    except TOO_LARGE:
        return
    file = search.files[quality]
    decoded = codec.decode(file, pixels.shape) / np.float32(255)
    yield Version(f"{_RIVAL} of the nearest size", decoded, 8 * len(file))


def _sheet(samples: np.ndarray) -> np.ndarray:
    rows, columns = min(_SHEET[0], -(-len(samples) // _SHEET[1])), min(_SHEET[1], len(samples))
    tiles = np.resize(samples, (rows * columns, *samples.shape[1:]))
    return np.vstack([np.hstack(list(row)) for row in np.split(tiles, rows)])


def worst_of_batch(results: Sequence[Results]) -> Inspected:
    x, decoded = results[0].pair(0)
    order = np.argsort(-sample_errors(x, decoded))[: _SHEET[0] * _SHEET[1]].tolist()
    decodings = ((one.codec, one.pair(0)[1]) for one in results)
    versions = [Version(name, _sheet(y[order])) for name, y in decodings if y.shape == x.shape]
    return inspected(f"the {len(order)} worst of batch 1", _sheet(x[order]), versions)


def _versions(results: Sequence[Results], index: int) -> tuple[np.ndarray, list[Version]]:
    x, found = results[0].pair(index)[0], []
    for one in results:
        own, y = one.pair(index)
        if own.shape == x.shape:  # not if the check had to crop for one codec alone
            score = one.scores[index]
            marks = tuple(mark for mark in one.marks if mark.file == score.name)
            found.append(Version(one.codec, y[0], score.bits, one.bit_map(index), marks))
    return x[0], found


def worst_images(
    results: Sequence[Results], rivals_score: MetricName | None
) -> Iterator[Inspected]:
    """The first codec leads: its damaged images come first, and then those with the most error."""
    lead = results[0]
    ranks = {mark.file: rank for rank, mark in enumerate(lead.marks)}
    order = sorted(lead.worst_first, key=lambda i: ranks.get(lead.scores[i].name, len(ranks)))
    order = order[:_MOST_PICTURES]
    cost = _BYTES_A_PIXEL * (1 + len(results) + bool(rivals_score))
    crop_side = int(np.clip((_CROP_BYTES / cost / len(order)) ** 0.5, 32, 256))
    bytes_left = _WHOLE_BYTES
    for rank, index in enumerate(order):
        x, versions = _versions(results, index)
        if rivals_score:
            versions += _rival(x, lead.scores[index].bits, rivals_score)
        pixels = min(x.shape[0], LARGEST_SIDE) * min(x.shape[1], LARGEST_SIDE)
        is_whole = rank < _WHOLE and 0.6 * cost * pixels < bytes_left
        side = crop_side if rank else max(int((_WHOLE_BYTES / cost) ** 0.5), crop_side)
        picture = inspected(
            lead.scores[index].name, x, versions, LARGEST_SIDE if is_whole else side
        )
        if is_whole or not rank:
            bytes_left -= len(picture.original) + sum(len(d.picture) for d in picture.decodings)
        yield picture
