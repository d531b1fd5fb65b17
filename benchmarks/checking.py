"""The check's verdicts on real codecs, and its figures for JPEG against a direct calculation.

python -m benchmarks.checking KODAK_FOLDER RECORDINGS PYTHON WORK_FOLDER

PYTHON is an environment with CompressAI (docs/measurements.md sets one up) and zfpy.
Its models train for a minute each, and are kept in WORK_FOLDER.
"""

import io
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

import engine
from benchmarks import real_codecs
from engine.checking.report.model import Verdict
from engine.checking.report.rendering import summary_of
from engine.formats import tiles
from engine.formats.gathering import read_pictures

_MODELS = {
    "FactorizedPrior": {},
    "ScaleHyperprior": {},
    "JointAutoregressiveHierarchicalPriors": {"limit": 4, "crop": 256},
}


def judged(factory: str, data: Any, **options: Any) -> tuple[Verdict, float]:
    began = time.perf_counter()
    report = engine.check(f"{real_codecs.__file__}:{factory}", data, baselines=False, **options)
    (verdict,), seconds = report.verdicts, time.perf_counter() - began
    name = options.get("arguments", {}).get("name", factory)
    print(f"{name}: exit {report.exit_code} in {seconds:.0f} s. {summary_of(verdict)}")
    for finding in verdict.findings:
        if finding.is_alarm:
            print(f"    {finding.status} {finding.name}: {finding.summary}", flush=True)
    return verdict, seconds


def jpeg_directly(photos: list[np.ndarray]) -> np.ndarray:
    points = []
    for pixels in photos:
        Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", quality=50)
        error = np.mean((np.asarray(Image.open(file), float) - pixels) ** 2)
        points.append(
            (8 * len(file.getvalue()) / pixels[..., 0].size, 10 * np.log10(255**2 / error))
        )
    return np.mean(points, axis=0)


def main(kodak: str, recordings: str, python: str, work: str) -> None:
    photos = read_pictures(kodak)
    jpeg, _ = judged("PillowCodec", kodak, arguments={"name": "JPEG"})
    print("    bpp and PSNR over the direct ones:", (jpeg.bpp, jpeg.psnr) / jpeg_directly(photos))
    for name in ("WEBP", "AVIF"):
        judged("PillowCodec", kodak, arguments={"name": name}, limit=6)
    for factory in ("Flac", "Opus"):
        judged(factory, recordings, limit=40)
    field = gaussian_filter(np.random.default_rng(0).normal(size=(3, 48, 48, 48)), (0, 3, 3, 3))
    judged("Zfp", 280 + 400 * field, python=python)

    crops = Path(work, "crops.npy")
    np.save(crops, np.concatenate([tiles.cut(photo, (64, 64, 3)) for photo in photos]))
    for name, options in _MODELS.items():
        if not (checkpoint := Path(work, f"{name}.pth")).exists():
            subprocess.run([python, real_codecs.__file__, name, crops, checkpoint], check=True)
        given = {"python": python, "checkpoint": checkpoint, "arguments": {"name": name}}
        judged("compressai_model", kodak, **given, **options)


if __name__ == "__main__":
    main(*sys.argv[1:])
