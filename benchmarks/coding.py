"""Entropy coding against bare constriction and CompressAI, and how encoding scales.

python -m benchmarks.coding PEER_PYTHON
"""

import json
import multiprocessing
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import constriction
import numpy as np
import psutil
import torch

import engine
from benchmarks.harness import seconds
from engine.entropy.coder import BLOCK_ROWS
from engine.entropy.range_coder import RangeCoder
from engine.entropy.tables import table_from_symbols

_SCALED = {"banana-ntc-8": 500_000, "banana-ecvq-8": 500_000, "mnist-ntc-2000": 20_000}


def million_symbols(peer_python: str) -> None:
    symbols = np.rint(np.random.default_rng(0).normal(0, 3, 10**6)).astype(np.int32)
    symbols -= symbols.min()
    queue = constriction.stream.queue
    model = constriction.stream.model.Categorical(np.bincount(symbols) / 10**6, perfect=False)

    def bare_encode() -> np.ndarray:
        encoder = queue.RangeEncoder()
        encoder.encode(symbols, model)
        return encoder.get_compressed()

    coder = RangeCoder([table_from_symbols(symbols)])
    blocks = np.split(symbols[:, None], range(BLOCK_ROWS, 10**6, BLOCK_ROWS))
    words, payload = bare_encode(), coder.write(blocks)
    assert np.array_equal(np.concatenate(list(coder.read(payload, 10**6)))[:, 0], symbols)
    bare = bare_encode, lambda: queue.RangeDecoder(words).decode(model, 10**6)
    ours = lambda: coder.write(blocks), lambda: list(coder.read(payload, 10**6))
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := f"{folder}/symbols.npy", symbols)
        command = [peer_python, "-m", "benchmarks.compressai_coder", path]
        peer = json.loads(subprocess.check_output(command))
    for name, own, least, rival in zip(("encode", "decode"), ours, bare, peer, strict=True):
        taken = seconds(own, 15)
        print(
            f"{name}: {taken / seconds(least, 15):.2f} × constriction,",
            f"{taken / rival:.2f} × CompressAI",
        )


def peak_memory() -> int:
    """In bytes, of this process."""
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def round_trip(name: str, count: int) -> tuple[float, float]:
    """Seconds, and the peak MiB beyond input and output. It needs a process of its own."""
    torch.set_num_threads(1)
    codec = engine.load(name)
    few = engine.source(codec.source).held_out(1000)
    codec.decompress(codec.compress(few))
    x = np.tile(few, (count // len(few), *[1] * len(codec.shape)))
    before = psutil.Process().memory_info().rss
    stream = codec.compress(x)
    output_bytes = codec.decompress(stream).nbytes + len(stream)
    peak = peak_memory()
    taken = seconds(lambda: codec.decompress(codec.compress(x)))
    return taken, (peak - before - output_bytes) / 2**20


def scaling() -> None:
    context = multiprocessing.get_context("spawn")
    for name, count in _SCALED.items():
        with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
            small, large = pool.map(partial(round_trip, name), (count, 10 * count))
        print(
            f"{name}, {count:,} → {10 * count:,} samples: {large[0] / small[0]:.1f} × the time, "
            f"working memory {small[1]:.0f} → {large[1]:.0f} MiB"
        )


if __name__ == "__main__":
    scaling()  # first, since a child inherits its parent's peak memory
    million_symbols(sys.argv[1])
