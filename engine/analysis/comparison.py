"""Curves of quality against rate, as papers give them, and BD-rates between two."""

import csv
import json
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import PurePath
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field
from scipy.interpolate import PchipInterpolator

from engine.errors import DataError
from engine.formats.text_tables import decode_text
from engine.settings import Settings
from engine.theory.bound import Bound

_LEAST_OVERLAP, _LEAST_DB = 0.5, 1.0
_FEWEST_POINTS, _WIDEST_STEP = 3, 3
"""Two points cannot show a bend. Nor is much known between two whose rates differ threefold."""
_RESAMPLINGS, _FEWEST_IMAGES = 400, 4
_COLUMNS = (
    ("bpp", "rate", "bitsperpixel"),
    ("psnrrgb", "psnr", "psnrdb", "rgbpsnr"),
    ("codec", "name", "model", "method"),
)


Points = tuple[tuple[float, float], ...]
"""Each a rate, and a quality: in dB, unless another score was asked for."""


class Curve(Settings):
    name: str
    points: Points
    origin: Literal["checked", "estimated", "measured", "imported", "bound"] = "measured"
    images: tuple[Points, ...] = Field(default=(), repr=False)
    """Each image's own points, if `points` are their means."""
    setting: str = ""
    """Of a classical codec: its library, version and options."""
    seconds: tuple[float, float] | None = None
    """To encode and to decode the first image."""
    scores: tuple[dict[str, float], ...] = Field(default=(), repr=False)
    """Of a rival quantizer: those of each point, by the keys of a verdict's `scores`."""
    is_fixed_length: bool | None = None
    """Whether each of its records has the same size, as a search index needs."""

    @classmethod
    def of_images(cls, name: str, images: Any, **more: Any) -> Self:
        """From an array (images, points, 2)."""
        each = np.asarray(images, float)
        return cls(name=name, points=each.mean(0).tolist(), images=each.tolist(), **more)


def _log_rate_by_quality(name: str, points: Any) -> PchipInterpolator:
    ordered = sorted((tuple(p) for p in points if p[0] > 0), key=lambda p: (p[0], -p[1]))
    rates, qualities = np.array(ordered).reshape(-1, 2).T
    # Drop each point that another matches at no higher a rate.
    is_kept = qualities > np.maximum.accumulate(np.append(-np.inf, qualities))[:-1] + 1e-9
    if is_kept.sum() < 2:
        raise DataError(f"{name} has fewer than two points that rise with the rate")
    return PchipInterpolator(qualities[is_kept], np.log(rates[is_kept]))


def _mean_gap(ours: PchipInterpolator, theirs: PchipInterpolator, unit: str) -> float:
    low, high = max(ours.x[0], theirs.x[0]), min(ours.x[-1], theirs.x[-1])
    shorter = min(np.ptp(ours.x), np.ptp(theirs.x))
    if high - low < max(_LEAST_OVERLAP * shorter, _LEAST_DB):
        raise DataError(f"the curves overlap by only {max(high - low, 0):.1f} {unit}".rstrip())
    gap = (ours.integrate(low, high) - theirs.integrate(low, high)) / (high - low)
    return float(100 * np.expm1(gap))


def _require_near_points(name: str, curve: PchipInterpolator, other: PchipInterpolator) -> None:
    if len(curve.x) < _FEWEST_POINTS:
        raise DataError(f"{name} has only two points that rise with the rate, and three are needed")
    rates, shared = np.exp(curve(curve.x)), np.diff(curve.x.clip(other.x[0], other.x[-1]))
    guessed = shared * (rates[1:] > _WIDEST_STEP * rates[:-1])
    if guessed.sum() > shared.sum() / 2:
        low, high = rates[guessed.argmax() :][:2]
        raise DataError(f"{name} has no point between the rates {low:,.4g} and {high:,.4g}")


def _heights_over(curve: Curve, anchor: Curve) -> np.ndarray:
    """As a chart draws them, with straight lines: at each corner where both have a height."""
    ours, theirs = (np.array(sorted(one.points)).T for one in (curve, anchor))
    heights = np.concatenate(
        [
            ours[1] - np.interp(ours[0], theirs[0], theirs[1], np.nan, np.nan),
            np.interp(theirs[0], ours[0], ours[1], np.nan, np.nan) - theirs[1],
        ]
    )
    return heights[np.isfinite(heights)]


