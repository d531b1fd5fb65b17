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


def _losses(one: Results, baseline: Results) -> np.ndarray:
    """For each stream: its squared error as a multiple of the baseline's."""
    own, other = (np.array([score.error for score in r.scores]) + 1e-12 for r in (one, baseline))
    return np.asarray(own / other)


def _led(results: Sequence[Results]) -> tuple[list[Results], Results | None]:
    """A codec with damage comes first, or else the one that loses most against the first given.

    In that case the first given is returned too, as the baseline.
    """
    first = results[0]
    lead = max(results, key=lambda one: (bool(one.marks), _losses(one, first).max()))
    return [lead, *(one for one in results if one is not lead)], None if lead is first else first


def _place_of(baseline: Results | None, codecs: list[str]) -> int | None:
    return codecs.index(baseline.codec) if baseline and baseline.codec in codecs else None


def _sheet(samples: np.ndarray, columns: int) -> np.ndarray:
    return np.vstack([np.hstack(list(row)) for row in np.split(samples, len(samples) // columns)])


def worst_of_batch(results: Sequence[Results]) -> Inspected:
    results, baseline = _led(results)
    x, decoded = results[0].pair(0)
    decodings = [(one.codec, y) for one in results if (y := one.pair(0)[1]).shape == x.shape]
    errors, which = sample_errors(x, decoded), "worst of batch 1"
    if against := _place_of(baseline, [name for name, _ in decodings]):
        errors, which = (
            errors - sample_errors(x, decodings[against][1]),
            "of batch 1 that lost most",
        )
    rows, columns = (
        min(most, LARGEST_SIDE // side) for most, side in zip(_SHEET, x.shape[1:3], strict=True)
    )
    columns = max(min(columns, len(x)), 1)
    order = np.argsort(-errors)[: max(min(rows, len(x) // columns), 1) * columns]
    versions = [Version(name, _sheet(y[order], columns)) for name, y in decodings]
    sheet = inspected(
        f"the {len(order)} {which}", _sheet(x[order], columns), versions, against=against
    )
    return sheet.changed(tile=(x.shape[2], x.shape[1]))


def _versions(results: Sequence[Results], index: int) -> tuple[np.ndarray, list[Version]]:
    x, found = results[0].pair(index)[0], []
    for one in results:
        own, y = one.pair(index)
        if own.shape == x.shape:  # not if the check had to crop for one codec alone
            score = one.scores[index]
            marks = tuple(mark for mark in one.marks if mark.file == score.name)
            bits = score.bits if np.isfinite(score.bits) else None
            found.append(Version(one.codec, y[0], bits, one.bit_map(index), marks))
    return x[0], found


def worst_images(
    results: Sequence[Results], rivals_score: MetricName | None
) -> Iterator[Inspected]:
    """Damaged images come first; then those that lost most, or that have the most error."""
    results, baseline = _led(results)
    lead = results[0]
    order = np.argsort(-_losses(lead, baseline)).tolist() if baseline else lead.worst_first
    ranks = {mark.file: rank for rank, mark in enumerate(lead.marks)}
    order = sorted(order, key=lambda i: ranks.get(lead.scores[i].name, len(ranks)))
    order = order[:_MOST_PICTURES]
    cost = _BYTES_A_PIXEL * (1 + len(results) + bool(rivals_score))
    crop_side = int(np.clip((_CROP_BYTES / cost / len(order)) ** 0.5, 32, 256))
    bytes_left = _WHOLE_BYTES
    for rank, index in enumerate(order):
        x, versions = _versions(results, index)
        if rivals_score and np.isfinite(lead.scores[index].bits):
            versions += _rival(x, lead.scores[index].bits, rivals_score)
        pixels = min(x.shape[0], LARGEST_SIDE) * min(x.shape[1], LARGEST_SIDE)
        is_whole = rank < _WHOLE and 0.6 * cost * pixels < bytes_left
        side = crop_side if rank else max(int((_WHOLE_BYTES / cost) ** 0.5), crop_side)
        against = None if versions[0].marks else _place_of(baseline, [v.codec for v in versions])
        picture = inspected(
            lead.scores[index].name, x, versions, LARGEST_SIDE if is_whole else side, against
        )
        if is_whole or not rank:
            bytes_left -= len(picture.original) + sum(len(d.picture) for d in picture.decodings)
        yield picture
