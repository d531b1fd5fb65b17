"""The photograph codec's time against CompressAI's hyperprior, its scaling, and its memory.

python -m benchmarks.photographs KODAK_PNG

Run it where CompressAI can be imported (see `checking.py`), with OMP_NUM_THREADS=1.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
import torch
from PIL import Image

import engine
from benchmarks.real_codecs import compressai_model


def least_seconds(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """In turn, so that a slow spell of the machine falls on all of them."""

    def seconds(work: Callable[[], object]) -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return list(np.min([[seconds(work) for work in works] for _ in range(rounds)], axis=0))


def peak_bytes(*arguments: object) -> int:
    command = [sys.executable, "-c", "from engine.cli import main; main()", *map(str, arguments)]
    process, peak = psutil.Popen(command, stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.01)
    return peak


@torch.no_grad()
def main(path: str) -> None:
    torch.set_num_threads(1)
    ours, theirs = engine.load("photos-conv", "cpu"), compressai_model("ScaleHyperprior", 128, 192)
    theirs.eval().update()
    x = np.array(Image.open(path).convert("RGB"))[None]
    tensor = torch.tensor(x).permute(0, 3, 1, 2).contiguous() / 255
    stream, coded = ours.compress(x), theirs.compress(tensor)
    times = least_seconds(
        lambda: ours.compress(x),
        lambda: theirs.compress(tensor),
        lambda: ours.decompress(stream),
        lambda: theirs.decompress(coded["strings"], coded["shape"]),
    )
    print(f"encoding: {times[0] / times[1]:.2f} of the hyperprior's time ({times[0]:.2f} s)")
    print(f"decoding: {times[2] / times[3]:.2f} of the hyperprior's time ({times[2]:.2f} s)")

    tenfold = np.tile(x, (1, 2, 5, 1))
    trips = (lambda one=one: ours.decompress(ours.compress(one)) for one in (x, tenfold))
    small, large = least_seconds(*trips, rounds=3)
    print(f"ten times the pixels: {large / small:.1f} times as long", flush=True)
    with TemporaryDirectory() as folder:
        photo, file, back = (Path(folder, name) for name in ("a.ppm", "a.rsb", "b.png"))
        Image.fromarray(np.tile(x[0], (8, 12, 1))[:4000, :6000]).save(photo)
        for verb, source, target in (("encode", photo, file), ("decode", file, back)):
            peak = peak_bytes(verb, "photos-conv", source, "-o", target)
            print(f"24 megapixels, {verb}: {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    main(sys.argv[1])
