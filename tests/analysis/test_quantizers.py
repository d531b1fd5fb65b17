"""The rival quantizers of vectors and weights, against the real ones and against theory."""

import numpy as np
import pytest

from benchmarks.subjects.real import Faiss, Gguf
from engine.analysis.retrieval import Search
from engine.analysis.rivals import vector_quantizers as vectors
from engine.analysis.rivals import weight_quantizers as weights
from engine.analysis.rivals.ladders import Rival, curve_near, within
from engine.figures.quantized import levels_of

GAUSSIAN = np.random.default_rng(0).normal(size=(256, 256)).astype(np.float32)


def error(x, decoded):
    return np.mean((decoded - x) ** 2)


@pytest.mark.parametrize(
    ("quantizer", "bits", "name"),
    [
        (weights.integers, 4.5, "Q4_0"),
        (weights.integers, 8.5, "Q8_0"),
        (weights.mxfp4, 4.25, "MXFP4"),
    ],
)
def test_blockwise_rivals_match_gguf(quantizer, bits, name):
    pytest.importorskip("gguf")
    x = 0.02 * np.random.default_rng(0).standard_t(4, (64, 256)).astype(np.float32)
    (decoded, spent), stream = quantizer(x, bits), Gguf(name).compress(x)
    assert spent == 8 * (len(stream) - 8)
    assert error(x, decoded) == pytest.approx(error(x, Gguf(name).decompress(stream)), rel=0.023)


def test_nf4_has_the_levels_of_bitsandbytes():
    published = [-1, -0.6961928, -0.0910500, 0, 0.0795803, 0.7229568, 1]
    assert weights.nf4_levels()[[0, 1, 6, 7, 8, 14, 15]] == pytest.approx(published, abs=1e-5)
    decoded, spent = weights.nf4(GAUSSIAN, 4.25)
    assert spent == 4.25 * GAUSSIAN.size
    assert error(GAUSSIAN, decoded) == pytest.approx(0.0085, rel=0.03)


def test_the_trellis_pays_for_its_tables_and_still_beats_any_scalar_quantizer():
    def gap(x, bits=3.5):
        decoded, spent = weights.trellis(x, bits)
        return spent / x.size + np.log2(error(x, decoded)) / 2

    assert 0.05 < gap(GAUSSIAN) < 0.2
    assert 0.05 < gap(GAUSSIAN, 8) < 0.25
    assert gap(GAUSSIAN[:2]) > 3


@pytest.mark.thorough
def test_the_product_quantizer_is_as_good_as_faisss():
    pytest.importorskip("faiss")
    training, x = np.split(np.random.default_rng(0).normal(size=(8000, 16)).astype(np.float32), 2)
    (decoded, spent), real = vectors.product(training, x, 2), Faiss("PQ4x8", training)
    stream = real.compress(x)
    assert spent == 8 * len(stream) and error(x, decoded) < 1.023 * error(
        x, real.decompress(stream)
    )


@pytest.mark.parametrize(
    ("quantizer", "bits", "expected"),
    [(vectors.signs, 1, 0.3634), (vectors.scalar, 3, 0.0374), (vectors.lloyd_max, 2, 0.1175)],
)
def test_scalar_rivals_reach_the_errors_of_maxs_tables(quantizer, bits, expected):
    x = GAUSSIAN.reshape(-1, 16)
    decoded, spent = vectors.on_other_rows(quantizer, x, bits, 2)
    assert spent / x.size == pytest.approx(bits, abs=0.01)
    assert error(x, decoded) == pytest.approx(expected, rel=0.04)


def test_a_fine_scalar_quantizer_leaves_room_for_rows_that_it_has_not_met():
    decoded, _ = vectors.on_other_rows(vectors.scalar, GAUSSIAN, 10, 2)
    assert error(GAUSSIAN, decoded) < (24 / 2**10) ** 2 / 12  # as if it spanned ±12 deviations


def test_no_rival_is_fitted_on_a_row_that_it_codes():
    def remembers(training, x, bits):
        assert len(training) == 30 and not set(training.ravel()) & set(x.ravel())
        return x, 1

    x = np.arange(40.0)[:, None]
    decoded, spent = vectors.on_other_rows(remembers, x, 1, 4)
    assert (decoded == x).all() and spent == 4


@pytest.mark.parametrize("snr", [5, 40])
def test_a_rival_is_run_at_the_same_bits_and_past_the_same_quality(snr):
    rival = Rival("", "", within(0.1, 8, 0.01))
    curve = curve_near(rival, lambda bits, _: {"bits-per-value": bits, "snr": 5 * bits}, [(4, snr)])
    assert (4, 20) in curve.points and curve.points[0][1] <= snr <= curve.points[-1][1]


def test_a_rival_that_stores_tables_is_aimed_lower_by_their_cost():
    rival = Rival("tables", "", within(0.1, 8, 0.01), is_fixed_length=False)
    curve = curve_near(rival, lambda aim, _: {"bits-per-value": aim + 1, "snr": 6 * aim}, [(4, 18)])
    assert min(abs(bits - 4) for bits, _ in curve.points) < 0.02


def test_recall_and_bias_are_those_of_a_plain_search():
    x = GAUSSIAN[:, :24]
    decoded, others = np.sign(x) / 2, ~np.eye(len(x), dtype=bool)
    true, found = ((x @ rows.T)[others].reshape(len(x), -1) for rows in (x, decoded))
    shared = [
        len({*np.argsort(-a)[:10]} & {*np.argsort(-b)[:10]})
        for a, b in zip(true, found, strict=True)
    ]
    slope = np.linalg.lstsq(true.reshape(-1, 1), found.ravel())[0][0]
    expected = {"recall@10": np.mean(shared) / 10, "inner-product-bias": slope - 1}
    assert Search(x).scores(decoded) == pytest.approx(expected, abs=1e-3)


def test_levels_are_found_in_the_quantizers_own_unit():
    unit, _, levels = levels_of(GAUSSIAN, weights.nf4(GAUSSIAN, 4.25)[0])
    assert "block of 64" in unit and levels == pytest.approx(weights.nf4_levels(), abs=1e-3)
    assert list(levels_of(GAUSSIAN, np.rint(GAUSSIAN).clip(-2, 1))[2]) == [-2, -1, 0, 1]
    assert not len(levels_of(GAUSSIAN, GAUSSIAN + 0.1 * GAUSSIAN.T)[2])
