"""Our SSIMULACRA 2 scores against those of libjxl's own program, on real decodings.

The program is `ssimulacra2`, from libjxl 0.9 or later. Debian 13 has it in libjxl-devtools.

python -m benchmarks.ssimulacra PHOTOS PROGRAM
"""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

from engine.analysis.metrics import METRICS
from engine.analysis.rivals.photo_codecs import PhotoCodec
from engine.formats.media import parse_image

_CODINGS = (("JPEG", 10), ("WebP", 50), ("AVIF", 30), ("JPEG XL", 70))


def by_libjxl(program: str, original: np.ndarray, decoded: np.ndarray) -> float:
    with TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("original.ppm", "decoded.ppm")]
        for pixels, path in zip((original, decoded), paths, strict=True):
            Image.fromarray(pixels).save(path)
        return float(subprocess.check_output([program, *map(str, paths)]))


def main(arguments: Sequence[str]) -> None:
    pairs = []
    for path in sorted(Path(arguments[0]).glob("*.png"))[::4]:
        pixels = parse_image(path.read_bytes(), path.name)
        for name, quality in _CODINGS:
            decoded = PhotoCodec(name).timed(pixels, quality)[1]
            ours = METRICS["ssimulacra2"].measure(pixels, decoded)
            pairs.append((ours, by_libjxl(arguments[1], pixels, decoded)))
    found, reference = np.transpose(pairs)
    gaps = found - reference
    print(f"libjxl scores {len(pairs)} pairs from {reference.min():.0f} to {reference.max():.0f}.")
    print(f"Ours differ by {gaps.mean():+.2f} on average, and by at most {np.abs(gaps).max():.2f}.")


if __name__ == "__main__":
    main(sys.argv[1:])
