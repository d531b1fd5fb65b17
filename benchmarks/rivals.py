"""Which setting serves each classical codec best, for each score, and what does it cost in time?

It prints each setting's BD-rate against the library's defaults, on central crops of a few
photographs. Choose on photographs that are not the test set.

python -m benchmarks.rivals TRAINING_PHOTOS [COUNT]
"""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from engine.analysis.comparison import Curve, extra_rate
from engine.analysis.metrics import METRICS
from engine.analysis.rivals.photo_codecs import FLAT_TABLES, JPEG_XL, TUNINGS, PhotoCodec
from engine.formats.media import parse_image

_SIDE, _KODAK_PIXELS = 288, 768 * 512
_QUALITIES = {"JPEG": (8, 20, 45, 75), "WebP": (3, 25, 70), "AVIF": (20, 42, 65)}


def candidates(name: str) -> Iterator[dict[str, Any]]:
    yield {}
    if name == "JPEG":
        yield from ({"optimize": True}, {"progressive": True})
        yield {"optimize": True, "subsampling": "4:4:4"}
        yield {"optimize": True, "qtables": FLAT_TABLES}
        yield {"optimize": True, "qtables": FLAT_TABLES[:1] * 2, "subsampling": "4:4:4"}
    elif name == "WebP":
        yield {"method": 6}
    elif name == "AVIF":
        yield {"subsampling": "4:4:4"}
        for tune in ("psnr", "ssim"):
            for subsampling in ("4:2:0", "4:4:4"):
                yield {"subsampling": subsampling, "advanced": {"tune": tune}}
        for speed in (5, 4, 2):
            yield {"speed": speed, "subsampling": "4:4:4", "advanced": {"tune": "psnr"}}
        yield {"speed": 4, "subsampling": "4:4:4"}
    else:
        yield from ({"effort": effort} for effort in (3, 7, 8, 9))


def measured(codec: PhotoCodec, images: list[np.ndarray]) -> np.ndarray:
    """(qualities, 5): bits per pixel, seconds for a Kodak photograph's pixels, and the scores."""
    rows = []
    for quality in _QUALITIES.get(codec.name, (15, 35, 55)):
        for pixels in images:
            file, decoded, timing = codec.timed(pixels, quality)
            scores = [metric.measure(pixels, decoded) for metric in METRICS.values()]
            rows.append([8 * len(file), timing.encoding * _KODAK_PIXELS, *scores])
    return np.reshape(rows, (-1, len(images), 5)).mean(1) / [_SIDE**2, _SIDE**2, 1, 1, 1]


def main(arguments: Sequence[str]) -> None:
    files = sorted(Path(arguments[0]).glob("*.png"))
    files = files[:: len(files) // int(arguments[1] if len(arguments) > 1 else 6)]
    wholes = (parse_image(file.read_bytes(), file.name) for file in files)
    images = [one[112 : 112 + _SIDE, 112 : 112 + _SIDE] for one in wholes if one.ndim == 3]
    print(f"{len(images)} crops. BD-rates for {', '.join(METRICS)}; * is the setting in use.")
    for name in ("JPEG", "WebP", "AVIF", JPEG_XL):
        anchor = None
        for options in candidates(name):
            found = measured(codec := PhotoCodec(name, options), images)
            anchor = found if anchor is None else anchor
            cells = []
            for column, metric in enumerate(METRICS, 2):
                tried, usual = (
                    Curve(name="", points=a[:, [0, column]].tolist()) for a in (found, anchor)
                )
                mark = "*" if TUNINGS[name][metric] == options else " "
                cells.append(f"{extra_rate(tried, usual):+6.1f}%{mark}")
            print(*cells, f"{found[:, 1].mean():5.2f} s ", codec.setting, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
