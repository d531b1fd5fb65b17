"""Local damage: a place whose error is far beyond what its content and the picture explain.

However few bits a codec has, it can send a flat patch of about the right colour. So a place's
error may be as large as the variance around it, or twice that if the decoder invents texture. It
may also be several times the picture's typical error, and a codec with few colours may miss by the
distance to the nearest one that it has. Each test below adds such terms up to an allowance, for one
kind of error. Its severity is the error over the allowance, and above 1 it is damage.

The constants were set on sound codecs, as `benchmarks.false_alarms` does.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from engine.analysis.artefacts.maps import (
    LEVEL,
    TO_YCC,
    as_planes,
    block_means,
    brightness,
    channel_mean,
    error_of_peers,
    local_mean,
    trimmed_mean,
)

_BLOCK = 4


class Region(NamedTuple):
    left: int
    top: int
    width: int
    height: int


class Damage(NamedTuple):
    severity: float
    kind: str
    region: Region


class Standard(NamedTuple):
    """What a codec has shown that it can do."""

    typical: float
    """The squared error of an ordinary place."""
    colours: np.ndarray
    """(n, channels), from those that it has decoded."""


def standard_of(original: np.ndarray, decoded: np.ndarray) -> Standard:
    x, y = as_planes(original), as_planes(decoded)
    errors = block_means(channel_mean(np.square(x - y)), _BLOCK)
    # Of the pixels themselves: a mean across an edge may be a colour that the codec lacks.
    stride = max(int((x.shape[0] * x.shape[1] / 8000) ** 0.5), 1)
    levels = np.rint(y[::stride, ::stride].reshape(-1, y.shape[2]) * 85).astype(np.int64)
    _, firsts = np.unique(levels @ 86 ** np.arange(y.shape[2]), return_index=True)
    return Standard(trimmed_mean(errors), levels[firsts] / 85)


class _Test(NamedTuple):
    kind: str
    error: np.ndarray
    allowance: np.ndarray
    """These two have one value for each block."""
    colour_weight: float
    """How many times the squared distance to the codec's nearest colour is allowed too."""


def _block_tests(x: np.ndarray, y: np.ndarray, typical: float) -> Iterator[_Test]:
    difference, means = y - x, block_means(x, _BLOCK)
    errors = block_means(channel_mean(np.square(difference)), _BLOCK)
    squares = block_means(x * x, _BLOCK)

    def variance_within(blocks: int) -> np.ndarray:
        return channel_mean(local_mean(squares, blocks) - local_mean(means, blocks) ** 2).clip(0)

    # A blur, or a large transform block, carries a little of a strong edge a long way.
    variance = np.maximum(variance_within(5), variance_within(13) / 3)
    # A small dot adds little to that variance, and a flat patch may lose it altogether.
    around = local_mean(means, 5)
    if_flat = channel_mean(squares - 2 * means * around + around**2)
    allowance = 4 * variance + 1.5 * if_flat + 40 * typical + (20 * LEVEL) ** 2
    yield _Test("a wrong patch", errors, allowance, 4)

    shifts = block_means(difference, _BLOCK)
    wide_shifts = channel_mean(np.square(local_mean(shifts, 4)))
    allowance = 0.7 * variance + 16 * typical + (18 * LEVEL) ** 2
    yield _Test("a wrong patch", wide_shifts, allowance, 4)

    if x.shape[2] == 3:
        colours = means @ TO_YCC[1:].T
        spread = local_mean(colours**2, 9) - local_mean(colours, 9) ** 2
        colour_errors = channel_mean(np.square(local_mean(shifts @ TO_YCC[1:].T, 2)))
        allowance = 12 * channel_mean(spread) + 0.08 * variance + 12 * typical + (14 * LEVEL) ** 2
        yield _Test("a false colour", colour_errors, allowance, 4)

    # Ringing and noise leave the range of the values nearby by little. An overflow leaves it far.
    low, high = _range_nearby(x)
    outside = np.maximum(
        low - _block_extremes(y, np.minimum), _block_extremes(y, np.maximum) - high
    )
    allowance = 0.5 * np.square(high - low).max(2) + 150 * typical + (70 * LEVEL) ** 2
    yield _Test("loud specks", np.square(outside.max(2).clip(0)), allowance, 12)

    # Busy content hides damage from the tests above, but not from equally busy places elsewhere.
    grey = brightness(x)
    detail = np.square(grey - local_mean(grey, 3))
    activity, grey_errors = (
        local_mean(block_means(values, _BLOCK), 4)
        for values in (detail, np.square(brightness(difference)))
    )
    peers = error_of_peers(grey_errors, activity, fewest=200)
    allowance = 20 * peers + 0.15 * variance + 10 * typical + (12 * LEVEL) ** 2
    yield _Test("lost or garbled detail", grey_errors, allowance, 4)


def _block_extremes(image: np.ndarray, extreme: np.ufunc) -> np.ndarray:
    missing = [(0, -length % _BLOCK) for length in image.shape[:2]]
    image = np.pad(image, [*missing, (0, 0)], "edge")
    rows = extreme.reduce([image[start::_BLOCK] for start in range(_BLOCK)])
    return np.asarray(extreme.reduce([rows[:, start::_BLOCK] for start in range(_BLOCK)]))


