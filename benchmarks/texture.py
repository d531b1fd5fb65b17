"""What the texture decoder gains and costs, on photographs that it never saw, beside plain noise.

The judge is DINOv2, on the crop [96:432, 96:432] of each photograph, coded whole at step 2.5.

python -m benchmarks.texture KODAK
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import torch
from PIL import Image

import engine
from benchmarks.photographs import least_seconds, peak_bytes
from engine.analysis.judges.patch_features import PatchJudge
from engine.analysis.metrics import METRICS
from engine.formats.gathering import read_pictures
from engine.formats.media import to_pixels

_CROP, _STEP, _NOISE = np.s_[96:432, 96:432], 2.5, 0.015


def print_scores(images: list[np.ndarray]) -> None:
    codec, rng = engine.load("photos-conv", "cpu"), np.random.default_rng(0)
    streams = [codec.compress(pixels[None], step=_STEP) for pixels in images]
    smooth = [codec.decompress(stream)[0] for stream in streams]
    decodings = {
        "plain": smooth,
        "with texture": [codec.decompress(stream, realism=1)[0] for stream in streams],
        "with noise": [one + rng.normal(0, _NOISE, (*one.shape[:2], 1)) for one in smooth],
    }
    judge, plain = PatchJudge([pixels[_CROP] for pixels in images], [3, 12]), None
    for name, decoded in decodings.items():
        shown = [to_pixels(one) for one in decoded]
        psnr = np.mean(list(map(METRICS["psnr"].measure, images, shown)))
        found = np.array([*judge([one[_CROP] for one in shown]), psnr])
        plain = found if plain is None else plain
        shares = found[:2] / plain[:2]
        print(
            f"{name}: {found[0]:.1f} after 3 layers ({shares[0]:.3f}), {found[1]:.1f} after 12 "
            f"({shares[1]:.3f}), {plain[2] - psnr:.2f} dB lost",
            flush=True,
        )


def print_costs(pixels: np.ndarray) -> None:
    codec = engine.load("photos-conv", "cpu")
    stream = codec.compress(pixels[None], step=_STEP)
    plain, textured = least_seconds(
        lambda: codec.decompress(stream), lambda: codec.decompress(stream, realism=1)
    )
    print(f"decoding with texture takes {textured / plain:.2f} times as long", flush=True)
    with TemporaryDirectory() as folder:
        photo, file, back = (Path(folder, name) for name in ("a.ppm", "a.rsb", "b.ppm"))
        Image.fromarray(np.tile(pixels, (8, 12, 1))[:4000, :6000]).save(photo)
        peak_bytes("encode", "photos-conv", photo, "-o", file, "--step", _STEP)
        peak = peak_bytes("decode", "photos-conv", file, "-o", back, "--realism", 1)
        print(f"24 megapixels with texture: {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    torch.set_num_threads(1)
    photographs = read_pictures(Path(sys.argv[1]))
    print_scores(photographs)
    print_costs(photographs[0])
