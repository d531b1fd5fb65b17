"""Expected values and small tools that several test files share."""

import re
import struct
import zlib
from functools import cache

import numpy as np

import engine
from engine.codecs.registry import METHODS

# J of the best known ECVQ, and of the optimal scalar quantizer by dynamic programming.
BEST_COST = {
    "banana": {0.5: 1.955, 2: 3.188, 8: 4.790, 32: 6.989},
    "gaussian": {2: 1.687, 8: 2.710, 32: 3.710},
}

QUICK = {name: dict(method.quick) for name, method in METHODS.items()}
VECTOR_METHODS = [name for name, method in METHODS.items() if method.quick_source == "banana"]


@cache
def quick_codec(method, source=None):
    return engine.train(
        source or METHODS[method].quick_source, method, device="cpu", **QUICK[method]
    )


def real_point(codec, x):
    """(R, D) from the bytes alone, without the engine's own scoring."""
    data = codec.compress(x)
    error = codec.decompress(data).astype(float) - x
    return 8 * (len(data) - 32) / len(x), float(np.mean(error**2))


def resealed(stream):
    """The stream with its length and checksum made right, as a forger would leave it."""
    fields, payload = (
        stream[:22] + struct.pack("<I", max(len(stream) - 32, 0)) + stream[26:28],
        stream[32:],
    )
    return bytes(fields + struct.pack("<I", zlib.crc32(fields + payload)) + payload)


def idx_bytes(array):
    header = bytes([0, 0, 8, array.ndim]) + struct.pack(f">{array.ndim}I", *array.shape)
    return header + array.astype(np.uint8).tobytes()


def mutations(content, count, seed=0):
    """Copies with a few bytes changed, cut or inserted, mostly near the start."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        mutant = bytearray(content)
        for _ in range(rng.integers(1, 4)):
            at = int(rng.random() ** 3 * len(mutant))
            mutant[at : at + rng.choice([0, 1, 1, 1, 4])] = rng.bytes(rng.choice([0, 1, 1, 1, 4]))
        if mutant != content:
            yield bytes(mutant)


def assert_public(code, where):
    """That a program uses only the engine's declared names."""
    assert not re.search(r"from engine|import engine\.", code), where
    for name, inner in re.findall(r"\bengine\.(\w+)(?:\.(\w+))?", code):
        assert name in engine.__all__, (where, name)
        if inner and name in ("theory", "experiments"):
            assert inner in getattr(engine, name).__all__, (where, inner)
