import gzip

import numpy as np
import pytest

import engine
from engine.sources.mnist import embedded_digits, embedded_rows
from engine.sources.registry import SOURCES
from tests.helpers import idx_bytes

SPECS = [
    *SOURCES,
    "gaussian:dim=2,correlation=-0.5",
    "gaussian:dim=8",
    "gaussian:variances=4.0/1.0",
]


@pytest.mark.parametrize("spec", SPECS)
def test_every_source_keeps_the_contract(spec):
    source = engine.source(spec)
    x = source.training_samples(50, seed=3)
    assert x.shape == (50, *source.shape)
    assert x.dtype == np.float32
    assert np.array_equal(x, source.training_samples(50, seed=3))
    assert not np.array_equal(x, source.training_samples(50, seed=4))
    assert not np.array_equal(x, source.held_out(50, seed=3))
    assert source.spec == spec
    assert source.typical_lam() in source.ladder()


@pytest.mark.parametrize("spec", [s for s in SPECS if engine.source(s).dimensions <= 2])
def test_density_agrees_with_a_histogram_of_samples(spec):
    source = engine.source(spec)
    axes = [np.linspace(low, high, 48) for low, high in source.window()]
    cell = np.prod([axis[1] - axis[0] for axis in axes])
    histogram = engine.source(source.held_out(400_000)).density(axes)
    assert np.abs(source.density(axes) - histogram).sum() * cell < 0.06


def test_banana_moments_match_reference():
    x = engine.source("banana").held_out(1_000_000)
    assert x.mean(axis=0, dtype=float) == pytest.approx([-0.75, -1], abs=0.01)
    assert np.cov(x.T) == pytest.approx(np.array([[6.05, -3.51], [-3.51, 4.82]]), abs=0.04)


def test_sawbridge_has_the_brownian_bridge_spectrum():
    x = engine.source("sawbridge").held_out(8000)
    leading = np.linalg.eigvalsh(np.cov(x[:, 2::4].T))[::-1][:4] / 256
    assert leading == pytest.approx(1 / (np.pi * np.arange(1, 5)) ** 2, rel=0.06)


def test_gaussian_spectrum_is_the_chosen_one():
    variances = engine.source("gaussian", dim=4, spectrum="quadratic").held_out(100_000).var(axis=0)
    assert variances / variances[0] == pytest.approx([1, 1 / 4, 1 / 9, 1 / 16], rel=0.03)


def test_embedded_digits_are_split_without_overlap():
    assert np.array_equal(np.bincount(embedded_digits().labels), [500] * 10)
    training, held_out = engine.source("mnist").parts()
    assert (len(training), len(held_out)) == (4000, 1000)
    assert list(held_out.labels[:10]) == list(range(10))
    assert not {i.tobytes() for i in training.values} & {i.tobytes() for i in held_out.values}
    assert engine.source("mnist").held_out(10).max() == 1


def test_a_full_mnist_folder_leaves_the_embedded_digits_out(tmp_path):
    labels = np.arange(60_000) % 10
    images = np.zeros((60_000, 28, 28), np.uint8)
    images[embedded_rows(labels)] = 255
    (tmp_path / "train-images.idx3-ubyte").write_bytes(idx_bytes(images))
    (tmp_path / "train-labels-idx1-ubyte.gz").write_bytes(gzip.compress(idx_bytes(labels)))
    (tmp_path / "t10k-images-idx3-ubyte").write_bytes(idx_bytes(images[:7]))
    (tmp_path / "t10k-labels-idx1-ubyte").write_bytes(idx_bytes(labels[:7]))
    source = engine.source(tmp_path)
    assert source.parts()[0].values.shape == (55_000, 28, 28)
    assert source.parts()[0].values.max() == 0
    assert source.held_out(100).shape == (7, 28, 28)
    assert source.spec == "mnist"


def test_an_array_keeps_rows_apart_for_scoring():
    source = engine.source(np.arange(100.0))
    training, held_out = source.training_samples(1000), source.held_out(1000)
    assert sorted(np.concatenate([training, held_out])[:, 0]) == list(range(100))
    assert len(held_out) == 10


@pytest.mark.parametrize(
    ("what", "cause"),
    [
        ("bananna", "neither a file nor a source"),
        ("gaussian:dim=0", "for dim"),
        ("gaussian:colour=red", "Unknown setting 'colour'"),
        ("gaussian:dim", "name=value"),
        (np.array([[1.0], [np.nan]]), "Sample 1 contains NaN"),
        (np.array([1.0, 2.0, -np.inf]), "Sample 2 contains infinity"),
        (np.array([1e300]), "too large"),
        (np.zeros((0, 2)), "empty"),
        ([[1, 2], [3]], "differ in length"),
        (np.array(["a"]), "real numbers"),
        (np.zeros((2, 200, 200)), "too large"),
        (3.0, "one number"),
    ],
)
def test_bad_sources_name_their_cause(what, cause):
    with pytest.raises(engine.RatescopeError, match=cause):
        engine.source(what)


def test_a_painted_dab_is_a_gaussian_where_it_was_put():
    source = engine.source("painted:dabs=_Ao")  # the last column, the first row, size 40
    x = source.held_out(50_000)
    assert x.mean(axis=0) == pytest.approx([3.9375, -3.9375], abs=0.02)
    assert np.cov(x.T) == pytest.approx(np.eye(2), abs=0.03)
    assert source.bound().rate_at(0.25) == pytest.approx(2, abs=0.02)
    for dabs in ("", "AB", "A A", "AAA" * 401):
        with pytest.raises(engine.RatescopeError, match="three base64url letters"):
            engine.source("painted", dabs=dabs)
