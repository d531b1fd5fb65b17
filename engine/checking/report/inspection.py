"""The pictures that the inspector shows: the worst few whole, and the rest as crops.

Every decoded picture is stored losslessly, so the report's size is held down by showing less of
each image when there are many, and never by coding it again.
"""

import base64
import io
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from PIL import Image

from engine.analysis.artefacts.maps import as_planes, block_means, channel_mean, local_mean
from engine.analysis.artefacts.patterns import error_by_distance, error_spectrum
from engine.analysis.fidelity import psnr
from engine.analysis.metrics import MetricName
from engine.analysis.photo_codecs import TOO_LARGE, SizeSearch, photo_codecs
from engine.checking.report.model import BitMap, Decoding, Inspected, Mark
from engine.checking.trial import Trial
from engine.formats.media import to_pixels

_WHOLE, _MOST_PICTURES, _LARGEST_SIDE, _THUMBNAIL = 4, 400, 1024, 84
_WHOLE_BYTES, _CROP_BYTES = 9e6, 12e6
_BYTES_A_PIXEL = 4  # of noise, as PNG in base64; photographs take under 3
_RIVAL = "JPEG"
_SHEET = (4, 10)


class Version(NamedTuple):
    """One codec's decoding of a whole image."""

    codec: str
    pixels: np.ndarray
    bits: float | None = None
    bit_map: np.ndarray | None = None
    marks: tuple[Mark, ...] = ()


def as_png(image: np.ndarray) -> str:
    """Of an image in [0, 1]."""
    pixels = to_pixels(as_planes(np.nan_to_num(image)))
    buffer = io.BytesIO()
    Image.fromarray(pixels if pixels.shape[2] == 3 else pixels[..., 0]).save(
        buffer, "PNG", compress_level=3
    )
    return base64.b64encode(buffer.getvalue()).decode()


def as_heat(values: np.ndarray, low: float, high: float, colours: str = "magma") -> str:
    return as_png(colormaps[colours]((values - low) / (high - low or 1))[..., :3])


def _worst_place(x: np.ndarray, version: Version) -> tuple[int, int]:
    errors = block_means(channel_mean(np.square(as_planes(version.pixels) - x)), 4)
    errors, (top, left) = local_mean(errors, 5), (0, 0)
    if version.marks:
        mark = version.marks[0]
        top, left = mark.top // 4, mark.left // 4
        errors = errors[
            top : (mark.top + mark.height + 3) // 4, left : (mark.left + mark.width + 3) // 4
        ]
    down, across = np.unravel_index(errors.argmax(), errors.shape)
    return 4 * (left + int(across)) + 2, 4 * (top + int(down)) + 2


