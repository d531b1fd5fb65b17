"""Fixed-rate codecs from real bytes: SNR on MNIST and on other data, and how the time scales.

python -m benchmarks.allocation MNIST_FOLDER [OTHER_DATA ...]
"""

import sys
from typing import Any

import numpy as np
import torch

import engine
from benchmarks.harness import seconds
from engine.analysis.fidelity import snr
from engine.codecs.methods.fixed_rate import FixedRateCodec
from engine.sources.base import Source
from engine.theory import pba
from engine.training.klt import source_klt

COLUMNS: list[tuple[str, dict[str, Any]]] = [
    ("pca", {}),
    ("pca", {"component_bits": "auto"}),
    ("pba", {"whole_bits": True}),
    ("pba", {}),
    ("pca", {"component_bits": "auto", "a": "auto"}),
    ("pba", {"whole_bits": True, "a": "auto"}),
    ("lloyd-max", {}),
]


def print_row(source: Source, bits: int) -> None:
    x, cells = source.held_out(10_000), []
    for method, options in COLUMNS:
        codec = engine.train(source, method, bits=bits, **options)
        cells.append(f"{snr(x, codec.decompress(codec.compress(x))):.2f} ({codec.latents})")
    print(f"| {source.shape} | {bits} |", " | ".join(cells), "|", flush=True)


def print_timings(source: Source) -> None:
    x = source.held_out(10_000)
    covariance = torch.tensor(np.cov(x.reshape(len(x), -1).T))
    variances = source_klt(source, torch.device("cpu"))[0].spectrum()
    lams = np.geomspace(1e2, 1e7, 100)
    sweep = seconds(lambda: pba.solve(variances, lams, 75))
    decomposition = seconds(lambda: torch.linalg.eigh(covariance))
    print(f"100-point sweep / eigendecomposition: {sweep / decomposition:.3f}")

    codec = engine.train(source, "pba", bits=392, device="cpu")
    assert isinstance(codec, FixedRateCodec)
    more = np.concatenate([x] * 10)
    ratio = seconds(lambda: codec.compress(more)) / seconds(lambda: codec.compress(x), 10)
    print(f"encoding 100,000 / 10,000 digits: {ratio:.1f}")
    long, short = codec.compress(more), codec.compress(x[:10])
    ratio = seconds(lambda: codec.decompress_record(long, 99_999), 200)
    ratio /= seconds(lambda: codec.decompress_record(short, 9), 200)
    print(f"one record of 100,000 / of 10: {ratio:.2f}")


def main(mnist: str, *others: str) -> None:
    torch.set_num_threads(1)
    digits = engine.source(mnist)
    for bits in (196, 392, 784, 1568):
        print_row(digits, bits)
    print_timings(digits)
    for source in map(engine.source, others):
        print_row(source, source.dimensions // 2)


if __name__ == "__main__":
    main(*sys.argv[1:])