def extra_rate(curve: Curve, anchor: Curve, unit: str = "dB") -> float:
    """Bjøntegaard's mean extra rate at equal quality, in per cent.

    Raises DataError where the points are too few, or share too little, for it to mean anything.
    """
    ours, theirs = (_log_rate_by_quality(one.name, one.points) for one in (curve, anchor))
    gap, heights = _mean_gap(ours, theirs, unit), _heights_over(curve, anchor)
    _require_near_points(curve.name, ours, theirs)
    _require_near_points(anchor.name, theirs, ours)
    if (gap * heights > 0).any() and (gap * heights >= 0).all():
        raise DataError("its sign would depend on how the points are joined")
    return gap


def extra_rate_interval(curve: Curve, anchor: Curve) -> tuple[float, float] | None:
    """Where `extra_rate` lies for 95% of other sets of such images, by the bootstrap.

    Both curves get the same draw of images. None if too few are known one by one.
    """
    count = len(curve.images)
    if count < _FEWEST_IMAGES or len(anchor.images) != count:
        return None
    pair, rng, gaps = (
        (np.array(curve.images), np.array(anchor.images)),
        np.random.default_rng(0),
        [],
    )
    for draw in rng.integers(count, size=(_RESAMPLINGS, count)):
        with suppress(DataError):
            ours, theirs = (_log_rate_by_quality("", each[draw].mean(0)) for each in pair)
            gaps.append(_mean_gap(ours, theirs, ""))
    if len(gaps) < 0.9 * _RESAMPLINGS:
        return None
    low, high = np.quantile(gaps, [0.025, 0.975])
    return float(low), float(high)


def interval_text(interval: Sequence[float]) -> str:
    low, high = interval
    text = f"{low:+.1f}% to {high:+.1f}%"
    return f"{text}, which spans zero" if low <= 0 <= high else text


def curve_of(name: str, rates: Any, distortions: Any) -> Curve:
    qualities = -10 * np.log10(np.maximum(distortions, 1e-30))
    return Curve(name=name, points=tuple(zip(rates, qualities, strict=True)))


def bd_rate(points: Sequence[tuple[float, float]], anchor: Bound) -> float | None:
    """`extra_rate` for pairs of rate and distortion; None where it is refused."""
    ours = curve_of("", *np.reshape(points, (-1, 2)).T)
    try:
        return extra_rate(ours, curve_of("", anchor.rate, anchor.distortion))
    except DataError:
        return None


def parse_curves(content: bytes, name: str) -> list[Curve]:
    """From CompressAI's JSON, or a table with the columns bpp, psnr and perhaps codec."""
    text, stem = unicodedata.normalize("NFKC", decode_text(content)).strip(), PurePath(name).stem
    try:
        rows = _json_rows(text) if text.startswith("{") else _table_rows(text)
    except json.JSONDecodeError as error:
        raise DataError(f"{name} holds no curve: it is not valid JSON. {error}.") from None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, csv.Error):
        rows = []
    found: dict[str, list[tuple[float, float]]] = {}
    for number, row in enumerate(rows, 1):
        keys = {_plain(key): row[key] for key in row}
        rate, quality, label = (
            next((keys[key] for key in names if key in keys), None) for names in _COLUMNS
        )
        if _plain(label) != "total" and not (number == 1 and rate is None):
            point = _number(rate), _number(quality)
            if not np.isfinite(point).all():
                raise DataError(
                    f"{name} holds no curve: point {number} has the bpp {rate!s:.20} and the PSNR "
                    f"{quality!s:.20}. Both must be finite numbers."
                )
            found.setdefault(str(label or stem).strip(), []).append(point)
    if not found:
        raise DataError(
            f"{name} holds no curve. It needs `bpp` and `psnr`, as the columns of a CSV file or "
            "as the `results` in CompressAI's JSON."
        )
    return [Curve(name=n, points=tuple(sorted(p)), origin="imported") for n, p in found.items()]


def _plain(text: Any) -> str:
    return "".join(filter(str.isalnum, str(text).lower()))


def _number(cell: Any) -> float:
    try:
        return float(str(cell).replace(",", "."))
    except ValueError:
        return np.nan


def _json_rows(text: str) -> list[dict[str, Any]]:
    whole = json.loads(text)
    results = whole.get("results", whole)
    count = np.size(results["bpp"])
    columns = {key: np.ravel(v) for key, v in results.items() if np.size(v) == count}
    return [
        {k: v[i] for k, v in columns.items()} | {"name": whole.get("name")} for i in range(count)
    ]


def _table_rows(text: str) -> list[dict[str, Any]]:
    lines = [line for line in text.splitlines() if line.strip(",;\t ")[:1] not in ("", "#")]
    has_names = ("psnr" in line.lower() and bool(set(line) & set(",;\t|")) for line in lines)
    lines = lines[next((at for at, is_header in enumerate(has_names) if is_header), 0) :] or [""]
    return list(csv.DictReader(lines, delimiter=max(",;\t|", key=lines[0].count)))