def _range_nearby(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's least and greatest value in a block and the eight around it."""
    low = ndimage.minimum_filter(_block_extremes(image, np.minimum), (3, 3, 1))
    return low, ndimage.maximum_filter(_block_extremes(image, np.maximum), (3, 3, 1))


def _worst_block(test: _Test, means: np.ndarray, colours: KDTree) -> Damage:
    severity = test.error / test.allowance
    # Looking a colour up is slow, so it is done only where it could change the answer.
    is_suspect = severity >= min(severity.max(), 1) / 2
    distances = colours.query(means[is_suspect])[0] ** 2 / means.shape[2]
    allowance = test.allowance[is_suspect] + test.colour_weight * distances
    severity[is_suspect] = test.error[is_suspect] / allowance

    worst = np.unravel_index(severity.argmax(), severity.shape)
    is_affected = severity >= min(severity[worst], 1) * 0.7
    # Specks that lie close together are one region.
    labels = ndimage.label(ndimage.binary_dilation(is_affected, iterations=2))[0] * is_affected
    down, across = ndimage.find_objects(labels)[labels[worst] - 1]
    box = (across.start, down.start, across.stop - across.start, down.stop - down.start)
    return Damage(float(severity[worst]), test.kind, Region(*(_BLOCK * one for one in box)))


def _worst_row(x: np.ndarray, y: np.ndarray, typical: float) -> tuple[float, int]:
    """A block dilutes a line of one pixel, and busy content hides it, but a whole row does not."""
    errors = np.square(y - x).reshape(len(x), -1).mean(1)
    steps = np.square(np.diff(x, axis=0)).reshape(len(x) - 1, -1).mean(1)
    contrast = ndimage.maximum_filter1d(np.append(steps, steps[-1]), 9)
    nearby = ndimage.median_filter(errors, 25, mode="mirror")
    severity = errors / (3 * contrast + 12 * nearby + 12 * typical + (34 * LEVEL) ** 2)
    return float(severity.max()), int(severity.argmax())


def _through_palette(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """If `y` has few colours: what each colour of `x` usually becomes. Otherwise `x` itself.

    A palette may serve a rare colour very badly, but it does so wherever that colour is.
    """
    powers = 256 ** np.arange(x.shape[2])

    def colours_in(image: np.ndarray) -> int:
        return len(np.unique(np.rint(255 * image[::3, ::3]) @ powers))

    few = colours_in(y)
    if few > 256 or 4 * few > colours_in(x):
        return x
    bins = (np.rint(255 * x).astype(np.int64) // 8 @ 32 ** np.arange(x.shape[2])).ravel()
    sums = [np.bincount(bins, channel.ravel()) for channel in np.moveaxis(y, 2, 0)]
    usual = np.transpose(sums) / np.maximum(np.bincount(bins), 1)[:, None]
    return np.asarray(usual[bins].reshape(x.shape), np.float32)


def damage_by_test(
    original: np.ndarray, decoded: np.ndarray, known: Standard | None = None
) -> list[Damage]:
    """The worst place by each test. `known` is from other pictures, if this one may be all bad."""
    x, y = as_planes(original), as_planes(decoded)
    height, width = x.shape[:2]
    typical, colours = standard_of(x, y)
    x = _through_palette(x, y) if x.shape[2] <= 4 else x
    if known:
        typical = min(typical, 4 * known.typical)
        colours = np.concatenate([colours, known.colours])
    means, tree = block_means(x, _BLOCK), KDTree(colours)
    found = []
    for test in _block_tests(x, y, typical):
        severity, kind, (left, top, across, down) = _worst_block(test, means, tree)
        region = Region(left, top, min(across, width - left), min(down, height - top))
        found.append(Damage(severity, kind, region))
    if min(height, width) > 1:
        severity, row = _worst_row(x, y, typical)
        found.append(Damage(severity, "a ruined row", Region(0, row, width, 1)))
        severity, column = _worst_row(x.swapaxes(0, 1), y.swapaxes(0, 1), typical)
        found.append(Damage(severity, "a ruined column", Region(column, 0, 1, height)))
    return found


def _wraps_around(x: np.ndarray, y: np.ndarray) -> bool:
    """Whether the error is that of single channels which jump from one end to the other."""
    errors = np.square(y - x)
    is_jump = errors > 0.8**2
    is_alone = is_jump & ~is_jump.all(2, keepdims=True)
    return bool(errors[is_jump].sum() > 0.8 * errors.sum() and is_alone.sum() > 0.2 * is_jump.sum())


def worst_damage(
    original: np.ndarray, decoded: np.ndarray, known: Standard | None = None
) -> Damage:
    """Of two images (h, w) or (h, w, channels) in [0, 1]. A severity above 1 is damage."""
    worst = max(damage_by_test(original, decoded, known))
    left, top, width, height = worst.region
    place = np.s_[top : top + height, left : left + width]
    if worst.severity > 1 and _wraps_around(as_planes(original[place]), as_planes(decoded[place])):
        return worst._replace(kind="wrapped-around values")
    return worst
