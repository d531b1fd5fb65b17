import itertools
import tracemalloc

import numpy as np
import pytest
import torch

import engine
from engine.analysis.fidelity import snr
from engine.codecs.registry import methods_of
from engine.theory import pba
from engine.theory.lloyd_max import gaussian_quantizer
from engine.training.klt import fit_klt
from tests.helpers import real_point

FIXED = list(methods_of("fixed-rate"))
SPEC = "gaussian:variances=9/4/1/0.25"
VARIANCES = np.array([9, 4, 1, 0.25])
X = engine.source(SPEC).held_out(50_000)


@pytest.mark.parametrize("method", FIXED)
@pytest.mark.parametrize(
    ("bits", "count"), [(0, 5), (1, 9), (37, 3), (37, 16_391), (64, 1), (300, 7)]
)
def test_the_payload_is_exactly_samples_times_bits(method, bits, count):
    codec = engine.train(SPEC, method, bits=bits)
    assert len(codec.compress(X[:count])) - 32 == -(-bits * count // 8)
    assert codec.bits == bits


@pytest.mark.parametrize("method", FIXED)
def test_a_record_decodes_alone(method):
    codec = engine.train(SPEC, method, bits=67)
    data = codec.compress(X[:20_000], seed=5)
    whole = codec.decompress(data)
    for index in (0, 1, 2047, 2048, 16_384, 19_999):
        start, stop = 32 + index * 67 // 8, 33 + (index + 1) * 67 // 8
        only = (data[:32] + bytes(start - 32) + data[start:stop]).ljust(len(data), b"\xff")
        assert np.allclose(codec.decompress_record(only, index), whole[index], atol=1e-5)
    for index in (-1, 20_000, 1.5):
        with pytest.raises(engine.RatescopeError, match="no record"):
            codec.decompress_record(data, index)


@pytest.mark.parametrize("lam", [30, 3000])
def test_pba_has_the_solvers_error_and_spends_whole_bits(lam):
    solved = pba.solve(VARIANCES, lam, 75)
    codec = engine.train(SPEC, "pba", lam=lam)
    assert codec.widths == tuple(np.floor(solved.bits[solved.bits > 0]))
    assert real_point(codec, X) == pytest.approx((sum(codec.widths), solved.distortion), rel=0.02)


@pytest.mark.parametrize("a", [2, 4, 15])
@pytest.mark.parametrize("variances", [VARIANCES, np.ones(4), np.array([5, 4, 0.01, 0])])
def test_whole_bits_are_the_best_of_all_that_spend_the_budget(variances, a):
    shares, alpha = np.array(list(itertools.product(range(17), repeat=4))), pba.alpha_of(a)
    errors = pba.component_errors(variances, shares, alpha).sum(axis=1)
    for budget in range(17):
        bits = pba.whole_bits(variances, alpha, budget)
        assert bits.sum() == budget
        least = errors[shares.sum(axis=1) == budget].min()
        assert pba.component_errors(variances, bits, alpha).sum() == pytest.approx(least)


@pytest.mark.parametrize("rate", [{"bits": 8}, {"bits": 23}, {"lam": 300}])
def test_in_whole_bits_every_quantizer_has_its_reach(rate):
    codec = engine.train(SPEC, "pba", whole_bits=True, **rate)
    assert sum(codec.widths) == codec.bits
    assert codec.ranges() / 2 == pytest.approx(15 * VARIANCES[: codec.latents] ** 0.5, rel=0.02)


def test_dither_makes_the_error_independent_of_the_sample():
    codec = engine.train("gaussian", "pba", bits=8)
    same = np.full((20_000, 1), 0.3, np.float32)
    errors = codec.decompress(codec.compress(same)) - same
    step = codec.ranges()[0] / 2**8
    assert errors.std() == pytest.approx(step / 12**0.5, rel=0.03)
    assert codec.compress(same, seed=1)[32:] != codec.compress(same, seed=2)[32:]


def test_pca_sends_its_components_all_but_exactly():
    codec = engine.train(SPEC, "pca", bits=70)
    assert codec.widths == (32, 32)
    assert real_point(codec, X)[1] == pytest.approx(1.25 / 4, rel=0.02)
    assert real_point(engine.train(SPEC, "pca", bits=128), X)[1] < 1e-11


def test_lloyd_max_has_the_tabulated_error():
    codec = engine.train(SPEC, "lloyd-max", bits=10)
    errors = [gaussian_quantizer(width)[1] for width in codec.widths]
    assert real_point(codec, X)[1] == pytest.approx(np.mean(VARIANCES * errors), rel=0.03)


def test_methods_rank_on_digits_as_in_the_reference():
    x = engine.source("mnist").held_out(1000)
    settings = [
        ("pca", {}),
        ("pca", {"component_bits": 16}),
        ("pba", {}),
        ("pba", {"a": "auto"}),
        ("lloyd-max", {}),
    ]
    codecs = [engine.train("mnist", method, bits=392, **options) for method, options in settings]
    measured = [snr(x, codec.decompress(codec.compress(x))) for codec in codecs]
    # The reference fits on 60,000 digits and scores the test set; these are 4,000 and 1,000 others.
    assert measured == pytest.approx([5.62, 7.38, 11.32, 13.20, 13.86], abs=0.5)


@pytest.mark.parametrize("method", FIXED)
@pytest.mark.parametrize("rows", [12, 3000])
def test_singular_data_gets_bits_only_where_it_varies(method, rows):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(rows, 3)) @ rng.normal(size=(3, 50))
    x[:, 7] = 5
    codec = engine.train(x, method, bits=200)
    assert codec.latents == 3
    assert real_point(codec, x)[1] < 0.02


@pytest.mark.parametrize("rows", [10, 500])
def test_the_chunked_klt_matches_an_svd(rows):
    x = np.random.default_rng(0).normal(size=(rows, 30)) * np.geomspace(3, 0.1, 30) + 100
    klt = fit_klt(torch.tensor(x, dtype=torch.float32).split(7))
    _, singular, directions = np.linalg.svd(x - x.mean(0), full_matrices=False)
    assert klt.variances[:9].numpy() == pytest.approx(singular[:9] ** 2 / rows, rel=1e-3)
    assert np.abs(directions[:9] @ klt.basis[:, :9].numpy()) == pytest.approx(np.eye(9), abs=1e-2)


def test_a_sweep_eigendecomposes_once(monkeypatch):
    calls, eigh = [], torch.linalg.eigh
    monkeypatch.setattr(torch.linalg, "eigh", lambda matrix: calls.append(1) or eigh(matrix))
    x = np.random.default_rng(99).normal(size=(300, 9))
    for method in FIXED:
        for bits in (32, 64):
            engine.train(x.copy(), method, bits=bits)
    assert len(calls) == 1


def test_fitting_never_copies_the_data(tmp_path):
    x = np.lib.format.open_memmap(tmp_path / "x.npy", "w+", np.uint8, (100_000, 16, 16))
    x[:, 0, 0] = np.arange(len(x))
    tracemalloc.start()
    engine.train(x, "pba", bits=16)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 2
