import struct
import tracemalloc
import zlib
from contextlib import suppress

import numpy as np
import pytest

import engine
from engine import RatescopeError
from tests.helpers import VECTOR_METHODS, mutations, quick_codec, resealed

X = engine.source("banana").held_out(200)


@pytest.fixture
def codec():
    return quick_codec("linear")


def test_header_is_as_documented(codec):
    data = codec.compress(X, seed=77)
    expected = (b"\x89RSB", 1, 0, codec.fingerprint, 200, 77, len(data) - 32, 16)
    assert struct.unpack("<4sBB8sIIIH", data[:28]) == expected
    assert int.from_bytes(data[28:32], "little") == zlib.crc32(data[:28] + data[32:])


def test_every_truncation_is_named(codec):
    data = codec.compress(X)
    for length in range(1, len(data)):
        with pytest.raises(RatescopeError, match="truncated"):
            codec.decompress(data[:length])


def test_every_flipped_bit_is_caught(codec):
    data = codec.compress(X[:20])
    for bit in range(8 * len(data)):
        damaged = bytearray(data)
        damaged[bit // 8] ^= 1 << bit % 8
        with pytest.raises(RatescopeError):
            codec.decompress(damaged)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: b"", "empty"),
        (lambda data: "text", "is bytes"),
        (lambda data: b"GIF89a" + data, "not a Ratescope bitstream"),
        (lambda data: data[:4] + b"\x09" + data[5:], "version 9.*Upgrade"),
        (lambda data: data + b"\n", "1 bytes follow"),
        (lambda data: data[:-1] + bytes([data[-1] ^ 1]), "checksum"),
        (lambda data: quick_codec("ecvq").compress(X), "another codec"),
    ],
)
def test_bad_streams_name_their_cause(codec, change, cause):
    with pytest.raises(RatescopeError, match=cause):
        codec.decompress(change(codec.compress(X)))


@pytest.mark.parametrize(("lam", "cause"), [(8, "cannot hold"), (0.001, "above the limit")])
def test_a_forged_count_is_refused_before_allocating(lam, cause):
    codec = engine.train("banana", "linear", lam=lam)
    data = codec.compress(X)
    forged = resealed(data[:14] + struct.pack("<I", 2**32 - 1) + data[18:])
    tracemalloc.start()
    with pytest.raises(RatescopeError, match=cause):
        codec.decompress(forged)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


@pytest.mark.parametrize("method", VECTOR_METHODS)
def test_forged_streams_decode_or_are_refused(method):
    codec = quick_codec(method)
    for mutant in mutations(codec.compress(X), 400):
        with suppress(RatescopeError):
            assert np.isfinite(codec.decompress(resealed(mutant), max_bytes=2**20)).all()