def _bit_map(bits: np.ndarray, size: Sequence[int], window: tuple[slice, slice]) -> BitMap:
    # The model may have padded the image, so the stride is the power of two that just covers it.
    cell = 2 ** int(np.ceil(np.log2(max(a / b for a, b in zip(size, bits.shape, strict=True)))))
    cell = max(cell, 1)
    down, across = (slice(part.start // cell, -(-part.stop // cell)) for part in window)
    shown = np.nan_to_num(bits[down, across], posinf=0).astype("<f4")
    values = base64.b64encode(shown.tobytes()).decode()
    return BitMap(
        cell=cell,
        left=across.start * cell,
        top=down.start * cell,
        columns=shown.shape[1],
        values=values,
    )


def _decoding(x: np.ndarray, version: Version, window: tuple[slice, slice]) -> Decoding:
    y = as_planes(version.pixels)
    spectrum = error_spectrum(x, y)
    error = float(np.square(to_pixels(y) / np.float32(255) - x).mean(dtype=float))
    return Decoding(
        codec=version.codec,
        picture=as_png(y[window]),
        bpp=None if version.bits is None else version.bits / (x.shape[0] * x.shape[1]),
        psnr=psnr(error) if error else None,
        marks=version.marks,
        bits=_bit_map(version.bit_map, x.shape[:2], window)
        if version.bit_map is not None
        else None,
        spectrum=as_heat(spectrum, spectrum.max() - 40, spectrum.max()),
        border=tuple(round(255 * float(ring) ** 0.5, 2) for ring in error_by_distance(x, y)),
    )


def inspected(
    name: str, original: np.ndarray, versions: Sequence[Version], side: int = _LARGEST_SIDE
) -> Inspected:
    """At most `side` pixels each way are kept, around the first version's worst place."""
    x = as_planes(original)
    height, width = x.shape[:2]
    across, down = _worst_place(x, versions[0])
    top, left = (
        int(np.clip(at - side // 2, 0, max(length - side, 0)))
        for at, length in ((down, height), (across, width))
    )
    window = slice(top, min(top + side, height)), slice(left, min(left + side, width))
    small = block_means(as_planes(versions[0].pixels), -(-max(height, width) // _THUMBNAIL))
    return Inspected(
        name=name,
        size=(width, height),
        window=(left, top, window[1].stop - left, window[0].stop - top),
        focus=(across, down),
        original=as_png(x[window]),
        thumbnail=as_png(small),
        decodings=tuple(_decoding(x, version, window) for version in versions),
    )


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


def _versions(trials: Sequence[Trial], index: int) -> tuple[np.ndarray, list[Version]]:
    x, found = trials[0].pair(index)[0], []
    for trial in trials:
        own, y = trial.pair(index)
        if own.shape == x.shape:  # not if the check had to crop for one codec alone
            score = trial.scores[index]
            marks = tuple(mark for mark in trial.marks if mark.file == score.name)
            found.append(Version(trial.subject.name, y[0], score.bits, trial.bit_map(index), marks))
    return x[0], found


def _sheet(samples: np.ndarray) -> np.ndarray:
    rows, columns = min(_SHEET[0], -(-len(samples) // _SHEET[1])), min(_SHEET[1], len(samples))
    tiles = np.resize(samples, (rows * columns, *samples.shape[1:]))
    return np.vstack([np.hstack(list(row)) for row in np.split(tiles, rows)])


def inspected_data(trials: Sequence[Trial], with_rival: bool) -> Iterator[Inspected]:
    """The first trial leads: its damaged images come first, and then those with the most error."""
    lead = trials[0]
    if not lead.has_whole_images:
        order = np.argsort(-lead.errors)[: _SHEET[0] * _SHEET[1]].tolist()
        alike = [trial for trial in trials if trial.x.shape == lead.x.shape]
        versions = [Version(trial.subject.name, _sheet(trial.decoded[order])) for trial in alike]
        yield inspected(f"the {len(order)} worst of batch 1", _sheet(lead.x[order]), versions)
        return
    ranks = {mark.file: rank for rank, mark in enumerate(lead.marks)}
    order = sorted(lead.worst_first, key=lambda i: ranks.get(lead.scores[i].name, len(ranks)))
    order = order[:_MOST_PICTURES]
    cost = _BYTES_A_PIXEL * (1 + len(trials) + with_rival)
    crop_side = int(np.clip((_CROP_BYTES / cost / len(order)) ** 0.5, 32, 256))
    bytes_left = _WHOLE_BYTES
    for rank, index in enumerate(order):
        x, versions = _versions(trials, index)
        if with_rival:
            versions += _rival(x, lead.scores[index].bits, lead.dataset.metric)
        pixels = min(x.shape[0], _LARGEST_SIDE) * min(x.shape[1], _LARGEST_SIDE)
        is_whole = rank < _WHOLE and 0.6 * cost * pixels < bytes_left
        side = crop_side if rank else max(int((_WHOLE_BYTES / cost) ** 0.5), crop_side)
        picture = inspected(
            lead.scores[index].name, x, versions, _LARGEST_SIDE if is_whole else side
        )
        if is_whole or not rank:
            bytes_left -= len(picture.original) + sum(len(d.picture) for d in picture.decodings)
        yield picture


def inspected_evidence(trial: Trial) -> Iterator[Inspected]:
    """The pictures that the check made itself, where they raised an alarm."""
    for name, (x, y) in trial.evidence.items():
        marks = tuple(mark for mark in trial.marks if mark.file == name)
        yield inspected(name, x, [Version(trial.subject.name, y, marks=marks)], 256)
