"""The check's rival quantizers against gguf's and faiss's own, on a real model.

    python -m benchmarks.quantizers          # the table
    python -m benchmarks.quantizers time     # how long a check takes, with its rivals

For times on one thread, set OMP_NUM_THREADS=1 and OPENBLAS_NUM_THREADS=1.

It downloads sentence-transformers/all-MiniLM-L6-v2, and exits with 1 if a rival falls short.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import faiss
import numpy as np
from huggingface_hub import hf_hub_download

import engine
from benchmarks.subjects.real import Gguf
from engine.analysis.retrieval import Search
from engine.analysis.rivals import vector_quantizers, weight_quantizers
from engine.formats.tensors import as_matrix, listed_tensors

MATRIX, WORDS = "encoder.layer.3.intermediate.dense.weight", "embeddings.word_embeddings.weight"
Line = tuple[str, bool]
"""A row of the table, and whether the rival holds up."""


def snr(x: np.ndarray, decoded: np.ndarray) -> float:
    return float(10 * np.log10(np.mean(x**2, dtype=float) / np.mean((decoded - x) ** 2)))


def on_weights(x: np.ndarray) -> Iterator[Line]:
    for name, quantizer, aim, theirs in (
        ("integers", weight_quantizers.integers, 4.5, "Q4_0"),
        ("integers", weight_quantizers.integers, 5.5, "Q5_0"),
        ("integers", weight_quantizers.integers, 8.5, "Q8_0"),
        ("MXFP4", weight_quantizers.mxfp4, 4.25, "MXFP4"),
    ):
        (decoded, bits), real = quantizer(x, aim), Gguf(theirs)
        stream = real.compress(x)
        own, other = snr(x, decoded), snr(x, real.decompress(stream))
        cells = (
            f"{bits / x.size:.2f} | {own:.2f} | | gguf {theirs} | {8 * len(stream) / x.size:.2f}"
        )
        yield f"| {name} | {cells} | {other:.2f} | |", own > other - 0.1
    wanted = snr(x, weight_quantizers.nf4(x, 4.25)[0])
    for aim in np.arange(3.44, 4.25, 0.02):
        decoded, bits = weight_quantizers.trellis(x, aim)
        if snr(x, decoded) >= wanted:
            break
    cells = f"{bits / x.size:.2f} | {snr(x, decoded):.2f} | | our NF4 | 4.25 | {wanted:.2f}"
    yield f"| trellis | {cells} | |", bits <= 3.6 * x.size


def on_vectors(training: np.ndarray, x: np.ndarray) -> Iterator[Line]:
    search = Search(x)
    for name, bits, theirs in (
        ("product", 1, "PQ48np"),
        ("product", 2, "PQ96np"),
        ("scalar", 4, "SQ4"),
    ):
        index: Any = faiss.index_factory(x.shape[1], theirs)
        index.train(training)
        pair = (
            getattr(vector_quantizers, name)(training, x, bits)[0],
            index.sa_decode(index.sa_encode(x)),
        )
        own, other = ((snr(x, decoded), search.recall(decoded)) for decoded in pair)
        ours, real = (f"{bits:.2f} | {db:.2f} | {recall:.3f}" for db, recall in (own, other))
        holds = own[0] > other[0] - 0.1 and own[1] > other[1] - 0.01
        yield f"| {name} | {ours} | faiss {theirs.removesuffix('np')} | {real} |", holds


def timed(title: str, data: Any, **options: Any) -> None:
    began, used = time.perf_counter(), time.process_time()
    engine.check(Gguf("Q4_0"), data, isolate=False, **options)
    seconds = time.process_time() - used, time.perf_counter() - began
    print("{}: {:.0f} s of CPU time, {:.0f} s on the clock".format(title, *seconds), flush=True)


def main(what: str = "table") -> None:
    path = Path(hf_hub_download("sentence-transformers/all-MiniLM-L6-v2", "model.safetensors"))
    tensors = listed_tensors(path)
    # The first entries of the vocabulary are unused ones and single characters.
    words = np.random.default_rng(0).permutation(as_matrix(WORDS, tensors[WORDS])[2000:])[:20_000]
    if what == "time":
        timed("20,000 vectors of 384", words)
        for name in (MATRIX, WORDS):
            timed(name, path, tensor=name)
        return
    lines = [*on_weights(as_matrix(MATRIX, tensors[MATRIX])), *on_vectors(*np.split(words, 2))]
    for text, holds in lines:
        print(text, "" if holds else "FALLS SHORT")
    sys.exit(not all(holds for _, holds in lines))


if __name__ == "__main__":
    main(*sys.argv[1:])
